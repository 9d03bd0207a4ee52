"""Climate and vibration, added to a standard whose frequency test is quick."""

import dataclasses

import pytest

from giteki import InputError
from giteki_methods.procedures.soak import Soak
from giteki_plugins.drivers.vibrationview import peak_to_peak_m
from giteki_sim.environment import EnvironmentTruth, environment_declaration, environment_instruments
from giteki_sim.radios.listening import ListeningTruth
from giteki_sim.scenarios.tags import Tags950
from tests.benches import registry, simulated, verdicts

ITEMS = """
extends = "active950"
items.vibration = { procedure = "vibration", title = "V", clause = "二", repeats = "frequency", operation_check = true }
items.climate = { procedure = "temperature-humidity", title = "T", clause = "三", repeats = "frequency" }
"""
HOUR_S = 3600


class Outdoors(Tags950):
    truth_type = type("OutdoorTruth", (EnvironmentTruth, ListeningTruth), {})

    def instruments(self):
        return super().instruments() | environment_instruments(self.world, self.truth, vibration=True)

    def declaration(self):
        return super().declaration() | environment_declaration(self.truth) | {"standard": "outdoors"}


@pytest.fixture
def outdoors(tmp_path, monkeypatch):
    (tmp_path / "outdoors.toml").write_text(ITEMS, encoding="utf-8")
    plugins = dataclasses.replace(registry(), standards=registry().standards | {"outdoors": tmp_path / "outdoors.toml"})
    monkeypatch.setattr("giteki_sim.simulator.scenarios", lambda: {"active950": Outdoors})
    return lambda **planted: simulated(plugins=plugins, **({"declared_purpose": "design"} | planted))


def run(outdoors, item, **planted):
    with outdoors(**planted) as bench:
        result = bench.run(item)
        assert bench.simulator.world.radio.mishandled == set()
    assert result["state"] == "finished", result["message"]
    return result


def by_exposure(result):
    found = {}
    for each in result["results"]:
        found.setdefault(each["conditions"].get("exposure"), set()).add(each["verdict"])
    return found


@pytest.mark.parametrize("chamber", ["espec", "espec-serial", "watlow", "manual"])
def test_a_radio_that_drifts_only_when_cold_fails_only_the_cold_test(outdoors, chamber):
    result = run(outdoors, "climate", chamber=chamber, cold_shift_ppm=30)
    assert by_exposure(result) == {"cold": {"fail"}, "hot": {"pass"}, "damp": {"pass"}}
    assert len(result["results"]) == 3 * 3  # Each at three voltages.
    assert result["bench_time_s"] > (1 + 1 + 4) * HOUR_S


@pytest.mark.parametrize(("ppm_per_celsius", "verdict"), [(0.52, "pass"), (0.56, "fail")])
def test_the_radio_has_reached_the_set_point(outdoors, ppm_per_celsius, verdict):
    planted = {"declared_celsius": "5:60", "declared_humidity_percent": "45:85", "frequency_error_ppm": 0}
    result = run(outdoors, "climate", ppm_per_celsius=ppm_per_celsius, **planted)
    assert by_exposure(result) == {"hot": {verdict}}
    assert result["results"][0]["value"] == pytest.approx((60 - 23) * ppm_per_celsius, abs=0.2)


def test_a_soak_starts_again_after_an_excursion(outdoors):
    cold_only = {"declared_celsius": "0:35", "declared_humidity_percent": "45:85"}
    calm, disturbed = (run(outdoors, "climate", **cold_only, **door) for door in ({}, {"door_opens_s": 3000}))
    assert calm["verdict"] == disturbed["verdict"] == "pass"
    assert disturbed["bench_time_s"] - calm["bench_time_s"] > 2000  # What had been earned by then.


def test_a_radio_is_not_left_cold_for_the_next_run(outdoors):
    with outdoors(declared_celsius="-20:35", declared_humidity_percent="45:85") as bench:
        planned_s = sum(step["estimate_s"] for step in bench.client.plan(bench.equipment, ["climate"])["steps"])
        assert bench.run("climate")["bench_time_s"] == pytest.approx(planned_s, rel=0.1)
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
def test_set_points_and_exemptions_follow_the_declaration(outdoors, celsius, percent, expected):
    with outdoors(declared_celsius=celsius, declared_humidity_percent=percent) as bench:
        params = [step["params"] for step in bench.client.plan(bench.equipment, ["climate"])["steps"]]
    assert (params[0].get("cause") or [tuple(each["soak"].values())[:3] for each in params]) == expected


def test_parts_are_tested_apart_and_dried_between(outdoors):
    result = run(outdoors, "climate", declared_celsius=["-20:35", "5:40"], declared_humidity_percent="45:85")
    tested = {(each["conditions"]["part"], each["conditions"]["temperature_celsius"]) for each in result["results"]}
    assert (tested, result["verdict"]) == ({("outdoor", -20), ("indoor", 40)}, "pass")


def test_a_design_must_declare_its_surroundings(outdoors):
    with (
        outdoors(edit_equipment=lambda file: file.pop("environment")) as bench,
        pytest.raises(InputError, match="environment:"),
    ):
        bench.client.plan(bench.equipment)


@pytest.mark.parametrize(
    ("planted", "clause"), [({"declared_purpose": "unit"}, "二 4(1)"), ({"declared_fixed": True}, "二 4(2)")]
)
def test_vibration_exemptions(outdoors, planted, clause):
    assert [each["note"] for each in run(outdoors, "vibration", **planted)["results"]] == [f"exempt under {clause}"]


@pytest.mark.parametrize(
    ("shaker", "shift_ppm", "verdict"), [("manual", 19.5, "pass"), ("vibrationview", 20.5, "fail")]
)
def test_frequency_after_ninety_minutes_on_three_axes(outdoors, shaker, shift_ppm, verdict):
    result = run(outdoors, "vibration", shaker=shaker, frequency_error_ppm=0, vibration_shift_ppm=shift_ppm)
    assert verdicts(each for each in result["results"] if each["quantity"] != "operation") == {verdict}
    assert verdicts(each for each in result["results"] if each["quantity"] == "operation") == {"pass"}
    assert result["bench_time_s"] > 6 * 900
    assert sum("Fix the radio" in entry["text"] for entry in result["journal"]) == 3


@pytest.mark.parametrize(
    ("planted", "cause"),
    [
        ({"shaker_aborts_s": 400}, "aborted: Control lost"),
        ({"shaker": "manual", "shaker_error_percent": -12}, "not 3 mm"),
    ],
)
def test_a_shake_that_fell_short_gives_no_verdict(outdoors, planted, cause):
    results = run(outdoors, "vibration", **planted)["results"]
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
