"""The 920 MHz rules. Expected figures are those of the Radio Equipment Regulations and the notices under them."""

import pytest
import tomlkit

from giteki import InputError
from giteki_methods.loading import load_campaign
from giteki_methods.standard_files import read_standard
from giteki_methods.tables import limits_in
from tests.benches import measure, one, registry, simulated, verdicts

ONE_MW, QUARTER_WATT, ONE_WATT = ({"declared_power_dbm": dbm} for dbm in (0, 23.979, 30))
FAST = {"declared_sense_time_s": 128e-6}


def load(standard, power, frequency, sense_time=None, **more):
    tables = {"standard": standard, "purpose": "unit", "name": "x", "frequencies": [f"{frequency} MHz"], "power": power}
    tables |= {
        "antenna_gain": "2 dBi",
        "supply": {"voltage": "3 V"},
        **({"sense_time": sense_time} if sense_time else {}),
    }
    return load_campaign(tomlkit.dumps(tables | more), "radio.toml", registry())


@pytest.mark.parametrize(
    ("declared", "channels", "acp_dbm", "timing_s"),
    [
        (("active920", "1 mW", 916), 1, -26, (0.1, 0.1, 3.6)),
        (("active920", "1 mW", 929.6), 2, -26, (0.05, 0.05, None)),
        (("active920", "1 mW", 922, "5 ms"), 1, -26, (4, 0.05, None)),
        (("active920", "20 mW", 923.4, "5 ms"), 1, -15, (4, 0.05, None)),
        (("active920", "20 mW", 923.6, "5 ms"), 1, -15, (0.4, 0.002, 360)),
        (("active920", "20 mW", 922.5, "128 us"), 2, -15, (0.2, 0.002, 360)),
        (("active920", "20 mW", 926.1, "128 us"), 20, -15, (0.1, 0.002, 360)),
        (("active920", "20 mW", 923.4), 1, -15, (4, 0.05, 36)),
        (("active920", "250 mW", 920.6, "5 ms"), 1, -5, (4, 0.05, None)),
        (("active920", "250 mW", 923, "128 us"), 5, -5, (0.4, 0.002, 360)),
        (("tag920", "250 mW", 923.4, "5 ms"), 1, -5, (4, 0.05, None)),
        (("tag920", "1 W", 920.6, "5 ms"), 3, 0.5, (4, 0.05, None)),
        (("tag920", "1 W", 919.2), 1, 0.5, (None, None, None)),
    ],
)
def test_the_declaration_chooses_the_class(declared, channels, acp_dbm, timing_s):
    items = load(*declared, channels=channels).items
    timing = items["transmit-time"]
    assert items["acp"].limit.high == acp_dbm
    assert (timing.send.high, timing.pause.low, timing.hourly and timing.hourly.high) == pytest.approx(timing_s)


@pytest.mark.parametrize(
    ("declared", "channels", "message"),
    [
        (("active920", "1 mW", 915.8), 1, "not a lawful channel"),
        (("active920", "1 mW", 929.75), 1, "not a lawful channel"),
        (("active920", "1 mW", 928.2), 1, "not a lawful channel"),
        (("active920", "1 mW", 920.5), 6, "at most 5"),
        (("active920", "1.1 mW", 920.4, "5 ms"), 1, "within 920.6 MHz"),
        (("active920", "20 mW", 922.2, "128 us"), 1, "within 922.4 MHz"),
        (("active920", "20 mW", 922.4, "127 us"), 1, "at least 128 μs"),
        (("active920", "20 mW", 923.6), 1, "low duty cycle needs frequencies within"),
        (("active920", "20 mW", 925, "128 us"), 21, "at most 20"),
        (("active920", "21 mW", 923.6, "5 ms"), 1, "250 mW needs frequencies within"),
        (("active920", "250 mW", 921), 1, "sense_time of at least"),
        (("active920", "251 mW", 921, "5 ms"), 1, "at most 250 mW"),
        (("tag920", "250 mW", 917, "5 ms"), 1, "not a lawful channel"),
        (("tag920", "1 W", 921, "5 ms"), 1, "T106, 1 W needs frequencies"),
        (("tag920", "1 W", 920.6), 1, "no sensing needs frequencies"),
        (("tag920", "1.01 W", 918), 1, "at most 1000 mW"),
    ],
)
def test_unlawful_declarations(declared, channels, message):
    with pytest.raises(InputError, match=message):
        load(*declared, channels=channels)


EDGES_MHZ = [710, 900, 915, 930, 1000, 1215, 5000]


@pytest.mark.parametrize(
    ("declared", "spurious_dbm", "inner_mhz", "excluded_khz", "receiver_dbm"),
    [
        (("active920", "20 mW", 922, "5 ms"), [-36, -55, -55, -36, -55, -45, -30], None, 300, -55),
        (("active920", "1 mW", 928.15), [-36, -55, -55, -36, -55, -45, -30], None, 150, -55),
        (("active920", "250 mW", 922, "5 ms"), [-36, -55, -55, -36, -55, -45, -30], (920.3, 924.3), 300, -55),
        (("tag920", "250 mW", 918, "5 ms"), [-36, -55, -55, -36, -55, -45, -30], (915.7, 923.5), 200, -55),
        (("tag920", "1 W", 918), [-36, -58, -58, -39, -58, -48, -30], (915.7, 923.5), 200, -58),
    ],
)
def test_emission_tables(declared, spurious_dbm, inner_mhz, excluded_khz, receiver_dbm):
    campaign = load(*declared)
    spurious, secondary = campaign.items["spurious"], campaign.items["secondary"]

    def at_edges(rows):
        assert [row.upto_hz for row in rows[:-1]] == [row.above_hz for row in rows[1:]]
        found = [next(row for row in rows if row.above_hz < mhz * 1e6 <= row.upto_hz) for mhz in EDGES_MHZ]
        assert [row.per_hz for row in found] == [1e5, 1e6, 1e5, 1e5, 1e5, 1e6, 1e6]
        return [row.high for row in found]

    assert at_edges(spurious.rows) == spurious_dbm
    side_dbm, navigation_dbm = receiver_dbm, -47 if receiver_dbm == -55 else -48
    assert at_edges(secondary.rows) == [-54, side_dbm, side_dbm, -54, side_dbm, navigation_dbm, -47]
    inner = [(row.above_hz / 1e6, row.upto_hz / 1e6) for row in spurious.rows if row.high == -29]
    assert inner == ([pytest.approx(inner_mhz)] if inner_mhz else [])
    assert spurious.excluded_hz(campaign, 0)[1] == excluded_khz * 1e3


@pytest.mark.parametrize("standard", ["active920", "tag920"])
def test_each_limit_has_its_own_confidence_and_source(standard):
    data = read_standard(standard, registry())
    limits = dict(limits_in({key: data[key] for key in ("items", "choices")}))
    assert len(limits) > 40
    assert [key for key, limit in limits.items() if not limit.keys() >= {"confidence", "source"}] == []


CASES = [
    ("active920", {}, "acp", "upper channel", "acp_dbm", -15.5, -14.5),
    ("active920", ONE_MW, "acp", "upper channel", "acp_dbm", -26.5, -25.5),
    ("tag920", ONE_WATT, "acp", "upper channel", "acp_dbm", 0, 1),
    ("tag920", {}, "channel-mask", "upper edge", "edge_dbc", -21, -19),
    ("active920", {}, "power", "power deviation", "power_error_db", 0.7, 0.9),
    ("active920", QUARTER_WATT, "frequency", "frequency error", "frequency_error_ppm", 19.5, 20.5),
    ("tag920", ONE_WATT, "obw", "bandwidth", "bandwidth_hz", 192e3, 204e3),
    ("active920", {}, "spurious", "emission", "spur", "910e6:-55.5", "910e6:-54.5"),
    ("tag920", ONE_WATT, "spurious", "emission", "spur", "931e6:-58.5", "931e6:-57.5"),
    ("active920", {}, "secondary", "emission", "rx_spur", "1.1e9:-47.5", "1.1e9:-46.5"),
    ("active920", {}, "transmit-time", "transmit", "transmit_time_s", 3.98, 4.02),
    ("tag920", {}, "transmit-time", "pause", "pause_s", 0.051, 0.049),
    ("active920", FAST, "transmit-time", "hourly sum", "hourly_s", 340, 370),
    ("active920", {"declared_hopping": True}, "transmit-time", "pause", "pause_s", 4.05, 3.95),
    ("active920", {}, "carrier-sense", "sense level", "sense_level_dbm", -80.5, -79.5),
    ("active920", FAST, "carrier-sense", "sense time", "sense_time_s", 132e-6, 124e-6),
]


@pytest.mark.parametrize(
    ("standard", "radio", "item", "quantity", "key", "inside", "outside"),
    [pytest.param(*case, marks=[pytest.mark.slow] if index % 4 else []) for index, case in enumerate(CASES)],
)
def test_limits_from_both_sides(standard, radio, item, quantity, key, inside, outside):
    for planted, verdict in ((inside, "pass"), (outside, "fail")):
        results = measure(standard, item, **{"power_error_db": 0, **radio, key: planted})
        assert verdicts(each for each in results if each["quantity"] == quantity) | {"pass"} == {"pass", verdict}
        assert quantity in {each["quantity"] for each in results if each["verdict"] == verdict}


@pytest.mark.parametrize(("gain", "verdict"), [("3 dBi", "pass"), ("3.1 dBi", "fail")])
def test_eirp(gain, verdict):
    results = measure("active920", "declaration", edit_equipment=lambda file: file.update(antenna_gain=gain))
    assert one(results, "eirp")["verdict"] == verdict


def test_an_unconfirmed_limit_decides_nothing_until_the_user_supplies_it():
    with simulated("active920", frequency_error_ppm=35) as bench:
        result = bench.run("frequency")
        (found,) = result["results"]
        assert (result["verdict"], found["confidence"], found["high"]) == ("measured", "unconfirmed", None)
        with bench.equipment.open("a", encoding="utf-8") as file:
            file.write('\n[limits.frequency]\ntolerance = { low = "-20 ppm", high = "20 ppm" }\n')
        (found,) = bench.run("frequency")["results"]
        assert (found["verdict"], found["confidence"], found["source"]) == ("fail", "user", "the equipment file")
