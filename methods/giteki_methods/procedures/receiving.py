"""Proof that a receiver's emissions would reach the analyzer, since an unplugged cable passes every such test."""

from collections.abc import Iterator

from pydantic import Field, StrictBool

from giteki_methods.analysis.spectrum import mean_dbm, to_dbm
from giteki_methods.case import Case
from giteki_methods.planner import SILENT_DBM, Planner
from giteki_methods.procedures.carrier import envelope_sweep, proof_time_s, proven_carrier, read_carrier
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.radio import Conditions, Mode
from giteki_protocols.files.settings import Seconds, Settings

PROOF = "carrier"
_AMPLIFIER_NOISE_DB = 3.0


class Receiver(Settings):
    """How the radio behaves in its `receive` mode."""

    period_s: Seconds | None = Field(default=None, gt=0, le=2)
    """How often it listens, if it cannot listen all the time."""
    keeps_sending: StrictBool = False
    """It cannot stop its transmitter, and sends one slot in each frame."""


def with_proof(planner: Planner, point: Conditions, steps: list[StepPlan]) -> Iterator[StepPlan]:
    """The radio must never send into an amplifier. For those steps, it sends on another path first."""
    if any(map(_is_amplified, steps)):
        route, estimate_s = planner.route(point, Analyzer), proof_time_s(planner.campaign)
        proof = planner.step(point, route, part=PROOF, modes=[Mode.MODULATED], estimate_s=estimate_s)
        yield proof
    for step in steps:
        changes = {"modes": [Mode.RECEIVE], "after": [*step.after, proof.key]} if _is_amplified(step) else {}
        yield step.model_copy(update=changes)


async def prove_path(step: Step) -> None:
    if _is_amplified(step.plan):
        await step.capture("silent", envelope_sweep(step, sweep_time_s=0.04, detector="rms", attenuation_db=0))
    else:
        async with proven_carrier(step):
            pass
    check_path(step)


def check_path(case: Case) -> None:
    if not _is_amplified(case.plan):
        read_carrier(case)
        return
    read_carrier(case.earlier[-1])
    if _noise_density_db(case) < _noise_density_db(case.earlier[-1]) + _AMPLIFIER_NOISE_DB:
        raise Invalid("the amplifier adds no noise to the analyzer's own: is it connected and powered?")


def _is_amplified(plan: StepPlan) -> bool:
    return plan.carrier_dbm == SILENT_DBM


def _noise_density_db(case: Case) -> float:
    trace = case.trace("silent")
    return mean_dbm(trace.levels_dbm) - (trace.settings.attenuation_db or 0.0) - to_dbm(trace.settings.rbw_hz or 1.0)
