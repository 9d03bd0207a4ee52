"""One verdict for a radio with several antenna ports: absolute powers are summed, and the rest take the worst port."""

import math
from collections.abc import Iterator, Sequence

from giteki_methods.analysis.spectrum import sum_dbm
from giteki_methods.case import Case
from giteki_methods.limits import DbmLimit
from giteki_methods.planner import Planner
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Result

ALL_PORTS = "all ports"


def total_steps(planner: Planner, steps: Sequence[StepPlan], planned: Sequence[StepPlan]) -> Iterator[StepPlan]:
    """A step that measures nothing, for each set of steps whose conditions differ only by port."""
    groups: dict[tuple[tuple[str, float | int | str], ...], list[StepPlan]] = {}
    for step in steps:
        if "port" in step.conditions:
            groups.setdefault(tuple(each for each in step.conditions.items() if each[0] != "port"), []).append(step)
    by_key = {step.key: step for step in [*planned, *steps]}
    for conditions, members in groups.items():
        needed = list(members)
        for step in needed:  # It grows, until it holds all that the members' judgements read.
            needed += [by_key[key] for key in step.after if by_key[key] not in needed]
        params, stage = {"ports": [step.key for step in members]}, max(step.stage for step in members)
        yield planner.step(dict(conditions), part=ALL_PORTS, after=needed, params=params, stage=stage)


def port_cases(total: Case) -> list[Case]:
    return [total.recall(key) for key in total.plan.params["ports"]]


def summed(total: Case, results: Sequence[Result]) -> Iterator[Result]:
    """Each absolute level, added over the ports.

    A port reports only its strongest emission in a band. Their sum is the most that the band can hold, and the sum
    of those at one frequency is the least.
    """
    levels = [each for each in _trusted(results) if each.unit == "dBm" and each.value is not None]
    for first in {(each.quantity, _band_hz(each)): each for each in levels}.values():
        strongest: dict[float | int | str, Result] = {}
        for each in sorted(levels, key=_level_dbm):
            if each.quantity == first.quantity and _overlap(each, first):
                strongest[each.conditions["port"]] = each
        if len(strongest) < total.campaign.equipment.antenna_ports:
            raise Invalid(f"{first.quantity} was not measured on every port")
        top = max(strongest.values(), key=_level_dbm)
        together = [each for each in strongest.values() if each is top or _coincide(each, top)]
        least_dbm = sum_dbm([min(each.between or [_level_dbm(each)]) for each in together])
        most_dbm = sum_dbm([max(each.between or [_level_dbm(each)]) for each in strongest.values()])
        details = top.details | {f"port_{port}_dbm": _level_dbm(each) for port, each in sorted(strongest.items())}
        yield total.judged(
            first.quantity,
            sum_dbm(list(map(_level_dbm, strongest.values()))),
            DbmLimit.model_construct(low=first.low, high=first.high, confidence=first.confidence, source=first.source),
            between=(least_dbm, most_dbm),
            at_hz=top.at_hz,
            details=details | {"route": "sum of ports"},
            note=f"the sum of {len(strongest)} ports",
        )


def worst(total: Case, results: Sequence[Result]) -> Iterator[Result]:
    """For each quantity, the port with the least margin, or with no limit the highest value."""
    valued = [each for each in _trusted(results) if each.value is not None]
    for quantity in dict.fromkeys(each.quantity for each in valued):
        found = min(
            (each for each in valued if each.quantity == quantity),
            key=lambda each: -(each.value or 0.0) if each.margin is None else each.margin,
        )
        note = "; ".join(filter(None, [f"port {found.conditions['port']} is the worst", found.note]))
        yield found.model_copy(update={"conditions": total.plan.conditions, "step": total.plan.key, "note": note})


def _trusted(results: Sequence[Result]) -> Sequence[Result]:
    for each in results:
        if each.verdict == "invalid":
            raise Invalid(f"port {each.conditions['port']}: {each.note}")
    return results


def _level_dbm(result: Result) -> float:
    assert result.value is not None
    return result.value


def _band_hz(result: Result) -> tuple[float, float]:
    return float(result.details.get("above_hz", 0.0)), float(result.details.get("upto_hz", math.inf))


def _overlap(one: Result, other: Result) -> bool:
    lows_hz, highs_hz = zip(_band_hz(one), _band_hz(other), strict=True)
    return bool(max(lows_hz) < min(highs_hz))


def _coincide(one: Result, other: Result) -> bool:
    apart_hz = abs((one.at_hz or 0.0) - (other.at_hz or 0.0))
    return one.details.get("route") != "noise floor" and apart_hz <= float(one.details.get("per_hz", 0.0))
