"""Results as text, the same on a terminal as on a page."""

import decimal
import math
from collections.abc import Mapping, Sequence

from giteki_methods.listing import Listing
from giteki_methods.results import Result, condition_text
from giteki_protocols.quantities import format_quantity
from giteki_reports.language import ENGLISH, Language
from giteki_reports.units import Unit, per_text, unit_for

_SEVERITY = {"fail": 0, "invalid": 1, "pass": 2, "measured": 3, "skipped": 4}
_STANDINGS = {"draft": "provisional", "user": "user's limit", "unconfirmed": "limit unconfirmed"}
_PLAIN = Listing()
_TWO_DIGITS_UP = decimal.Context(2, decimal.ROUND_UP)


def conditions_text(conditions: Mapping[str, float | int | str], say: Language = ENGLISH) -> str:
    return ", ".join(
        f"{value:g} °C" if name == "temperature_celsius" else say(condition_text(name, value))
        for name, value in conditions.items()
    )


def quantity_text(result: Result, say: Language = ENGLISH) -> str:
    if "upto_hz" not in result.details:
        return say(result.quantity)
    ends = (format_quantity(float(result.details.get(key, 0)), "Hz") for key in ("above_hz", "upto_hz"))
    band = say.label("{} to {}", *ends)
    return band if result.quantity == "emission" else f"{say(result.quantity)}, {band}"


def unit_of(result: Result, listing: Listing = _PLAIN) -> Unit:
    return unit_for(result.unit, result.value or result.high or result.low or 0.0, listing.units)


def value_text(result: Result, listing: Listing = _PLAIN) -> str:
    if result.value is None:
        return ""
    return unit_of(result, listing).text(result.value, (result.low, result.high)) + _per(result)


def limit_text(result: Result, listing: Listing = _PLAIN, say: Language = ENGLISH) -> str:
    low, high = (
        "" if end is None else unit_for(result.unit, end, listing.units).text(end, [result.value]) + _per(result)
        for end in (result.low, result.high)
    )
    if low and high:
        return say.label("{} to {}", low, high)
    return say.label("≥ {}", low) if low else say.label("≤ {}", high) if high else ""


def margin_text(result: Result, listing: Listing = _PLAIN) -> str:
    if result.margin is None:
        return ""
    return difference_unit(result, result.margin, listing).text(result.margin, [0.0]).removeprefix("+")


def uncertainty_text(result: Result, listing: Listing = _PLAIN) -> str:
    """To two significant digits, rounded up."""
    if not result.uncertainty:
        return ""
    unit = difference_unit(result, result.uncertainty, listing)
    return f"±{_TWO_DIGITS_UP.create_decimal(f'{unit.convert(result.uncertainty):.9g}'):f} {unit.name}"


def difference_unit(result: Result, size: float, listing: Listing = _PLAIN) -> Unit:
    """For a margin or an uncertainty. That of a level stays in dB, whatever the level is shown in."""
    return unit_for(result.margin_unit, size, listing.units)


def frequency_text(result: Result, listing: Listing = _PLAIN) -> str:
    """An emission is placed to the kilohertz, and a carrier to the hertz."""
    if result.at_hz is None:
        return ""
    return unit_for("Hz", result.at_hz, [listing.at]).text(round(result.at_hz, -3 if _per(result) else 0))


def absolute_of(result: Result, listing: Listing = _PLAIN) -> tuple[float, Unit] | None:
    """The power or bit rate behind a deviation."""
    if result.unit == "%" and (power_dbm := result.details.get("power_dbm")) is not None:
        return float(power_dbm), unit_for("dBm", 0.0, [*listing.units, "mW"])
    if (rate_bps := result.details.get("rate_bps")) is not None:
        return float(rate_bps), unit_for("bit/s", 0.0, ["kbit/s"])
    return None


def standing_text(result: Result, say: Language = ENGLISH) -> str:
    """What a reader must know about the limit before relying on the verdict."""
    standing = _STANDINGS.get(result.confidence or "")
    return say.label(standing) if standing else ""


def verdict_text(result: Result, say: Language = ENGLISH) -> str:
    verdict, standing = say.label(result.verdict), standing_text(result, say)
    return say.label("{} ({})", verdict, standing) if standing else verdict


def _per(result: Result) -> str:
    return per_text(result.details.get("per_hz")) if result.unit == "dBm" else ""


def gravity(result: Result) -> tuple[int, float]:
    """Sorts the gravest verdict first, and then the value that uses most of what its limit allows."""
    value, low, high, margin = result.value, result.low, result.high, result.margin
    if value is None or margin is None or not result.unit:
        left = math.inf
    elif result.margin_unit == "dB":
        left = 1 - 10 ** (min(-margin, 100) / 10)
    else:
        allowed = (high - low) / 2 if low is not None and high is not None else abs(high or low or 0.0)
        left = margin / (allowed or 1.0)
    unjudged_size = -(value or 0.0) if result.verdict == "measured" else None
    return _SEVERITY[result.verdict], left if unjudged_size is None else unjudged_size


def worst_of(results: Sequence[Result]) -> list[Result]:
    """For each quantity of each item, the result with the gravest verdict and then the least margin."""
    groups: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        groups.setdefault((result.item, result.quantity), []).append(result)
    return [min(group, key=gravity) for group in groups.values()]
