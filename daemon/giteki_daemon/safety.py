"""Making instruments safe: each with its own deadline, and no failure skipping another."""

import asyncio
import logging
from collections.abc import Iterable

from giteki_daemon.instrument import Instrument
from giteki_plugins.drivers.radio_control import RadioControl
from giteki_plugins.roles.radio import Radio
from giteki_plugins.roles.supply import Supply

log = logging.getLogger(__name__)
_RADIO_HEAD_START_S = 1.0
_TRIES = 2  # Switching off is harmless to repeat, and one lost reply should raise no alarm.


async def make_safe(instruments: Iterable[Instrument]) -> dict[str, str]:
    """The instruments that could not be confirmed safe, each with the cause.

    If a radio is among them, the supplies among them are taken to be its source of power.
    """
    named = {each.name: each for each in instruments}
    radios = [name for name, each in named.items() if isinstance(each.driver, Radio)]
    supplies = [name for name, each in named.items() if isinstance(each.driver, Supply) and Supply.role in each.roles]
    async with asyncio.TaskGroup() as group:
        tasks = {name: group.create_task(_make_safe(each)) for name, each in named.items() if name not in supplies}
        if radios and supplies:
            # The radio is told to stop while it still has the power to answer.
            await asyncio.wait([tasks[name] for name in radios], timeout=_RADIO_HEAD_START_S)
        tasks |= {name: group.create_task(_make_safe(named[name])) for name in supplies}
        if supplies and not any([await tasks[name] for name in supplies]):
            for name in radios:
                tasks.pop(name).cancel()
                await _note_unpowered(named[name])
    return {name: cause for name, task in tasks.items() if (cause := task.result())}


async def _note_unpowered(radio: Instrument) -> None:
    """With no power it is safe, whether it answers or not."""
    if isinstance(radio.driver, RadioControl):
        radio.driver.maybe_on = False
    await radio.driver.context.note_hazard(None)


async def _make_safe(instrument: Instrument) -> str:
    cause = ""
    for _ in range(_TRIES if instrument.link else 1):
        within_s = instrument.driver.safe_within_s
        try:
            async with asyncio.timeout(within_s):
                if not instrument.online and not instrument.driver.identity.model:
                    await instrument.connect()  # Until it is identified, its driver may be only a placeholder.
                    instrument.require_online()
                await instrument.driver.make_safe()
        except (Exception, SystemExit) as error:
            timed_out = isinstance(error, TimeoutError)
            cause = f"no confirmation in {within_s:g} s" if timed_out else str(error) or type(error).__name__
            log.debug("%s could not be made safe: %s", instrument.name, cause)
        else:
            return ""
    return cause


def describe_unsafe(failures: dict[str, str]) -> str:
    return "; ".join(f"{name} was NOT confirmed safe: {cause}" for name, cause in failures.items())
