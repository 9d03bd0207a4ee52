"""Verifying the analyzer's level scale against a power meter, with a signal generator feeding both."""

import math
from typing import Any

from giteki_methods.analysis.spectrum import mean_dbm
from giteki_methods.case import Case
from giteki_methods.planner import SILENT_DBM, Missing, Planner
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.radio import Conditions
from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_protocols.quantities import format_quantity

CHECK_S = 10.7
_METER_DBM = -20.0
_AVERAGING_S = 0.5
_MOST_ERROR_DB = 1.5


def level_check_plan(planner: Planner, point: Conditions, analyzer: str) -> tuple[dict[str, list[str]], dict[str, Any]]:
    """More instruments and params for a step that may check this analyzer. With none, the operator is asked."""
    try:
        routes = planner.routes(point, Analyzer, SignalGenerator, PowerMeter, kind="reference", carrier_dbm=SILENT_DBM)
    except Missing:
        routes = []
    found = next((route for route in routes if route.name_of(Analyzer) == analyzer), None)
    return (found.instruments, {"reference": found.path.name}) if found else ({Analyzer.role: [analyzer]}, {})


async def check_level(step: Step, name: str, frequency_hz: float, rbw_hz: float, attenuation_db: float) -> None:
    """The radio must be off. This leaves the bench cabled for the check."""
    if not _reaches(step, frequency_hz):
        step.values[name] = {"stated_db": await step.ask(_prompt(frequency_hz))}
        return
    await step.rig.connect(step.plan.params["reference"])
    meter, generator = step.use(PowerMeter), step.plan.instruments[SignalGenerator.role][0]
    await meter.zero()
    losses_db = (_loss_db(step, role.role, frequency_hz) for role in (SignalGenerator, PowerMeter))
    await step.rig.generate(generator, frequency_hz, round(_METER_DBM + sum(losses_db), 2))
    reading_dbm = await meter.read_dbm(frequency_hz, _AVERAGING_S)
    if not math.isfinite(reading_dbm) or reading_dbm < meter.floor_dbm:
        raise Invalid("the level check failed: the power meter does not see the generator")
    step.values[name] = {"meter_dbm": reading_dbm}
    settings = {"rbw_hz": rbw_hz, "sweep_time_s": 0.01, "detector": "rms", "attenuation_db": attenuation_db}
    await step.capture(name, Sweep.model_validate({"center_hz": frequency_hz, "span_hz": 0} | settings))
    await step.use(SignalGenerator).silence()


def level_error_db(case: Case, name: str) -> float:
    """How much too high the analyzer reads. Raises `Invalid` if that is more than a sound analyzer does."""
    if name not in case.values:
        raise Invalid("the analyzer's level was not checked")
    if "stated_db" in case.values[name]:
        error_db = float(case.values[name]["stated_db"])
    else:
        loss_db = _loss_db(case, PowerMeter.role, case.trace(name).settings.center_hz)
        error_db = mean_dbm(case.levels_dbm(name)) - case.values[name]["meter_dbm"] - loss_db
    if abs(error_db) > _MOST_ERROR_DB:
        raise Invalid(f"the level check failed: the analyzer reads {error_db:+.1f} dB from the power meter")
    return error_db


def _loss_db(case: Case, role: str, frequency_hz: float) -> float:
    return case.paths[case.plan.params["reference"]].losses[case.plan.instruments[role][0]].at(frequency_hz)


def _reaches(step: Step, frequency_hz: float) -> bool:
    if "reference" not in step.plan.params:
        return False
    low_hz, high_hz = step.use(SignalGenerator).generator_range_hz
    tables = step.paths[step.plan.params["reference"]].losses.values()
    return low_hz <= frequency_hz <= high_hz and all(table.covers(frequency_hz, frequency_hz) for table in tables)


def _prompt(frequency_hz: float) -> Prompt:
    at = format_quantity(frequency_hz, "Hz")
    return Prompt(
        topic="level-check",
        text=f"Feed a generator at {at} to the analyzer and to a power meter, then put the cables back. "
        "How many dB higher does the analyzer read?",
        text_ja=f"信号発生器の {at} をアナライザと電力計で測定し、配線を元に戻してください。"
        "アナライザの指示値は何 dB 高いですか。",
        kind="number",
        unit="dB",
        low=-20,
        high=20,
        details={"frequency_hz": frequency_hz},
    )
