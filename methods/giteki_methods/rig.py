"""The bench as one run sees it: its instruments, and how they are cabled and powered now."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar

from giteki_methods.equipment import Equipment
from giteki_methods.paths import RfPath
from giteki_methods.results import Invalid
from giteki_plugins.roles.base import Role
from giteki_plugins.roles.clock import Clock
from giteki_plugins.roles.operator import Operator, Prompt
from giteki_plugins.roles.radio import Radio
from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_plugins.roles.supply import Supply
from giteki_plugins.roles.switch import Switch
from giteki_protocols.errors import BenchError, InstrumentError

AnyRole = TypeVar("AnyRole", bound=Role)
Value = TypeVar("Value")
_VOLTAGE_TOLERANCE = 0.02
_VOLTAGE_SETTLING_S = 0.3


async def together(*work: Awaitable[Value]) -> list[Value]:
    """Work on independent instruments at once. All of it has ended by the time that the first error is raised."""
    outcomes = await asyncio.gather(*work, return_exceptions=True)
    values = []
    for outcome in outcomes:
        if isinstance(outcome, BaseException):
            raise outcome
        values.append(outcome)
    return values


@dataclass
class Fittings:
    """What a bench has. Planning needs no more than this."""

    instruments: Mapping[str, Role]
    roles: Mapping[str, list[str]]
    """The names of the instruments that fill each role."""
    paths: Mapping[str, RfPath]
    max_inputs_dbm: Mapping[str, float]
    """By instrument. One that is offline is still cabled, so it is here too."""

    def instrument(self, role: type[AnyRole], name: str) -> AnyRole:
        found = self.instruments[name]
        assert isinstance(found, role), f"{name} is not a {role.role}"
        return found


@dataclass
class Rig:
    fittings: Fittings
    equipment: Equipment
    clock: Clock
    operator: Operator
    radio: Radio
    supply: Supply
    publish: Callable[[str, dict[str, Any]], None]
    """Shows a trace or a reading to whoever watches."""
    checkpoint: Callable[[dict[str, Any]], Awaitable[None]]
    """Durably saves a little data for the current step, in place of the last."""
    pause_point: Callable[[], Awaitable[None]]
    """A long step calls this often. If a pause was asked for, the step ends there and is later begun again."""
    supply_name: str
    supply_by_hand: bool = False
    restored: dict[str, Any] | None = None
    """The last checkpoint, when a step is begun again after a crash, a pause or a fault."""
    path: RfPath | None = None
    switched: bool = False
    """The switches are known to stand as `path` needs."""
    handled: bool = False
    """A cable may have been left on a path that is connected by hand."""
    arrangement: str = ""
    voltage_v: float | None = None
    measured_v: float = 0.0
    memory: dict[str, Any] = field(default_factory=dict)
    """What procedures know of the bench between steps. It may be lost at any time, so no verdict rests on it."""

    async def connect(self, name: str) -> None:
        """The radio and the generators are off whenever this is called."""
        path, previous = self.fittings.paths[name], self.path
        if path is previous and self.switched:
            return
        await self.confirm_path()
        if path is not previous:
            self.path, self.arrangement = None, ""
        if path is not previous and (path.manual or (previous.manual if previous else self.handled)):
            route = path.description or f"the radio to {' and '.join(path.losses)}"
            text, text_ja = f"Connect path '{name}': {route}.", f"経路「{name}」を接続してください: {route}"
            await self.operator.ask(Prompt(topic="connect", text=text, text_ja=text_ja, details={"path": name}))
        await together(*(self.fittings.instrument(Switch, each).route(ports) for each, ports in path.switches.items()))
        self.path, self.switched, self.handled = path, True, False

    async def confirm_path(self) -> None:
        """A switch that restarted leaves a silent input, which many tests would pass."""
        for name, ports in self.path.switches.items() if self.path and self.switched else ():
            if not await self.fittings.instrument(Switch, name).stands_at(ports):
                raise InstrumentError(f"{name} has left the ports {ports} by itself")

    def doubt_instruments(self) -> None:
        """After a fault any instrument may have restarted, though nobody has moved a cable."""
        self.switched = False
        self.voltage_v = self.voltage_v if self.supply_by_hand else None
        self.memory.clear()

    async def power(self, voltage_v: float) -> None:
        if voltage_v != self.voltage_v:
            rating, was_off = self.equipment.supply, self.voltage_v is None
            if not 0 < voltage_v <= (most_v := max([rating.voltage_v, *rating.extremes_v()])):
                raise BenchError(f"{voltage_v:g} V is outside the radio's rating, which allows up to {most_v:g} V")
            await self.confirm_power()
            self.voltage_v = None
            await self.supply.power_on(voltage_v, rating.current_limit_a)
            await self.clock.sleep(rating.boot_time_s + self.equipment.warm_up_s if was_off else _VOLTAGE_SETTLING_S)
            self.measured_v = await self.supply.read_voltage_v()
            reading = {"time_s": await self.clock.now_s(), "values": {"voltage_v": self.measured_v}, "soak": None}
            self.publish("readings", {"instrument": self.supply_name, **reading})
            if not _near(self.measured_v, voltage_v):
                await self.supply.power_off()
                raise Invalid(f"the supply gave {self.measured_v:g} V, not {voltage_v:g} V: is its current limit low?")
            self.voltage_v = voltage_v

    async def generate(self, generator: str, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        """Switch a generator on, unless that could burn something on the path. Returns the level as read back."""
        self.require_safe_level(generator, level_dbm)
        return await self.fittings.instrument(SignalGenerator, generator).generate(frequency_hz, level_dbm, gated)

    def require_safe_level(self, generator: str, level_dbm: float) -> None:
        assert self.path is not None, "no path is connected"
        # Nothing is known of the isolation between two instruments, so none is assumed.
        safe_dbm = {name: self.fittings.max_inputs_dbm.get(name) for name in self.path.losses if name != generator}
        for name, most_dbm in (safe_dbm | {f"path {self.path.name}": self.path.max_input_dbm}).items():
            if most_dbm is not None and not level_dbm <= most_dbm:
                raise Invalid(
                    f"{generator} would send {level_dbm:.1f} dBm, and {name} takes at most {most_dbm:.1f} dBm"
                )

    async def confirm_power(self) -> None:
        """A supply that tripped or restarted leaves a silent radio, which many tests would pass."""
        if self.voltage_v is None or self.supply_by_hand:
            return
        if not _near(found_v := await self.supply.read_voltage_v(), self.voltage_v):
            raise InstrumentError(f"{self.supply_name} went from {self.voltage_v:g} V to {found_v:.3g} V by itself")

    async def unpower(self) -> None:
        await self.radio.make_safe()
        await self.confirm_power()
        self.voltage_v = None
        await self.supply.make_safe()


def _near(measured_v: float, wanted_v: float) -> bool:
    return abs(measured_v - wanted_v) <= _VOLTAGE_TOLERANCE * wanted_v
