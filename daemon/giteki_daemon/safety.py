"""Making instruments safe: each with its own deadline, and no failure skipping another."""

import asyncio
import logging
from collections.abc import Iterable

from giteki_daemon.config import RADIO
from giteki_daemon.instrument import Instrument
from giteki_plugins.drivers.radio_control import RadioControl
from giteki_protocols.links import urgent

log = logging.getLogger(__name__)
BY_HAND = "it may still be on: switch it off by hand"
_RADIO_HEAD_START_S = 1.0
_UNWINDING_S = 0.5
_TRIES = 2  # Switching off is harmless to repeat, and one lost reply should raise no alarm.


async def make_safe(instruments: Iterable[Instrument], radio_supply: str = "") -> dict[str, str]:
    """The instruments that could not be confirmed safe, each with the cause."""
    named = {each.name: each for each in instruments}
    supply = named.pop(radio_supply) if {RADIO, radio_supply} <= named.keys() else None
    async with asyncio.TaskGroup() as group:
        tasks = {name: group.create_task(_make_safe(each)) for name, each in named.items() if each.hazard}
        for _ in range(2 * bool(tasks)):  # What is on gets its command before the loop sets up all the rest.
            await asyncio.sleep(0)
        tasks |= {name: group.create_task(_make_safe(each)) for name, each in named.items() if name not in tasks}
        if supply:
            # The radio is told to stop while it still has the power to answer.
            await asyncio.wait([tasks[RADIO]], timeout=_RADIO_HEAD_START_S)
            tasks[radio_supply] = group.create_task(_make_safe(supply))
            if not await tasks[radio_supply]:
                tasks.pop(RADIO).cancel()
                await _note_unpowered(named[RADIO])
    return {name: cause for name, task in tasks.items() if (cause := task.result())}


async def _note_unpowered(radio: Instrument) -> None:
    """With no power it is safe, whether it answers or not."""
    if isinstance(radio.driver, RadioControl):
        radio.driver.maybe_on = False
    await radio.driver.context.note_hazard(None)


async def _make_safe(instrument: Instrument) -> str:
    cause = ""
    for _ in range(_TRIES if instrument.link else 1):
        # A task of its own, so that a driver which ignores its deadline is left behind.
        attempt, within_s = asyncio.create_task(_attempt(instrument)), instrument.driver.safe_within_s
        try:
            await asyncio.wait([attempt], timeout=within_s)
        finally:
            if late := attempt.cancel():
                await asyncio.wait([attempt], timeout=_UNWINDING_S)
        cause = f"no confirmation in {within_s:g} s" if late or attempt.cancelled() else attempt.result()
        if not cause:
            break
        log.debug("%s could not be made safe: %s", instrument.name, cause)
    return cause


async def _attempt(instrument: Instrument) -> str:
    try:
        if not instrument.online and not instrument.driver.identity.model:
            await instrument.connect()  # Until it is identified, its driver may be only a placeholder.
            instrument.require_online()
        with urgent():
            await instrument.driver.make_safe()
    except (Exception, SystemExit) as error:
        return str(error) or type(error).__name__
    # A driver that works through the operator knows nothing of what an earlier daemon asked for.
    return BY_HAND if instrument.hazard and not instrument.link else ""


def describe_unsafe(failures: dict[str, str]) -> str:
    return "; ".join(f"{name} was NOT confirmed safe: {cause}" for name, cause in failures.items())
