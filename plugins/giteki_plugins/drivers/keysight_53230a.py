"""Keysight 53220A and 53230A counters, on the microwave input (channel 3)."""

from giteki_plugins.roles.counter import Counter
from giteki_plugins.scpi import ScpiDriver
from giteki_protocols.errors import InstrumentError, LinkError
from giteki_protocols.scpi import parse_number

_INPUT_OPTIONS_HZ = {"106": 6e9, "115": 15e9}
_BURST_OPTION = "150"
_SIGNAL_WAIT_S = 1.0


class Keysight53230A(ScpiDriver, Counter):
    name = "keysight-53230a"
    models = r"(Agilent|Keysight)[^,]*,532[23]0A"
    max_input_dbm = 19.0

    async def open(self) -> None:
        options = await self.ask_options()
        self.high_hz = max(_INPUT_OPTIONS_HZ.get(option, 0.0) for option in options)
        self.counts_bursts = _BURST_OPTION in options

    async def count_hz(self, expected_hz: float, gate_s: float = 0.1) -> float:
        await self.send(f"CONF:FREQ {expected_hz:.0f},DEF,(@3)", "FREQ:GATE:SOUR TIME", f"FREQ:GATE:TIME {gate_s:g}")
        return (await self._read(1, gate_s))[0]

    async def count_bursts_hz(self, bursts: int, period_s: float, delay_s: float, gate_s: float) -> list[float]:
        if not self.counts_bursts:
            raise InstrumentError(f"{self.context.name} needs option {_BURST_OPTION} to count bursts")
        gate = ("FREQ:BURS:GATE:AUTO OFF", f"FREQ:BURS:GATE:DEL {delay_s:g}", f"FREQ:BURS:GATE:TIME {gate_s:g}")
        await self.send("CONF:FREQ:BURS (@3)", *gate)
        return await self._read(bursts, period_s)

    async def _read(self, readings: int, each_s: float) -> list[float]:
        wait_s = each_s + _SIGNAL_WAIT_S
        await self.send(f"SYST:TIM {wait_s:.3f}", f"SAMP:COUN {readings}")
        await self.start("INIT")
        # A reading that times out queues an error too, but its NaN already says so.
        await self.finished(expected_s=readings * each_s, timeout_s=readings * wait_s + 5)
        frequencies_hz = [parse_number(reply) for reply in (await self.link.query("FETC?")).split(",")]
        if len(frequencies_hz) != readings:
            raise LinkError(f"{self.context.name} sent {len(frequencies_hz)} of {readings} readings")
        return frequencies_hz

    async def make_safe(self) -> None:
        await self.send("ABOR")
