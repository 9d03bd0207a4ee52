"""A positioner, a power meter, a counter and a generator with no remote port. The operator works and reads them."""

import math
from typing import Any

from pydantic import Field

from giteki_plugins.driver import Driver
from giteki_plugins.roles.counter import Counter
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.positioner import POLARISATIONS_JA, Polarisation, Positioner
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.vector_generator import VectorGenerator
from giteki_protocols.errors import InstrumentError
from giteki_protocols.files.settings import Dbm, Hertz, Seconds, Settings
from giteki_protocols.quantities import format_quantity


class ByHand(Driver):
    needs_address = False

    async def tell(self, topic: str, text: str, text_ja: str, **details: Any) -> None:
        await self.context.operator.ask(self._prompt(topic, text, text_ja, details))

    async def read(
        self, topic: str, text: str, text_ja: str, unit: str, ends: tuple[float, float], **details: Any
    ) -> float:
        number = {"kind": "number", "unit": unit, "low": ends[0], "high": ends[1]}
        return float(
            await self.context.operator.ask(self._prompt(topic, text, text_ja, details).model_copy(update=number))
        )

    def _prompt(self, topic: str, text: str, text_ja: str, details: dict[str, Any]) -> Prompt:
        name = self.context.name
        return Prompt(
            topic=topic, text=f"{name}: {text}", text_ja=f"{name}: {text_ja}", details={"name": name} | details
        )


class ManualPositioner(ByHand, Positioner):
    name = "manual-positioner"

    async def move(self, azimuth_deg: float, rise_m: float, polarisation: Polarisation) -> None:
        degrees, centimetres = f"{azimuth_deg % 360:.1f}°", f"{100 * rise_m:+.0f} cm"
        side_ja = POLARISATIONS_JA[polarisation]
        await self.tell(
            "position",
            f"Turn the table to {degrees}. Set the antenna {polarisation}, at {centimetres} from the radio's height.",
            f"回転台を {degrees} に、測定用空中線を{side_ja}偏波で試験機器の高さから {centimetres} にしてください。",
            azimuth_deg=azimuth_deg,
            rise_m=rise_m,
            polarisation=polarisation,
        )
        self.azimuth_deg = azimuth_deg


class MeterOptions(Settings):
    floor_dbm: Dbm = -30.0
    rise_time_s: Seconds | None = Field(default=None, gt=0)
    """Given only for a peak meter."""


class ManualPowerMeter(ByHand, PowerMeter):
    name = "manual-power-meter"
    Options = MeterOptions
    max_input_dbm = 20.0

    async def open(self) -> None:
        options: MeterOptions = self.context.options
        self.floor_dbm, self.measures_peak = options.floor_dbm, options.rise_time_s is not None
        self.rise_time_s = options.rise_time_s or math.inf

    async def zero(self) -> None:
        await self.tell("meter-zero", "Zero the power meter.", "高周波電力計の零調を行ってください。")

    async def read_dbm(self, frequency_hz: float, averaging_s: float = 0.2, peak: bool = False) -> float:
        at, (kind, kind_ja) = format_quantity(frequency_hz, "Hz"), ("peak", "尖頭") if peak else ("mean", "平均")
        return await self.read(
            "meter-reading",
            f"What is the {kind} power, with the sensor set for {at}, no offset, and {averaging_s:.3g} s of averaging?",
            f"{kind_ja}電力を入力してください（周波数 {at}、オフセットなし、平均時間 {averaging_s:.3g} 秒以上）。",
            "dBm",
            (-150.0, 60.0),
            peak=peak,
        )


class RangeOptions(Settings):
    high_hz: Hertz = Field(gt=0)


class ManualCounter(ByHand, Counter):
    name = "manual-counter"
    Options = RangeOptions

    async def open(self) -> None:
        self.high_hz = self.context.options.high_hz

    async def count_hz(self, expected_hz: float, gate_s: float = 0.1) -> float:
        counted_hz = await self.read(
            "counter-reading",
            f"What is the frequency, with a gate of {gate_s:g} s? Give every digit, or 0 Hz if there is no signal.",
            f"周波数をすべての桁まで入力してください（ゲート時間 {gate_s:g} 秒、信号がなければ 0 Hz）。",
            "Hz",
            (0.0, self.high_hz),
        )
        return counted_hz or math.nan

    async def count_bursts_hz(self, bursts: int, period_s: float, delay_s: float, gate_s: float) -> list[float]:
        raise InstrumentError(f"{self.context.name} is read by hand, and cannot count bursts")


class ManualGenerator(ByHand, VectorGenerator):
    name = "manual-generator"
    Options = RangeOptions
    safe_within_s = 120.0
    _maybe_on = False

    async def open(self) -> None:
        self.generator_range_hz = (0.0, self.context.options.high_hz)

    async def generate(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        await self.rehearse_carrier(frequency_hz, level_dbm, gated)
        return await self.play("", frequency_hz, level_dbm)

    async def rehearse_carrier(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        if gated:
            raise InstrumentError(f"{self.context.name} is set by hand, and cannot be gated")
        return level_dbm

    async def play(self, waveform: str, frequency_hz: float, level_dbm: float) -> float:
        self._maybe_on = True
        await self.context.note_hazard("rf")
        setting = f"{format_quantity(frequency_hz, 'Hz')}, {level_dbm:.2f} dBm"
        text = f"Send {setting}, {f'with waveform {waveform}' if waveform else 'unmodulated'}."
        text_ja = f"{setting}、{f'波形 {waveform}' if waveform else '無変調'}で出力してください。"
        await self.tell("generator", text, text_ja, waveform=waveform, frequency_hz=frequency_hz, level_dbm=level_dbm)
        return level_dbm

    async def silence(self) -> None:
        if self._maybe_on:
            await self.tell("generator", "Switch the RF output off.", "RF出力を切ってください。")
            self._maybe_on = False
            await self.context.note_hazard(None)

    async def make_safe(self) -> None:
        await self.silence()
