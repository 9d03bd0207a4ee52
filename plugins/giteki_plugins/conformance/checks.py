"""What a check is, and those of every role but the analyzer. A check's docstring is what users see of it."""

import math
from collections.abc import Awaitable, Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from giteki_plugins.driver import Hazard
from giteki_plugins.roles.base import Role
from giteki_plugins.roles.chamber import Chamber
from giteki_plugins.roles.clock import Clock
from giteki_plugins.roles.counter import Counter
from giteki_plugins.roles.positioner import Positioner
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.pulse_generator import PulseGenerator
from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_plugins.roles.supply import Supply
from giteki_plugins.roles.switch import Switch
from giteki_plugins.roles.vector_generator import VectorGenerator
from giteki_plugins.roles.vibration_table import VibrationTable
from giteki_protocols.errors import InputError, InstrumentError

_FAINT_DBM = -40.0
_LOW_V, _LOW_A = 1.0, 0.5


class Unmet(Exception):
    """The instrument did not do what its role promises."""


class Inapplicable(Exception):
    """There is nothing to check on this unit."""


@dataclass
class Setting:
    """What a check knows besides its driver."""

    clock: Clock
    routes: Sequence[Mapping[str, int]] = ()
    """Positions that a switch may be moved to."""
    hazard: Hazard | None = None
    """What the driver last said may be on."""


class Check(NamedTuple):
    name: str
    run: Callable[[Any, Setting], Awaitable[None]]
    needs_outputs: bool = False

    @classmethod
    def of(cls, run: Callable[[Any, Setting], Awaitable[None]], needs_outputs: bool = False) -> "Check":
        return cls((run.__doc__ or run.__name__).splitlines()[0].rstrip("."), run, needs_outputs)


def require(holds: object, complaint: str) -> None:
    if not holds:
        raise Unmet(complaint)


def require_near(what: str, found: float | None, wanted: float, within: float) -> None:
    require(found is not None and abs(found - wanted) <= within, f"{what}: expected {wanted:.12g}, found {found}")


async def require_refusal(what: str, attempt: Awaitable[object]) -> None:
    try:
        await attempt
    except (InstrumentError, InputError):
        return
    raise Unmet(f"{what} was not refused")


async def require_switched_off(role: Role, setting: Setting, hazard: Hazard) -> None:
    require(setting.hazard == hazard, f"it did not note the hazard {hazard!r} when it switched on")
    await role.make_safe()
    require(setting.hazard is None, "it did not clear its hazard when it was made safe")


async def makes_safe(role: Role, setting: Setting) -> None:
    """It is made safe, twice over."""
    await role.make_safe()
    await role.make_safe()
    require(setting.hazard is None, f"it still notes the hazard {setting.hazard!r}")


async def _counts(counter: Counter, _: Setting) -> None:
    """A count ends, with or without a signal."""
    require(counter.high_hz > 0, "it has no input for radio frequencies")
    found_hz = await counter.count_hz(min(1e9, counter.high_hz))
    require(math.isnan(found_hz) or 0 <= found_hz <= 1.1 * counter.high_hz, f"it counted {found_hz:g} Hz")


async def _counts_bursts(counter: Counter, _: Setting) -> None:
    """A count of bursts gives one reading for each."""
    if not counter.counts_bursts:
        raise Inapplicable("it cannot count bursts")
    require_near("readings", len(await counter.count_bursts_hz(2, 0.01, 1e-5, 1e-4)), 2, 0)


async def _zeroes(meter: PowerMeter, _: Setting) -> None:
    """It zeroes, and then reads below its floor."""
    await meter.zero()
    for peak in {False, meter.measures_peak}:
        reading_dbm = await meter.read_dbm(1e9, peak=peak)
        require(not reading_dbm >= meter.floor_dbm, f"it read {reading_dbm:.1f} dBm with everything off")


async def _refuses_peak(meter: PowerMeter, _: Setting) -> None:
    """A mean meter refuses to read a peak."""
    if meter.measures_peak:
        raise Inapplicable("it is a peak meter")
    await require_refusal("a peak reading", meter.read_dbm(1e9, peak=True))


def _carrier_hz(generator: SignalGenerator) -> float:
    low_hz, high_hz = generator.generator_range_hz
    require(0 < low_hz < high_hz, f"its range is {low_hz:g} to {high_hz:g} Hz")
    return min(max(954.2e6, low_hz), high_hz)


async def _tunes(generator: SignalGenerator, _: Setting) -> None:
    """Frequency and level read back, at both ends of its range."""
    for frequency_hz in (*generator.generator_range_hz, _carrier_hz(generator)):
        require_near("level", await generator.rehearse_carrier(frequency_hz, _FAINT_DBM), _FAINT_DBM, 0.05)


async def _gates(generator: SignalGenerator, _: Setting) -> None:
    """It takes an external gate and a carrier-sense level, and drops the gate again."""
    if not generator.takes_gate:
        await require_refusal("a gate", generator.rehearse_carrier(_carrier_hz(generator), _FAINT_DBM, gated=True))
        raise Inapplicable("it takes no gate")
    for level_dbm, gated in ((-70.25, True), (_FAINT_DBM, False)):
        found_dbm = await generator.rehearse_carrier(_carrier_hz(generator), level_dbm, gated)
        require_near("level", found_dbm, level_dbm, 0.05)


async def _refuses_frequency(generator: SignalGenerator, _: Setting) -> None:
    """It refuses a frequency beyond its range."""
    await require_refusal("that", generator.rehearse_carrier(10 * generator.generator_range_hz[1], _FAINT_DBM))


async def _generates(generator: SignalGenerator, setting: Setting) -> None:
    """A carrier is switched on and off."""
    require_near("level", await generator.generate(_carrier_hz(generator), _FAINT_DBM), _FAINT_DBM, 0.05)
    await require_switched_off(generator, setting, "rf")


async def _refuses_waveform(generator: VectorGenerator, _: Setting) -> None:
    """It refuses a waveform's name that would carry a second command."""
    await require_refusal("that name", generator.play('x";OUTP ON', _carrier_hz(generator), _FAINT_DBM))


async def _shapes(pulser: PulseGenerator, _: Setting) -> None:
    """Long and short pulses read back, in either order."""
    for high_s, low_s in ((4.0, 125e-6), (625e-6, 0.001), (4.0, 0.015)):
        found_high_s, found_low_s = await pulser.rehearse_pulses(high_s, low_s)
        require_near("high time", found_high_s, high_s, 0.005 * high_s)
        require_near("low time", found_low_s, low_s, 0.005 * low_s)


async def _pulses(pulser: PulseGenerator, setting: Setting) -> None:
    """Pulses start and stop."""
    require_near("period", sum(await pulser.pulse(0.002, 0.001)), 0.003, 1e-5)
    await require_switched_off(pulser, setting, "power")


async def _sets(supply: Supply, _: Setting) -> None:
    """Voltage and current limit read back, and the output stays at zero."""
    require(supply.max_voltage_v >= _LOW_V, f"its highest voltage is {supply.max_voltage_v:g} V")
    if (found := await supply.rehearse_power(_LOW_V, _LOW_A)) is None:
        raise Inapplicable("its settings cannot be read")
    require_near("voltage", found[0], _LOW_V, 0.02)
    require_near("current limit", found[1], _LOW_A, 0.02)
    require_near("output voltage", await supply.read_voltage_v(), 0, 0.3)


async def _powers(supply: Supply, setting: Setting) -> None:
    """The output rises to its setting, and is switched off."""
    await supply.power_on(_LOW_V, _LOW_A)
    await setting.clock.sleep(0.3)
    require_near("output voltage", await supply.read_voltage_v(), _LOW_V, 0.05)
    await require_switched_off(supply, setting, "power")


async def _routes(switch: Switch, setting: Setting) -> None:
    """It moves to each path, and knows where it stands."""
    if not setting.routes:
        raise Inapplicable("no path uses it")
    for ports in setting.routes:
        await switch.route(dict(ports))
        for other in setting.routes:
            if other.keys() <= ports.keys():
                same = other.items() <= ports.items()
                require(await switch.stands_at(dict(other)) == same, f"at {ports}, it is wrong about {other}")
    await require_refusal("port 999", switch.route(dict.fromkeys(setting.routes[0], 999)))


async def _reads_climate(chamber: Chamber, _: Setting) -> None:
    """It reads a plausible climate, with no alarm."""
    climate = await chamber.read_climate()
    require(-90 < climate.temperature_celsius < 200, f"it reads {climate.temperature_celsius:g} °C")
    require(0 <= (climate.humidity_percent or 0) <= 100, f"it reads {climate.humidity_percent} %RH")
    require(not climate.alarm, f"it has an alarm: {climate.alarm}")


async def _conditions(chamber: Chamber, setting: Setting) -> None:
    """It starts towards room temperature, and stands by again."""
    await chamber.set_climate(23.0)
    await require_switched_off(chamber, setting, "climate")


async def _stands_still(table: VibrationTable, _: Setting) -> None:
    """It reports that it is at rest."""
    require(not (await table.read_vibration()).running, "it reports that it is running")


async def _refuses_position(positioner: Positioner, _: Setting) -> None:
    """It refuses a position that is not a number."""
    await require_refusal("that angle", positioner.move(math.nan, 0.0, "vertical"))
    await require_refusal("that height", positioner.move(0.0, math.inf, "vertical"))


async def _moves(positioner: Positioner, _: Setting) -> None:
    """It turns, rises and changes polarisation, and comes back."""
    await positioner.move(20.0, 0.1, "horizontal")
    require_near("azimuth", positioner.azimuth_deg, 20.0, 1.0)
    await positioner.move(0.0, 0.0, "vertical")
    require_near("azimuth", positioner.azimuth_deg, 0.0, 1.0)


ROLE_CHECKS: dict[type[Role], list[Check]] = {
    Counter: [Check.of(_counts), Check.of(_counts_bursts)],
    PowerMeter: [Check.of(_zeroes), Check.of(_refuses_peak)],
    SignalGenerator: [*map(Check.of, (_tunes, _gates, _refuses_frequency)), Check.of(_generates, needs_outputs=True)],
    VectorGenerator: [Check.of(_refuses_waveform)],
    Positioner: [Check.of(_refuses_position), Check.of(_moves, needs_outputs=True)],
    PulseGenerator: [Check.of(_shapes), Check.of(_pulses, needs_outputs=True)],
    Supply: [Check.of(_sets), Check.of(_powers, needs_outputs=True)],
    Switch: [Check.of(_routes)],
    Chamber: [Check.of(_reads_climate), Check.of(_conditions, needs_outputs=True)],
    VibrationTable: [Check.of(_stands_still)],
}
