"""Watching the radio in normal operation, in zero span."""

import math
from typing import Any

from giteki_methods.analysis.timing import Burst, find_bursts
from giteki_methods.case import Case
from giteki_methods.procedures.carrier import WEAKEST_CARRIER_DB, envelope_sweep
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep, Trace
from giteki_plugins.roles.radio import Mode
from giteki_plugins.roles.signal_generator import SignalGenerator

ON_AIR_DB = -30.0
_PRE_TRIGGER_S = 0.01


def on_air_dbm(case: Case) -> float:
    """Anything above this, at the antenna port, is the radio sending."""
    return case.plan.carrier_dbm + ON_AIR_DB


def bursts_in(case: Case, name: str) -> list[Burst]:
    return find_bursts(case.trace(name).times_s, case.levels_dbm(name), on_air_dbm(case))


def proven_bursts_in(case: Case, name: str, when: str = "") -> list[Burst]:
    if not case.has(name) or case.levels_dbm(name).max() < case.plan.carrier_dbm + WEAKEST_CARRIER_DB:
        raise Invalid(f"no carrier: the radio did not transmit{when}")
    return bursts_in(case, name)


async def prove_silence(step: Step) -> None:
    await step.capture("silent", envelope_sweep(step, sweep_time_s=0.1))
    check_silence(step)


def check_silence(case: Case) -> None:
    if case.levels_dbm("silent").max() > on_air_dbm(case) - 6:
        raise Invalid("with the radio off, the channel is too noisy to tell sending from silence")


def on_first_burst(case: Case, **settings: Any) -> Sweep:
    level_dbm = on_air_dbm(case) - case.loss_db(Analyzer, case.frequency_hz)
    return envelope_sweep(
        case, trigger="video", trigger_level_dbm=level_dbm, trigger_delay_s=-_PRE_TRIGGER_S, **settings
    )


async def interfere(step: Step, name: str, at_hz: float, level_dbm: float, gated: bool = False, index: int = 0) -> None:
    """A plain carrier at this level at the antenna port, from one of the step's generators."""
    # Rounded down, so that the radio never hears more than the clause allows it.
    setting_dbm = math.floor(100 * (level_dbm + step.loss_db(SignalGenerator, at_hz, index))) / 100
    generator = step.plan.instruments[SignalGenerator.role][index]
    step.values.setdefault("generator_dbm", {})[name] = await step.rig.generate(generator, at_hz, setting_dbm, gated)


async def start_traffic(step: Step, name: str, sweep: Sweep, wait_s: float) -> Trace | None:
    """Arm the analyzer and only then release the radio, so that its very first emission is seen."""
    return await step.capture_if_triggered(name, sweep, wait_s, lambda: step.set_radio(Mode.TRAFFIC))
