"""Budgets, the decision rule, and the calibration gate."""

import datetime
import math

import pytest

from giteki_methods.calibration import lapses
from giteki_methods.uncertainty import read_uncertainty
from giteki_protocols.errors import InputError
from tests.benches import simulated
from tests.reports.reading import command, result


def budget(value, distribution="normal", **keys):
    contribution = {"name": "x", "value": value, "distribution": distribution} | (
        {"k": 2} if distribution == "normal" else {}
    )
    return {"items": ["it"], "contributions": [contribution], **keys}


def applied(found, *budgets, **rule):
    return read_uncertainty({"budgets": {str(n): each for n, each in enumerate(budgets)}, **rule}, "bench").applied_to(
        found
    )


@pytest.mark.parametrize(
    ("found", "given", "expanded"),
    [
        (result(-40.0, "dBm"), budget("0.6 dB", "rectangular"), 2 * 0.6 / math.sqrt(3)),
        (result(-40.0, "dBm"), budget("±0.6 dB", "triangular"), 2 * 0.6 / math.sqrt(6)),
        (result(-40.0, "dBm"), budget("0.6 dB", "u-shaped"), 2 * 0.6 / math.sqrt(2)),
        (result(1.0, "ppm", at_hz=1e9), budget("100 Hz"), 0.1),
        (result(200e3, "Hz"), budget("2 %"), 4e3),
        (result(76e9, "Hz"), budget("1 ppm"), 76e3),
        (result(-20.0, "%"), budget("1 dB"), 80 * 0.258925),
        (result(-40.0, "dBm"), budget("1 ppm"), None),
        (result(-40.0, "dBm"), budget("1 dB", quantities=["other"]), None),
        (result(-40.0, "dBm", at_hz=3e9), budget("1 dB", upto="3 GHz"), 1.0),
        (result(-40.0, "dBm", at_hz=3e9), budget("1 dB", above="3 GHz"), None),
    ],
)
def test_the_expanded_uncertainty_is_in_the_unit_of_the_margin(found, given, expanded):
    assert applied(found, given).uncertainty == (expanded and pytest.approx(expanded, rel=1e-5))


def test_the_widest_budget_counts():
    assert applied(result(0.0, "dBm"), budget("1 dB"), budget("3 dB"), budget("2 dB")).uncertainty == 3


@pytest.mark.parametrize(
    ("value", "simple", "guarded"), [(-31.01, "pass", "pass"), (-30.99, "pass", "invalid"), (-29.99, "fail", "fail")]
)
def test_a_guard_band_takes_a_pass_away_and_never_gives_one(value, simple, guarded):
    found = result(value, "dBm", high=-30.0)
    assert applied(found, budget("1 dB")).verdict == simple
    assert applied(found, budget("1 dB"), rule="guard-band").verdict == guarded


def test_a_guard_band_covers_lower_limits_resolution_and_values_with_no_budget():
    def verdict(found):
        return applied(found, budget("1 ms"), rule="guard-band").verdict

    assert [verdict(result(value, "s", low=0.1)) for value in (0.1009, 0.1011)] == ["invalid", "pass"]
    assert verdict(result(0.1011, "s", low=0.1, between=(0.1005, 0.1017))) == "invalid"
    assert verdict(result(-90.0, "dBm", high=0.0)) == "invalid"


@pytest.mark.parametrize(("size", "verdict"), [("0.99 ppm", "pass"), ("1.01 ppm", "invalid")])
def test_a_method_can_bound_the_uncertainty(size, verdict):
    assert applied(result(1.0, "ppm", -10, 10, details={"uncertainty_max": 1.0}), budget(size)).verdict == verdict


@pytest.mark.parametrize(
    ("written", "cause"),
    [
        ({"rule": "guard-band"}, "needs budgets"),
        ({"guard_factor": 2}, "has no effect"),
        ({"budgets": {"a": budget("-1 dB")}}, r"budgets.a.contributions\[1\].*not a possible uncertainty"),
        ({"budgets": {"a": budget("1")}}, "not a number followed by"),
        ({"budgets": {"a": budget("0 dB")}}, "add up to nothing"),
    ],
)
def test_a_bad_budget_is_refused_by_name(written, cause):
    with pytest.raises(InputError, match=f"bench.toml: uncertainty.*{cause}"):
        read_uncertainty(written, "bench.toml")


@pytest.mark.parametrize(
    ("now", "left_s", "expected"),
    [
        ("2030-03-31T23:00", 3599, []),
        ("2030-03-31T23:00", 3601, ["sa is due on 2030-03-31, before the run would end"]),
        ("2030-04-01T00:00", 0, ["sa was due on 2030-03-31"]),
    ],
)
def test_a_calibration_holds_to_the_end_of_its_due_date(run, now, left_s, expected):
    run.header.instruments = run.header.instruments[:1]
    run.header.instruments[0].calibration["due"] = "2030-03-31"
    assert lapses(run.header, left_s, datetime.datetime.fromisoformat(now)) == expected


def test_an_overdue_instrument_stops_a_run_unless_that_is_overridden_on_the_record(capsys, tmp_path):
    def lapse(bench):
        bench["instruments"]["counter"]["calibration"] = {"due": datetime.date(2020, 1, 1)}

    with simulated(edit_bench=lapse) as bench:
        start = ["run", bench.equipment, "--connect", bench.address, "--only"]
        for extra in ([], ["--dry-run"], ["--override-calibration", " "]):
            status, printed = command(capsys, *start, "frequency", *extra)
            assert (status, "counter was due on 2020-01-01" in printed, bench.client.runs()) == (3, True, [])
        assert command(capsys, *start, "obw")[0] == 0
        override = ["--override-calibration", "checked against GPS", "--operator", "Sato", "--out", tmp_path]
        assert command(capsys, *start, "frequency", *override)[0] == 0
    notice = "Calibration overridden by Sato: counter was due on 2020-01-01: checked against GPS"
    assert notice in (tmp_path / "report.html").read_text(encoding="utf-8")
