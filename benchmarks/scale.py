"""200 instruments and 100 clients against 20 and 10, and what one hung instrument costs the others."""

import asyncio
import contextlib
import itertools
import statistics
import time
from collections.abc import Iterator

import psutil

from benchmarks.rig.fake import SHORT_QUERY
from benchmarks.rig.processes import daemon, fakes, numbered
from benchmarks.rig.timing import shown
from benchmarks.rows import Row
from giteki import AsyncClient

CALLS_A_ROUND = 2000
_STUCK_CALLS = 50


class Crowd:
    def __init__(self, clients: list[AsyncClient], instruments: int, pid: int) -> None:
        self._clients, self._daemon = clients, psutil.Process(pid)
        self._names = itertools.cycle([f"i{index}" for index in range(instruments)])
        self.call_s: list[float] = []
        self._daemon_s = 0.0

    @property
    def daemon_s(self) -> float:
        """The daemon's processor time for each call."""
        return self._daemon_s / len(self.call_s) / CALLS_A_ROUND

    async def round(self) -> None:
        async def ask(client: AsyncClient) -> None:
            for name in itertools.islice(self._names, CALLS_A_ROUND // len(self._clients)):
                await client.query(name, SHORT_QUERY)

        started_s, used_s = time.perf_counter(), sum(self._daemon.cpu_times()[:2])
        await asyncio.gather(*map(ask, self._clients))
        self.call_s.append((time.perf_counter() - started_s) / CALLS_A_ROUND)
        self._daemon_s += sum(self._daemon.cpu_times()[:2]) - used_s


def measure(quick: bool) -> Iterator[Row]:
    with fakes(21) as few, fakes(200) as many, daemon(numbered(few)) as small, daemon(numbered(many)) as large:
        yield from asyncio.run(_compare(small, large, 1 if quick else 15))


async def _compare(small: tuple[str, int], large: tuple[str, int], rounds: int) -> list[Row]:
    async with contextlib.AsyncExitStack() as stack:
        stuck, *ten = [await stack.enter_async_context(AsyncClient(small[0])) for _ in range(11)]
        hundred = [await stack.enter_async_context(AsyncClient(large[0])) for _ in range(100)]
        base, scaled, beside_hung = Crowd(ten, 20, small[1]), Crowd(hundred, 200, large[1]), Crowd(ten, 20, small[1])
        for _ in range(rounds):
            await scaled.round()
            await base.round()
            hung = [asyncio.create_task(stuck.query("i20", "SILENCE?", 3600)) for _ in range(_STUCK_CALLS)]
            await stuck.status()
            await beside_hung.round()
            assert not any(call.done() for call in hung)
            for call in hung:
                call.cancel()
            await asyncio.wait(hung)
    return [
        _against("A call with 200 instruments and 100 clients, against 20 and 10", scaled, base, 1.5),
        # The allowance is for noise: the same rounds with nothing hung differ by a few percent.
        _against(f"A call while {_STUCK_CALLS} wait for a hung instrument, against none", beside_hung, base, 1.1),
    ]


def _against(work: str, crowd: Crowd, base: Crowd, at_most: float) -> Row:
    ours_s, base_s = statistics.median(crowd.call_s), statistics.median(base.call_s)
    detail = (
        f"{shown(ours_s)} against {shown(base_s)}; in the daemon, {shown(crowd.daemon_s)} and {shown(base.daemon_s)}"
    )
    return Row(work, ours_s / base_s, "×", at_most, detail=detail)
