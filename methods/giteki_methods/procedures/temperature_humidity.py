"""Cold, heat and damp. The radio soaks unpowered, and is then measured."""

from collections.abc import Iterable
from dataclasses import asdict, replace

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.exposure import Environment, Exposure, Ratings
from giteki_methods.procedures.soak import TOLERANCE_CELSIUS, Soak, restore_logs
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot
from giteki_methods.step import Step
from giteki_plugins.roles.chamber import Chamber
from giteki_plugins.roles.operator import Prompt
from giteki_protocols.files.settings import Celsius, Percent, Seconds

_NORMAL_CELSIUS, _NORMAL_PERCENT = (5.0, 35.0), (45.0, 85.0)
_ROOM_CELSIUS, _ROOM_PERCENT = 25.0, 55.0
_DRYING_S = 1800.0
_DRYING_ROUNDS = 4
_TYPICAL_RAMP_S, _TYPICAL_RAMP_S_PER_KELVIN = 300.0, 30.0
_FIRST_STAGE = 10


class TemperatureHumidity(Exposure):
    name = "temperature-humidity"
    cold_celsius: tuple[Celsius, ...] = (0.0, -10.0, -20.0)
    hot_celsius: tuple[Celsius, ...] = (40.0, 50.0, 60.0)
    soak_s: Seconds = 3600.0
    damp_celsius: Celsius = 35.0
    damp_humidity_percent: Percent = 95.0
    damp_soak_s: Seconds = 4 * 3600.0

    def objection(self, campaign: Campaign) -> str | None:
        for part, ratings in _parts(campaign).items() if campaign.equipment.purpose == "design" else ():
            if not (ratings.temperature_celsius and ratings.humidity_percent):
                table = f"environment.parts.{part}" if part else "environment"
                return f'{table}: a design certification needs temperature and humidity, such as ["-10 °C", "50 °C"]'
        return None

    def exemption(self, campaign: Campaign) -> str | None:
        if exemption := super().exemption(campaign):
            return exemption
        parts = _parts(campaign).values()
        if any(self.soaks(ratings) for ratings in parts):
            return None
        celsius = [end for ratings in parts for end in _ranges(ratings)[0]]
        percent = [end for ratings in parts for end in _ranges(ratings)[1]]
        indoors = _within(celsius, _NORMAL_CELSIUS) and _within(percent, _NORMAL_PERCENT)
        return f"{self.clause} 4({2 if indoors else 4})"

    def soaks(self, ratings: Ratings) -> list[Soak]:
        """In the order that moves the chamber least. No set point lies outside the ratings."""
        (coldest, hottest), percent = _ranges(ratings)
        soaks = []
        if cold := [celsius for celsius in self.cold_celsius if coldest <= celsius <= hottest]:
            soaks.append(Soak("cold", min(cold), None, self.soak_s))
        if hot := [celsius for celsius in self.hot_celsius if coldest <= celsius <= hottest]:
            soaks.append(Soak("hot", max(hot), _clamp(_ROOM_PERCENT, percent), self.soak_s))
        if percent[1] > _NORMAL_PERCENT[1]:
            celsius = _clamp(self.damp_celsius, (coldest, hottest))
            soaks.append(Soak("damp", celsius, min(self.damp_humidity_percent, percent[1]), self.damp_soak_s))
        return soaks

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        chamber, stage, last_celsius = planner.find(Chamber), _FIRST_STAGE, _ROOM_CELSIUS
        humid = planner.fittings.instrument(Chamber, chamber[Chamber.role][0]).controls_humidity
        parts = list(_parts(planner.campaign).values())
        for number, (part, ratings) in enumerate(_parts(planner.campaign).items()):
            celsius, percent = _ranges(ratings)
            drying = Soak(
                "drying", _clamp(_ROOM_CELSIUS, celsius), _clamp(_ROOM_PERCENT, percent) if humid else None, _DRYING_S
            )
            soaks, last_part = self.soaks(ratings), not any(map(self.soaks, parts[number + 1 :]))
            for index, soak in enumerate(soaks):
                if soak.humidity_percent is not None and not humid:
                    raise Missing(f"the {soak.name} test needs a chamber that controls humidity")
                # Left cold, the radio would be wet for whoever powers it next.
                warms = last_part and soak is soaks[-1] and soak.name == "cold"
                before = [drying] if index == 0 and stage > _FIRST_STAGE else []
                estimate_s = 0.0
                for each in [*before, soak, *([drying] if soak.name == "damp" or warms else [])]:
                    ramp_s = _TYPICAL_RAMP_S + _TYPICAL_RAMP_S_PER_KELVIN * abs(each.temperature_celsius - last_celsius)
                    estimate_s, last_celsius = estimate_s + ramp_s + each.needed_s, each.temperature_celsius
                point = {"exposure": soak.name, "temperature_celsius": soak.temperature_celsius}
                params = {"soak": asdict(soak), "drying": asdict(drying), "places": index == 0, "warms": warms}
                stage += 1
                yield self.plan_check(
                    planner, ({"part": part} if part else {}) | point, chamber, estimate_s, params, stage=stage
                )

    async def measure(self, step: Step) -> None:
        soak, drying = Soak(**step.plan.params["soak"]), Soak(**step.plan.params["drying"])
        await step.rig.unpower()
        restore_logs(step)
        if soak.name not in step.evidence.logs and step.plan.params["places"]:
            await self._place(step, drying)
        if drying.name not in step.evidence.logs:
            await soak.run(step)
        step.values["soak_rows"] = len(step.evidence.logs[soak.name]["time_s"])
        if soak.name == "damp":
            await self._dry(step, drying)
        async for _ in self.measure_again(step):
            await (drying if soak.name == "damp" else soak).log_reading(step)
        if step.plan.params["warms"]:
            await replace(drying, name="after").run(step)

    async def _place(self, step: Step, drying: Soak) -> None:
        part = step.plan.conditions.get("part")
        if step.plan.stage > _FIRST_STAGE + 1:  # Another part is in there, cold or hot.
            await self._dry(step, replace(drying, name="before"))
        what, what_ja = (f"the {part} part alone", f"「{part}」の部分だけ") if part else ("the radio", "受験機器")
        text, text_ja = (
            f"Put {what} in the chamber, cabled as now, and close it.",
            f"{what_ja}を温湿度試験槽に入れてください。",
        )
        await step.ask(Prompt(topic="place", text=text, text_ja=text_ja, details={"where": "chamber"}))

    async def _dry(self, step: Step, drying: Soak) -> None:
        text, text_ja = (
            "Look at the radio. Is it free of condensation?",
            "受験機器が結露していないことを確認しましたか。",
        )
        for rounds in range(1, _DRYING_ROUNDS + 1):
            await replace(drying, needed_s=rounds * drying.needed_s).run(step)
            if await step.ask(Prompt(topic="dry", text=text, text_ja=text_ja, kind="yes-no")):
                return
        raise Invalid("the radio did not dry, so it was not powered")

    def judge(self, case: Case) -> Findings:
        soak, logs = Soak(**case.plan.params["soak"]), case.evidence.logs
        for name, log in logs.items():
            if name in (soak.name, "drying"):
                celsius = (soak if name == soak.name else Soak(**case.plan.params["drying"])).temperature_celsius
                ends_s = log["time_s"][0], log["time_s"][-1]
                lines = [(*ends_s, celsius + side * TOLERANCE_CELSIUS) for side in (-1, 1)]
                yield Plot(title=f"Chamber log, {name}", log=name, limit_lines=lines)
        log, rows = logs[soak.name], case.values["soak_rows"]
        if soak.held_s(log, case.values["every_s"], rows) < soak.needed_s:
            raise Invalid("the log does not prove a full soak")
        steady = all(soak.in_tolerance(log, row) for row in range(rows, len(log["time_s"])))
        yield from self.judge_again(case, None if steady else "the chamber left its tolerance during the measurement")


def _parts(campaign: Campaign) -> dict[str, Ratings]:
    environment = campaign.declared(Environment)
    return environment.parts or {"": environment}


def _ranges(ratings: Ratings) -> tuple[tuple[float, float], tuple[float, float]]:
    return ratings.temperature_celsius or _NORMAL_CELSIUS, ratings.humidity_percent or _NORMAL_PERCENT


def _clamp(value: float, ends: tuple[float, float]) -> float:
    return min(max(value, ends[0]), ends[1])


def _within(values: list[float], ends: tuple[float, float]) -> bool:
    return ends[0] <= min(values) and max(values) <= ends[1]
