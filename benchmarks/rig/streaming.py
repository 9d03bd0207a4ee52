"""`streaming ADDRESS COUNT RATE` is the load: clients that each fetch long traces, and one that has the store write."""

import asyncio
import contextlib
import random
import sys

from benchmarks.rig.fake import TRACE_QUERY
from benchmarks.rig.processes import serve_until_parent_ends
from giteki import AsyncClient, Cancelled


async def stream(client: AsyncClient, name: str, traces_a_second: float) -> None:
    rng = random.Random(name)
    while True:
        pause = asyncio.create_task(asyncio.sleep(rng.uniform(0, 2 / traces_a_second)))
        with contextlib.suppress(Cancelled):  # By a stop.
            await client.query_block(name, TRACE_QUERY)
        await pause


async def main(address: str, count: int, traces_a_second: float) -> None:
    storing, *clients = [await AsyncClient(address, timeout_s=3600).connect() for _ in range(count + 1)]
    serve_until_parent_ends()
    streams = (stream(client, f"i{index}", traces_a_second) for index, client in enumerate(clients))
    await asyncio.gather(storing.call("benchmark.store"), *streams)


if __name__ == "__main__":
    asyncio.run(main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3])))
