"""The fault campaign: `python -m tests.resilience.campaign FILE --seeds 0:6`.

Each night adds a line to FILE, and a night that is there already is passed over, so that slices add up.
"""

import argparse
import json
import sys
import time
from collections import Counter
from pathlib import Path

from giteki_sim.scenarios import scenarios
from tests.resilience.night import live_through

PROMISES = ("lost", "duplicated", "false pass", "false fail", "hang", "left on", "harm", "error")


def nights_in(file):
    return [json.loads(line) for line in file.read_text(encoding="utf-8").splitlines()] if file.exists() else []


def summarise(nights):
    counts, faults = (sum((Counter(night[key]) for night in nights), Counter()) for key in ("counts", "faults"))
    broken = Counter(night.get("broken") for night in nights)
    yield f"{len(nights)} nights on {', '.join(sorted({night['standard'] for night in nights}))}"
    yield f"{faults.total()} faults: " + ", ".join(f"{count} {kind}" for kind, count in faults.most_common())
    yield from (f"{count} {what}" for what, count in sorted(counts.items()))
    yield "broken promises: " + ", ".join(f"{broken[promise]} {promise}" for promise in PROMISES)
    for night in nights:
        if "broken" in night:
            yield f"  {night['standard']}, seed {night['seed']}: {night['detail']:.300}"


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.resilience.campaign", description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--seeds", default="0:0", metavar="FROM:BELOW", help="default: only add up the file")
    parser.add_argument("--standard", action="append", choices=sorted(scenarios()), help="default: every one")
    options = parser.parse_args()
    for seed in range(*map(int, options.seeds.split(":"))):
        for standard in options.standard or sorted(scenarios()):
            if (standard, seed) not in {(night["standard"], night["seed"]) for night in nights_in(options.file)}:
                started_s = time.monotonic()
                night = live_through(standard, seed)
                night["counts"]["seconds"] = round(time.monotonic() - started_s)
                print(standard, seed, *night["items"], night.get("broken", "ok"), file=sys.stderr)
                with options.file.open("a", encoding="utf-8") as lines:
                    lines.write(json.dumps(night) + "\n")
    nights = nights_in(options.file)
    print("\n".join(summarise(nights)))
    return int(any("broken" in night for night in nights))


if __name__ == "__main__":
    sys.exit(main())
