"""Results as text, the same on a terminal as on a page."""

from collections.abc import Mapping, Sequence

from giteki_methods.results import Result, condition_text
from giteki_protocols.quantities import format_quantity

_SEVERITY = {"fail": 0, "invalid": 1, "pass": 2, "measured": 3, "skipped": 4}


def conditions_text(conditions: Mapping[str, float | int | str]) -> str:
    return ", ".join(condition_text(name, value) for name, value in conditions.items())


def quantity_text(result: Result) -> str:
    if "upto_hz" not in result.details:
        return result.quantity
    return " to ".join(format_quantity(float(result.details[key]), "Hz") for key in ("above_hz", "upto_hz"))


def value_text(result: Result) -> str:
    per_hz = result.details.get("per_hz") if result.value is not None else None
    return format_quantity(result.value, result.unit) + (f"/{format_quantity(float(per_hz), 'Hz')}" if per_hz else "")


def limit_text(result: Result) -> str:
    low, high = (format_quantity(end, result.unit) for end in (result.low, result.high))
    return f"{low} to {high}" if low and high else f"≥ {low}" if low else f"≤ {high}" if high else ""


def margin_text(result: Result) -> str:
    return format_quantity(result.margin, "dB" if result.unit == "dBm" else result.unit)


def worst_of(results: Sequence[Result]) -> list[Result]:
    """For each quantity of each item, the result with the gravest verdict and then the least margin."""
    groups: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        groups.setdefault((result.item, result.quantity), []).append(result)
    return [min(group, key=lambda each: (_SEVERITY[each.verdict], each.margin or 0.0)) for group in groups.values()]
