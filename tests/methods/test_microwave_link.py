"""The 80 GHz link."""

import math
from dataclasses import replace

import numpy as np
import pytest

from giteki import InputError
from giteki_methods.analysis.lobes import main_lobe_hz, outermost_hz, without_images
from giteki_methods.case import corrected_dbm
from giteki_reports.export import fetch_run
from giteki_sim.mixer import IMAGE_OFFSET_HZ
from tests.benches import one, simulated, verdicts
from tests.methods.cases import SIDES, SLOW, sampled
from tests.methods.microwave import at, declaring, measure, microwatts_dbm, planted_spurs, searched_hz

DIM_DB = 40
DOWN_23_DB_HZ = 3e9 / 2.64 * math.sqrt(2 * math.log(10**2.3))
"""Of a 3 GHz Gaussian lobe. With its side lobes, 99 % of the power lies within 2.64 sigmas."""
LOW_BAND = {"declared_frequency_hz": 73.5e9}
SPURIOUS_DBM, OUT_OF_BAND_DBM = microwatts_dbm(50), microwatts_dbm(100)
LIMITS_DBM = {
    73.5e9: dict.fromkeys([34e9, 55e9, 65.4e9, 81.6e9, 109.9e9], SPURIOUS_DBM)
    | dict.fromkeys([65.6e9, 81.4e9], OUT_OF_BAND_DBM),
    83.5e9: dict.fromkeys([45e9, 75.4e9, 91.6e9], SPURIOUS_DBM)
    | dict.fromkeys([75.6e9, 87.5e9, 91.4e9], OUT_OF_BAND_DBM),
}


@SIDES
@pytest.mark.parametrize(
    ("carrier_hz", "quantity", "edge_hz"),
    [
        (73.5e9, "lower frequency", 71e9),
        pytest.param(73.5e9, "upper frequency", 76e9, marks=SLOW),
        pytest.param(83.5e9, "lower frequency", 81e9, marks=SLOW),
        (83.5e9, "upper frequency", 86e9),
    ],
)
def test_each_edge_of_each_designated_band(carrier_hz, quantity, edge_hz, side, verdict):
    outward = math.copysign(1, edge_hz - carrier_hz)
    planted_hz = edge_hz + outward * side * 40e6
    error_ppm = 1e6 * (planted_hz - outward * 2e9 - carrier_hz) / carrier_hz
    planted = {"declared_frequency_hz": carrier_hz, "bandwidth_hz": 4e9, "frequency_error_ppm": error_ppm}
    result = one(measure("link80g", "frequency", **planted), quantity)
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(planted_hz, abs=30e6))


@SIDES
def test_bandwidth(side, verdict):
    (result,) = measure("link80g", "obw", bandwidth_hz=5e9 + side * 0.1e9)
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(5e9 + side * 0.1e9, rel=0.015))


@pytest.mark.parametrize(
    ("line_dbc", "left_out", "lowered", "width_hz"), [(-60, 0, 0, 3e9), (-5, 1, 0, 3e9), (19, 0, 1, DOWN_23_DB_HZ)]
)
def test_a_line_spectrum_does_not_narrow_the_bandwidth(line_dbc, left_out, lowered, width_hz):
    """Summed as it stands, a line with 99 % of the power would leave little else. Its lobe is dim."""
    (result,) = measure("link80g", "obw", bandwidth_hz=3e9, line_dbc=line_dbc, mixer_loss_db=22)
    assert (result["details"]["lines_left_out"], result["details"]["lines_lowered"]) == (left_out, lowered)
    assert (result["verdict"], result["value"]) == ("pass", pytest.approx(width_hz, rel=0.03))


def test_a_dim_spectrum_is_read_23_db_down():
    (result,) = measure("link80g", "obw", bandwidth_hz=3e9, mixer_loss_db=DIM_DB)
    assert result["details"]["route"] == "23 dB down"
    assert result["value"] == pytest.approx(DOWN_23_DB_HZ, rel=0.05)


def test_a_spectrum_under_25_db_above_the_noise_gives_no_verdict():
    (result,) = measure("link80g", "obw", mixer_loss_db=DIM_DB + 7)
    assert (result["verdict"], result["note"].endswith("above the noise, not 25")) == ("invalid", True)


@SIDES
@sampled(
    ("item", "key", "carrier_hz"),
    [
        ("spurious", "spur", 73.5e9),
        ("secondary", "rx_spur", 83.5e9),
        ("spurious", "spur", 83.5e9),
        ("secondary", "rx_spur", 73.5e9),
    ],
)
def test_each_domain_on_each_path(item, key, carrier_hz, side, verdict):
    limits_dbm = LIMITS_DBM[carrier_hz]
    planted = {"declared_frequency_hz": carrier_hz, key: planted_spurs(limits_dbm, 0.7 * side)}
    results = measure("link80g", item, **planted)
    assert searched_hz(results) == [(33.88e9, carrier_hz - 2.5e9), (carrier_hz + 2.5e9, 110e9)]
    for frequency_hz, limit_dbm in limits_dbm.items():
        found = at(results, frequency_hz)
        assert (found["verdict"], found["high"]) == (verdict, pytest.approx(limit_dbm)), frequency_hz
        assert found["value"] == pytest.approx(limit_dbm + 0.7 * side, abs=0.7), frequency_hz
        assert (found["at_hz"], found["details"]["route"]) == (pytest.approx(frequency_hz, abs=1e6), "zero span")


def test_a_mixer_image_is_not_an_emission():
    """Both spurs are lawful where they are. Their images, across the boundary of a domain, would not be."""
    spurs_dbm = {81.2e9: OUT_OF_BAND_DBM - 1, 75.9e9: 0.0}
    with simulated("link80g", spur=planted_spurs(spurs_dbm), **LOW_BAND) as bench:
        result = bench.run("spurious")
        run = fetch_run(bench.client.call, result["id"])
    assert verdicts(result["results"]) == {"pass", "skipped"}
    assert at(result["results"], 81.2e9 + IMAGE_OFFSET_HZ)["value"] < SPURIOUS_DBM - 10
    assert at(result["results"], 75.9e9 + IMAGE_OFFSET_HZ)["at_hz"] == pytest.approx(81.2e9, abs=1e6)
    raw = [each for step in run.steps for name, each in step.evidence.captures.items() if "-search-1/hold1" in name]
    (capture,) = [each for each in raw if each.asked.start_hz < 81.2e9 + IMAGE_OFFSET_HZ < each.asked.stop_hz]
    assert corrected_dbm(capture, run.header.paths).max() > SPURIOUS_DBM  # The analyzer did show it.


@SLOW
def test_an_emission_where_an_image_would_be_is_still_reported():
    spurs_dbm = {100e9: SPURIOUS_DBM - 2, 100e9 + IMAGE_OFFSET_HZ: SPURIOUS_DBM + 2}
    found = at(measure("link80g", "spurious", spur=planted_spurs(spurs_dbm)), 100e9)
    assert (found["verdict"], found["at_hz"]) == ("fail", pytest.approx(100e9 + IMAGE_OFFSET_HZ, abs=1e6))


def test_only_what_stands_still_is_taken_for_an_image():
    first, second, rejecting = np.full((3, 100), -60.0)
    first[[20, 50]] = second[[20, 54]] = -10.0
    assert np.flatnonzero(without_images([first, second], rejecting) > -60).tolist() == [50, 54]


@SIDES
@sampled("drift_hz", [60e6, 400e6])
def test_a_drifting_emission_is_held(drift_hz, side, verdict):
    planted = {"drifting_spur": f"100e9:{SPURIOUS_DBM + 1.5 * side}", "drift_hz": drift_hz}
    found = at(measure("link80g", "spurious", **planted), 100e9)
    assert (found["verdict"], found["value"]) == (verdict, pytest.approx(SPURIOUS_DBM + 1.5 * side, abs=1))


def test_an_emission_that_has_gone_is_not_replaced_by_its_weaker_neighbour():
    with simulated("link80g", spur=planted_spurs({100e9: SPURIOUS_DBM + 4, 100.02e9: SPURIOUS_DBM - 2})) as bench:
        world, analyzer = bench.simulator.world, bench.simulator.instruments["sa"]
        arriving = world.arriving

        def gone_once_the_span_narrows(name, since_s):
            kept = (lambda band: band.center_hz != 100e9) if analyzer.span_hz <= 1e9 else (lambda _: True)
            signals = (replace(each, bands=list(filter(kept, each.bands))) for each in arriving(name, since_s))
            return [each for each in signals if each.bands]

        world.arriving = gone_once_the_span_narrows
        found = at(bench.run("spurious")["results"], 100e9)
    assert (found["verdict"], found["value"]) == ("fail", pytest.approx(SPURIOUS_DBM + 4, abs=1))


@SLOW
def test_bursts_hide_no_emission():
    found = at(measure("link80g", "spurious", declared_burst_s="1e-4:1e-2", spur=f"100e9:{SPURIOUS_DBM + 1}"), 100e9)
    assert (found["verdict"], found["value"]) == ("fail", pytest.approx(SPURIOUS_DBM + 1, abs=1))


def test_bursts_too_rare_for_the_longest_sweep_give_no_verdict():
    (result,) = measure("link80g", "obw", declared_burst_s="0.1:1")
    assert (result["verdict"], result["note"]) == ("invalid", "it needs a sweep of 10001 s, and the longest is 4000 s")


@SLOW
def test_a_receiver_with_a_terminal_of_its_own_is_measured_there():
    def add_paths(bench):
        bench["paths"].update({f"rx-{name}": {**path.unwrap(), "port": 2} for name, path in bench["paths"].items()})

    planted = {"rx_spur": "100e9:-12", "edit_bench": add_paths, "edit_equipment": declaring(receiver={"port": 2})}
    with simulated("link80g", **planted) as bench:
        paths = bench.simulator.world.paths
        paths.update({f"rx-{name}": path for name, path in paths.items()})
        results = bench.run("secondary")["results"]
    assert at(results, 100e9)["verdict"] == "fail"
    assert all(", rx-" in each["step"] for each in results if each["value"] is not None)


@pytest.mark.parametrize(("mixer_loss_db", "verdict"), [(48, "pass"), (50, "invalid")])
def test_the_noise_floor_must_be_6_db_under_the_limit(mixer_loss_db, verdict):
    found = at(measure("link80g", "secondary", mixer_loss_db=mixer_loss_db, rx_spur="40e9:-40", line_dbc=20), 100e9)
    assert found["verdict"] == verdict
    assert (found["details"]["noise_dbm"] <= SPURIOUS_DBM - 6) == (verdict == "pass")
    assert found["value"] < SPURIOUS_DBM


@SLOW
def test_an_omission_excuses_only_its_range_and_its_item():
    omit = [{"above": "90 GHz", "upto": "110 GHz", "reason": "F-12", "items": ["spurious"]}]
    planted = {"spur": "100e9:0", "rx_spur": "100e9:0", "edit_equipment": declaring(search={"omit": omit})}
    with simulated("link80g", **planted, **LOW_BAND) as bench:
        results = bench.run("spurious", "secondary")["results"]
    spurious, secondary = ([each for each in results if each["item"] == item] for item in ("spurious", "secondary"))
    assert searched_hz(spurious) == [(30e6, 71e9), (76e9, 90e9)]
    assert one(spurious, "not searched")["note"] == "omitted as declared; F-12"
    assert (verdicts(spurious), at(secondary, 100e9)["verdict"]) == ({"pass", "skipped"}, "fail")


@SLOW
@SIDES
def test_with_no_receive_only_state_the_transmitter_stands_in(side, verdict):
    planted = {"declared_receiver": "keeps-sending", "spur": f"100e9:{SPURIOUS_DBM + side}", "rx_spur": "100e9:0"}
    found = at(measure("link80g", "secondary", **planted), 100e9)
    assert (found["verdict"], found["clause"]) == (verdict, "六 6(9)")


@SIDES
@pytest.mark.parametrize("limit_percent", [-50, 50])
def test_peak_power_from_a_mean_meter(limit_percent, side, verdict):
    percent = limit_percent * (1 + 0.05 * side)
    (result,) = measure("link80g", "power", power_error_db=10 * math.log10(1 + percent / 100))
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(percent, abs=1.5))
    assert result["details"]["peak_factor"] == 4.35


@pytest.mark.parametrize(
    ("planted", "declared", "route"),
    [
        ({"declared_power_kind": "mean", "declared_burst_s": "0.001:0.01"}, {}, "mean"),
        ({"crest_db": 3.01}, {"peak_factor": 2.0}, "mean × peak factor"),
        ({"crest_db": 9}, {"keying": {"carrier_is_peak": True}}, "mean × peak factor"),
        ({"crest_db": 9, "meter": "peak"}, {"keying": {"symbol_rate": "1 MHz"}}, "peak meter"),
        ({"meter": "peak"}, {}, "mean × peak factor"),  # Too slow for 1.9 Gbaud.
    ],
)
def test_each_way_to_the_power(planted, declared, route):
    (result,) = measure("link80g", "power", power_error_db=0, edit_equipment=declaring(**declared), **planted)
    assert (result["details"]["route"], result["value"]) == (route, pytest.approx(0, abs=3))


@pytest.mark.parametrize(
    ("declared", "verdict"),
    [
        ({"power": "1 W", "antenna_gain": "55 dBi"}, "pass"),
        ({"power": "1.01 W"}, "fail"),
        ({"antenna_gain": "55.1 dBi"}, "fail"),
    ],
)
def test_declared_power_and_gain(declared, verdict):
    with simulated("link80g", edit_equipment=declaring(**declared)) as bench:
        assert bench.run("declaration")["verdict"] == verdict


@pytest.mark.parametrize(
    ("declared", "complaint"),
    [
        ({"frequencies": ["78 GHz"]}, "frequencies"),
        ({"antenna": "integral"}, "antenna"),
        ({"search": {"cutoff": "90 GHz"}}, "search.cutoff"),
        ({"search": {"omit": [{"above": "1 GHz", "upto": "2 GHz", "reason": "x", "items": ["power"]}]}}, "search.omit"),
        ({"receiver": {"present": False}}, "receiver.present"),
    ],
)
def test_a_declaration_that_the_method_does_not_cover(declared, complaint):
    with (
        simulated("link80g", edit_equipment=declaring(**declared)) as bench,
        pytest.raises(InputError, match=complaint),
    ):
        bench.client.plan(bench.equipment)


def test_the_lobes_of_a_sinc():
    offsets = np.linspace(-3, 3, 6001)
    levels_db = 10 * np.log10(np.sinc(offsets) ** 2 + 1e-6)
    assert main_lobe_hz(offsets, levels_db) == pytest.approx(2, abs=0.04)
    # The second side lobes, at -17.8 dB, are the outermost within 23 dB.
    assert outermost_hz(offsets, levels_db, 23) == pytest.approx((-2.79, 2.79), abs=0.01)
