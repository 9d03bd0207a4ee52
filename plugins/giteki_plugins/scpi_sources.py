"""What drivers of SCPI generators and supplies share: nothing is switched on until its settings have read back."""

from abc import abstractmethod
from collections.abc import Sequence

from giteki_plugins.roles.pulse_generator import PulseGenerator
from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_plugins.roles.supply import Supply
from giteki_plugins.scpi import ScpiDriver
from giteki_protocols.errors import InstrumentError

SHORTEST_PULSE_S = 1e-7
TTL_HIGH_V = 3.3


class ScpiGenerator(ScpiDriver, SignalGenerator):
    max_input_dbm = 27.0
    _maybe_gated = False

    @abstractmethod
    def gating(self, gated: bool) -> Sequence[str]:
        """The commands for a plain carrier, or for one that is on while the pulse input is high."""

    def ungating(self) -> Sequence[str]:
        """Nothing unless it was gated, since a unit with no pulse option refuses even to switch that off."""
        return ["PULM:STAT OFF"] if self._maybe_gated else []

    def forget(self) -> None:
        super().forget()
        self._maybe_gated = False  # A reset comes next.

    async def open(self) -> None:
        low_hz, high_hz = await self.ask_numbers("FREQ? MIN", "FREQ? MAX")
        self.generator_range_hz = (low_hz, high_hz)

    async def _tune(self, frequency_hz: float, level_dbm: float, gated: bool) -> float:
        await self.reset_once()
        self._maybe_gated |= gated
        await self.send(f"FREQ {frequency_hz:.3f}", f"POW {level_dbm:.2f}DBM", *self.gating(gated))
        self._maybe_gated = gated
        actual_hz, actual_dbm = await self.ask_numbers("FREQ?", "POW?")
        if not (abs(actual_hz - frequency_hz) <= 1 and abs(actual_dbm - level_dbm) <= 0.02):
            raise InstrumentError(f"{self.context.name} reports {actual_hz:.12g} Hz and {actual_dbm:g} dBm")
        return actual_dbm

    async def generate(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        actual_dbm = await self._tune(frequency_hz, level_dbm, gated)
        await self.context.note_hazard("rf")
        await self.switch_on("OUTP ON", "OUTP?")
        return actual_dbm

    async def rehearse_carrier(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        await self.silence()
        return await self._tune(frequency_hz, level_dbm, gated)

    async def silence(self) -> None:
        await self.switch_off("OUTP OFF", "OUTP?")

    async def make_safe(self) -> None:
        self.forget()
        await self.silence()


class ScpiPulser(ScpiDriver, PulseGenerator):
    """A function generator's first channel."""

    pulse_node: str
    """What `:PER`, `:WIDT` and `:HOLD` follow."""
    ttl_commands: Sequence[str]
    """For continuous pulses from 0 V to `TTL_HIGH_V`, into a high impedance."""

    async def _shape(self, high_s: float, low_s: float) -> tuple[float, float]:
        node = self.pulse_node
        await self.reset_once()
        await self.send(
            *self.ttl_commands,
            f"{node}:HOLD WIDT",
            # A width must fit the period, so it is first made to fit any.
            f"{node}:WIDT {SHORTEST_PULSE_S:g}",
            f"{node}:PER {high_s + low_s:.12g}",
            f"{node}:WIDT {high_s:.12g}",
        )
        period_s, width_s = await self.ask_numbers(f"{node}:PER?", f"{node}:WIDT?")
        return width_s, period_s - width_s

    async def pulse(self, high_s: float, low_s: float) -> tuple[float, float]:
        times_s = await self._shape(high_s, low_s)
        await self.context.note_hazard("power")
        await self.switch_on("OUTP1:STAT ON", "OUTP1:STAT?")
        return times_s

    async def rehearse_pulses(self, high_s: float, low_s: float) -> tuple[float, float]:
        await self.stop_pulses()
        return await self._shape(high_s, low_s)

    async def stop_pulses(self) -> None:
        await self.switch_off("OUTP1:STAT OFF", "OUTP1:STAT?")

    async def make_safe(self) -> None:
        self.forget()
        await self.stop_pulses()


class ScpiSupply(ScpiDriver, Supply):
    def addressed(self, command: str) -> str:
        """The command for the output that the radio is wired to."""
        return command

    async def _set(self, voltage_v: float, current_limit_a: float) -> tuple[float, float]:
        await self.send(self.addressed(f"CURR {current_limit_a:.4f}"), self.addressed(f"VOLT {voltage_v:.4f}"))
        actual_v, actual_a = await self.ask_numbers(self.addressed("VOLT?"), self.addressed("CURR?"))
        return actual_v, actual_a

    async def power_on(self, voltage_v: float, current_limit_a: float) -> None:
        actual_v, _ = await self._set(voltage_v, current_limit_a)
        if not abs(actual_v - voltage_v) <= 0.01 + 0.002 * voltage_v:
            raise InstrumentError(f"{self.context.name} is set to {actual_v:g} V, not {voltage_v:g} V")
        await self.context.note_hazard("power")
        await self.switch_on(self.addressed("OUTP 1"), self.addressed("OUTP?"))

    async def rehearse_power(self, voltage_v: float, current_limit_a: float) -> tuple[float, float]:
        await self.power_off()
        return await self._set(voltage_v, current_limit_a)

    async def power_off(self) -> None:
        await self.switch_off(self.addressed("OUTP 0"), self.addressed("OUTP?"))

    async def read_voltage_v(self) -> float:
        return await self.ask_number(self.addressed("MEAS:VOLT?"))

    async def make_safe(self) -> None:
        await self.power_off()
