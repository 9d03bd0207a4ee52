"""Integral antennas and enclosures, on a site where each emission leaves in a direction of its own."""

import math

import pytest

from giteki import BenchError
from giteki_methods.procedures.substitution import substituted_dbm
from tests.benches import one, simulated, verdicts
from tests.methods.cases import SIDES, SLOW, sampled
from tests.methods.microwave import at, declaring, measure, microwatts_dbm

INTEGRAL = {"antenna": "integral"}
LIMIT_DBM = microwatts_dbm(2.5)


def test_the_substitution_formula():
    assert substituted_dbm(generator_dbm=3, substitute_dbi=20, radio_dbi=12, feeder_db=2.5) == 8.5


def power_error_db(standard, planted_db, **planted):
    (result,) = measure(standard, "power", power_error_db=planted_db, **INTEGRAL, **planted)
    assert result["verdict"] != "invalid", result["note"]
    return result, result["details"]["power_dbm"] - 10 - planted_db


@sampled(
    ("planted", "read_by"),
    [
        ({"polarisation": "circular"}, "power-meter"),
        ({"bandwidth_hz": 200e3, "polarisation": "horizontal"}, "analyzer"),
        ({"declared_gain_dbi": 24}, "power-meter"),
        ({"declared_gain_dbi": 2}, "power-meter"),
        ({"declared_burst_s": "0.001:0.01"}, "power-meter"),
        ({"declared_burst_s": "0.001:0.01", "bandwidth_hz": 200e3}, "analyzer"),
        ({"declared_power_kind": "peak", "crest_db": 5}, "power-meter"),
        ({"declared_power_kind": "peak", "bandwidth_hz": 200e3}, "analyzer"),
        ({"positioner": "manual", "meter": "manual"}, "power-meter"),
        ({"positioner": "none"}, "power-meter"),
    ],
)
def test_substitution_recovers_the_power_on_a_site_whose_table_is_wrong(planted, read_by):
    result, error_db = power_error_db("sensor10g", -1.5, site_error_db=4, **planted)
    assert (result["details"]["read_by"], error_db) == (read_by, pytest.approx(0, abs=1))


@SLOW
@pytest.mark.timeout(900)
@pytest.mark.parametrize("standard", ["sensor10g", "sensor24g"])
def test_substitution_recovers_the_power_wherever_the_beam_points(standard):
    sides = ["vertical", "horizontal", "circular"]
    errors_db = [
        power_error_db(standard, 0.5, seed=seed, polarisation=sides[seed % 3], site_error_db=seed - 5)[1]
        for seed in range(10)
    ]
    print(f"{standard}: errors from {min(errors_db):+.2f} to {max(errors_db):+.2f} dB")
    assert max(map(abs, errors_db)) < 1


@SLOW
@SIDES
@pytest.mark.parametrize("limit_db", [10 * math.log10(0.5), 10 * math.log10(1.5)])
def test_radiated_power_limits(limit_db, side, verdict):
    assert power_error_db("sensor10g", limit_db + math.copysign(0.3, limit_db) * side)[0]["verdict"] == verdict


@sampled(
    ("planted", "cause"),
    [
        ({"site_error_db": 8}, "the site's loss table are"),
        ({"without": "pm"}, "no power meter is on the path"),
    ],
)
def test_a_doubtful_substitution_gives_no_verdict(planted, cause):
    (result,) = measure("sensor10g", "power", **INTEGRAL, **planted)
    assert (result["verdict"], cause in result["note"]) == ("invalid", True)


def test_power_is_refused_with_no_substitution_path():
    with pytest.raises(BenchError, match="no substitution path"):
        measure("sensor10g", "power", without="substitute", **INTEGRAL)


@SLOW
@SIDES
@pytest.mark.parametrize(("item", "key"), [("spurious", "spur"), ("secondary", "rx_spur")])
def test_an_emission_is_found_in_its_own_direction_and_substituted(item, key, side, verdict):
    level_dbm = LIMIT_DBM + side
    results = measure("sensor10g", item, site_error_db=3, **INTEGRAL, **{key: f"15e9:{level_dbm}"})
    found = at(results, 15e9)
    assert (found["verdict"], found["details"]["route"]) == (verdict, "substitution")
    assert (found["value"], found["high"]) == (pytest.approx(level_dbm, abs=1), pytest.approx(LIMIT_DBM))
    assert verdicts(results) == {"pass", verdict}


@SLOW
@SIDES
def test_radiated_band_edge(side, verdict):
    error_ppm = 1e6 * (15e6 + side * 0.5e6) / 10.525e9
    results = measure("sensor10g", "frequency", bandwidth_hz=20e6, frequency_error_ppm=error_ppm, **INTEGRAL)
    assert one(results, "upper frequency")["verdict"] == verdict


@SIDES
@sampled("site_error_db", [4, -4])
def test_cabinet_radiation_is_recovered_by_substitution(site_error_db, side, verdict):
    eirp_dbm = -30 + 2.1 + 0.7 * side
    found = at(measure("active950", "cabinet", cabinet_spur=f"2.86e9:{eirp_dbm}", site_error_db=site_error_db), 2.86e9)
    print(f"cabinet: error {found['value'] - eirp_dbm:+.2f} dB")
    assert (found["verdict"], found["details"]["route"]) == (verdict, "substitution")
    assert found["value"] == pytest.approx(eirp_dbm, abs=1)


@SLOW
def test_with_no_positioner_each_result_says_that_one_direction_was_used():
    results = measure("active950", "cabinet", positioner="none")
    assert all("one direction" in each["note"] for each in results)


@pytest.mark.parametrize(("size", "runs"), [("60 cm", True), ("61 cm", False)])
def test_a_large_enclosure_needs_five_times_its_size(size, runs):
    with simulated(edit_equipment=declaring(size=size)) as bench:
        plan = bench.client.plan(bench.equipment)
    assert ("cabinet" not in plan["not_run"]) == runs
