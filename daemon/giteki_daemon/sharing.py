"""How a client takes its turn at an instrument, and how it leaves one safe."""

import asyncio
import logging
import re
from collections.abc import Awaitable, Callable, Collection
from typing import TypeVar

from giteki_daemon.callers import Caller
from giteki_daemon.daemon import Daemon
from giteki_plugins.driver import Driver, Hazard
from giteki_plugins.roles.base import roles_of
from giteki_protocols.errors import InputError
from giteki_protocols.links import Link

log = logging.getLogger(__name__)
Result = TypeVar("Result")
QUOTED = re.compile(rb"\"[^\"]*\"|'[^']*'")
_ROLES_WITHOUT_OUTPUTS = {"analyzer", "counter", "power-meter", "switch"}
_HAZARDS: dict[str, Hazard] = {
    "signal-generator": "rf",
    "supply": "power",
    "chamber": "climate",
    "vibration-table": "motion",
    "positioner": "motion",
}
_CANCELLED_CALL_WAIT_S = 0.5


async def use(
    daemon: Daemon, caller: Caller, name: str, work: Callable[[Driver], Awaitable[Result]], changes: bool
) -> Result:
    """One whole transaction. Work that `changes` the instrument is refused around a stop."""
    instrument, call = daemon.bench[name], asyncio.current_task()
    assert call is not None
    daemon.leases.check(caller, name)
    if changes:
        daemon.callers.allow_change(caller)
        if not caller.drives_outputs:  # An instrument with no role may be anything.
            caller.drives_outputs = not _ROLES_WITHOUT_OUTPUTS.issuperset(instrument.roles or [""])
    caller.using[call] = name
    try:
        async with instrument.transaction() as driver:
            daemon.leases.check(caller, name)  # A lease may have begun while this call was queued.
            return await work(driver)
    finally:
        del caller.using[call]


def use_link(
    daemon: Daemon, caller: Caller, name: str, work: Callable[[Link], Awaitable[Result]], changes: bool
) -> Awaitable[Result]:
    """For raw commands, which the driver knows nothing of. Any that is not a query may switch an output on."""

    async def changing(driver: Driver) -> Result:
        link = _raw_link(driver)
        if hazard := _hazard_of(type(driver)):
            if caller.pings:  # Any other client would not know to say goodbye.
                daemon.callers.keepers[name] = caller
            await driver.context.note_hazard(hazard)
        return await work(link)

    return use(daemon, caller, name, changing if changes else lambda driver: work(_raw_link(driver)), changes)


def _raw_link(driver: Driver) -> Link:
    if (link := driver.context.link) is None:
        raise InputError(f"{driver.context.name} is worked by hand, and takes no commands")
    driver.forget()
    return link


def _hazard_of(driver: type) -> Hazard | None:
    return next((_HAZARDS[role] for role in roles_of(driver) if role in _HAZARDS), None)


def is_query(command: bytes) -> bool:
    return b"?" in QUOTED.sub(b"", command)


def only_asks(text: str) -> bool:
    """Whether every command in it has a query's header."""
    if ";" in text:
        return all(map(only_asks, text.split(";")))
    return "?" in text.lstrip().partition(" ")[0]


async def give_up(daemon: Daemon, caller: Caller, names: Collection[str]) -> dict[str, str]:
    """Make instruments safe and free. Returns those that could not be made safe, which also raise an alarm."""
    if not names:
        return {}
    for name in names:
        caller.leased.pop(name, None)
        daemon.callers.keepers.pop(name, None)
    # Under another holder, so that not even the old one can switch anything on meanwhile.
    cleaner = Caller(f"the daemon, to make it safe after {caller.who}")
    daemon.leases.assign(cleaner, names)
    try:
        why = f"the instrument was made safe after {caller.who}"
        if calls := [call for each in daemon.callers.present if each.using for call in each.cancel(why, names)]:
            await asyncio.wait(calls, timeout=_CANCELLED_CALL_WAIT_S)
        instruments = (daemon.bench[name] for name in names)
        return await daemon.make_safe(e.name for e in instruments if e.online or e.hazard or e.driver.identity.model)
    finally:
        daemon.leases.release(cleaner, names)


def left_on_by(daemon: Daemon, caller: Caller) -> list[str]:
    """Outputs that it switched on outside a lease, and that nobody has taken over."""
    kept = (name for name, keeper in daemon.callers.keepers.items() if keeper is caller)
    return [name for name in kept if name in daemon.bench.hazards and not daemon.leases.holder(name)]


async def depart(daemon: Daemon, caller: Caller, orderly: bool) -> None:
    """Its leases end. Unless it said goodbye, so does all else that it switched on."""
    callers = daemon.callers
    if calls := caller.cancel("the client has gone"):
        await asyncio.wait(calls, timeout=_CANCELLED_CALL_WAIT_S)
    names = [*caller.leased, *(() if orderly else left_on_by(daemon, caller))]
    callers.keepers = {name: keeper for name, keeper in callers.keepers.items() if keeper is not caller}
    callers.present.discard(caller)
    if names and not orderly:
        log.warning("%s has gone, so %s will be made safe", caller.who, ", ".join(names))
    await give_up(daemon, caller, names)
