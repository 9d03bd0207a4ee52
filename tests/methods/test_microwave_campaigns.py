"""Whole campaigns of the microwave standards."""

import json

import pytest

from giteki import BenchError
from tests.benches import giteki, simulated, verdicts
from tests.instruments import RACKS
from tests.methods.cases import SLOW, sampled
from tests.methods.microwave import microwatts_dbm

HOUR_S = 3600
CLIMATE_S, VIBRATION_S = (1 + 1 + 4) * HOUR_S, 2 * 3 * 900
DEMOS = {
    "link80g": ("link80g", "port", CLIMATE_S),
    "sensor10g": ("sensor10g", "port", CLIMATE_S + VIBRATION_S),
    "sensor24g": ("sensor24g", "port", CLIMATE_S + VIBRATION_S),
    "relay23g": ("relay23g", "port", 0),
    "integral": ("sensor24g", "integral", CLIMATE_S + VIBRATION_S),
}


def antenna_of(demo):
    return {"antenna": "integral"} if DEMOS[demo][1] == "integral" else {}


@SLOW
@pytest.mark.parametrize("demo", DEMOS)
@pytest.mark.parametrize("seed", range(20))
def test_the_demo_passes_a_sound_radio_in_the_prescribed_hours(demo, seed, tmp_path):
    standard, _, prescribed_s = DEMOS[demo]
    options = [f"--set={key}={value}" for key, value in antenna_of(demo).items()]
    done = giteki("demo", standard, "--seed", seed, "--out", tmp_path, *options)
    result = json.loads((tmp_path / "result.json").read_text(encoding="utf-8"))
    assert (done.returncode, result["verdict"]) == (0, "pass"), done.stdout
    assert result["bench_time_s"] > prescribed_s


@sampled("demo", DEMOS, quick=4)
@sampled("purpose", ["unit", "design"])
def test_a_dead_radio_passes_only_its_declaration(demo, purpose):
    with simulated(DEMOS[demo][0], dead=True, declared_purpose=purpose, **antenna_of(demo)) as bench:
        result = bench.run()
    measured = [each for each in result["results"] if each["item"] != "declaration"]
    assert (result["verdict"], verdicts(measured) - {"skipped"}) == ("invalid", {"invalid"})


FAULTY = {
    "link80g": ({"spur": f"100e9:{microwatts_dbm(70)}", "bandwidth_hz": 5.2e9}, {"spurious", "obw", "frequency"}),
    "sensor10g": ({"rx_spur": f"5e9:{microwatts_dbm(3.5)}", "power_error_db": 2.2}, {"secondary", "power"}),
    "sensor24g": ({"spur": f"12e9:{microwatts_dbm(3.5)}", "power_error_db": -3.5}, {"spurious", "power"}),
    "relay23g": ({"spur": "24e9:-24", "frequency_error_ppm": 5, "bandwidth_hz": 5.85e6}, {"mask", "obw"}),
    "integral": ({"spur": f"12e9:{microwatts_dbm(3.5)}", "power_error_db": 2.2}, {"spurious", "power"}),
}


@SLOW
@pytest.mark.timeout(600)
@pytest.mark.parametrize("demo", DEMOS)
def test_a_faulty_radio_fails_the_same_items_on_every_rack_that_covers_them(demo):
    planted, faulty = FAULTY[demo]
    for rack in RACKS:
        with simulated(DEMOS[demo][0], rack=rack, **planted, **antenna_of(demo)) as bench:
            if (demo, rack) == ("link80g", "anritsu"):
                with pytest.raises(BenchError, match="needs an external mixer for band E, which sa cannot drive"):
                    bench.run()
                continue
            results = bench.run()["results"]
        not_run = {each["item"] for each in results if each["note"].startswith("not run: ")}
        print(f"{demo}: {len(not_run)} items not run on {rack}: {sorted(not_run)}")
        assert {each["item"] for each in results if each["verdict"] == "fail"} == faulty - not_run, rack
        assert {each["item"] for each in results if each["verdict"] == "invalid"} == not_run, rack
        assert bool(not_run) == (rack == "anritsu" and demo != "sensor10g")  # It drives no external mixer.
