"""Each clause's units, signs and listing rules. The expected figures are worked by hand."""

import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from giteki_methods.listing import Listing
from giteki_methods.records import Evidence
from giteki_methods.results import Plot
from giteki_methods.standard_files import read_standard
from giteki_reports import wording
from giteki_reports.drawing import draw
from giteki_reports.entries import entries_of
from giteki_reports.formats import render
from giteki_reports.language import Language
from giteki_reports.plots import curves_of, one_per_unit
from giteki_reports.typesetting import width_of, wrap
from tests.benches import registry
from tests.reports.reading import Page, csv_rows, result, run_of

quick = settings(max_examples=60, derandomize=True, deadline=None, database=None)


def dbm(microwatts):
    return 10 * math.log10(microwatts / 1000)


@pytest.mark.parametrize(
    ("standard", "item", "found", "expected"),
    [
        ("dect", "frequency", result(1.1, "ppm", -10, 10, at_hz=1895618085.0), ["1895.618085 MHz", "+1.10 ppm"]),
        ("dect", "obw", result(1.1707e6, "Hz", high=1.728e6), ["1170.7 kHz", "1728 kHz 以下", "557.3 kHz"]),
        ("dect", "spurious", result(-38.2, "dBm", high=-36, details={"per_hz": 1e6}), ["-38.20 dBm/MHz"]),
        ("dect", "power", result(5.0, "%", -50, 20), ["+5.00 %", "-50.00 %～+20.00 %"]),
        ("dect", "carrier-off", result(dbm(0.0603), "dBm", high=dbm(0.08)), ["60.3 nW", "80 nW 以下", "1.23 dB"]),
        ("dect", "bit-rate", result(10.0, "ppm", -100, 100, details={"rate_bps": 1152011.52}), ["1152.012 kbit/s"]),
        ("dect", "secondary", result(-60.0, "dBm", high=dbm(0.002), details={"per_hz": 1e5}), ["1 nW/100 kHz"]),
    ],
)
def test_a_standard_is_shown_in_the_units_of_its_text(run, standard, item, found, expected):
    listing = read_standard(standard, registry())["items"][item]["listing"]
    rows = Page(render(run_of(run, [found], **listing), "html", "ja")).rows
    assert any({*expected, "良"} <= set(row) for row in rows)


def sensor_rows(run, *results):
    listed = run_of(run, list(results), units=["uW"], at="GHz", all_above="0.25 uW")
    rows = Page(render(listed, "html", "en")).rows
    return [
        [text for text in row if text.endswith(("W", "GHz")) and "≤" not in text]
        for row in rows
        if row[:1] == ["1000 MHz, 5 V"]
    ], listed


def emission(microwatts, at_ghz, **fields):
    return result(dbm(microwatts), "dBm", high=dbm(2.5), at_hz=at_ghz * 1e9, **fields)


def test_up_to_the_threshold_only_the_largest_emission_is_listed(run):
    rows, listed = sensor_rows(run, emission(0.1, 5), emission(0.2499, 21))
    assert rows == [["21 GHz", "0.2499 μW"]]
    assert [row["Value"] for row in csv_rows(render(listed, "csv", "en"))[1:]] == ["0.1", "0.2499"]


def test_above_the_threshold_all_are_listed_with_their_sum(run):
    both = [(20e9, dbm(0.05)), (21e9, dbm(0.2501))]
    noise = emission(0.01, 9, details={"route": "noise floor"})
    rows, _ = sensor_rows(run, emission(0.1, 5), noise, emission(0.2501, 21, emissions=both))
    assert rows == [
        *(["5 GHz", "0.1 μW"], ["9 GHz", "0.01 μW"], ["21 GHz", "0.2501 μW"]),
        *(["21 GHz", "0.2501 μW"], ["20 GHz", "0.05 μW"], ["0.4001 μW"]),
    ]


def test_the_short_list_hides_no_doubt():
    results = [emission(0.2, 5), emission(0.1, 9, verdict="invalid"), emission(0.15, 12)]
    assert [each.result.at_hz for each in entries_of(results, Listing(all_above="0.25 uW"))] == [5e9, 9e9]


def test_the_tightest_margin_is_found_across_units():
    wide_in_db, tight_in_time = result(-78.0, "dBm", high=-75.0), result(0.0101, "s", low=0.01, quantity="time")
    tight_in_db, failing = result(-75.01, "dBm", high=-75.0), result(5.0, "s", high=1.0)
    ordered = sorted([wide_in_db, tight_in_time, tight_in_db, failing], key=wording.gravity)
    assert ordered == [failing, tight_in_db, tight_in_time, wide_in_db]


@quick
@given(
    st.sampled_from(
        [("dBm", "nW", -41.0), ("dBm", "dBm", -36.0), ("ppm", "W", 20.0), ("s", "ms", 0.1), ("Hz", "GHz", 76e9)]
    ),
    st.floats(-7, -1),
)
def test_a_value_just_over_its_limit_never_reads_as_the_limit(case, exponent):
    unit, shown, high = case
    found, listing = result(high + abs(high) * 10**exponent, unit, high=high), Listing(units=[shown])
    value, limit = wording.value_text(found, listing).split()[0], wording.limit_text(found, listing).split()[1]
    assert float(value) > float(limit)
    assert float(wording.margin_text(found, listing).split()[0]) < 0


@pytest.mark.parametrize(
    ("size", "unit", "text"), [(0.751, "dBm", "±0.76 dB"), (1403.0, "Hz", "±1.5 kHz"), (0.3, "dB", "±0.3 dB")]
)
def test_an_uncertainty_is_rounded_up_to_two_digits(size, unit, text):
    assert wording.uncertainty_text(result(1.0, unit, uncertainty=size)) == text


def test_each_column_of_a_log_is_plotted_in_its_own_unit():
    log = {
        "time_s": [0.0, 1800.0, 7200.0],
        "temperature_celsius": [23.0, -20.0, -20.0],
        "humidity_percent": [55.0, 9.0, 5.0],
    }
    plot = Plot(title="Chamber log, cold", log="cold", limit_lines=[(0.0, 7200.0, -18.0)])
    temperature, humidity = one_per_unit(curves_of(plot, Evidence(logs={"cold": log}), {}))
    assert (temperature.plot.limit_lines, humidity.plot.limit_lines) == (plot.limit_lines, [])
    assert {"temperature (°C)", "-20", "20", "100 min"} <= {label.text for label in draw(temperature).labels}
    assert (humidity.y_unit, list(humidity.lines[0][1])) == ("humidity (%)", log["humidity_percent"])


@quick
@given(st.text("ab1. 不要発射、（）", max_size=120), st.floats(12, 200))
def test_wrapping_loses_nothing_and_fits(text, width):
    lines = wrap(text, 7.0, width)
    assert "".join("".join(lines).split()) == "".join(text.split())
    assert max(width_of(line, 7.0) for line in lines) <= width


@pytest.mark.parametrize(
    ("english", "japanese"),
    [
        ("mean power 0.885 mW; port 2 is the worst", "平均電力 0.885 mW。空中線端子 2 が最悪値"),
        (
            "port 1: the noise floor, -57.2 dBm, is too near the limit",
            "空中線端子 1：雑音レベル（-57.2 dBm）が許容値に近すぎる",
        ),
        ("Sealed. (declared, not measured)", "密閉。（申告による。測定していない）"),
        ("a plugin's own words; {0}", "a plugin's own words; {0}"),
    ],
)
def test_stored_notes_are_put_into_japanese_or_left_alone(english, japanese):
    assert Language("ja", {"items": [{"text": "Sealed.", "text_ja": "密閉。"}]})(english) == japanese
