"""`giteki` with two more methods on the wire, which work inside the daemon's loop as a run does."""

import asyncio
import itertools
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
async def sleep(session: Session, duration_s: float) -> float:
    """How late the bench's clock is."""
    started_s = time.perf_counter()
    await session.daemon.bench.clock.sleep(duration_s)
    return time.perf_counter() - started_s - duration_s


if __name__ == "__main__":
    sys.exit(main())
