"""Each kind of link, with no daemon: a write then a query must cost about two queries, never a 40 ms stall."""

import asyncio
from collections.abc import Iterator
from functools import partial

from benchmarks.rig.fake import LEVELS, SHORT_QUERY, SHORT_REPLY, TRACE_QUERY
from benchmarks.rig.processes import serve_until_parent_ends, started
from benchmarks.rig.timing import interleaved, shown
from benchmarks.rows import Row
from giteki_protocols.links import Link, make_link
from giteki_sim.fronts import FRONTS

_REPEATS = 10


class _Instrument:
    greeting = b""
    _replies = {SHORT_QUERY: f"{SHORT_REPLY}\n".encode(), TRACE_QUERY: b"#6%d%b\n" % (LEVELS.nbytes, LEVELS.tobytes())}  # noqa: RUF012

    async def exchange(self, line: str) -> bytes | None:
        return self._replies.get(line.strip())


def measure(quick: bool) -> Iterator[Row]:
    with started("benchmarks.links") as child, asyncio.Runner() as runner:
        for address in child.said:
            link = make_link(address, 30.0)
            works = {work: partial(_time, runner, link, work) for work in ("query", "pair", "trace")}
            times_s = {work: each / _REPEATS for work, each in interleaved(works, 1 if quick else 15).items()}
            runner.run(link.close())
            detail = (
                f"{shown(times_s['pair'])} against {shown(times_s['query'])}; a trace takes {shown(times_s['trace'])}"
            )
            work = f"A write then a query over {link.kind}, against a query"
            yield Row(work, times_s["pair"] / times_s["query"], "×", at_most=3.0, detail=detail)


def _time(runner: asyncio.Runner, link: Link, work: str) -> None:
    async def repeat() -> None:
        for _ in range(_REPEATS):
            if work == "pair":
                await link.write("FREQ 954.2E6")
            if work == "trace":
                assert len(await link.query_block(TRACE_QUERY)) == LEVELS.nbytes
            else:
                assert await link.query(SHORT_QUERY) == SHORT_REPLY

    runner.run(repeat())


async def _serve() -> None:
    fronts = [await FRONTS[kind](_Instrument()) for kind in ("tcp", "vxi11", "hislip")]
    serve_until_parent_ends(*(front.address for front in fronts))
    await asyncio.Event().wait()


if __name__ == "__main__":
    asyncio.run(_serve())
