"""The motion sensors, with an antenna port."""

import math

import pytest

from giteki_reports.entries import entries_of
from giteki_reports.export import fetch_run
from tests.benches import one, simulated, verdicts
from tests.methods.cases import SIDES, SLOW, sampled
from tests.methods.microwave import at, declaring, measure, microwatts_dbm, planted_spurs, searched_hz

LIMIT_DBM = microwatts_dbm(2.5)
BANDS_HZ = {"sensor10g": (10.5e9, 10.55e9), "sensor24g": (24.05e9, 24.25e9)}
SPURS_HZ = {
    "sensor10g": [31e6, 5e9, 10.45e9, 10.6e9, 25.9e9],
    "sensor24g": [0.99e9, 12e9, 23.7e9, 24.6e9, 30e9, 48.4e9],
}
BOTH = pytest.mark.parametrize("standard", ["sensor10g", pytest.param("sensor24g", marks=SLOW)])


@SIDES
@BOTH
@pytest.mark.parametrize(("end", "quantity"), [(0, "lower frequency"), (1, "upper frequency")])
def test_each_edge_of_the_band(standard, end, quantity, side, verdict):
    (low_hz, high_hz), outward = BANDS_HZ[standard], 2 * end - 1
    width_hz, carrier_hz = high_hz - low_hz, (low_hz + high_hz) / 2
    planted_hz = BANDS_HZ[standard][end] + outward * side * 0.01 * width_hz
    error_ppm = 1e6 * (planted_hz - outward * 0.2 * width_hz - carrier_hz) / carrier_hz
    result = one(measure(standard, "frequency", bandwidth_hz=0.4 * width_hz, frequency_error_ppm=error_ppm), quantity)
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(planted_hz, abs=0.008 * width_hz))


@pytest.mark.parametrize(("standard", "limit_hz"), [("sensor10g", 40e6), ("sensor24g", 200e6)])
def test_the_unconfirmed_bandwidth_decides_nothing(standard, limit_hz):
    (result,) = measure(standard, "obw", bandwidth_hz=1.1 * limit_hz)
    assert (result["verdict"], result["confidence"], result["high"]) == ("measured", "unconfirmed", None)
    assert result["value"] == pytest.approx(1.1 * limit_hz, rel=0.03)


@SIDES
def test_the_users_bandwidth_and_designated_band_decide(side, verdict):
    limits = {"obw": {"per_channel": {"high": "40 MHz"}}}
    limits["frequency"] = {"bands": [{"low": "10.505 GHz", "high": "10.545 GHz"}]}
    planted = {"bandwidth_hz": 40e6 + side * 1.2e6, "frequency_error_ppm": 0}
    with simulated("sensor10g", edit_equipment=declaring(limits=limits), **planted) as bench:
        results = bench.run("obw", "frequency")["results"]
    assert [(each["verdict"], each["confidence"]) for each in results] == [(verdict, "user")] * 3


@SIDES
@BOTH
@sampled(("item", "key"), [("spurious", "spur"), ("secondary", "rx_spur")])
def test_each_range_of_each_search(standard, item, key, side, verdict):
    for spurs_hz in [SPURS_HZ[standard]] if item == "spurious" else [SPURS_HZ[standard][::4], SPURS_HZ[standard][-1:]]:
        results = measure(standard, item, **{key: planted_spurs(dict.fromkeys(spurs_hz, LIMIT_DBM + 0.7 * side))})
        for frequency_hz in spurs_hz:
            found = at(results, frequency_hz)
            assert (found["verdict"], found["high"]) == (verdict, pytest.approx(LIMIT_DBM)), frequency_hz
            assert found["value"] == pytest.approx(LIMIT_DBM + 0.7 * side, abs=0.7), frequency_hz
            assert found["source"].startswith("無線設備規則")
    (low_hz, high_hz), top_hz = BANDS_HZ[standard], 26e9 if standard == "sensor10g" else 48.5e9
    assert searched_hz(results) == ([(30e6, low_hz), (high_hz, top_hz)] if item == "spurious" else [(30e6, top_hz)])


def test_a_radio_that_never_runs_unmodulated_is_excused_only_the_out_of_band_domain():
    results = measure("sensor10g", "spurious", edit_equipment=declaring(search={"runs_unmodulated": False}))
    assert searched_hz(results) == [(30e6, 10.4e9), (10.65e9, 26e9)]
    assert one(results, "not searched")["verdict"] == "skipped"


@pytest.mark.parametrize(("largest_uw", "all_listed"), [(0.22, False), (0.27, True)])
def test_receiver_emissions_are_listed_and_summed_above_a_quarter_microwatt(largest_uw, all_listed):
    powers_uw = {3e9: largest_uw, 7e9: 0.1, 9e9: 0.15}
    spurs = planted_spurs({hz: microwatts_dbm(uw) for hz, uw in powers_uw.items()})
    with simulated("sensor10g", rx_spur=spurs) as bench:
        run = fetch_run(bench.client.call, bench.run("secondary")["id"])
    entries = list(entries_of(run.results, run.header.items["secondary"].listing))
    shown_uw = {
        kind: [1000 * 10 ** (each.result.value / 10) for each in entries if each.kind == kind]
        for kind in ("result", "emission", "sum")
    }
    if all_listed:
        assert shown_uw["emission"] == pytest.approx([largest_uw, 0.15, 0.1], rel=0.12)
        assert shown_uw["sum"] == pytest.approx([sum(powers_uw.values())], rel=0.12)
    else:
        assert shown_uw == {"result": pytest.approx([largest_uw], rel=0.12), "emission": [], "sum": []}


@SLOW
@SIDES
def test_with_no_receive_only_state_the_spurious_result_stands_in(side, verdict):
    results = measure("sensor10g", "secondary", declared_receiver="keeps-sending", spur=f"5e9:{LIMIT_DBM + side}")
    assert at(results, 5e9)["verdict"] == verdict


@SIDES
@pytest.mark.parametrize(
    ("limit_percent", "planted"),
    [(50, {"declared_burst_s": "0.001:0.01"}), (-50, {"declared_power_kind": "peak", "crest_db": 6})],
)
def test_power_in_a_burst_or_at_the_peak(limit_percent, planted, side, verdict):
    percent = limit_percent * (1 + 0.06 * side)
    (result,) = measure("sensor24g", "power", power_error_db=10 * math.log10(1 + percent / 100), **planted)
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(percent, abs=2))


@pytest.mark.parametrize(
    ("declared", "verdict"),
    [
        ({"power": "20 mW", "antenna_gain": "24 dBi"}, "pass"),
        ({"power": "20.1 mW"}, "fail"),
        ({"power": "10 mW", "antenna_gain": "27 dBi"}, "pass"),
        ({"power": "10 mW", "antenna_gain": "27.1 dBi"}, "fail"),
        ({"statements": {"indoors": False}}, "fail"),
    ],
)
def test_declared_power_gain_and_use(declared, verdict):
    with simulated("sensor10g", edit_equipment=declaring(**declared)) as bench:
        assert bench.run("declaration")["verdict"] == verdict


@SLOW
def test_rare_bursts_are_searched_in_pieces_that_the_analyzer_can_sweep():
    found = at(measure("sensor10g", "spurious", declared_burst_s="0.01:0.5", spur=f"15e9:{LIMIT_DBM + 1}"), 15e9)
    assert (found["verdict"], found["value"]) == ("fail", pytest.approx(LIMIT_DBM + 1, abs=1))


def test_a_radio_that_falls_silent_part_way_passes_no_search():
    assert verdicts(measure("sensor24g", "spurious", stops_after_s=0.25)) == {"invalid"}
