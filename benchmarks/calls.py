"""A short query, a long trace, and a write then a query: through the daemon, and every other way."""

import socket
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from benchmarks.rig.fake import LEVELS, SHORT_QUERY, SHORT_REPLY, TRACE_QUERY
from benchmarks.rig.processes import daemon, fakes, numbered, started
from benchmarks.rig.relay import bare_caller
from benchmarks.rig.timing import interleaved, shown
from benchmarks.rows import Row
from giteki import Client

OURS, RELAY = "Giteki", "the bare relay"
_QUERY_TARGETS = {RELAY: 1.5, "tuned Pyro5": 1.0, "tuned rpyc": 1.0}
_TRACE_TARGETS = {RELAY: 2.0, "pyvisa-py": 0.1, "tuned pyvisa-py": 1.0}


def measure(quick: bool) -> Iterator[Row]:
    rounds = 2 if quick else 40
    with ExitStack() as stack:
        routes = _routes(stack)
        for name, route in routes.items():
            assert route.query(SHORT_QUERY) == SHORT_REPLY and np.array_equal(route.levels(TRACE_QUERY), LEVELS), name
        queries = interleaved({name: partial(each.query, SHORT_QUERY) for name, each in routes.items()}, rounds)
        yield from _against("Short query", queries, _QUERY_TARGETS)
        traces = interleaved({name: partial(each.levels, TRACE_QUERY) for name, each in routes.items()}, rounds)
        yield from _against("100,001-point trace", traces, _TRACE_TARGETS)
        del routes[RELAY]
        pairs = interleaved({name: partial(_write_then_query, each) for name, each in routes.items()}, rounds // 2)
        yield from _against("A write then a query", pairs, {})


def _against(work: str, times_s: dict[str, float], targets: dict[str, float]) -> Iterator[Row]:
    ours_s = times_s[OURS]
    for name, time_s in times_s.items():
        if name != OURS:
            detail = f"{shown(ours_s)} against {shown(time_s)}"
            yield Row(f"{work}, against {name}", ours_s / time_s, "×", targets.get(name), detail=detail)


def _write_then_query(route: Any) -> None:
    route.write("FREQ 954.2E6")
    route.query(SHORT_QUERY)


def _routes(stack: ExitStack) -> dict[str, Any]:
    """Each has `query`, `levels` and `write`, and all reach the same fake instrument."""
    from benchmarks.rig.peers import Visa, shared_by

    enter = stack.enter_context
    folder, (port,) = Path(enter(tempfile.TemporaryDirectory(prefix="gt"))), enter(fakes(1))
    client = enter(Client(enter(daemon(numbered([port])))[0]))
    enter(started("benchmarks.rig.relay", folder / "relay", port))
    to_relay = enter(socket.socket(socket.AF_UNIX))
    to_relay.connect(str(folder / "relay"))
    relay = bare_caller(to_relay)
    routes = {
        OURS: SimpleNamespace(
            query=partial(client.query, "i0"),
            levels=lambda text: np.frombuffer(client.query_block("i0", text), "<f4"),
            write=partial(client.write, "i0"),
        ),
        RELAY: SimpleNamespace(
            query=partial(relay, "instrument.query", "i0"),
            levels=lambda text: np.frombuffer(relay("instrument.query_block", "i0", text), "<f4"),
        ),
    }
    routes["patched pyvisa-py"] = Visa(port, tuned=True, patched=True)
    for tuned in (False, True):
        routes["tuned " * tuned + "pyvisa-py"] = Visa(port, tuned)
        routes["tuned " * tuned + "Pyro5"] = enter(shared_by("pyro", tuned, port, folder))
        routes["tuned " * tuned + "rpyc"] = enter(shared_by("rpyc", tuned, port, folder))
    return routes
