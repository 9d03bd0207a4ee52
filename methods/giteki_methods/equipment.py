"""The applicant's declaration: `equipment.toml`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, StrictBool, model_validator

from giteki_plugins.radio_commands import Control
from giteki_protocols.files.settings import Amperes, Dbi, Dbm, Hertz, Metres, Seconds, Settings, Volts, in_unit

_VOLTAGE_TOLERANCE = 0.1
BitsPerSecond = Annotated[float, in_unit("bit/s"), Field(gt=0)]


class SupplyRating(Settings):
    voltage_v: Volts = Field(gt=0)
    current_limit_a: Amperes = Field(default=1.0, gt=0)
    low_v: Volts | None = None
    high_v: Volts | None = None
    """With `low`, a designed range narrower than ±10 %."""
    regulated: StrictBool = False
    """The radio's own supply holds within ±1 % when its input moves by ±10 %."""
    boot_time_s: Seconds = Field(default=1.0, ge=0)

    @model_validator(mode="after")
    def _check_range(self) -> Self:
        if not 0 < (self.low_v or self.voltage_v) <= self.voltage_v <= (self.high_v or self.voltage_v):
            raise ValueError("voltage must lie between low and high")
        return self

    def extremes_v(self) -> list[float]:
        low_v = max(self.voltage_v * (1 - _VOLTAGE_TOLERANCE), self.low_v or 0.0)
        high_v = min(self.voltage_v * (1 + _VOLTAGE_TOLERANCE), self.high_v or float("inf"))
        return [] if self.regulated else [round(low_v, 6), round(high_v, 6)]


class BurstPattern(Settings):
    """How the radio sends in its test modes, if it cannot send continuously."""

    length_s: Seconds = Field(gt=0)
    period_s: Seconds = Field(gt=0)
    continuous_carrier: StrictBool = False
    """Its unmodulated carrier is continuous all the same."""

    @model_validator(mode="after")
    def _check_duty(self) -> Self:
        if self.length_s >= self.period_s:
            raise ValueError("length must be shorter than period")
        return self


class Modulation(Settings):
    """One modulation at one rate."""

    name: str = Field(pattern=r"^[!-~]([ -~]{0,38}[!-~])?$")
    """It fills `{modulation}` in the radio's commands."""
    bit_rate_bps: BitsPerSecond | None = None
    submitted_rate_bps: BitsPerSecond | None = None
    """As measured by someone else, where the method accepts that."""


class Equipment(Settings):
    standard: str
    purpose: Literal["design", "unit"]
    name: str
    maker: str = ""
    model: str = ""
    serial: str = ""
    frequencies_hz: list[Hertz] = Field(min_length=1, max_length=1000)
    channels: int = Field(default=1, ge=1, le=1000, strict=True)
    """Unit channels used together."""
    power_dbm: Dbm = Field(ge=-100, le=100)
    power_kind: Literal["mean", "peak"] = "mean"
    peak_factor: float | None = Field(default=None, ge=1, allow_inf_nan=False)
    """Peak over mean power, for a bench with no peak meter."""
    antenna: Literal["port", "integral"] = "port"
    antenna_gain_dbi: Dbi
    antenna_ports: int = Field(default=1, ge=1, le=64, strict=True)
    size_m: Metres | None = Field(default=None, gt=0)
    sense_time_s: Seconds | None = Field(default=None, gt=0)
    warm_up_s: Seconds = Field(default=0.0, ge=0)
    terminal: StrictBool = False
    """Terminal equipment on a public network."""
    id_bits: int | None = Field(default=None, ge=0, strict=True)
    supply: SupplyRating
    burst: BurstPattern | None = None
    modulations: list[Modulation] = Field(default_factory=list, max_length=32)
    slots: list[Annotated[int, Field(ge=1, le=64, strict=True)]] = Field(default_factory=list, max_length=64)
    """How many time slots it can join. `burst` then describes one slot."""
    slot_type: Literal["standard", "wide"] = "standard"
    station: Literal["base", "handset", "repeater"] | None = None
    statements: dict[str, StrictBool] = Field(default_factory=dict)
    limits: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """The user's own limits by item, laid over the standard's."""
    control: Control = Control()

    @model_validator(mode="after")
    def _check_repeats(self) -> Self:
        if len({each.name for each in self.modulations}) < len(self.modulations):
            raise ValueError("modulations: two have the same name")
        if self.slots and not (self.burst and max(self.slots) * self.burst.length_s < self.burst.period_s):
            raise ValueError("slots: [burst] must describe one slot, and the most slots must fit in its period")
        return self

    def test_frequencies_hz(self) -> list[float]:
        ordered_hz = sorted(set(self.frequencies_hz))
        return ordered_hz if len(ordered_hz) <= 3 else [ordered_hz[0], ordered_hz[len(ordered_hz) // 2], ordered_hz[-1]]

    def test_voltages_v(self) -> list[float]:
        extremes_v = self.supply.extremes_v() if self.purpose == "design" else []
        return list(dict.fromkeys([self.supply.voltage_v, *extremes_v]))
