"""A positioner, a power meter, a counter and a generator with no remote port. The operator works and reads them."""

import math

from pydantic import Field

from giteki_plugins.by_hand import ByHand
from giteki_plugins.roles.counter import Counter
from giteki_plugins.roles.positioner import POLARISATIONS_JA, Polarisation, Positioner, require_position
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.vector_generator import VectorGenerator, checked_waveform
from giteki_protocols.errors import InstrumentError
from giteki_protocols.files.settings import Dbm, Hertz, Seconds, Settings
from giteki_protocols.quantities import format_quantity

_LOWEST_HZ = 9e3


class ManualPositioner(ByHand, Positioner):
    name = "manual-positioner"

    async def move(self, azimuth_deg: float, rise_m: float, polarisation: Polarisation) -> None:
        require_position(azimuth_deg, rise_m, polarisation)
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
        if peak and not self.measures_peak:
            raise InstrumentError(f"{self.context.name} is a mean meter: a peak meter has rise_time in its options")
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
    takes_gate = False

    async def open(self) -> None:
        self.generator_range_hz = (_LOWEST_HZ, self.context.options.high_hz)

    async def generate(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        await self.rehearse_carrier(frequency_hz, level_dbm, gated)
        return await self._send("", frequency_hz, level_dbm)

    async def rehearse_carrier(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float:
        if gated:
            raise InstrumentError(f"{self.context.name} is set by hand, and cannot be gated")
        if not self.generator_range_hz[0] <= frequency_hz <= self.generator_range_hz[1]:
            raise InstrumentError(f"{self.context.name} does not reach {format_quantity(frequency_hz, 'Hz')}")
        return level_dbm

    async def play(self, waveform: str, frequency_hz: float, level_dbm: float) -> float:
        await self.rehearse_carrier(frequency_hz, level_dbm)
        return await self._send(checked_waveform(waveform), frequency_hz, level_dbm)

    async def _send(self, waveform: str, frequency_hz: float, level_dbm: float) -> float:
        setting = f"{format_quantity(frequency_hz, 'Hz')}, {level_dbm:.2f} dBm"
        text = f"Send {setting}, {f'with waveform {waveform}' if waveform else 'unmodulated'}."
        text_ja = f"{setting}、{f'波形 {waveform}' if waveform else '無変調'}で出力してください。"
        await self.start(
            "rf", "generator", text, text_ja, waveform=waveform, frequency_hz=frequency_hz, level_dbm=level_dbm
        )
        return level_dbm

    async def silence(self) -> None:
        await self.stop("generator", "Switch the RF output off.", "RF出力を切ってください。")

    async def make_safe(self) -> None:
        await self.silence()
