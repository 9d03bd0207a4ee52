"""`python run.py EQUIPMENT.toml [ITEM...]` runs a campaign, and asks its prompts on this terminal."""

import sys

from giteki import Client, InputError

with Client() as bench:
    run = bench.run(sys.argv[1], only=sys.argv[2:])
    while not run.ended(wait_s=0.5):
        for prompt in bench.status()["prompts"]:
            try:
                bench.answer(prompt["id"], input(f"{prompt['text']} "))
            except InputError as error:
                print(error)
    result = run.result()

print(f"run {run.id}: {result['verdict']}")
sys.exit(result["verdict"] != "pass")
