"""The example files describe a bench that can test the example radio."""

from pathlib import Path

import tomlkit

from tests.benches import simulated

LAB = Path(__file__).parents[1] / "examples" / "lab"


def test_the_example_bench_can_run_every_item_of_the_example_radio():
    text = (LAB / "bench.toml").read_text(encoding="utf-8").replace('"cable.csv"', f"'{LAB / 'cable.csv'}'")
    example = tomlkit.parse(text)

    def use_example(bench):
        for name, table in example["instruments"].items():
            table["address"] = bench["instruments"][name]["address"]
            table.pop("adapter", None)
        bench.update(example)

    with simulated("active920", edit_bench=use_example) as bench:
        plan = bench.client.plan(LAB / "equipment.toml")
    assert plan["not_run"] == {}
    assert {step["path"] for step in plan["steps"]} == {None, *example["paths"]}
