"""Climate and vibration, of the 10 GHz sensor."""

import pytest

from giteki import InputError
from giteki_methods.procedures.soak import Soak
from giteki_plugins.drivers.vibrationview import peak_to_peak_m
from tests.benches import simulated, verdicts
from tests.methods.cases import SLOW, sampled

CLIMATE, HOUR_S = "temperature-humidity", 3600
CARRIER_HZ, BANDWIDTH_HZ = 10.525e9, 20e6
SPARE_PPM = 1e6 * (10.55e9 - CARRIER_HZ - BANDWIDTH_HZ / 2) / CARRIER_HZ
"""The error that brings its upper edge to the end of the band."""


def outdoors(**planted):
    usual = {"declared_purpose": "design", "bandwidth_hz": BANDWIDTH_HZ, "frequency_error_ppm": 0}
    return simulated("sensor10g", **usual | planted)


def run(item, **planted):
    with outdoors(**planted) as bench:
        result = bench.run(item)
        assert bench.simulator.world.radio.mishandled == set()
    assert result["state"] == "finished", result["message"]
    return result


def upper_edges(result):
    return [each for each in result["results"] if each["quantity"] == "upper frequency"]


def by_exposure(result):
    found = {}
    for each in upper_edges(result):
        found.setdefault(each["conditions"].get("exposure"), set()).add(each["verdict"])
    return found


@sampled("chamber", ["espec", "espec-serial", "watlow", "manual"])
def test_a_radio_that_drifts_only_when_cold_fails_only_the_cold_test(chamber):
    result = run(CLIMATE, chamber=chamber, cold_shift_ppm=1.1 * SPARE_PPM)
    assert by_exposure(result) == {"cold": {"fail"}, "hot": {"pass"}, "damp": {"pass"}}
    assert len(upper_edges(result)) == 3 * 3  # Each at three voltages.
    assert result["bench_time_s"] > (1 + 1 + 4) * HOUR_S


@pytest.mark.parametrize(("chamber", "share", "verdict"), [("espec", 0.97, "pass"), ("watlow", 1.03, "fail")])
def test_the_radio_has_reached_the_set_point(chamber, share, verdict):
    planted = {"declared_celsius": "5:60", "declared_humidity_percent": "45:85", "chamber": chamber}
    result = run(CLIMATE, ppm_per_celsius=share * SPARE_PPM / (60 - 23), **planted)
    assert by_exposure(result) == {"hot": {verdict}}
    assert upper_edges(result)[0]["value"] == pytest.approx(10.55e9 + (share - 1) * 15e6, abs=0.3e6)


@SLOW
@pytest.mark.parametrize(
    ("standard", "planted"),
    [("link80g", {"cold_shift_ppm": 20_000}), ("sensor24g", {"cold_shift_ppm": 3500, "antenna": "integral"})],
)
def test_a_whole_campaign_fails_only_in_the_cold(standard, planted):
    with simulated(standard, declared_purpose="design", **planted) as bench:
        results = bench.run()["results"]
    worse = [each for each in results if each["verdict"] in ("fail", "invalid")]
    assert {(each["item"], each["conditions"]["exposure"], each["verdict"]) for each in worse} == {
        (CLIMATE, "cold", "fail")
    }


@SLOW
def test_a_soak_starts_again_after_an_excursion():
    cold_only = {"declared_celsius": "0:35", "declared_humidity_percent": "45:85"}
    calm, disturbed = (run(CLIMATE, **cold_only, **door) for door in ({}, {"door_opens_s": 3000}))
    assert calm["verdict"] == disturbed["verdict"] == "pass"
    assert disturbed["bench_time_s"] - calm["bench_time_s"] > 2000  # What had been earned by then.


def test_a_chamber_that_has_restarted_is_set_again_and_the_soak_is_served_in_full():
    cold_only = {"declared_celsius": "0:35", "declared_humidity_percent": "45:85"}
    result = run(CLIMATE, fault="reset:chamber:150", **cold_only)
    assert sum("no nearer its set point" in entry["text"] for entry in result["journal"]) == 1
    assert (result["verdict"], 1.5 * HOUR_S < result["bench_time_s"] < 4 * HOUR_S) == ("pass", True)


def test_a_radio_is_not_left_cold_for_the_next_run():
    with outdoors(declared_celsius="-20:35", declared_humidity_percent="45:85") as bench:
        planned_s = sum(step["estimate_s"] for step in bench.client.plan(bench.equipment, [CLIMATE])["steps"])
        assert bench.run(CLIMATE)["bench_time_s"] == pytest.approx(planned_s, rel=0.1)
        assert bench.run("frequency")["verdict"] == "pass"
        assert bench.simulator.world.radio.mishandled == set()


@pytest.mark.parametrize(
    ("celsius", "percent", "expected"),
    [
        ("-30:70", "0:100", [("cold", -20, None), ("hot", 60, 55), ("damp", 35, 95)]),
        ("-15:55", "20:90", [("cold", -10, None), ("hot", 50, 55), ("damp", 35, 90)]),
        ("10:30", "45:95", [("damp", 30, 95)]),
        ("5:40", "60:70", [("hot", 40, 60)]),
        ("5:35", "45:85", "三 4(2)"),
        ("1:39", "20:85", "三 4(4)"),
    ],
)
def test_set_points_and_exemptions_follow_the_declaration(celsius, percent, expected):
    with outdoors(declared_celsius=celsius, declared_humidity_percent=percent) as bench:
        params = [step["params"] for step in bench.client.plan(bench.equipment, [CLIMATE])["steps"]]
    assert (params[0].get("cause") or [tuple(each["soak"].values())[:3] for each in params]) == expected


@SLOW
def test_parts_are_tested_apart_and_dried_between():
    result = run(CLIMATE, declared_celsius=["-20:35", "5:40"], declared_humidity_percent="45:85")
    tested = {(each["conditions"]["part"], each["conditions"]["temperature_celsius"]) for each in upper_edges(result)}
    assert (tested, result["verdict"]) == ({("outdoor", -20), ("indoor", 40)}, "pass")


def test_a_design_must_declare_its_surroundings():
    with (
        outdoors(edit_equipment=lambda file: file.pop("environment")) as bench,
        pytest.raises(InputError, match="environment:"),
    ):
        bench.client.plan(bench.equipment)


@pytest.mark.parametrize(
    ("planted", "clause"), [({"declared_purpose": "unit"}, "二 4(1)"), ({"declared_fixed": True}, "二 4(2)")]
)
def test_vibration_exemptions(planted, clause):
    assert [each["note"] for each in run("vibration", **planted)["results"]] == [f"exempt under {clause}"]


@sampled(("shaker", "share", "verdict"), [("manual", 0.97, "pass"), ("vibrationview", 1.03, "fail")])
def test_frequency_after_ninety_minutes_on_three_axes(shaker, share, verdict):
    result = run("vibration", shaker=shaker, vibration_shift_ppm=share * SPARE_PPM)
    assert verdicts(upper_edges(result)) == {verdict}
    assert verdicts(each for each in result["results"] if each["quantity"] == "operation") == {"pass"}
    assert result["bench_time_s"] > 6 * 900
    assert sum("Fix the radio" in entry["text"] for entry in result["journal"]) == 3


@pytest.mark.parametrize(
    ("planted", "cause"),
    [
        pytest.param({"shaker_aborts_s": 400}, "aborted: Control lost", marks=SLOW),
        ({"shaker": "manual", "shaker_error_percent": -12}, "not 3 mm"),
    ],
)
def test_a_shake_that_fell_short_gives_no_verdict(planted, cause):
    results = run("vibration", **planted)["results"]
    assert verdicts(results) == {"invalid"}
    assert cause in results[0]["note"]


def test_displacement_from_acceleration():
    assert peak_to_peak_m(17.8, 1800 / 60) == pytest.approx(0.001, rel=0.003)


@pytest.mark.parametrize(
    ("times_s", "celsius", "held_s"),
    [
        ([0, 30, 60, 90], [5, 1, 0, 0], 60),
        ([0, 30, 60, 90], [0, 2.1, 0, 0], 30),
        ([0, 30, 330, 360], [0, 0, 0, 0], 60),
        ([0, 30, 930, 960], [0, 0, 0, 0], 30),
        ([0, 30, 60, 10], [0, 0, 0, 0], 0),
    ],
)
def test_a_soak_has_only_the_credit_that_its_log_proves(times_s, celsius, held_s):
    assert Soak("cold", 0, None, HOUR_S).held_s({"time_s": times_s, "temperature_celsius": celsius}, 30) == held_s
