"""The 23 GHz relay, whose limits are a draft's, the user's or unknown."""

import math

import pytest

from giteki import InputError
from giteki_reports.export import fetch_run
from giteki_reports.formats import FORMATS
from tests.benches import giteki, simulated, verdicts
from tests.methods.cases import SIDES, SLOW, sampled
from tests.methods.microwave import at, declaring, measure, microwatts_dbm, planted_spurs, searched_hz
from tests.reports.reading import squeezed, text_of

ONE = {"declared_frequency_hz": 23.4e9}
MARKS = {"en": ["provisional", "user's limit", "limit unconfirmed"], "ja": ["暫定", "利用者", "未確認"]}
APART = {"declared_frequency_hz": [23.3e9, 23.4e9]}


def of(results, modulation):
    (found,) = [each for each in results if each["conditions"]["modulation"] == modulation]
    return found


def test_the_input_is_raised_until_the_output_saturates():
    result = of(measure("relay23g", "drive", saturation_dbm=-30, **ONE), "ISDB-T")
    # The output is 0.1 dB short of its most at 3.8 dB over the knee, and the steps are of 2 dB.
    assert (result["note"], -26.2 <= result["value"] <= -24) == ("the output is saturated", True)


def test_the_input_stays_just_under_shutdown():
    with simulated("relay23g", saturation_dbm=-30, shutdown_dbm=-29.3, power_error_db=0, **ONE) as bench:
        results = bench.run("power")["results"]
    drive, power = (of([each for each in results if each["item"] == item], "ISDB-T") for item in ("drive", "power"))
    assert (drive["note"], -29.55 <= drive["value"] <= -29.3) == ("just under shutdown", True)
    assert power["value"] == pytest.approx(-15.5, abs=2.5)  # 0.6 dB over the knee gives 84.5 % of the most.


def test_the_declared_input_is_never_passed_and_an_unsaturated_relay_passes_nothing():
    with simulated("relay23g", saturation_dbm=-5, **ONE) as bench:
        results = bench.run("power")["results"]
        assert bench.simulator.world.radio.most_input_mw == pytest.approx(0.1)
    assert verdicts(results) == {"invalid"}


@SIDES
@sampled(("sign", "counter"), [(1, "none"), (-1, "manual")])
def test_frequency(sign, counter, side, verdict):
    error_ppm = sign * (300 + 1.5 * side)
    results = measure("relay23g", "frequency", frequency_error_ppm=error_ppm, counter=counter, **ONE)
    assert [(each["verdict"], each["value"]) for each in results] == [(verdict, pytest.approx(error_ppm, abs=0.1))] * 2


@sampled(
    ("width_hz", "expected"),
    [(5.6e6, ["pass", "pass"]), (5.78e6, ["fail", "pass"]), (5.9e6, ["fail", "pass"]), (6.08e6, ["fail", "fail"])],
    quick=2,
)
def test_bandwidth_by_modulation_even_off_frequency(width_hz, expected):
    results = measure("relay23g", "obw", bandwidth_hz=width_hz, frequency_error_ppm=280, **ONE)
    assert [of(results, each)["verdict"] for each in ("ISDB-T", "ISDB-C", "pilot")] == [*expected, "measured"]
    assert of(results, "ISDB-T")["value"] == pytest.approx(width_hz, rel=0.012)


@SIDES
@sampled("limit_percent", [-50, 20])
def test_power(limit_percent, side, verdict):
    percent = limit_percent + math.copysign(4, limit_percent) * side
    results = measure("relay23g", "power", power_error_db=10 * math.log10(1 + percent / 100), **ONE)
    assert [(each["verdict"], each["value"]) for each in results] == [(verdict, pytest.approx(percent, abs=3.5))] * 3


@SIDES
@sampled(
    ("item", "key", "limits_dbm"),
    [
        ("mask", "spur", {22.1e9: -25, 23.25e9: -10, 23.35e9: -10, 23.5e9: -10, 24.9e9: -25}),
        ("spurious", "spur", dict.fromkeys([10e9, 25.1e9, 30e9, 47.1e9], microwatts_dbm(50))),
        ("secondary", "rx_spur", dict.fromkeys([23.4e9, 30e9, 47.1e9], microwatts_dbm(0.004))),
    ],
)
def test_each_row_and_the_gap_between_channels(item, key, limits_dbm, side, verdict):
    results = measure("relay23g", item, **APART, **{key: planted_spurs(limits_dbm, 0.7 * side)})
    for frequency_hz, limit_dbm in limits_dbm.items():
        found = at(results, frequency_hz)
        assert (found["verdict"], found["high"]) == (verdict, pytest.approx(limit_dbm)), frequency_hz
        assert found["value"] == pytest.approx(limit_dbm + 0.7 * side, abs=0.5), frequency_hz
    if item == "mask":
        expected_hz = [(22e9, 23.297e9), (23.303e9, 23.397e9), (23.409e9, 25e9)]
        assert searched_hz(results) == [pytest.approx(each, abs=0.1e6) for each in expected_hz]


@SIDES
def test_the_mask_follows_a_lawful_frequency_error(side, verdict):
    """The channel has moved 6.55 MHz up, and an emission lies where it was."""
    results = measure("relay23g", "mask", frequency_error_ppm=280, spur=f"23.4e9:{-10 + side}", **ONE)
    assert (at(results, 23.4e9)["verdict"], verdicts(results)) == (verdict, {"pass", verdict})


def test_a_gross_frequency_error_fails():
    assert verdicts(measure("relay23g", "frequency", frequency_error_ppm=3000, **ONE)) == {"fail"}


@SLOW
def test_every_channel_must_be_loaded():
    results = measure("relay23g", "mask", unloaded_channel=1, **APART)
    assert {(each["verdict"], each["note"]) for each in results} == {
        ("invalid", "the channel at 23.3 GHz is not loaded")
    }


def test_with_no_limit_given_a_level_is_only_measured():
    found = at(measure("relay23g", "mask", declared_limits=False, spur="24e9:0", **ONE), 24e9)
    assert (found["verdict"], found["confidence"]) == ("measured", "unconfirmed")
    assert found["value"] == pytest.approx(0, abs=0.5)


def test_a_relay_with_no_receiver_is_excused():
    assert verdicts(measure("relay23g", "secondary", declared_receiver="none", **ONE)) == {"skipped"}


@pytest.mark.parametrize(("power", "verdict"), [("15.8 mW", "pass"), ("15.9 mW", "fail")])
def test_declared_power(power, verdict):
    with simulated("relay23g", edit_equipment=declaring(power=power)) as bench:
        assert bench.run("declaration")["verdict"] == verdict


@pytest.mark.parametrize(
    ("key", "value", "complaint"),
    [
        ("shift", "24 GHz", "relay.shift"),
        ("input", ["-10 dBm", "-40 dBm"], "lowest level, then the highest"),
        ("waveforms", {"ISDB-T": "A"}, '"ISDB-C" is required'),
        ("waveforms", {"ISDB-T": 'A";OUTP ON'}, "waveforms"),
        ("pilot", {"frequency": "23.7 GHz", "power": "0 dBm"}, "relay.pilot.frequency"),
    ],
)
def test_a_bad_relay_table(key, value, complaint):
    with (
        simulated("relay23g", edit_equipment=lambda file: file["relay"].update({key: value})) as bench,
        pytest.raises(InputError, match=complaint),
    ):
        bench.client.plan(bench.equipment)


@SLOW
def test_draft_unknown_and_users_limits_are_marked_in_every_output():
    with simulated("relay23g", **ONE) as bench:
        printed = giteki("run", bench.equipment, "--connect", bench.address, "--only", "obw", "--only", "mask").stdout
        run = fetch_run(bench.client.call, 1)
    assert {each.confidence for each in run.results if each.item != "drive"} == {"draft", "unconfirmed", "user"}
    assert all(mark in printed for mark in ("(provisional)", "(user's limit)", "is unconfirmed"))
    for file_format in FORMATS:
        for lang, marks in MARKS.items():
            text = text_of(run, file_format, lang)
            assert [mark for mark in marks if squeezed(mark) not in text] == [], (file_format, lang)
