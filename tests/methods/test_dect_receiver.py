"""DECT's receiver emissions, clauses 十一 and 十二. 2 nW is -56.99 dBm, 250 nW -36.02 dBm and 0.06 nW -72.22 dBm."""

import pytest

from giteki_protocols.errors import BenchError
from tests.benches import one, verdicts
from tests.methods.cordless import SIDES, WIDE, judged, lines, near, run, slow

LIMITS_DBM = {433.33: -56.99, 1500.21: -46.99, 12_400.07: -46.99}
ONE_SLOT = {"rx_slots": "one"}
AMPLIFIED = {"without": ["direct", "notch"]}
ON_BOTH_GRIDS_MHZ = 1899.05  # A 100 kHz step, midway between two 30 kHz steps.
ON_A_FINE_STEP_MHZ = 1899.065


@SIDES
@pytest.mark.parametrize(
    "planted",
    [
        ONE_SLOT,
        slow({}),
        slow(ONE_SLOT | WIDE),
        slow(ONE_SLOT | {"declared_receive_period_s": 0.16, "rack": "anritsu"}),
    ],
)
def test_every_band_in_the_worst_slot(planted, side, verdict):
    outcome = run("secondary", rx_spur=lines({mhz: dbm + 0.4 * side for mhz, dbm in LIMITS_DBM.items()}), **planted)
    for mhz, limit_dbm in LIMITS_DBM.items():
        found = outcome.at(mhz)
        assert (found["verdict"], found["value"]) == (verdict, near(limit_dbm + 0.4 * side)), mhz
        assert found["high"] == near(limit_dbm, 0.005)
    period_s = planted.get("declared_receive_period_s", 0.01)
    for search in outcome.settings("-search-"):
        assert (search["rbw_hz"], search["vbw_hz"], search["detector"]) == (1e5, 1e5, "peak")
        assert search["sweep_time_s"] >= search["span_hz"] / 1e5 * period_s
    if verdict == "fail":
        assert {each["details"]["route"] for each in outcome.results} == {"worst slot"}
        assert [round(each["span_hz"] / 1e6) for each in outcome.settings("-narrow")][:3] == [100, 10, 1]


@pytest.mark.parametrize(("side", "verdict"), [(-1, "pass"), slow(1, "fail")])
def test_a_transmitter_that_cannot_stop_is_gated_out(side, verdict):
    planted = {"rx_spur": lines({3000.0: -46.99 + 0.8 * side}), "spur": lines({3000.0: -37})}
    outcome = run("secondary", declared_keeps_sending=True, **planted, **ONE_SLOT)
    assert judged(outcome.at(3000)) == (verdict, near(-46.99 + 0.8 * side, 0.5), "worst slot, transmitter gated out")
    assert outcome.at(500)["verdict"] == outcome.at(1500)["verdict"] == "pass"


def test_the_band_itself_cannot_be_searched_while_the_radio_sends():
    with pytest.raises(BenchError, match="needs its transmitter stopped"):
        run("secondary-in-band", declared_keeps_sending=True)


@pytest.mark.parametrize(("levels_dbm", "verdict"), [slow({1000: -50}, "pass"), ({1000: -50, 999.95: -55}, "fail")])
def test_one_gigahertz_belongs_to_the_upper_band(levels_dbm, verdict):
    outcome = run("secondary", rx_spur=lines(levels_dbm))
    assert (outcome.at(999)["verdict"], outcome.at(1001)["verdict"]) == (verdict, "pass")


def in_band(levels_dbm, **planted):
    outcome = run("secondary-in-band", rx_spur=lines(levels_dbm), **planted)
    routes = {each["details"].get("route") for each in outcome.results}
    return outcome, routes, {each["quantity"] for each in outcome.results if each["verdict"] != "pass"}


def test_route_1_a_search_in_one_megahertz():
    outcome, routes, refused = in_band({ON_BOTH_GRIDS_MHZ: -57.8})
    assert (routes, refused, outcome.settings("step-")) == ({"search in 1 MHz"}, set(), [])
    assert outcome.results[0]["value"] == near(-57.3)


def test_route_2_ten_consecutive_steps_may_be_excepted():
    """A line 3 dB over 2 nW, midway between steps, stays over it for 500 kHz on each side."""
    outcome, routes, refused = in_band({1899.1: -53.9})
    assert (routes, refused) == ({"scan in 1 MHz"}, set())
    assert one(outcome.results, "run of excepted points")["value"] == 10
    assert len(one(outcome.results, "highest point")["emissions"]) == 11
    steps = outcome.settings("step-")
    assert [each["center_hz"] for each in steps] == [1893.55e6 + 1e5 * index for index in range(126)]
    assert {(each["span_hz"], each["rbw_hz"], each["vbw_hz"], each["points"]) for each in steps} == {(0, 1e6, 3e6, 101)}


def test_route_3_a_search_in_30_kilohertz_after_exceptions_that_are_not_consecutive():
    """Two lawful lines just outside the band reach into its first and last steps of 1 MHz."""
    outcome, routes, refused = in_band({1893.3: -55, 1906.3: -55})
    assert (routes, refused) == ({"search in 30 kHz"}, set())
    assert (len(outcome.settings("step-1000000")), outcome.settings("step-30000")) == (126, [])


@pytest.mark.slow
def test_route_4_two_fine_steps_may_be_excepted_after_eleven_coarse_ones():
    outcome, routes, refused = in_band({ON_BOTH_GRIDS_MHZ: -53.6})
    assert (routes, refused) == ({"scan in 30 kHz"}, set())
    assert [dbm for _, dbm in one(outcome.results, "highest point")["emissions"]][:2] == near([-56.6, -56.6])
    steps = outcome.settings("step-30000")
    assert [each["center_hz"] for each in steps] == [1893.515e6 + 3e4 * index for index in range(420)]
    assert {(each["rbw_hz"], each["vbw_hz"]) for each in steps} == {(3e4, 1e5)}


def test_it_fails_only_when_every_route_does():
    """On a fine step, a line also stands 12 dB lower in both of its neighbours."""
    outcome, routes, _ = in_band({ON_A_FINE_STEP_MHZ: -50})
    assert routes == {"scan in 1 MHz", "scan in 30 kHz"}
    failed = [(each["details"]["route"], each["quantity"]) for each in outcome.results if each["verdict"] == "fail"]
    assert failed == [
        ("scan in 1 MHz", "highest point not excepted"),
        ("scan in 1 MHz", "run of excepted points"),
        ("scan in 30 kHz", "highest point not excepted"),
    ]


def limits_of(results, route):
    return {each["quantity"]: each["verdict"] for each in results if each["details"]["route"] == route}


@pytest.mark.slow
@SIDES
def test_the_fine_search_s_limit(side, verdict):
    _, routes, refused = in_band({1893.3: -55, 1906.3: -55, ON_A_FINE_STEP_MHZ: -72.8 + 0.7 * side})
    assert (routes, refused) == ({"search in 30 kHz" if verdict == "pass" else "scan in 30 kHz"}, set())


@pytest.mark.slow
def test_just_over_the_coarse_search_s_limit_the_scan_decides():
    assert in_band({ON_BOTH_GRIDS_MHZ: -56.8})[1:] == ({"scan in 1 MHz"}, set())


@pytest.mark.slow
@SIDES
def test_an_excepted_coarse_step_may_reach_20_nw(side, verdict):
    """Only a line outside the band can be so strong in so few steps. It reads 3 dB low, 500 kHz away."""
    outcome, *_ = in_band({1893.05: -46.99 + 3.01 + 0.3 * side, 1900.025: -59.9, 1903.025: -59.9, 1905.005: -60.5})
    assert limits_of(outcome.results, "scan in 1 MHz")["highest point"] == verdict
    assert ("fail" in verdicts(outcome.results)) == (verdict == "fail")


@pytest.mark.slow
@SIDES
def test_an_excepted_fine_step_may_reach_250_nw(side, verdict):
    outcome, *_ = in_band({1893.5: -36.02 + 3.01 + 0.3 * side}, rack="anritsu")
    assert limits_of(outcome.results, "scan in 30 kHz")["highest point"] == verdict
    assert ("fail" in verdicts(outcome.results)) == (verdict == "fail")


@pytest.mark.slow
@SIDES
def test_the_third_fine_step_must_be_under_60_pw(side, verdict):
    outcome, *_ = in_band({ON_BOTH_GRIDS_MHZ: -50, 1903.025: -72.22 + 0.4 * side})
    assert limits_of(outcome.results, "scan in 30 kHz")["highest point not excepted"] == verdict
    assert ("fail" in verdicts(outcome.results)) == (verdict == "fail")


@pytest.mark.slow
@pytest.mark.parametrize("level_dbm", [-57.9, -52.0])
def test_a_receiver_that_listens_in_one_slot_is_not_missed(level_dbm):
    """The scan's mean is over the whole frame, 13.8 dB under the slot's."""
    outcome, routes, refused = in_band({ON_BOTH_GRIDS_MHZ: level_dbm}, **ONE_SLOT)
    scanned = level_dbm > -57
    assert (routes, refused) == ({"scan in 1 MHz" if scanned else "search in 1 MHz"}, set())
    assert outcome.results[0]["value"] == near(level_dbm - 13.8 * scanned, 0.8)


@pytest.mark.parametrize(("powered", "verdict"), [(True, "pass"), (False, "invalid")])
def test_a_preamplifier_is_corrected_for_and_never_gets_the_carrier(powered, verdict):
    sent_into = []

    def watch(simulator):
        world = simulator.world
        world.paths["preamp"].amplifier_on = powered
        world.movers.append(lambda _: world.radio.is_on() and sent_into.append(world.path))
        sent_into.append(world.paths["preamp"])

    outcome, *_ = in_band({ON_BOTH_GRIDS_MHZ: -60}, tamper=watch, **AMPLIFIED)
    preamp, *others = sent_into
    assert others and all(path is not preamp for path in others)
    (result,) = outcome.results
    assert result["verdict"] == verdict
    assert result["value"] == near(-60) if powered else "connected and powered" in result["note"]


def test_the_level_is_always_checked_and_a_wrong_one_passes_nothing():
    def misstate(bench):
        bench["paths"]["reference"]["loss"]["sa"] = [["9 MHz", "3 dB"], ["13 GHz", "3 dB"]]

    (result,) = run("secondary-in-band", edit_bench=misstate).results
    assert (result["verdict"], "level check failed" in result["note"]) == ("invalid", True)
