"""Every 950 MHz limit from both sides. The figures are the text's; the truth is planted."""

import math

import pytest

from tests.benches import measure, one, simulated, verdicts
from tests.methods.cases import SIDES, SLOW, sampled

SYSTEMS = ["active950", "tag950-low", "tag950-mid", "tag950-high"]
TEN_MW = {"declared_power_dbm": 10}
FAST = {"declared_sense_time_s": 128e-6}
DEAF = {"declared_sense_time_s": 0}
BURSTY = {"declared_burst_s": "0.004:0.02"}


@pytest.mark.parametrize(
    ("standard", "seed"),
    [
        pytest.param(each, seed, marks=[pytest.mark.slow] * (seed > 0 or each != "active950"))
        for each in SYSTEMS
        for seed in range(20)
    ],
)
def test_a_sound_radio_passes(standard, seed, request):
    with simulated(standard, seed=seed, full=bool(request.node.get_closest_marker("slow"))) as bench:
        result = bench.run()
    assert [each for each in result["results"] if each["verdict"] != "pass"] == []
    assert result["verdict"] == "pass"
    assert len({each["item"] for each in result["results"]}) == 11


@SLOW
@pytest.mark.parametrize(
    ("standard", "planted"),
    [
        ("active950", FAST | TEN_MW | {"declared_channels": 5}),
        ("active950", BURSTY | {"switch": False, "control": "prompts", "without": "psu"}),
        ("tag950-high", {"declared_channels": 21, "declared_power_kind": "peak", "crest_db": 3}),
    ],
)
def test_other_sound_radios_and_benches_pass(standard, planted):
    with simulated(standard, **planted) as bench:
        result = bench.run()
    assert [each for each in result["results"] if each["verdict"] != "pass"] == []
    assert result["verdict"] == "pass"


@sampled("planted", [{}, FAST | BURSTY])
def test_a_dead_radio_passes_only_its_declaration(planted):
    with simulated(dead=True, **planted) as bench:
        result = bench.run()
    assert result["verdict"] == "invalid"
    measured = [each for each in result["results"] if each["item"] != "declaration"]
    assert len({each["item"] for each in measured}) == 10
    assert verdicts(measured) == {"invalid"}
    assert all("no carrier" in each["note"] for each in measured)


@sampled(
    ("item", "stops_after_s"), [("spurious", 0.3), ("acp", 1), ("obw", 1), ("channel-mask", 1), ("carrier-sense", 7)]
)
def test_a_radio_that_falls_silent_midway_does_not_pass(item, stops_after_s):
    assert "invalid" in verdicts(measure("active950", item, stops_after_s=stops_after_s, spur="4e9:-40"))


@SIDES
@pytest.mark.parametrize("planted", [{}, BURSTY])
@pytest.mark.parametrize("sign", [-1, 1])
def test_frequency(sign, planted, side, verdict):
    error_ppm = sign * (20 + 0.3 * side)
    (result,) = measure("active950", "frequency", frequency_error_ppm=error_ppm, **planted)
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(error_ppm, abs=0.1))


def test_a_design_is_tested_at_three_voltages_and_three_frequencies():
    results = measure("active950", "frequency", full=True, frequency_error_ppm=15, ppm_per_volt=20)
    found = {(each["conditions"]["voltage_v"], each["conditions"]["frequency_hz"]): each["verdict"] for each in results}
    expected = {2.97: "pass", 3.3: "pass", 3.63: "fail"}
    assert found == {(volts, hz): expected[volts] for volts in expected for hz in (951e6, 954.2e6, 957.4e6)}


@SIDES
@sampled(("standard", "channels"), [("active950", 1), ("tag950-low", 5), ("tag950-mid", 21)])
def test_bandwidth(standard, channels, side, verdict):
    bandwidth_hz = 200e3 * channels * (1 + 0.02 * side)
    (result,) = measure(standard, "obw", bandwidth_hz=bandwidth_hz, declared_channels=channels)
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(bandwidth_hz, rel=0.02))


@SIDES
@sampled("planted", [{}, BURSTY, {"declared_power_kind": "peak", "crest_db": 4}])
@pytest.mark.parametrize(("limit_percent", "outward"), [(20, 1), (-80, -1)])
def test_power(limit_percent, outward, planted, side, verdict):
    error_db = 10 * math.log10(1 + limit_percent / 100) + 0.1 * side * outward
    (result,) = measure("tag950-mid", "power", power_error_db=error_db, **planted)
    assert result["verdict"] == verdict
    assert result["details"]["power_dbm"] == pytest.approx(23.98 + error_db, abs=0.08)


def test_bursts_that_were_not_declared_are_noticed():
    results = measure("active950", "power", **BURSTY, edit_equipment=lambda equipment: equipment.pop("burst"))
    assert {(each["verdict"], "declare them" in each["note"]) for each in results} == {("invalid", True)}


LEAKAGE = [  # Standard, declaration, rated power, edge limit and adjacent-channel limit in dBm.
    ("active950", {}, 0, -20, -26),
    ("active950", TEN_MW, 10, -10, -18),
    ("tag950-low", BURSTY, 10, -10, -18),
    ("tag950-mid", {"declared_channels": 3}, 23.98, 4, -5),
    ("tag950-high", {}, 30, 10, 0.5),
]


@SIDES
@sampled(("standard", "planted", "rated_dbm", "edge_dbm", "acp_dbm"), LEAKAGE)
def test_channel_edge_and_adjacent_channel(standard, planted, rated_dbm, edge_dbm, acp_dbm, side, verdict):
    level_dbm = edge_dbm + 0.4 * side
    results = measure(standard, "channel-mask", power_error_db=2, edge_dbc=level_dbm - rated_dbm - 2, **planted)
    for edge in ("lower edge", "upper edge"):
        assert (one(results, edge)["verdict"], one(results, edge)["value"]) == (
            verdict,
            pytest.approx(level_dbm, abs=0.4),
        )
        assert one(results, f"{edge} ratio")["verdict"] == "pass"
    results = measure(standard, "acp", acp_dbm=acp_dbm + 0.4 * side, **planted)
    assert one(results, "upper channel")["verdict"] == verdict
    assert one(results, "lower channel")["value"] == pytest.approx(acp_dbm + 0.4 * side - 3, abs=0.4)


@SIDES
def test_channel_edge_ratio(side, verdict):
    results = measure("active950", "channel-mask", power_error_db=-3, edge_dbc=-20 + 0.4 * side)
    assert (one(results, "upper edge ratio")["verdict"], one(results, "upper edge")["verdict"]) == (verdict, "pass")


# A frequency in MHz for every row of the tables, and its limit for active, low, mid and high.
TRANSMITTER = {
    433.3: (-36, -36, -36, -36),
    712.4: (-55, -36, -36, -36),
    851.7: (-55, -61, -61, -61),
    947.3: (-55, -61, -61, -61),
    951.1: (-39, -39, -39, -39),
    955.7: (-39, -39, -29, -29),
    957.2: (-39, -39, -39, -39),
    981.9: (-58, -58, -58, -61),
    1100.3: (-48, -48, -48, -51),
    1500.7: (-30, -30, -30, -30),
    1900.1: (-55, -61, -61, -61),
    4771.3: (-30, -30, -30, -30),
}
RECEIVER = {
    433.3: (-54, -54, -54, -54),
    712.4: (-55, -54, -54, -54),
    851.7: (-55, -61, -61, -61),
    947.3: (-55, -61, -61, -61),
    954.2: (-54, -54, -54, -54),
    959.1: (-58, -58, -58, -61),
    981.9: (-54, -54, -54, -54),
    1100.3: (-48, -48, -47, -51),
    1500.7: (-47, -47, -47, -47),
    1900.1: (-55, -61, -61, -61),
    4771.3: (-47, -47, -47, -47),
}


def in_band(results, mhz):
    return [each for each in results if each["details"]["above_hz"] < mhz * 1e6 <= each["details"]["upto_hz"]]


@SIDES
@sampled("standard", SYSTEMS)
@sampled(
    ("item", "key", "table"),
    [("spurious", "spur", TRANSMITTER), ("secondary", "rx_spur", RECEIVER), ("cabinet", "cabinet_spur", TRANSMITTER)],
    quick=2,
)
def test_every_row_of_every_table(item, key, table, standard, side, verdict):
    gain_dbi = (2.1, 2.5, 2.5, 5.5)[SYSTEMS.index(standard)] if item == "cabinet" else 0
    limits_dbm = {mhz: limits[SYSTEMS.index(standard)] + gain_dbi for mhz, limits in table.items()}
    results = measure(standard, item, **{key: [f"{mhz}e6:{dbm + 0.4 * side}" for mhz, dbm in limits_dbm.items()]})
    for mhz, limit_dbm in limits_dbm.items():
        found = in_band(results, mhz)
        assert verdicts(found) == {verdict}, mhz
        for each in found:
            assert each["high"] == pytest.approx(limit_dbm)
            assert each["value"] == pytest.approx(limit_dbm + 0.4 * side, abs=0.4), mhz


@sampled(
    ("mhz", "level_dbm", "verdict"),
    [
        *[(30.01, -35, "fail"), (5000, -29, "fail"), (709.9, -37, "pass"), (710, -37, "pass"), (710.002, -54, "fail")],
        *[(1000, -57, "fail"), (1000.1, -49, "pass"), (1884.5, -31, "pass"), (1884.51, -54, "fail")],
        *[
            (1919.6, -54, "fail"),
            (1919.7, -31, "pass"),
            (954.41, -38, "fail"),
            (953.99, -38, "fail"),
            (954.45, -40, "pass"),
        ],
    ],
    quick=5,
)
def test_an_emission_at_a_band_edge_belongs_to_one_side(mhz, level_dbm, verdict):
    results = measure("active950", "spurious", spur=f"{mhz}e6:{level_dbm}")
    (found,) = in_band(results, mhz)
    assert (found["verdict"], found["value"]) == (verdict, pytest.approx(level_dbm, abs=0.5))
    assert found["at_hz"] == pytest.approx(mhz * 1e6, abs=10e3)
    assert verdicts(each for each in results if each is not found) == {"pass"}


def test_an_emission_inside_the_excluded_offset_is_not_judged():
    assert verdicts(measure("active950", "spurious", spur="954.38e6:-30")) == {"pass"}


def test_a_lawful_emission_does_not_hide_its_neighbour_across_an_edge():
    results = measure("active950", "spurious", spur=["1884.49e6:-32", "1884.52e6:-50"])
    assert in_band(results, 1900)[0]["verdict"] == "fail"


def test_emissions_within_one_reference_bandwidth_are_summed():
    (found,) = in_band(measure("active950", "spurious", spur=["1100.0e6:-50", "1100.8e6:-50"]), 1100)
    assert (found["verdict"], found["value"]) == ("fail", pytest.approx(-47, abs=0.3))


@SIDES
def test_an_emission_is_measured_inside_the_burst(side, verdict):
    (found,) = in_band(measure("active950", "spurious", spur=f"2862.6e6:{-30 + 0.4 * side}", **BURSTY), 2862.6)
    assert (found["verdict"], found["value"]) == (verdict, pytest.approx(-30 + 0.4 * side, abs=0.3))


def test_a_bench_too_noisy_for_the_limit_gives_no_verdict():
    results = measure("tag950-high", "spurious", without="notch")
    assert in_band(results, 800)[0]["verdict"] == "invalid"
    assert in_band(results, 1908.4)[0]["verdict"] == "invalid"
    assert "fail" not in verdicts(results)


TIMING = [
    ("active950", {}, 1, 0.1), ("active950", FAST, 0.1, 0.1), ("active950", DEAF, 0.1, 0.1), ("tag950-low", {}, 1, 0.1),
    ("tag950-low", FAST, 0.1, 0.1), ("tag950-mid", {}, 4, 0.05), ("tag950-high", {}, 4, 0.05),
]  # fmt: skip


@SIDES
@sampled(("standard", "planted", "send_s", "pause_s"), TIMING)
def test_transmit_time_and_pause(standard, planted, send_s, pause_s, side, verdict):
    truth_s = {"transmit": send_s * (1 + 0.012 * side), "pause": pause_s * (1 - 0.012 * side)}
    results = measure(
        standard, "transmit-time", transmit_time_s=truth_s["transmit"], pause_s=truth_s["pause"], **planted
    )
    for quantity, planted_s in truth_s.items():
        found = one(results, quantity)
        assert (found["verdict"], found["value"]) == (verdict, pytest.approx(planted_s, rel=0.01))


@pytest.mark.parametrize(
    ("standard", "resend", "expected"),
    [
        ("active950", "0.45:0.99", {"pass"}),
        ("active950", "0.45:1.01", {"pass", "fail"}),
        ("tag950-mid", "0.42:0.9", {"pass", "fail"}),
    ],
)
def test_a_resend_must_end_inside_the_window(standard, resend, expected):
    assert verdicts(measure(standard, "transmit-time", transmit_time_s=0.4, resend=resend)) == expected


def test_a_time_too_near_its_limit_to_resolve_gives_no_verdict():
    assert one(measure("active950", "transmit-time", pause_s=0.10001), "pause")["verdict"] == "invalid"


@SIDES
@sampled(
    ("standard", "planted", "limit_s"), [("active950", FAST, 360), ("tag950-low", FAST, 360), ("active950", DEAF, 3.6)]
)
def test_hourly_sum(standard, planted, limit_s, side, verdict):
    hourly_s = limit_s * (1 + 0.03 * side)
    found = one(measure(standard, "transmit-time", hourly_s=hourly_s, **planted), "hourly sum")
    assert (found["verdict"], found["value"]) == (verdict, pytest.approx(hourly_s, rel=0.01))


SENSING = [
    ("active950", {}, -75, 0.01), ("active950", FAST, -75, 128e-6), ("tag950-low", {}, -64, 0.01),
    ("tag950-low", FAST, -64, 128e-6), ("tag950-mid", {}, -74, 0.005), ("tag950-high", {}, -74, 0.005),
]  # fmt: skip


@SIDES
@sampled(("standard", "planted", "level_dbm", "time_s"), SENSING)
def test_carrier_sense(standard, planted, level_dbm, time_s, side, verdict):
    level_dbm, time_s = level_dbm + 0.1 * side, time_s * (1 - 0.01 * side)
    results = measure(standard, "carrier-sense", sense_level_dbm=level_dbm, sense_time_s=time_s, **planted)
    level, time = one(results, "sense level"), one(results, "sense time")
    assert (level["verdict"], level["value"]) == (verdict, pytest.approx(level_dbm, abs=0.3))
    assert (time["verdict"], time["value"]) == (verdict, pytest.approx(time_s, rel=0.005))


def test_a_radio_that_slips_into_short_gaps_fails():
    assert one(measure("active950", "carrier-sense", sense_time_s=0.009), "bursts in short gaps")["verdict"] == "fail"


def test_every_unit_channel_is_listened_on():
    results = measure("active950", "carrier-sense", declared_channels=3, deaf_unit=3)
    levels = {each["at_hz"]: each["verdict"] for each in results if each["quantity"] == "sense level"}
    assert levels == {954.0e6: "pass", 954.2e6: "pass", 954.4e6: "fail"}


def test_a_reader_on_the_exempt_channels_skips_timing_and_sensing():
    with simulated("tag950-high", declared_frequency_hz=[952.4e6, 956e6], **DEAF) as bench:
        results = bench.run("transmit-time", "carrier-sense")["results"]
    assert [(each["verdict"], each["note"]) for each in results] == [
        ("skipped", "exempt under 2.1(8)イ"),
        ("skipped", "exempt under 2.1(8)ウ(ア)"),
    ]


@pytest.mark.parametrize(
    ("changes", "quantity", "verdict"),
    [
        ({"antenna_gain": "3 dBi"}, "eirp", "pass"),
        ({"antenna_gain": "3.1 dBi"}, "eirp", "fail"),
        ({"antenna_gain": "6 dBi", "power": "0.5 mW"}, "eirp", "pass"),
        ({"terminal": True, "id_bits": 48}, "id bits", "pass"),
        ({"terminal": True, "id_bits": 47}, "id bits", "fail"),
        ({"statements": {"enclosure": False}}, "enclosure", "fail"),
    ],
)
def test_declaration(changes, quantity, verdict):
    results = measure("active950", "declaration", edit_equipment=lambda equipment: equipment.update(changes))
    assert one(results, quantity)["verdict"] == verdict
