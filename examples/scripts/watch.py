"""`python watch.py EQUIPMENT.toml [ITEM...]` starts a run, and prints its traces' peaks as they come."""

import asyncio
import sys

from giteki import AsyncClient, Trace


async def show_traces(bench: AsyncClient) -> None:
    async for event in bench.subscribe("traces"):
        if event.missed:
            print(f"({event.missed} traces missed)")
        elif not event.snapshot:
            print(f"{event.payload['step']}: peak {Trace(event.payload['trace']).levels_dbm.max():.1f} dBm")


async def main() -> None:
    async with AsyncClient() as bench:
        showing = asyncio.create_task(show_traces(bench))
        run = await bench.run(sys.argv[1], only=sys.argv[2:])
        result = await run.wait()
        showing.cancel()
    for each in result["results"]:
        print(f"{each['quantity']}: {each['value']} {each['unit']}, {each['verdict']}")


asyncio.run(main())
