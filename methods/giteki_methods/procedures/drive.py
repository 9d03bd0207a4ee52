"""A relay sends only what it is given. A generator drives its input, at the level that gives the most output."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import ClassVar, Literal, Self

import numpy as np
from pydantic import Field, StrictBool, model_validator

from giteki_methods.analysis.spectrum import sum_dbm
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.radio import Conditions, Mode
from giteki_plugins.roles.vector_generator import VectorGenerator, Waveform
from giteki_protocols.files.settings import Dbm, Hertz, Settings
from giteki_protocols.quantities import format_quantity

PILOT, LOADED = "pilot", "loaded"
Load = Literal["channels", "channels and pilot", "all at once"]
_STEP_DB, _FINE_DB, _SATURATED_DB, _SHUT_DOWN_DB = 2.0, 0.25, 0.1, 10.0
_SETTLING_S, _READING_S, _ZEROING_S = 0.1, 0.2, 10.0
_ABOVE_FLOOR_DB = 10.0


class Pilot(Settings):
    frequency_hz: Hertz = Field(gt=0)
    power_dbm: Dbm = Field(ge=-100, le=100)


class Relay(Settings):
    """The `[relay]` table of an equipment file."""

    shift_hz: Hertz
    """From the input's frequency up to the output's."""
    input_dbm: tuple[Dbm, Dbm]
    """The lowest and highest level for the generator. The highest is never passed."""
    pilot: Pilot | None = None
    together: StrictBool = True
    """All the declared frequencies are relayed at once."""
    waveforms: dict[str, Waveform]
    """The generator's waveform for each modulation, and for each "MODULATION loaded"."""

    @model_validator(mode="after")
    def _check_input(self) -> Self:
        if not self.input_dbm[0] + 2 * _STEP_DB <= self.input_dbm[1] <= min(self.input_dbm[0] + 120, 20):
            raise ValueError("input is the lowest level, then the highest: 4 to 120 dB apart, and at most 20 dBm")
        return self


def load_of(campaign: Campaign) -> dict[float, float]:
    """The rated power at each frequency that is sent at once. Empty for one channel at a time."""
    relay, equipment = campaign.declared(Relay), campaign.equipment
    channels = dict.fromkeys(sorted(equipment.frequencies_hz), equipment.power_dbm)
    pilot = {relay.pilot.frequency_hz: relay.pilot.power_dbm} if relay.pilot else {}
    return channels | pilot if relay.together and len(channels) > 1 else {}


def output_dbm(campaign: Campaign, point: Conditions) -> float:
    pilot = campaign.declared(Relay).pilot
    if pilot and point.get("modulation") == PILOT:
        return pilot.power_dbm
    return sum_dbm(list(load_of(campaign).values())) if "input" in point else campaign.carrier_dbm


def _input_hz(campaign: Campaign, point: Conditions) -> float:
    sent_hz = list(load_of(campaign)) if "input" in point else [float(point["frequency_hz"])]
    return (min(sent_hz) + max(sent_hz)) / 2 - campaign.declared(Relay).shift_hz


@dataclass
class RelayPlanner(Planner):
    load: Load = "channels"

    def points(self, each_port: bool = True) -> Iterator[dict[str, float | int | str]]:
        points, pilot = list(super().points(each_port)), self.campaign.declared(Relay).pilot
        middle = [each for each in points if each["frequency_hz"] == points[len(points) // 2]["frequency_hz"]]
        if self.load == "all at once" and load_of(self.campaign):
            yield from (each | {"input": LOADED} for each in middle)
            return
        yield from points
        if pilot and self.load == "channels and pilot":
            first = (each for each in middle if each["modulation"] == middle[0]["modulation"])
            yield from ({**each, "frequency_hz": pilot.frequency_hz, "modulation": PILOT} for each in first)


def _relay_planner(planner: Planner, load: Load) -> RelayPlanner:
    return RelayPlanner(planner.campaign, planner.fittings, planner.item, planner.planned, load)


@dataclass
class DrivenStep(Step):
    """The generator is on just while the relay is to send, so a relay needs no way of its own to be silent."""

    level_dbm: float = field(kw_only=True)
    modulated: bool = field(kw_only=True, default=True)

    async def set_radio(self, mode: str, **conditions: float | int | str) -> None:
        await self.use(VectorGenerator).silence()
        await super().set_radio(mode, **conditions)
        if mode in (Mode.MODULATED, Mode.CARRIER):
            await self.drive(self.level_dbm)

    async def drive(self, level_dbm: float) -> None:
        relay, point = self.campaign.declared(Relay), self.plan.conditions
        name, input_hz = self.plan.instruments[VectorGenerator.role][0], _input_hz(self.campaign, point)
        self.level_dbm = min(level_dbm, relay.input_dbm[1])
        if self.modulated and point["modulation"] != PILOT:
            self.rig.require_safe_level(name, self.level_dbm)
            waveform = relay.waveforms[
                f"{point['modulation']} {LOADED}" if "input" in point else str(point["modulation"])
            ]
            await self.use(VectorGenerator).play(waveform, input_hz, self.level_dbm)
        else:
            await self.rig.generate(name, input_hz, self.level_dbm)
        await self.sleep(_SETTLING_S)


def _driven(step: Step, level_dbm: float, modulated: bool = True) -> DrivenStep:
    shared = {each.name: getattr(step, each.name) for each in fields(Step) if each.init}
    return DrivenStep(**shared, level_dbm=level_dbm, modulated=modulated)


class Drive(Procedure):
    name = "drive"
    declares: ClassVar[Mapping[str, type[Settings]]] = {"relay": Relay}
    signals: list[str]
    """The modulations that an equipment file may name."""

    def objection(self, campaign: Campaign) -> str | None:
        relay, equipment = campaign.declared(Relay), campaign.equipment
        names, lawful_hz = [each.name for each in equipment.modulations], campaign.standard.channel_plan.centres_hz
        if not names or set(names) - set(self.signals):
            return f"modulations: name one or more of {', '.join(self.signals)}"
        for name in names + [f"{each} {LOADED}" for each in names if load_of(campaign)]:
            if name not in relay.waveforms:
                return f'relay.waveforms: "{name}" is required'
        if relay.pilot and not any(low <= relay.pilot.frequency_hz <= high for low, high in lawful_hz):
            return f"relay.pilot.frequency: {format_quantity(relay.pilot.frequency_hz, 'Hz')} is outside the band"
        if relay.shift_hz >= min(equipment.frequencies_hz):
            return "relay.shift: it must be less than the output's frequency"
        return None

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        campaign, generator = planner.campaign, planner.find(VectorGenerator)
        low_hz, high_hz = planner.fittings.instrument(
            VectorGenerator, generator[VectorGenerator.role][0]
        ).generator_range_hz
        points = list(_relay_planner(planner, "channels and pilot").points())
        points += [each for each in _relay_planner(planner, "all at once").points() if each not in points]
        estimate_s = _ZEROING_S + len(_levels_dbm(campaign)) * (_SETTLING_S + _READING_S + 0.02) + 0.2
        for point in points:
            if not low_hz <= (input_hz := _input_hz(campaign, point)) <= high_hz:
                raise Missing(f"the generator does not reach the relay's input, {format_quantity(input_hz, 'Hz')}")
            route = planner.route(point, PowerMeter, carrier_dbm=output_dbm(campaign, point))
            yield planner.step(point, route, instruments=generator, modes=[Mode.MODULATED], estimate_s=estimate_s)

    async def measure(self, step: Step) -> None:
        if "input connected" not in step.rig.memory:
            name = step.plan.instruments[VectorGenerator.role][0]
            text, text_ja = f"Connect {name} to the relay's input.", f"{name} を送信機の入力に接続してください。"
            step.rig.memory["input connected"] = await step.ask(Prompt(topic="input", text=text, text_ja=text_ja))
        meter, levels_dbm = step.use(PowerMeter), _levels_dbm(step.campaign)
        await meter.zero()
        driven = _driven(step, levels_dbm[0])
        step.values.update(floor_dbm=meter.floor_dbm, readings=[])

        async def sends_at(level_dbm: float) -> bool:
            await driven.drive(level_dbm)
            reading_dbm = await meter.read_dbm(step.frequency_hz, _READING_S)
            step.values["readings"].append([level_dbm, reading_dbm if math.isfinite(reading_dbm) else -200.0])
            return level_dbm not in _stopped_at_dbm(step)

        async with driven.radio_in(Mode.MODULATED):
            for level_dbm in levels_dbm:
                if not await sends_at(level_dbm):
                    break
        if stopped_dbm := _stopped_at_dbm(step):
            low_dbm, high_dbm = step.values["readings"][-2][0], stopped_dbm[0]
            while high_dbm - low_dbm > _FINE_DB:
                driven.level_dbm = middle_dbm = round((low_dbm + high_dbm) / 2, 2)
                async with driven.radio_in(Mode.MODULATED):  # Afresh, since a shutdown may latch.
                    low_dbm, high_dbm = (middle_dbm, high_dbm) if await sends_at(middle_dbm) else (low_dbm, middle_dbm)

    def judge(self, case: Case) -> Findings:
        level_dbm, route = found_drive(case)
        yield case.stated("input level", "measured", route, value=level_dbm, unit="dBm", details={"route": route})


def _levels_dbm(campaign: Campaign) -> list[float]:
    low_dbm, high_dbm = campaign.declared(Relay).input_dbm
    count = math.ceil((high_dbm - low_dbm) / _STEP_DB) + 1
    return [math.floor(100 * level_dbm) / 100 for level_dbm in np.linspace(low_dbm, high_dbm, count)]


def _stopped_at_dbm(case: Case) -> list[float]:
    """The input levels at which the output had fallen away."""
    readings, least_dbm = case.values["readings"], case.values["floor_dbm"] + _ABOVE_FLOOR_DB
    return [
        level_dbm
        for level_dbm, reading_dbm in readings
        if any(lower < level_dbm and out > max(reading_dbm + _SHUT_DOWN_DB, least_dbm) for lower, out in readings)
    ]


def found_drive(case: Case) -> tuple[float, str]:
    """The generator's level, and why. Raises `Invalid`."""
    readings = case.values["readings"]
    most_dbm = max(reading_dbm for _, reading_dbm in readings)
    if most_dbm < case.values["floor_dbm"] + _ABOVE_FLOOR_DB:
        raise Invalid(f"no carrier: the meter read {most_dbm:.1f} dBm, which is below its range")
    if stopped_dbm := _stopped_at_dbm(case):
        return max(level_dbm for level_dbm, _ in readings if level_dbm < min(stopped_dbm)), "just under shutdown"
    level_dbm = min(level_dbm for level_dbm, reading_dbm in readings if reading_dbm >= most_dbm - _SATURATED_DB)
    if level_dbm == readings[-1][0]:
        raise Invalid("the output was still rising at the highest declared input")
    return level_dbm, "the output is saturated"


class Driven(Procedure):
    """Runs the procedure that follows it among a class's bases, with the input that the `drive` item found."""

    load: ClassVar[Load] = "channels and pilot"
    modulated: ClassVar[bool] = True

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        for step in super().plan(_relay_planner(planner, self.load)):
            point = step.conditions
            if not step.modes:
                yield step
                continue
            drive = next((each for each in planner.planned if each.conditions == point), None)
            if drive is None:
                raise Missing("it needs the drive item")
            instruments = step.instruments | {VectorGenerator.role: drive.instruments[VectorGenerator.role]}
            changes = {"after": [*step.after, drive.key], "carrier_dbm": output_dbm(planner.campaign, point)}
            yield step.model_copy(
                update=changes | {"instruments": instruments, "estimate_s": step.estimate_s + _SETTLING_S}
            )

    async def measure(self, step: Step) -> None:
        if step.plan.modes:
            await super().measure(_driven(step, found_drive(step.earlier[-1])[0], self.modulated))

    def judge(self, case: Case) -> Findings:
        if case.plan.conditions.get("modulation") == PILOT:
            equipment = case.campaign.equipment.model_copy(update={"power_dbm": case.plan.carrier_dbm})
            case = replace(case, campaign=replace(case.campaign, equipment=equipment))
        return super().judge(case)
