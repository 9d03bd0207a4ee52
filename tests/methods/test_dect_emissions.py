"""DECT's unwanted emissions, clauses 四 to 七. The figures are the regulations'; the truth is planted."""

import dataclasses

import pytest

from giteki_sim.world import attenuated
from tests.benches import verdicts
from tests.methods.cordless import GUARD_TIMES, MIDDLE_MHZ, SIDES, WIDE, judged, lines, near, on, run, slow

NEAR_ITEMS = ("spurious-near", "out-of-band", "specific-band")
NEAR_LIMITS_DBM = {
    1892.0: -36, 1893.0: -31, 1906.4: -31, 1906.8: -36,
    1893.9: -36, 1904.5: -36,
    MIDDLE_MHZ - 3.4: -29.5, MIDDLE_MHZ - 1.9: -9.5, MIDDLE_MHZ - 1.05: -5.6,
    MIDDLE_MHZ + 3.4: -29.5, MIDDLE_MHZ + 1.9: -9.5, MIDDLE_MHZ + 1.05: -5.6,
}  # fmt: skip
SPURIOUS_MHZ = (433.3, 1500.2, 9495.4)


def reading_high(error_db, above_hz=0.0):
    def tamper(simulator):
        analyzer = simulator.instruments["sa"]
        true = analyzer.signals
        analyzer.signals = lambda since_s: attenuated(true(since_s), lambda hz: -error_db * (hz > above_hz))

    return tamper


@SIDES
@pytest.mark.parametrize("planted", [{}, slow(WIDE), slow({"rack": "anritsu"}), slow({"rack": "rohde-schwarz"})])
def test_every_band_near_the_carrier(planted, side, verdict):
    levels_dbm = {mhz: limit_dbm + 0.6 * side for mhz, limit_dbm in NEAR_LIMITS_DBM.items()}
    outcome = run(*NEAR_ITEMS, spur=lines(levels_dbm), **planted)
    assert len(outcome.results) == len(NEAR_LIMITS_DBM)
    for mhz, level_dbm in levels_dbm.items():
        found = outcome.at(mhz)
        assert judged(found) == (verdict, near(level_dbm, 0.5), "power sum"), mhz
        assert (found["high"], found["at_hz"]) == (NEAR_LIMITS_DBM[mhz], near(mhz * 1e6, 20e3))


@SIDES
@pytest.mark.parametrize("planted", [{"declared_slots": [4]}, slow(WIDE), slow({"rack": "anritsu"})])
def test_every_spurious_band(planted, side, verdict):
    level_dbm = -36 + 0.5 * side
    outcome = run("spurious", spur=lines(dict.fromkeys(SPURIOUS_MHZ, level_dbm)), **planted)
    for mhz in SPURIOUS_MHZ:
        found = outcome.at(mhz)
        assert (found["verdict"], found["value"], found["high"]) == (verdict, near(level_dbm, 0.5), -36)
        assert found["details"]["level_error_db"] == near(0, 0.1)
        assert found["conditions"]["slots"] == max(planted.get("declared_slots", [1]))


def test_a_search_stands_with_its_conversion_while_it_is_under_the_limit():
    conversions_db = {1893.9: 15.2, 1892.0: 8.1, MIDDLE_MHZ + 1.05: 12.8, MIDDLE_MHZ + 1.9: 20, MIDDLE_MHZ + 3.4: 20}
    levels_dbm = {mhz: NEAR_LIMITS_DBM[mhz] - 3 - db for mhz, db in conversions_db.items()}
    outcome = run(*NEAR_ITEMS, spur=lines(levels_dbm), declared_power_dbm=-10, bandwidth_hz=0.9e6)
    for mhz in conversions_db:  # Noise adds to a peak reading, and never takes from it.
        assert judged(outcome.at(mhz)) == ("pass", near(NEAR_LIMITS_DBM[mhz] - 2.6, 0.6), "search peak"), mhz
    assert outcome.looks() == set()
    searches = outcome.settings("-search-")
    assert {(each["rbw_hz"], each["vbw_hz"], each["detector"]) for each in searches} == {
        (30e3, 30e3, "peak"),
        (10e3, 10e3, "peak"),
    }
    assert all(each["points"] >= 400 and each["sweep_time_s"] >= 0.01 * each["points"] for each in searches)


def test_every_centre_clamp_near_the_carrier():
    offsets = {0.9: (0.96, 192), 1.19: (1.132, 192), 1.3: (1.728, 1000), 2.5: (2.092, 1000)}
    offsets |= {2.7: (3.092, 1000), 4.2: (3.82, 1000), 4.5: (4.82, 1000)}
    clamps = {
        MIDDLE_MHZ + sign * offset: (round(MIDDLE_MHZ + sign * centre, 3), span)
        for offset, (centre, span) in offsets.items()
        for sign in (-1, 1)
    }
    clamps |= {1893.3: (1893.646, 1000), 1905.95: (1905.6, 1000), 1906.8: (1906.801, 94)}
    specific = {1891.35: 1891.392, 1892.79: 1892.75, 1892.9: 1892.942, 1893.09: 1893.05, 1906.15: 1906.196}
    clamps |= {mhz: (centre, 192) for mhz, centre in (specific | {1906.7: 1906.658}).items()}

    def level_dbm(mhz):  # Lawful, but over the limit once the search's conversion is added.
        offset = abs(mhz - MIDDLE_MHZ)
        strict = not 1892.846 < mhz < 1906.754 or 1893.146 < mhz < 1906.1
        return -10 if offset < 1.228 else -14 if offset < 2.592 else -34 if offset < 4.32 else -40 if strict else -35

    outcome = run(*NEAR_ITEMS, spur=lines({mhz: level_dbm(mhz) for mhz in clamps}))
    assert outcome.looks() >= set(clamps.values())
    assert verdicts(outcome.results) == {"pass"}
    assert {each["span_hz"] for each in outcome.settings("channel")} == {1728e3}


@pytest.mark.parametrize(
    ("low_mhz", "high_mhz", "centres_mhz"),
    [(1891.1, 1907.05, (1890.796, 1907.348)), slow(1890.2, 1908.0, (1890.2, 1908.0))],
    ids=["clamped", "free"],
)
def test_the_spurious_centre_stays_half_a_megahertz_from_the_boundary(low_mhz, high_mhz, centres_mhz):
    outcome = run("spurious", spur=lines({low_mhz: -30, high_mhz: -30}), without="reference")
    spots = outcome.settings("-overruled-")
    assert [each["center_hz"] / 1e6 for each in spots] == near(centres_mhz, 0.0005 if low_mhz > 1891 else 0.08)
    for mhz in (low_mhz, high_mhz):  # Within 10 MHz of the carrier, on the slope of the notch filter.
        assert judged(outcome.at(mhz)) == ("fail", near(-30, 0.5), "power sum")


@pytest.mark.parametrize(
    ("channel_mhz", "sides_mhz"),
    [
        (1895.616, [(1899.936, 1906.1)]),
        slow(1897.344, [(1901.664, 1906.1)]),
        (1900.8, [(1893.146, 1896.48), (1905.12, 1906.1)]),
        (1902.528, [(1893.146, 1898.208)]),
    ],
)
def test_a_side_vanishes_or_narrows_on_the_outer_channels(channel_mhz, sides_mhz):
    outcome = run("spurious-near", spur=lines({1905.2: -35.4}), **on(channel_mhz))
    measured = [each["details"] for each in outcome.results if each["verdict"] != "skipped"]
    assert [(each["above_hz"] / 1e6, each["upto_hz"] / 1e6) for each in measured] == sides_mhz
    skipped = [each["note"] for each in outcome.results if each["verdict"] == "skipped"]
    assert skipped == ["exempt under 五 6(3)"] * (2 - len(sides_mhz))
    assert ("fail" in verdicts(outcome.results)) == (channel_mhz != 1902.528)
    if channel_mhz == 1900.8:
        assert outcome.looks() == {(1905.61, 980)}


@pytest.mark.parametrize(
    ("channel_mhz", "spur_mhz", "level_dbm", "failing"),
    [(1895.616, 1893.08, -20, {"specific-band"}), slow(1902.528, 1906.4, -31.6, set())],
)
def test_the_specific_bands_replace_the_offset_limits(channel_mhz, spur_mhz, level_dbm, failing):
    outcome = run("out-of-band", "specific-band", spur=lines({spur_mhz: level_dbm}), **on(channel_mhz))
    assert outcome.at(spur_mhz)["item"] == "specific-band"
    assert {each["item"] for each in outcome.results if each["verdict"] in ("fail", "invalid")} == failing


@pytest.mark.slow
@SIDES
def test_a_wide_emission_is_summed_over_the_reference_bandwidth(side, verdict):
    total_dbm = -29.5 + 0.6 * side + 1.46  # 1.4 MHz wide.
    found = run("out-of-band", spur=lines({MIDDLE_MHZ + 3.456: total_dbm}), spur_width_hz=1.4e6).at(MIDDLE_MHZ + 3.4)
    assert judged(found) == (verdict, near(-29.5 + 0.6 * side), "power sum")


@pytest.mark.slow
def test_summing_peaks_as_the_text_first_prescribes_understates_a_line():
    def use_peaks(equipment):
        equipment["limits"] = {"spurious-near": {"sum_detector": "peak"}}

    found = run("spurious-near", spur=lines({1904.5: -33}), edit_equipment=use_peaks).at(1904.5)
    assert judged(found) == ("pass", near(-41, 1.5), "power sum of peaks")


@pytest.mark.parametrize(
    ("planted", "route", "trigger"),
    [
        ({"declared_slots": [4]} | GUARD_TIMES, "zero span", "external"),
        slow({"without": ["notch", "padded"], "rack": "rohde-schwarz"}, "zero span, untriggered", "free"),
    ],
)
def test_the_mean_in_the_burst_decides_and_not_its_peak(planted, route, trigger):
    """An emission lasts a tenth of each burst. Guard times put the text's burst power 0.54 dB under the true one."""
    outcome = run("spurious", spur=lines({433.3: -28, 1500.2: -24}), spur_share=0.1, **planted)
    low_db = 0.54 * ("declared_burst_s" in planted)
    assert judged(outcome.at(433.3)) == ("pass", near(-38 - low_db, 0.7), route)
    assert judged(outcome.at(1500.2)) == ("fail", near(-34 - low_db, 0.7), route)
    assert [round(each["span_hz"] / 1e6) for each in outcome.settings("-narrow")][:2] == [100, 10]
    spot, carrier = outcome.settings("-close-")[0], outcome.settings("frame")[0]
    assert [spot[key] for key in ("span_hz", "rbw_hz", "vbw_hz", "detector")] == [0, 1e6, 3e6, "sample"]
    assert (spot["trigger"], spot["sweep_time_s"], carrier["rbw_hz"]) == (trigger, 0.01, 3e6)


@pytest.mark.parametrize("spur_mhz", [slow(1907.6), slow(1907.9), 1908.26])
def test_a_lawful_neighbour_beyond_the_boundary_does_not_draw_the_search_away(spur_mhz):
    outcome = run("spurious", spur=lines({1906.72: -31.5, spur_mhz: -35.3}), rack="anritsu", **on(1895.616))
    assert outcome.at(spur_mhz)["verdict"] == "fail"


def test_a_power_sum_overrules_the_skirt_of_an_emission_beyond_the_boundary():
    outcome = run("spurious", spur=lines({1891.5: -20}))
    assert outcome.settings("-overruled-")
    assert verdicts(outcome.results) == {"pass"}


@pytest.mark.parametrize(
    ("tamper", "level_dbm", "verdict", "cause"),
    [
        slow(reading_high(1), -35.5, "fail", "checked"),
        (reading_high(-1, 3e9), -35.5, "invalid", "verdict open"),
        slow(reading_high(-2, 3e9), -35.5, "invalid", "level check failed"),
        (reading_high(-3), -45, "invalid", "analyzer and the power meter differ"),
    ],
    ids=["cancels", "could flip it", "too large", "at the carrier"],
)
def test_an_analyzer_that_reads_wrongly_passes_nothing_near_the_limit(tamper, level_dbm, verdict, cause):
    result = run("spurious", spur=lines({3798.1: level_dbm}), tamper=tamper).results[-1]
    assert (result["verdict"], cause in result["note"]) == (verdict, True)


def test_a_trigger_that_is_not_the_radio_s_passes_nothing():
    def delay_the_detector(simulator):
        for path in simulator.world.paths.values():
            path.detected_edge_s = lambda *edge, true=path.detected_edge_s: true(*edge) + 0.003

    results = run("spurious", spur=lines({3798.1: -30}), tamper=delay_the_detector).results
    assert {(each["verdict"], "not in step" in each["note"]) for each in results} == {("invalid", True)}


@pytest.mark.slow
def test_the_filter_is_left_out_of_the_carrier_s_measurement():
    """Its depth drifts, which would move every result if the carrier were read through it."""

    def deepen(simulator):
        notch = simulator.world.paths["notch"]
        losses = {"sa": [(hz, db + 5 * (db > 40)) for hz, db in notch.losses["sa"]]}
        simulator.world.paths["notch"] = dataclasses.replace(notch, losses=losses)

    assert run("spurious", spur=lines({3798.1: -30}), tamper=deepen).at(3798.1)["value"] == near(-30)
