"""`giteki` with two more methods on the wire, which work inside the daemon's loop as a run does."""

import asyncio
import itertools
import random
import sys
import time

from benchmarks.rig.fake import LEVELS
from giteki_cli.main import main
from giteki_daemon.session import Session, method

_STEPS_A_SECOND = 10


@method("benchmark.store")
async def keep_storing(session: Session) -> None:
    """Until cancelled, commit long traces."""
    for number in itertools.count():
        await session.daemon.store.save_note("benchmark", str(number % 10), LEVELS + number)
        await asyncio.sleep(1 / _STEPS_A_SECOND)


@method("benchmark.sleep")
async def sleep(session: Session, count: int) -> tuple[list[float], list[float]]:
    """How late the bench's clock is, and how late a bare `time.sleep` is on another thread, by turns."""
    clock, rng = session.daemon.bench.clock, random.Random(0)
    ours_s, bare_s = [], []
    for _ in range(count):
        duration_s = rng.uniform(0.002, 0.02)
        started_s = time.perf_counter()
        await clock.sleep(duration_s)
        ours_s.append(time.perf_counter() - started_s - duration_s)
        bare_s.append(await asyncio.to_thread(_bare_lateness_s, duration_s))
    return ours_s, bare_s


def _bare_lateness_s(duration_s: float) -> float:
    started_s = time.perf_counter()
    time.sleep(duration_s)
    return time.perf_counter() - started_s - duration_s


if __name__ == "__main__":
    sys.exit(main())
