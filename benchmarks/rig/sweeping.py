"""`sweeping FOLDER RATE [ITEM...]`: a simulated bench that makes a run, and then replays long traces at a steady rate.

They are replayed because the simulator would take the whole core to compute them. Each names the time that it left.
"""

import asyncio
import itertools
import sys
import time
from pathlib import Path

from benchmarks.rig.processes import serve_until_parent_ends
from giteki import AsyncClient
from giteki_daemon.serving import serving
from giteki_protocols import host
from giteki_protocols.address import parse_address
from giteki_sim.files import write_files
from giteki_sim.simulator import Simulator

POINTS = 100_001


async def main(folder: Path, traces_a_second: float, only: list[str]) -> None:
    simulator, address = Simulator("active950", 0, "keysight", None, []), host.private_address(folder)
    async with simulator.serving():
        write_files(simulator, folder)
        async with serving(folder / "bench.toml", folder, parse_address(address)) as server:
            async with AsyncClient(address) as client:
                run = await client.run(folder / "equipment.toml", only)
                await run.wait()
                traces = [await client["sa"].sweep(center_hz=2e9, span_hz=3e9, points=POINTS) for _ in range(5)]
            assert all(len(trace.levels_dbm) == POINTS for trace in traces)
            serve_until_parent_ends(address)
            began_s = time.monotonic()
            for number, trace in enumerate(itertools.cycle(traces), 1):
                event = {"run": run.id, "instrument": "sa", "path": "padded", "limit_dbm": -36.0, "trace": dict(trace)}
                server.daemon.events.publish("traces", event | {"step": f"sent@{time.monotonic():.3f}@"})
                await asyncio.sleep(began_s + number / traces_a_second - time.monotonic())


if __name__ == "__main__":
    asyncio.run(main(Path(sys.argv[1]), float(sys.argv[2]), sys.argv[3:]))
