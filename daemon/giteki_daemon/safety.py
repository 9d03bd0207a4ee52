"""Making instruments safe: each with its own deadline, and no failure skipping another."""

import asyncio
import logging
from collections.abc import Iterable

from giteki_daemon.instrument import Instrument
from giteki_plugins.roles.radio import Radio
from giteki_plugins.roles.supply import Supply

log = logging.getLogger(__name__)
_RADIO_HEAD_START_S = 1.0


async def make_safe(instruments: Iterable[Instrument]) -> dict[str, str]:
    """The instruments that could not be confirmed safe, each with the cause."""
    instruments = list(instruments)
    # The radio is told to stop while it still has the power to answer.
    radios = {
        each.name: asyncio.create_task(_make_safe(each)) for each in instruments if isinstance(each.driver, Radio)
    }

    async def in_turn(instrument: Instrument) -> str | None:
        if instrument.name in radios:
            return await radios[instrument.name]
        if radios and isinstance(instrument.driver, Supply):
            await asyncio.wait(radios.values(), timeout=_RADIO_HEAD_START_S)
        return await _make_safe(instrument)

    causes = await asyncio.gather(*map(in_turn, instruments))
    return {instrument.name: cause for instrument, cause in zip(instruments, causes, strict=True) if cause}


async def _make_safe(instrument: Instrument) -> str | None:
    driver = instrument.driver
    try:
        async with asyncio.timeout(driver.safe_within_s):
            await driver.make_safe()
    except Exception as error:
        cause = str(error) or f"no confirmation in {driver.safe_within_s:g} s"
        log.error("%s could not be made safe: %s", instrument.name, cause)
        return cause
    return None


def describe_unsafe(failures: dict[str, str]) -> str:
    return "; ".join(f"{name} was NOT confirmed safe: {cause}" for name, cause in failures.items())
