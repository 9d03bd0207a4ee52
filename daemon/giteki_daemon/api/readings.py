"""Readings that no event would bring: from idle instruments, and from before a client came."""

import asyncio
import contextlib
from typing import Any

from giteki_daemon.instrument import Instrument
from giteki_daemon.session import Session, method
from giteki_daemon.sharing import use
from giteki_plugins.driver import Driver
from giteki_plugins.roles.chamber import Chamber
from giteki_plugins.roles.supply import Supply
from giteki_protocols.errors import GitekiError


@method("bench.read", watch_only=True)
async def read(session: Session) -> None:
    """Read each chamber, and each supply that is on, unless it is held. The values come as `readings` events."""
    await asyncio.gather(*(_read(session, each) for each in session.daemon.bench.instruments.values()))


async def _read(session: Session, instrument: Instrument) -> None:
    daemon = session.daemon
    readable = Chamber.role in instrument.roles or (Supply.role in instrument.roles and instrument.hazard)
    if not (readable and instrument.link and instrument.online):
        return
    with contextlib.suppress(GitekiError):  # The status tells who holds it, or what is wrong.
        values = await use(daemon, session, instrument.name, _values, changes=False)
        reading = {"instrument": instrument.name, "time_s": await daemon.bench.clock.now_s(), "values": values}
        daemon.events.publish("readings", reading | {"soak": None})


async def _values(driver: Driver) -> dict[str, float]:
    if isinstance(driver, Chamber):
        return (await driver.read_climate()).model_dump(exclude={"alarm"}, exclude_none=True)
    assert isinstance(driver, Supply)
    return {"voltage_v": await driver.read_voltage_v()}


@method("run.readings", watch_only=True)
async def logged_readings(session: Session, run_id: int) -> list[dict[str, Any]]:
    """What the step under way has logged so far, for a client that came late. Each has `time_s` and `values`."""
    saved = (await session.daemon.store.progress(run_id)).checkpoint or {}
    readings = []
    for log in saved.get("logs", {}).values():
        for row in zip(*log.values(), strict=True):
            values = dict(zip(log, row, strict=True))
            readings.append({"time_s": saved.get("origin_s", 0.0) + values.pop("time_s"), "values": values})
    return sorted(readings, key=lambda reading: reading["time_s"])
