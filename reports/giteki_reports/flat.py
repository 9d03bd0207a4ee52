"""Every result on one line, with figures as numbers, for CSV and for a workbook's Results sheet."""

import csv
import io
import math
import unicodedata
from collections.abc import Iterator

from giteki_methods.results import Result
from giteki_protocols.quantities import printable
from giteki_reports import wording
from giteki_reports.entries import Entry, entries_of
from giteki_reports.sections.summary import notices, overall_text
from giteki_reports.sections.uncertainty import rule_text
from giteki_reports.subject import Subject
from giteki_reports.units import Unit, per_text, unit_for

Value = str | float | None
COLUMNS = (
    *("Run", "Equipment", "Simulated", "Item id", "Item", "Clause", "Quantity", "Conditions"),
    *(
        "Test frequency (MHz)",
        "Voltage (V)",
        "Frequency",
        "Frequency unit",
        "Value",
        "Lower limit",
        "Upper limit",
        "Unit",
    ),
    *("Margin", "U (k = 2)", "Margin unit", "Absolute value", "Absolute unit", "Verdict", "Limit standing"),
    *("Limit source", "Note"),
)
_OTHER_STANDINGS = {"secondary": "a second-hand source"}


def flat_rows(subject: Subject) -> Iterator[list[Value]]:
    """The titles, the overall verdict with all that qualifies it, and then the results."""
    label, header = subject.label, subject.header
    shared: dict[str, Value] = {
        "Run": subject.run_name,
        "Equipment": header.equipment["name"],
        "Simulated": subject.stamp,
    }
    remarks = [*notices(subject), rule_text(subject), f"{label('Evidence SHA-256')} {subject.digest}"]
    overall = {"Item": label("Overall verdict"), "Verdict": overall_text(subject), "Note": " | ".join(remarks)}
    yield [label(name) for name in COLUMNS]
    yield list(map((shared | overall).get, COLUMNS))
    for item, (results, _) in subject.by_item.items():
        listing = subject.listing_of(item)
        # A table for sorting and filtering keeps the results that a clause would leave unlisted.
        entries = list(entries_of(results, listing.model_copy(update={"all_above": None})))
        entries += [each for each in entries_of(results, listing) if each.kind == "sum"]
        for entry in entries:
            yield list(map((shared | _fields(subject, entry)).get, COLUMNS))


def _fields(subject: Subject, entry: Entry) -> dict[str, Value]:
    result, say, listing = entry.result, subject.say, subject.listing_of(entry.result.item)
    unit, at = wording.unit_of(result, listing), unit_for("Hz", 0, [listing.at, "MHz"])
    apart = wording.difference_unit(result, result.value or 0.0, listing)
    absolute, absolute_unit = wording.absolute_of(result, listing) or (None, unit)
    carrier_hz, voltage_v = (result.conditions.get(name) for name in ("frequency_hz", "voltage_v"))
    return {
        "Item id": result.item,
        "Item": subject.title_of(result.item),
        "Clause": result.clause,
        "Quantity": wording.quantity_text(result, say),
        "Conditions": wording.conditions_text(result.conditions, say),
        "Test frequency (MHz)": None if carrier_hz is None else _number(float(carrier_hz), Unit("Hz", "MHz")),
        "Voltage (V)": voltage_v,
        "Frequency": _number(result.at_hz, at),
        "Frequency unit": at.name * (result.at_hz is not None),
        "Value": _number(result.value, unit),
        "Lower limit": _number(result.low, unit),
        "Upper limit": _number(result.high, unit),
        "Unit": unit.name + per_text(result.details.get("per_hz")) * (result.unit == "dBm"),
        "Margin": _number(result.margin, apart),
        "U (k = 2)": _number(result.uncertainty, apart),
        "Margin unit": apart.name * (result.margin is not None or result.uncertainty is not None),
        "Absolute value": _number(absolute, absolute_unit),
        "Absolute unit": absolute_unit.name * (absolute is not None),
        "Verdict": wording.verdict_text(result, say) * (entry.kind == "result"),
        "Limit standing": _standing(subject, result),
        "Limit source": say(result.source),
        "Note": say(result.note),
    }


def _standing(subject: Subject, result: Result) -> str:
    other = _OTHER_STANDINGS.get(result.confidence or "")
    return subject.label(other) if other else wording.standing_text(result, subject.say)


def _number(value: float | None, unit: Unit) -> float | None:
    return float(f"{unit.convert(value):.12g}") if value is not None and math.isfinite(value) else None


def looks_like_a_formula(text: str) -> bool:
    return unicodedata.normalize("NFKC", text).lstrip().startswith(("=", "+", "-", "@"))


def render_csv(subject: Subject) -> bytes:
    """With a byte-order mark, without which Excel takes it for Shift_JIS."""
    file = io.StringIO()
    csv.writer(file).writerows([_inert(each) for each in row] for row in flat_rows(subject))
    return file.getvalue().encode("utf-8-sig")


def _inert(value: Value) -> Value:
    if not isinstance(value, str):
        return value
    return "'" * looks_like_a_formula(value) + printable(value)
