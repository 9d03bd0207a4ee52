"""Two sine sweeps on each of three axes, with the radio unpowered, and then a measurement."""

import itertools
from collections.abc import Iterable

from pydantic import Field

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings
from giteki_methods.procedures.exposure import Environment, Exposure
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot
from giteki_methods.step import Step
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.vibration_table import SineSweep, VibrationTable
from giteki_protocols.errors import InstrumentError
from giteki_protocols.files.settings import Hertz, Metres, Seconds, Settings
from giteki_protocols.quantities import format_duration

_AXES = {"up-down": "上下", "left-right": "左右", "front-back": "前後"}
_DISPLACEMENT_TOLERANCE = 0.1
_NEAR_END = 0.05
_STARTING_S = 120.0


class Profile(Settings):
    displacement_m: Metres
    low_hz: Hertz
    """The table may start lower."""
    high_hz: Hertz


_PROFILES = {
    "3mm": Profile.model_construct(displacement_m=0.003, low_hz=300 / 60, high_hz=500 / 60),
    "1mm": Profile.model_construct(displacement_m=0.001, low_hz=500 / 60, high_hz=1800 / 60),
}


class Vibration(Exposure):
    name = "vibration"
    profiles: dict[str, Profile] = Field(default_factory=_PROFILES.copy)
    duration_s: Seconds = 900.0
    cycle_s: Seconds = 600.0

    def exemption(self, campaign: Campaign) -> str | None:
        return super().exemption(campaign) or (f"{self.clause} 4(2)" if campaign.declared(Environment).fixed else None)

    def _sweep(self, name: object) -> SineSweep:
        return SineSweep(name=str(name), cycle_s=self.cycle_s, **dict(self.profiles[str(name)]))

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        table, shakes = planner.find(VibrationTable), []
        for axis, name in itertools.product(_AXES, self.profiles):
            if not planner.fittings.instrument(VibrationTable, table[VibrationTable.role][0]).can_run(
                self._sweep(name)
            ):
                raise Missing(f"the vibration table has no profile {name!r}")
            point = {"axis": axis, "profile": name}
            shakes.append(
                planner.step(point, instruments=table, arrangement=axis, stage=1, estimate_s=self.duration_s + 10)
            )
        return [*shakes, self.plan_check(planner, {"exposure": "vibration"}, {}, 0.0, {}, after=shakes, stage=2)]

    async def measure(self, step: Step) -> None:
        await step.rig.unpower()
        if axis := step.plan.conditions.get("axis"):
            text = f"Fix the radio to the table as it is normally mounted, to be shaken {axis}."
            text_ja = f"受験機器を通常の装着状態で、{_AXES[str(axis)]}方向に加振するよう固定してください。"
            await step.arrange(Prompt(topic="place", text=text, text_ja=text_ja, details={"where": "table"}))
            await self._shake(step)
            return
        text, text_ja = (
            "Take the radio off the table, and cable it as before.",
            "受験機器を振動試験機から外し、元どおりに接続してください。",
        )
        await step.ask(Prompt(topic="place", text=text, text_ja=text_ja, details={"where": "bench"}))
        async for _ in self.measure_again(step):
            pass

    async def _shake(self, step: Step) -> None:
        table, rig, sweep = step.use(VibrationTable), step.rig, self._sweep(step.plan.conditions["profile"])
        log = step.evidence.logs["vibration"] = {"time_s": [], "frequency_hz": [], "displacement_mm": []}
        await table.shake(sweep)
        started_s = await rig.clock.now_s()
        for readings in itertools.count(1):
            vibration, now_s = await table.read_vibration(), await rig.clock.now_s()
            row = {"frequency_hz": vibration.frequency_hz, "displacement_mm": vibration.displacement_m * 1e3}
            for column, value in (row | {"time_s": now_s - started_s}).items():
                log[column].append(value)
            instrument = step.plan.instruments[VibrationTable.role][0]
            rig.publish("readings", {"instrument": instrument, "time_s": now_s, "values": row, "soak": None})
            step.values["aborted"] = vibration.aborted
            first = _first_at_level(log, sweep)
            due_s = _STARTING_S + table.log_every_s if first is None else log["time_s"][first] + self.duration_s
            if vibration.aborted or log["time_s"][-1] >= due_s:
                break
            if not vibration.running:
                raise InstrumentError(f"{instrument} stopped by itself: did it restart, or is its profile too short?")
            await step.sleep(max(0.0, min(readings * table.log_every_s, due_s) - log["time_s"][-1]))
        await table.make_safe()

    def judge(self, case: Case) -> Findings:
        if "axis" not in case.plan.conditions:
            doubts = [doubt for shake in case.earlier if (doubt := self._doubt(shake))]
            yield from self.judge_again(case, doubts[0] if doubts else None)
            return
        yield Plot(title="Vibration log", log="vibration")
        if doubt := self._doubt(case):
            raise Invalid(doubt)

    def _doubt(self, case: Case) -> str | None:
        """Why the log does not prove the exposure."""
        if case.evidence.invalid:
            return case.evidence.invalid
        if case.values["aborted"]:
            return f"the controller aborted: {case.values['aborted']}"
        log, sweep = case.evidence.logs["vibration"], self._sweep(case.plan.conditions["profile"])
        first = _first_at_level(log, sweep)
        if first is None or not all(_at_level(size_mm, sweep) for size_mm in log["displacement_mm"][first:]):
            sizes_mm = log["displacement_mm"][first or len(log["time_s"]) - 1 :]
            return (
                f"the table moved {min(sizes_mm):.2f} to {max(sizes_mm):.2f} mm, not {sweep.displacement_m * 1e3:g} mm"
            )
        if (shaken_s := log["time_s"][-1] - log["time_s"][first]) < self.duration_s:
            return f"the table shook for only {format_duration(shaken_s)}"
        frequencies_hz, near_hz = log["frequency_hz"][first:], _NEAR_END * (sweep.high_hz - sweep.low_hz)
        ends = [
            hz > sweep.low_hz + near_hz
            for hz in frequencies_hz
            if not sweep.low_hz + near_hz < hz < sweep.high_hz - near_hz
        ]
        crossings = len(list(itertools.groupby(ends))) - 1
        if crossings != round(2 * self.duration_s / self.cycle_s) or max(frequencies_hz) > sweep.high_hz + near_hz:
            swept = f"{min(frequencies_hz):.3g} to {max(frequencies_hz):.3g} Hz"
            return f"the table swept {swept}, and crossed the prescribed range {max(crossings, 0)} times"
        return None


def _at_level(size_mm: float, sweep: SineSweep) -> bool:
    return abs(size_mm / 1e3 / sweep.displacement_m - 1) <= _DISPLACEMENT_TOLERANCE


def _first_at_level(log: dict[str, list[float]], sweep: SineSweep) -> int | None:
    return next((row for row, size_mm in enumerate(log["displacement_mm"]) if _at_level(size_mm, sweep)), None)
