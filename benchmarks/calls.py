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

OURS, RELAY, SCPI_PORT = "Giteki", "the bare relay", "pyvisa-py on an SCPI port"
_NO_STALL_MS = 4  # A tenth of a delayed acknowledgement.
# What suits rpyc for a trace, a unix socket, can cost it a little on a short query, so both forms are to be beaten.
_QUERY_TARGETS = {RELAY: 1.5, "tuned Pyro5": 1.0, "tuned rpyc": 1.0, "rpyc": 1.0}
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
    yield Row("A write then a query", pairs[OURS] * 1e3, "ms", _NO_STALL_MS, detail=_others(pairs))
    yield Row(f"The same, by {SCPI_PORT}", pairs[SCPI_PORT] * 1e3, "ms", _NO_STALL_MS)


def _against(work: str, times_s: dict[str, float], targets: dict[str, float]) -> Iterator[Row]:
    ours_s = times_s[OURS]
    yield Row(work, ours_s * 1e6, "µs", detail=_others(times_s))
    for name, at_most in targets.items():
        detail = f"{shown(ours_s)} against {shown(times_s[name])}"
        yield Row(f"{work}, against {name}", ours_s / times_s[name], "×", at_most, detail=detail)


def _others(times_s: dict[str, float]) -> str:
    return "; ".join(f"{name} {shown(times_s[name])}" for name in sorted(times_s, key=times_s.get) if name != OURS)


def _write_then_query(route: Any) -> None:
    route.write("FREQ 954.2E6")
    route.query(SHORT_QUERY)


def _routes(stack: ExitStack) -> dict[str, Any]:
    """Each has `query`, `levels` and `write`, and all reach the same fake instrument."""
    from benchmarks.rig.peers import Visa, shared_by

    enter = stack.enter_context
    folder, (port,) = Path(enter(tempfile.TemporaryDirectory(prefix="gt"))), enter(fakes(1))
    with socket.create_server(("127.0.0.1", 0)) as free:
        scpi_port = free.getsockname()[1]
    address, _ = enter(daemon(numbered([port]), access={"scpi_ports": {"i0": scpi_port}}))
    client = enter(Client(address))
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
    routes[SCPI_PORT] = Visa(scpi_port, tuned=False)
    routes["patched pyvisa-py"] = Visa(port, tuned=True, patched=True)
    for tuned in (False, True):
        routes["tuned " * tuned + "pyvisa-py"] = Visa(port, tuned)
        routes["tuned " * tuned + "Pyro5"] = enter(shared_by("pyro", tuned, port, folder))
        routes["tuned " * tuned + "rpyc"] = enter(shared_by("rpyc", tuned, port, folder))
    return routes
