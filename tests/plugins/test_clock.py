"""Real time, as a bench provides it."""

import asyncio
import time

import pytest

from giteki_plugins.roles.clock import RealClock


@pytest.mark.parametrize("duration_s", [0, 1e-4, 9e-4, 0.0021, 0.0054])
async def test_a_sleep_never_ends_early(duration_s):
    for _ in range(10):
        started_s = time.perf_counter()
        await RealClock().sleep(duration_s)
        assert time.perf_counter() - started_s >= duration_s


async def test_even_the_shortest_sleeps_let_a_stop_in():
    async def poll():
        for _ in range(100):
            await RealClock().sleep(1e-5)

    polling = asyncio.create_task(poll())
    await asyncio.sleep(0)
    assert polling.cancel()
    await asyncio.wait([polling])
