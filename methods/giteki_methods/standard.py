"""A standard: a TOML file of channels, lawful combinations, and items with their limits."""

from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, model_validator

from giteki_methods.equipment import Equipment
from giteki_methods.frame import Frame
from giteki_methods.limits import Confidence
from giteki_protocols.files.settings import Dbm, Decibels, Hertz, Seconds, Settings
from giteki_protocols.quantities import format_quantity

_SAME_HZ = 1.0
_SAME_DB = 0.005


def _describe_ranges(ranges_hz: list[tuple[float, float]]) -> str:
    return ", ".join(" to ".join(format_quantity(hz, "Hz") for hz in dict.fromkeys(ends)) for ends in ranges_hz)


class ChannelPlan(Settings):
    centres_hz: list[tuple[Hertz, Hertz]]
    """Ranges of unit-channel centres, both ends included."""
    width_hz: Hertz = Field(gt=0)
    step_hz: Hertz | None = Field(default=None, gt=0)
    """With no step, any frequency in a range is lawful."""
    max_channels: int = Field(default=1, ge=1)

    def units_hz(self, frequency_hz: float, channels: int) -> list[float]:
        return [frequency_hz + (index - (channels - 1) / 2) * self.width_hz for index in range(channels)]

    def objection(self, equipment: Equipment) -> str | None:
        if equipment.channels > self.max_channels:
            return f"channels: at most {self.max_channels} may be used together"
        for frequency_hz in equipment.frequencies_hz:
            if not all(map(self._is_centre, self.units_hz(frequency_hz, equipment.channels))):
                steps = f", in steps of {format_quantity(self.step_hz, 'Hz')}" if self.step_hz else ""
                wide = f" for {equipment.channels} unit channels" if equipment.channels > 1 else ""
                lawful = f"channel centres are {_describe_ranges(self.centres_hz)}{steps}"
                return f"frequencies: {format_quantity(frequency_hz, 'Hz')} is not a lawful channel{wide}; {lawful}"
        return None

    def _is_centre(self, frequency_hz: float) -> bool:
        return any(
            low_hz - _SAME_HZ <= frequency_hz <= high_hz + _SAME_HZ
            and (not self.step_hz or (frequency_hz - low_hz + _SAME_HZ) % self.step_hz <= 2 * _SAME_HZ)
            for low_hz, high_hz in self.centres_hz
        )


class When(Settings):
    """What a declaration must meet for a choice to apply."""

    power_max_dbm: Dbm | None = None
    sensing: bool | None = None
    sense_time_min_s: Seconds | None = None
    within_hz: list[tuple[Hertz, Hertz]] | None = None
    """Every unit channel's centre lies in one of these ranges."""
    channels_max: int | None = None
    declares: dict[str, Any] = Field(default_factory=dict)
    """Keys of the equipment file, dotted, with the value that each must have."""
    chosen: dict[str, list[str]] = Field(default_factory=dict)
    """Earlier groups, each with the choices that this one goes with."""

    def follows(self, chosen: dict[str, str]) -> bool:
        return all(chosen.get(group) in names for group, names in self.chosen.items())

    def unmet(self, equipment: Equipment, written: dict[str, Any], plan: ChannelPlan) -> str | None:
        units_hz = [hz for each in equipment.frequencies_hz for hz in plan.units_hz(each, equipment.channels)]
        if self.power_max_dbm is not None and equipment.power_dbm > self.power_max_dbm + _SAME_DB:
            return f"power of at most {10 ** (self.power_max_dbm / 10):.4g} mW"
        if self.sensing is not None and self.sensing != (equipment.sense_time_s is not None):
            return "a sense_time" if self.sensing else "no sense_time"
        if self.sense_time_min_s is not None and (equipment.sense_time_s or 0.0) < self.sense_time_min_s:
            return f"a sense_time of at least {format_quantity(self.sense_time_min_s, 's')}"
        if self.channels_max is not None and equipment.channels > self.channels_max:
            return f"at most {self.channels_max} channels"
        if self.within_hz is not None and not all(
            any(low - _SAME_HZ <= hz <= high + _SAME_HZ for low, high in self.within_hz) for hz in units_hz
        ):
            return f"frequencies within {_describe_ranges(self.within_hz)}"
        for key, wanted in self.declares.items():
            found: Any = {"antenna": equipment.antenna, "power_kind": equipment.power_kind} | written
            for part in key.split("."):
                found = found.get(part) if isinstance(found, dict) else None
            if found != wanted:
                return f"{key} = {wanted!r}"
        return None


class Choice(Settings):
    """Its other keys are laid over the standard's when it applies."""

    model_config = ConfigDict(extra="allow")

    name: str
    name_ja: str = ""
    when: When = When()


class Standard(Settings):
    title: str
    title_ja: str = ""
    method: str
    """The official title of the test method."""
    method_en: str = ""
    edition: str
    edition_ja: str = ""
    confidence: Confidence
    """Of each limit that states none of its own."""
    channel_plan: ChannelPlan
    burst_over_rated_db: Decibels = 0.0
    """How far the power inside a burst stands above the rated power."""
    frame: Frame | None = None
    choices: dict[str, Annotated[list[Choice], Field(min_length=1)]] = Field(default_factory=dict)
    """From each group, the first choice that the declaration meets. Meeting none is unlawful."""
    items: dict[str, dict[str, Any]] = Field(min_length=1)

    @model_validator(mode="after")
    def _check_chosen(self) -> Self:
        earlier: dict[str, set[str]] = {}
        for group, choices in self.choices.items():
            for other, names in (pair for choice in choices for pair in choice.when.chosen.items()):
                if not earlier.get(other, set()).issuperset(names):
                    raise ValueError(f"choices.{group}: when.chosen.{other} must name choices of an earlier group")
            earlier[group] = {choice.name for choice in choices}
        return self
