"""The lines that a clause wants listed for an item's results."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

from giteki_methods.analysis.spectrum import sum_dbm
from giteki_methods.listing import Listing
from giteki_methods.results import Result
from giteki_protocols.quantities import parse_quantity


@dataclass
class Entry:
    kind: Literal["result", "emission", "sum"]
    result: Result
    """A listed emission or a sum is not judged. It carries the standing of the limit that it belongs under."""


def entries_of(results: Sequence[Result], listing: Listing) -> Iterator[Entry]:
    """By conditions; within them by band, and each band's emissions in descending level."""
    groups: dict[tuple[object, ...], list[Result]] = {}
    for result in results:
        groups.setdefault(tuple(result.conditions.items()), []).append(result)
    for group in sorted(groups.values(), key=lambda each: place_of(each[0].conditions)):
        group.sort(key=lambda each: float(each.details.get("above_hz", 0)))
        levels = [each for each in group if each.unit == "dBm" and each.value is not None]
        if listing.all_above is None or not levels:
            yield from _with_emissions(group)
        elif max(map(_level_dbm, levels)) <= parse_quantity(listing.all_above, "dBm"):
            largest = max(filter(_is_emission, levels), key=_level_dbm, default=max(levels, key=_level_dbm))
            # The rule shortens a list of passes. It hides nothing else.
            kept = (each for each in group if each is largest or each.verdict != "pass" or each not in levels)
            yield from (Entry("result", each) for each in kept)
        else:
            yield from _with_emissions(group)
            found = [
                dbm for each in filter(_is_emission, levels) for _, dbm in each.emissions or [(0, _level_dbm(each))]
            ]
            if found:
                yield Entry("sum", _beside(levels[0], "sum of the emissions", sum_dbm(found), None, {}))


def place_of(conditions: Mapping[str, float | int | str]) -> tuple[float, float]:
    """By frequency and voltage. Exposures, whose conditions start with something else, keep the order of the run."""
    exposed = next(iter(conditions), "frequency_hz") != "frequency_hz"
    return (0, 0) if exposed else (float(conditions.get("frequency_hz", 0)), float(conditions.get("voltage_v", 0)))


def _with_emissions(results: list[Result]) -> Iterator[Entry]:
    for result in results:
        yield Entry("result", result)
        if result.emissions and result.emissions != [(result.at_hz, result.value)]:
            per = {key: value for key, value in result.details.items() if key == "per_hz"}
            for rank, (hz, dbm) in enumerate(sorted(result.emissions, key=lambda each: -each[1]), 1):
                yield Entry("emission", _beside(result, f"emission {rank}", dbm, hz, per))


def _beside(result: Result, quantity: str, dbm: float, at_hz: float | None, details: dict[str, float | str]) -> Result:
    shared = result.model_dump(include={"item", "clause", "conditions", "step", "confidence"})
    return Result(**shared, quantity=quantity, value=dbm, unit="dBm", at_hz=at_hz, details=details, verdict="measured")


def _level_dbm(result: Result) -> float:
    assert result.value is not None
    return result.value


def _is_emission(result: Result) -> bool:
    return result.details.get("route") != "noise floor"
