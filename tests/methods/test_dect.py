"""DECT as a whole, and its clauses 二, 三 and 八 to 十."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki_methods.analysis import slots
from giteki_methods.analysis.timing import Burst
from giteki_protocols.errors import InputError
from tests.benches import giteki, one, simulated, verdicts
from tests.methods.cordless import GUARD_TIMES, MIDDLE_MHZ, SIDES, WIDE, judged, lines, near, on, run, slow

CLAUSES = {
    "frequency": "二", "obw": "三", "spurious": "四", "spurious-near": "五", "out-of-band": "六", "specific-band": "七",
    "power": "八", "carrier-off": "九", "bit-rate": "十", "secondary": "十一", "secondary-in-band": "十二",
    "carrier-sense": "十三",
}  # fmt: skip
TWO_PORTS = {"declared_ports": 2, "port_step_db": 0}


@pytest.mark.parametrize(
    "planted",
    [
        {},
        slow({"declared_station": "handset", "rx_slots": "one", "rack": "anritsu"} | GUARD_TIMES | on(1902.528)),
        slow({"declared_station": "repeater", "declared_ports": 2, "rack": "rohde-schwarz"} | WIDE | on(1895.616)),
        slow({"switch": False, "control": "prompts", "without": ["psu", "reference", "direct"]}),
        slow({"declared_modulation": ["GFSK", "16QAM"], "declared_slots": [2, 12]}),
    ],
)
def test_a_sound_radio_passes_in_about_the_time_foreseen(planted):
    with simulated("dect", **planted) as bench:
        plan = bench.client.call("run.plan", bench.equipment.read_text(encoding="utf-8"), "equipment.toml")
        result = bench.run()
    assert [each for each in result["results"] if each["verdict"] in ("fail", "invalid")] == []
    assert result["verdict"] == "pass"
    assert CLAUSES.items() <= {(each["item"], each["clause"]) for each in result["results"]}
    if "switch" not in planted:
        assert result["bench_time_s"] == pytest.approx(plan["estimate_s"], rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(20))
def test_the_demo_passes(seed, tmp_path):
    done = giteki("demo", "dect", "--seed", seed, "--out", tmp_path)
    assert done.returncode == 0, done.stdout[-3000:]


def test_a_bench_cabled_by_hand_returns_only_to_the_path_that_the_power_meter_interrupts():
    with simulated("dect", full=True, switch=False) as bench:
        steps = bench.client.call("run.plan", bench.equipment.read_text(encoding="utf-8"), "equipment.toml")["steps"]
    visits = [path for path, _ in itertools.groupby(step["path"] for step in steps if step["path"])]
    assert (len(visits), len(set(visits)), visits.count("padded")) == (8, 7, 2)
    assert steps[0]["item"] == "bit-rate"


def test_a_dead_radio_passes_only_its_declaration():
    results = run(*CLAUSES, dead=True).results
    assert {each["item"] for each in results} == set(CLAUSES)
    assert {(each["verdict"], "no carrier" in each["note"]) for each in results} == {("invalid", True)}


@pytest.mark.slow
def test_a_radio_that_falls_silent_midway_does_not_pass():
    results = run("obw", "spurious", "spurious-near", "out-of-band", "specific-band", stops_after_s=6).results
    assert verdicts(results) == {"invalid"}


@SIDES
@pytest.mark.parametrize("sign", [slow(-1), 1])
def test_frequency(sign, side, verdict):
    error_ppm = sign * (10 + 0.1 * side)
    (result,) = run("frequency", frequency_error_ppm=error_ppm, **GUARD_TIMES).results
    assert (result["verdict"], result["value"], result["details"]["bursts"]) == (verdict, near(error_ppm, 0.03), 100)


def test_a_continuous_carrier_is_counted_without_a_gate():
    (result,) = run("frequency", frequency_error_ppm=-7, declared_continuous_carrier=True).results
    assert (result["verdict"], result["value"], "bursts" in result["details"]) == ("pass", near(-7, 0.01), False)


@pytest.mark.parametrize("fault", ["modulated", "time base"])
def test_a_frequency_not_known_to_a_tenth_of_the_tolerance_does_not_pass(fault):
    def edit_equipment(equipment):
        commands = equipment["control"]["commands"]
        commands["carrier"] = commands["modulated" if fault == "modulated" else "carrier"]

    def edit_bench(bench):
        bench["uncertainty"]["budgets"]["frequency"]["contributions"][0]["value"] = "1 ppm"

    edits = {"edit_equipment": edit_equipment} if fault == "modulated" else {"edit_bench": edit_bench}
    assert verdicts(run("frequency", **edits).results) == {"invalid"}


@SIDES
def test_bandwidth(side, verdict):
    bandwidth_hz = 1728e3 * (1 + 0.02 * side)
    outcome = run("obw", bandwidth_hz=bandwidth_hz, declared_slots=[4])
    (result,) = outcome.results
    assert (result["verdict"], result["value"]) == (verdict, pytest.approx(bandwidth_hz, rel=0.02))
    sweep = outcome.settings("sweep-")[0]
    assert result["conditions"]["slots"] == 1
    assert 2 <= sweep["span_hz"] / 1728e3 <= 3.5
    assert sweep["rbw_hz"] <= 17.28e3
    assert sweep["sweep_time_s"] >= 0.01 * sweep["points"]


@SIDES
@pytest.mark.parametrize(("limit_percent", "outward", "planted"), [(20, 1, GUARD_TIMES), slow(-50, -1, WIDE)])
def test_power_is_divided_by_the_slots_sent(limit_percent, outward, planted, side, verdict):
    error_db = 10 * math.log10(1 + limit_percent / 100) + 0.05 * side * outward
    results = run("power", power_error_db=error_db, declared_slots=[5], **planted).results
    found = [(each["conditions"]["slots"], each["verdict"], each["details"]["power_dbm"]) for each in results]
    assert found == [(count, verdict, near(10 + error_db, 0.04)) for count in (1, 5)]


def test_a_radio_that_sends_fewer_slots_than_it_was_told_to_is_noticed():
    def send_five(equipment):
        commands = equipment["control"]["commands"]
        commands["modulated"] = commands["modulated"].replace("{slots}", "5")

    assert verdicts(run("power", declared_slots=[6], edit_equipment=send_five).results) == {"invalid"}


@SIDES
@pytest.mark.parametrize("planted", [{"leaky_slot": -1}, slow(WIDE), slow({"without": ["padded", "notch"]})])
def test_carrier_off_power_in_the_worst_slot(planted, side, verdict):
    level_dbm = -40.97 + 0.5 * side
    outcome = run("carrier-off", carrier_off_dbm=level_dbm, **planted)
    (result,) = outcome.results
    assert (result["verdict"], result["value"]) == (verdict, near(level_dbm, 0.5))
    assert result["details"]["slot"] == (12 if planted is WIDE else 24) + planted.get("leaky_slot", -3)
    frame = outcome.settings("frame")[0]
    assert [frame[key] for key in ("rbw_hz", "detector", "sweep_time_s")] == [3e6, "sample", 0.01]
    assert frame["trigger"] == ("video" if "without" in planted else "external")


@pytest.mark.parametrize(("ramp_s", "verdict"), [(46e-6, "pass"), (64e-6, "fail")])
def test_27_microseconds_on_each_side_are_left_for_the_ramps(ramp_s, verdict):
    """Half of each ramp lies outside the slot."""
    assert verdicts(run("carrier-off", ramp_s=ramp_s).results) == {verdict}


@pytest.mark.slow
@pytest.mark.parametrize(("level_dbm", "route"), [(-25, "one reference level"), (-50, "two reference levels")])
def test_a_second_reference_level_is_taken_near_the_noise(level_dbm, route):
    (result,) = run("carrier-off", carrier_off_dbm=level_dbm).results
    assert judged(result)[1:] == (near(level_dbm, 1), route)


def test_the_link_is_checked_for_each_modulation():
    results = run("bit-rate", declared_modulation=["GFSK", "D8PSK"], links_up=False).results
    assert [(each["conditions"]["modulation"], each["verdict"]) for each in results] == [
        ("GFSK", "fail"),
        ("D8PSK", "fail"),
    ]


@pytest.mark.parametrize(
    ("error_ppm", "limited", "verdict"), [(101, False, "measured"), slow(99, True, "pass"), (-101, True, "fail")]
)
def test_a_measured_rate_is_judged_only_against_a_limit_that_the_user_gives(error_ppm, limited, verdict):
    def give_limit(equipment):
        equipment["limits"] = {"bit-rate": {"tolerance": {"low": "-100 ppm", "high": "100 ppm"}}} if limited else {}

    planted = {"declared_measures_rate": True, "bit_rate_error_ppm": error_ppm, "declared_modulation": ["DQPSK"]}
    result = one(run("bit-rate", edit_equipment=give_limit, **planted).results, "rate error")
    assert (result["verdict"], result["details"]["rate_bps"]) == (verdict, near(2304e3 * (1 + error_ppm / 1e6), 0.01))


def test_a_submitted_rate_needs_no_bench():
    def submit(equipment):
        equipment["modulations"][0]["submitted_rate"] = "1152.0576 kbit/s"

    (result,) = run("bit-rate", edit_equipment=submit, without=["sa"]).results
    assert judged(result) == ("measured", near(50, 1e-3), "submitted data")


@pytest.mark.parametrize(
    ("planted", "condition", "value"),
    [
        ({"declared_station": "repeater"}, "direction", "up"),
        slow({"declared_modulation": ["GFSK", "16QAM"]}, "modulation", "16QAM"),
    ],
)
def test_a_fault_in_one_direction_or_modulation_fails_only_there(planted, condition, value):
    results = run("specific-band", spur="1892e6:-33", only_with=f"{condition}:{value}", **planted).results
    assert len({each["conditions"][condition] for each in results}) == 2
    assert [each["conditions"][condition] for each in results if each["verdict"] != "pass"] == [value]


@pytest.mark.parametrize(("side", "verdict"), [slow(-1, "pass"), (1, "fail")])
def test_absolute_powers_are_summed_over_the_antenna_ports(side, verdict):
    """Each port alone is well inside every limit."""
    over_db = 0.6 * side - 3.01
    planted = {"spur": lines({1892.0: -36 + over_db}), "carrier_off_dbm": -40.97 + over_db - 0.2}
    planted |= {"power_error_db": 0.79 + 0.1 * side, "rx_spur": lines({1893.3: -70, MIDDLE_MHZ: -64})}
    results = run("specific-band", "carrier-off", "power", "secondary-in-band", **planted, **TWO_PORTS).results
    assert verdicts(each for each in results if "port" in each["conditions"]) == {"pass", "measured"}
    totals = {each["item"]: each for each in reversed(results) if "port" not in each["conditions"]}
    assert (totals["specific-band"]["verdict"], totals["specific-band"]["value"]) == (verdict, near(-36 + 0.6 * side))
    assert (totals["carrier-off"]["verdict"], totals["power"]["verdict"]) == (verdict, verdict)
    assert judged(totals["secondary-in-band"]) == ("pass", near(-60, 1), "search in 1 MHz")


@pytest.mark.slow
def test_the_stepped_scans_are_summed_over_the_ports_before_exceptions_are_counted():
    results = run("secondary-in-band", rx_spur=lines({1899.065: -55}), **TWO_PORTS).results
    assert verdicts(each for each in results if "port" in each["conditions"]) == {"pass"}
    assert "fail" in verdicts(each for each in results if "port" not in each["conditions"])


def test_the_bandwidth_is_the_worst_port_s():
    *ports, total = run("obw", **TWO_PORTS).results
    assert (len(ports), total["value"]) == (2, max(each["value"] for each in ports))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"slot_type": "wide"}, "fills most of a wide slot"),
        ({"burst": {"length": "833 us", "period": "10 ms"}}, "fills most of a standard slot"),
        ({"burst": {"length": "400 us", "period": "5 ms"}}, "period of 10 ms"),
        ({"frequencies": ["1896 MHz"]}, "not a lawful channel"),
        ({"modulations": []}, "declare at least one"),
    ],
)
def test_a_declaration_that_cannot_be_tested_is_refused(changes, cause):
    with (
        simulated("dect", edit_equipment=lambda equipment: equipment.update(changes)) as bench,
        pytest.raises(InputError, match=cause),
    ):
        bench.run()


@pytest.mark.parametrize(
    ("changes", "refused"),
    [
        ({"antenna_gain": "4 dBi"}, []),
        ({"antenna_gain": "4.1 dBi"}, ["eirp"]),
        slow({"antenna_gain": "7 dBi", "power": "5 mW"}, []),
        ({"power": "10.1 mW"}, ["rated power"]),
    ],
)
def test_declared_power_and_gain(changes, refused):
    results = run("declaration", edit_equipment=lambda equipment: equipment.update(changes)).results
    assert [each["quantity"] for each in results if each["verdict"] != "pass"] == refused


def test_the_checklist_s_worked_values():
    """10 mW in a standard slot: an emission 62 dB under the carrier, and a ratio of 66 dB between on and off."""
    planted = {"power_error_db": 0, "spur": lines({1904.5: 23.8 - 62}), "carrier_off_dbm": 23.8 - 66}
    _, emission, leakage = run("spurious-near", "carrier-off", **planted).results
    assert (emission["value"], leakage["value"]) == (near(-38.2, 0.5), near(-42.2, 0.5))
    assert slots.on_burst_scale_dbm(10 + 13.8, 5, 5 - 62) == near(-38.2, 1e-9)
    assert 1e6 * 10 ** (slots.on_burst_scale_dbm(10 + 13.8, 0, -66) / 10) == near(60.3, 0.05)


@given(st.integers(0, 4999), st.integers(1, 12), st.sampled_from([184, 208]))
def test_bursts_are_found_wherever_they_lie_in_the_frame(first, count, length):
    powers_mw = np.full(5000, 1e-7)
    for slot in range(count):
        powers_mw[208 * slot : 208 * slot + length] = 1
    levels_dbm = 10 * np.log10(np.roll(powers_mw, first)[np.arange(5001) % 5000])
    bursts = slots.frame_bursts(levels_dbm, 2e-6)
    assert (bursts[0].start_s, len(bursts)) == (near(first * 2e-6, 1e-9), count if length < 208 else 1)
    assert slots.strongest_mean_dbm(levels_dbm, 2e-6, bursts, 0.0) == near(0, 1e-6)
    assert slots.strongest_mean_dbm(levels_dbm, 2e-6, [Burst(0, 0.01)], 0.0) == near(
        10 * math.log10(count * length / 5000), 1e-3
    )
