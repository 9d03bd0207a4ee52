"""Whole campaigns on the simulated bench's clock, which does not depend on this computer's speed."""

import asyncio
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.rig.ledger import Ledger
from benchmarks.rows import Row
from giteki import AsyncClient
from giteki_daemon.serving import serving
from giteki_methods.registry import load_registry
from giteki_protocols import host
from giteki_protocols.address import parse_address
from giteki_sim.files import write_files
from giteki_sim.scenarios import scenarios
from giteki_sim.simulator import Simulator

# From the texts: an hour each of cold and heat and four of damp; two profiles of 15 minutes on each of three axes.
_PRESCRIBED_S = {"temperature-humidity": (1 + 1 + 4) * 3600.0, "vibration": 2 * 3 * 900.0}
_FEWEST_CLIMATES = 4  # Cold, heat, damp, and back to the room.


@dataclass
class Outcome:
    ledger: Ledger
    estimate_s: float
    took_s: float
    floor_s: float
    fewest_cablings: int


def measure(quick: bool) -> Iterator[Row]:
    for standard in ["active950"] if quick else sorted(scenarios()):
        run = asyncio.run(_campaign(standard, quick))
        times = f"{run.took_s:.0f} s against {run.floor_s:.0f} s"
        yield Row(f"{standard}: bench time", run.took_s / run.floor_s, "× floor", at_most=1.1, detail=times)
        yield Row(f"{standard}: dry run", run.estimate_s / run.took_s, "× the run", 1.1, 0.9, f"{run.estimate_s:.0f} s")
        if climates := run.ledger.climates:
            visited = ", ".join(f"{celsius:g} °C" for celsius, _ in climates)
            yield Row(f"{standard}: chamber moves", len(climates), "", _FEWEST_CLIMATES, None, visited)
        by_hand = asyncio.run(_campaign(standard, True, "switch=false"))
        yield Row(f"{standard}: re-cablings, no switch", by_hand.ledger.chores["connect"], "", by_hand.fewest_cablings)


async def _campaign(standard: str, short: bool, *options: str) -> Outcome:
    simulator = Simulator(standard, options=[*options, *(["declared_purpose=unit"] if short else [])])
    ledger = Ledger(simulator)
    with tempfile.TemporaryDirectory(prefix="gt") as name:
        folder, address = Path(name), host.private_address(Path(name))
        async with simulator.serving():
            write_files(simulator, folder)
            async with (
                serving(folder / "bench.toml", folder, parse_address(address), load_registry()),
                AsyncClient(address) as client,
            ):
                plan = await client.plan(folder / "equipment.toml")
                result = await (await client.run(folder / "equipment.toml")).wait()
    if result["verdict"] != "pass":
        raise RuntimeError(f"{standard} did not pass: {result['message']}")
    items = {step["item"] for step in plan["steps"] if step["instruments"]}
    floor_s = ledger.busy_s() + sum(_PRESCRIBED_S.get(item, 0.0) for item in items)
    return Outcome(ledger, plan["estimate_s"], result["bench_time_s"], floor_s, _fewest_cablings(plan["steps"]))


def _fewest_cablings(steps: list[dict[str, Any]]) -> int:
    """A breadth-first search over every order of paths that the steps' needs and stages allow."""
    paths = {step["path"] for step in steps}

    def visit(done: frozenset[str], path: str | None) -> frozenset[str]:
        while waiting := [step for step in steps if step["key"] not in done]:
            stage = min(step["stage"] for step in waiting)
            here = (step for step in waiting if step["stage"] == stage and step["path"] in (path, None))
            if not (ready := {step["key"] for step in here if done.issuperset(step["after"])}):
                break
            done |= ready
        return done

    reached, cablings = {visit(frozenset(), None)}, 0
    while all(len(done) < len(steps) for done in reached):
        reached, cablings = {visit(done, path) for done in reached for path in paths}, cablings + 1
    return cablings
