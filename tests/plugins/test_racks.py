"""The same radio on each maker's rack, and on benches that lack something."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki import BenchError
from giteki_plugins.roles.analyzer import AnalyzerCapabilities, Sweep
from giteki_sim.scenarios import scenarios
from tests.benches import measure, one, simulated
from tests.instruments import RACKS

FAULTY = {
    "frequency_error_ppm": 25,
    "power_error_db": 0.5,
    "acp_dbm": -24,
    "spur": ["500e6:-38", "1.9e9:-52"],
    "rx_spur": "1.1e9:-46",
    "pause_s": 0.095,
    "sense_time_s": 0.0095,
}
ABOVE_THE_NOISE = {"edge_dbc": -35, "carrier_off_dbm": -43, "cabinet_spur": "2.5e9:-45"}
"""Left alone, these read only each analyzer's own noise."""


def identity(result):
    row = result["details"].get("above_hz"), result["details"].get("upto_hz")
    return result["item"], result["step"], result["quantity"], *row


def whole_rows(results):
    """On a site, a row is divided between the peaks that the survey saw, noise included. Its highest part stands."""
    rows = []
    for part in results:
        last = rows[-1] if rows else part
        same_limit = "azimuth_deg" in part["details"] and all(last[key] == part[key] for key in ("step", "high"))
        if same_limit and last["details"]["upto_hz"] == part["details"]["above_hz"]:
            highest = max(last, part, key=lambda each: (each["verdict"] != "pass", each["value"]))
            ends = {"above_hz": last["details"]["above_hz"], "upto_hz": part["details"]["upto_hz"]}
            rows[-1] = highest | {"details": highest["details"] | ends}
        else:
            rows.append(part)
    return rows


def is_bound(result):
    """The analyzer's own noise, or one peak-detected sample well under the limit. Neither repeats on one rack."""
    if "azimuth_deg" in result["details"] and result["margin"] > 60:  # A sum of noise, beside a shielded carrier.
        return True
    return result["details"].get("route") in ("noise floor", "search peak") or "noise" in result["note"]


def level_db(result):
    if result["unit"] in ("dBm", "dB") and not is_bound(result):
        return result["value"]
    return result["details"].get("power_dbm")


def compare(standard, **planted):
    """The reference rack's results, the items that each other rack does not cover, and the widest gap in dB."""
    runs = {}
    # The Anritsu driver works no mixer, so that rack can run nothing at 80 GHz.
    for rack in (each for each in RACKS if (standard, each) != ("link80g", "anritsu")):
        with simulated(standard, rack=rack, **planted) as bench:
            runs[rack] = whole_rows(bench.run()["results"])
    reference, uncovered, widest_db = runs.pop("keysight"), {}, 0.0
    for rack, results in runs.items():
        uncovered[rack] = {each["item"] for each in results if each["note"].startswith("not run")}
        ours, theirs = ([each for each in run if each["item"] not in uncovered[rack]] for run in (reference, results))
        for mine, other in zip(sorted(ours, key=identity), sorted(theirs, key=identity), strict=True):
            assert (identity(other), other["verdict"]) == (identity(mine), mine["verdict"]), (rack, other)
            if None not in (levels_db := (level_db(mine), level_db(other))):
                assert levels_db[1] == pytest.approx(levels_db[0], abs=0.5), (rack, other)
                widest_db = max(widest_db, abs(levels_db[1] - levels_db[0]))
    print(f"{standard}: levels within {widest_db:.2f} dB; not covered: {uncovered}")
    return reference, uncovered


def test_a_faulty_radio_fails_alike_on_every_rack():
    results, uncovered = compare("active950", **FAULTY)
    failed = {each["item"] for each in results if each["verdict"] == "fail"}
    assert failed == {"frequency", "acp", "spurious", "secondary", "transmit-time", "carrier-sense"}
    assert not any(uncovered.values())


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.parametrize("standard", sorted(scenarios()))
def test_every_standard_agrees_across_the_racks(standard):
    keys = scenarios()[standard].truth_type.model_fields
    results, uncovered = compare(standard, **{key: value for key, value in ABOVE_THE_NOISE.items() if key in keys})
    assert {each["verdict"] for each in results} <= {"pass", "measured", "skipped"}
    assert not uncovered["rohde-schwarz"]
    assert bool(uncovered.get("anritsu")) == (standard in ("relay23g", "sensor24g"))


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.parametrize("planted", [{"declared_burst_s": "0.01:0.1"}, {"declared_channels": 5}, {"link": "vxi11"}])
def test_variants_agree_across_the_racks(planted):
    compare("active950", **planted)


def test_an_analyzer_alone_runs_what_it_can_and_lists_the_rest():
    with simulated(rack="anritsu", without=["counter", "pm", "sg", "pg", "psu"], switch=False) as bench:
        result = bench.run()
    not_run = {each["item"]: each["note"] for each in result["results"] if each["verdict"] == "invalid"}
    passed = {each["item"] for each in result["results"] if each["verdict"] == "pass"}
    assert not_run["frequency"] == "not run: the bench has no counter"
    assert not_run["power"] == "not run: the bench has no power-meter"
    assert not_run["carrier-sense"] == "not run: the bench has no signal-generator"
    assert passed >= {"declaration", "obw", "channel-mask", "acp", "spurious", "secondary", "transmit-time"}
    assert (result["verdict"], passed & not_run.keys()) == ("invalid", set())


def test_the_planner_says_what_an_analyzer_does_not_reach(monkeypatch):
    monkeypatch.setattr("giteki_sim.instruments.anritsu_analyzer.AnritsuMs2830a.options", {"040": "3.6GHz"})
    with pytest.raises(BenchError, match=r"sa, which does not cover 1919\.6 MHz to 5000 MHz"):
        measure("active950", "spurious", rack="anritsu")


@pytest.mark.parametrize(("pause_s", "verdict"), [(0.00204, "pass"), (0.00196, "fail")])
def test_few_points_still_resolve_a_short_pause(pause_s, verdict):
    planted = {"declared_sense_time_s": 128e-6, "pause_s": pause_s}
    result = one(measure("active920", "transmit-time", rack="anritsu", **planted), "pause")
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(pause_s, abs=2e-5))


def test_an_offset_left_on_the_front_panel_does_not_reach_a_result():
    with simulated(rack="rohde-schwarz", acp_dbm=-24) as bench:
        before = one(bench.run("acp")["results"], "upper channel")["value"]
        bench.simulator.devices["sa"].offset_db = -10.0
        assert one(bench.run("acp")["results"], "upper channel")["value"] == pytest.approx(before, abs=0.3)


COARSE = AnalyzerCapabilities(9e3, 6e9, (101, 1001, 2001, 10001), (1e3, 3e3, 1e4, 3e4, 1e5), range(0, 61, 5))


@given(st.integers(2, 10_001), st.floats(1e3, 1e6), st.floats(0, 60), st.floats(1e-4, 0.1), st.floats(1e3, 1e8))
def test_fitted_settings_are_on_offer_and_no_coarser(points, rbw_hz, attenuation_db, dwell_s, span_hz):
    settings = {"rbw_hz": rbw_hz, "attenuation_db": attenuation_db, "sweep_time_s": (points - 1) * dwell_s}
    fitted = COARSE.fit(Sweep(center_hz=1e9, span_hz=span_hz, points=points, vbw_hz=3e7, preamp=True, **settings))
    assert fitted.points in COARSE.points and fitted.points >= points
    assert fitted.rbw_hz in COARSE.rbws_hz and fitted.rbw_hz <= 1.001 * rbw_hz
    assert attenuation_db <= fitted.attenuation_db <= attenuation_db + 5
    assert (fitted.vbw_hz, fitted.preamp) == (10e6, False)
    assert fitted.sweep_time_s / (fitted.points - 1) >= dwell_s * (1 - 1e-9)
    assert fitted.rbw_hz == rbw_hz or fitted.sweep_time_s >= span_hz / fitted.rbw_hz**2 * (1 - 1e-9)


@pytest.mark.parametrize(("dwell_s", "points"), [(None, 10001), (0.05, 10001), (0.2, 2001), (100, 101)])
def test_the_longest_sweep_bounds_the_points(dwell_s, points):
    assert COARSE.most_points(dwell_s) == points
