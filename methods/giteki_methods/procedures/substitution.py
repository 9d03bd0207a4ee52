"""The substitution method: a generator and an antenna of known gain take the radio's place, and match its reading."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from giteki_methods.analysis.spectrum import mean_dbm
from giteki_methods.case import Case
from giteki_methods.paths import RfPath
from giteki_methods.planner import Missing, Planner, attenuation_for
from giteki_methods.procedures.site import Stand, facing_s, positioner_of
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.positioner import POLARISATIONS_JA, Polarisation
from giteki_plugins.roles.power_meter import PowerMeter
from giteki_plugins.roles.signal_generator import SignalGenerator

SUBSTITUTION = "substitution"
_MATCH_DB, _MOST_TRIES = 1.0, 4
_STRONGEST_DBM, _AIMING_DBM = 20.0, -20.0
_DISAGREEMENT_DB = 6.0
_TYPICAL_MOUNTING_S, _TYPICAL_MATCH_S = 35.0, 0.7


class Target(NamedTuple):
    """What the radio gave, at an instrument's input."""

    frequency_hz: float
    polarisation: Polarisation
    received_dbm: float
    role: str = Analyzer.role
    rbw_hz: float = 1e6


class Substitute(NamedTuple):
    path: RfPath
    generator: str
    low_hz: float
    high_hz: float


def substitute_for(planner: Planner, site: str) -> Substitute:
    """Raises `Missing`."""
    fittings = planner.fittings
    for path in (each for each in fittings.paths.values() if each.site == site):
        if lacking := fittings.paths[site].losses.keys() - path.losses.keys():
            raise Missing(f"path '{path.name}' must give a loss for {min(lacking)}, as '{site}' does")
        for name in (each for each in fittings.roles.get(SignalGenerator.role, []) if each in path.losses):
            generator_hz = fittings.instrument(SignalGenerator, name).generator_range_hz
            ranges_hz = generator_hz, path.losses[name].frequencies_hz, [hz for hz, _ in path.antenna_gain_dbi]
            return Substitute(path, name, max(each[0] for each in ranges_hz), min(each[-1] for each in ranges_hz))
    raise Missing(f"no substitution path with a signal generator names '{site}' as its site")


def plan_substitution(planner: Planner, steps: Sequence[StepPlan], proofs: Sequence[StepPlan], sure: bool) -> StepPlan:
    """For steps on one site and frequency. It runs after all others, and asks for nothing if it has no targets."""
    first, site = steps[0], planner.fittings.paths[steps[0].path or ""]
    found = substitute_for(planner, site.name)
    gain_dbi = max(dbi for _, dbi in found.path.antenna_gain_dbi)
    estimate_s = _TYPICAL_MOUNTING_S + facing_s(planner, site, 1, gain_dbi) + _TYPICAL_MATCH_S * len(steps)
    return planner.step(
        {"frequency_hz": first.conditions["frequency_hz"]},
        part=f"{SUBSTITUTION} on {site.name}",
        after=[*steps, *proofs],
        instruments=first.instruments | positioner_of(planner, site) | {SignalGenerator.role: [found.generator]},
        params={SUBSTITUTION: found.path.name, "steps": [step.key for step in steps]},
        stage=1,
        estimate_s=estimate_s if sure else 0.0,
    )


def substituted_cases(case: Case) -> Iterable[Case]:
    """Those that were measured to the end. The others have reported why not."""
    return (each for each in map(case.recall, case.plan.params["steps"]) if not each.evidence.invalid)


async def substitute(step: Step, targets: Mapping[str, Target]) -> None:
    if not targets:
        return
    await step.rig.unpower()
    await step.rig.connect(step.plan.params[SUBSTITUTION])
    if any(target.role == PowerMeter.role for target in targets.values()):
        await step.use(PowerMeter).zero()
    path, generator = _path(step), step.plan.instruments[SignalGenerator.role][0]
    stand, matches = Stand(step, max(dbi for _, dbi in path.antenna_gain_dbi)), step.values.setdefault("matches", {})
    for name, target in sorted(targets.items(), key=lambda each: each[1].polarisation):
        level_dbm = min(target.received_dbm + _listed_loss_db(step, target) - _antenna_db(step, target), _STRONGEST_DBM)
        if not stand.position or stand.position.polarisation != target.polarisation:
            await step.use(SignalGenerator).silence()
            await step.ask(_turn_prompt(target.polarisation))
            await step.rig.generate(generator, target.frequency_hz, max(level_dbm, _AIMING_DBM))
            await stand.find(stand.looking(target.frequency_hz, 3e6), [target.polarisation])
        for _ in range(_MOST_TRIES):
            sent_dbm = await step.rig.generate(generator, target.frequency_hz, round(level_dbm, 2))
            received_dbm = await _receive_dbm(step, name, target)
            matches[name] = {"generator_dbm": sent_dbm, "received_dbm": received_dbm}
            if abs(received_dbm - target.received_dbm) <= _MATCH_DB:
                break
            level_dbm = min(level_dbm + target.received_dbm - received_dbm, _STRONGEST_DBM)
    await step.use(SignalGenerator).silence()


async def _receive_dbm(step: Step, name: str, target: Target) -> float:
    if target.role == PowerMeter.role:
        if not math.isfinite(reading_dbm := await step.use(PowerMeter).read_dbm(target.frequency_hz)):
            raise Invalid("the meter gave no reading of the substitution antenna")
        return reading_dbm
    settings = {
        "rbw_hz": target.rbw_hz,
        "vbw_hz": target.rbw_hz,
        "attenuation_db": attenuation_for(target.received_dbm),
    }
    sweep = Sweep(center_hz=target.frequency_hz, span_hz=0, sweep_time_s=0.1, detector="sample")
    return mean_dbm((await step.capture(name, sweep.model_copy(update=settings))).levels_dbm)


def matched(case: Case, name: str, target: Target) -> dict[str, float]:
    """`eirp_dbm`, with the figures behind it."""
    match = case.values.get("matches", {}).get(name)
    if not match or abs(match["received_dbm"] - target.received_dbm) > _MATCH_DB:
        raise Invalid("the generator was not brought within 1 dB of the radio's reading")
    generator_dbm = match["generator_dbm"] + target.received_dbm - match["received_dbm"]
    gain_dbi, feeder_db = _path(case).gain_dbi(target.frequency_hz), _feeder_db(case, target)
    eirp_dbm = substituted_dbm(generator_dbm, gain_dbi, 0.0, feeder_db)
    if abs(apart_db := eirp_dbm - target.received_dbm - _listed_loss_db(case, target)) > _DISAGREEMENT_DB:
        raise Invalid(f"the substitution and the site's loss table are {abs(apart_db):.1f} dB apart")
    return {"eirp_dbm": eirp_dbm, "generator_dbm": generator_dbm, "substitute_dbi": gain_dbi, "feeder_db": feeder_db}


def substituted_dbm(generator_dbm: float, substitute_dbi: float, radio_dbi: float, feeder_db: float) -> float:
    """Po = Ps + Gs - Gt - Lf."""
    return generator_dbm + substitute_dbi - radio_dbi - feeder_db


def _path(case: Case) -> RfPath:
    return case.paths[case.plan.params[SUBSTITUTION]]


def _feeder_db(case: Case, target: Target) -> float:
    return _path(case).losses[case.plan.instruments[SignalGenerator.role][0]].at(target.frequency_hz)


def _antenna_db(case: Case, target: Target) -> float:
    return _path(case).gain_dbi(target.frequency_hz) - _feeder_db(case, target)


def _listed_loss_db(case: Case, target: Target) -> float:
    return case.paths[_path(case).site or ""].losses[case.plan.instruments[target.role][0]].at(target.frequency_hz)


def _turn_prompt(polarisation: str) -> Prompt:
    text = f"Set the substitution antenna {polarisation}, with its aperture where the radio's was."
    text_ja = f"置換用空中線を{POLARISATIONS_JA[polarisation]}偏波にし、開口面を試験機器と同一位置にしてください。"
    return Prompt(topic="substitute", text=text, text_ja=text_ja, details={"polarisation": polarisation})
