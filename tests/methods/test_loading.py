import pytest
import tomlkit

from giteki import InputError
from giteki_methods.loading import load_campaign
from tests.benches import measure, registry

SOUND = {
    "standard": "active950",
    "purpose": "design",
    "name": "Node",
    "frequencies": ["954.2 MHz"],
    "power": "1 mW",
    "antenna_gain": "2 dBi",
    "sense_time": "10 ms",
    "supply": {"voltage": "3 V"},
}


def load(**changes):
    tables = {key: value for key, value in (SOUND | changes).items() if value is not None}
    return load_campaign(tomlkit.dumps(tables), "radio.toml", registry())


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"powr": "1 mW"}, "unknown key 'powr'; did you mean 'power'"),
        ({"supply": {"voltge": "3 V"}}, "supply: unknown key 'voltge'"),
        ({"power": "1 MHz"}, "power: '1 MHz' has the wrong unit"),
        ({"power": 1}, "power: 1 needs a unit"),
        ({"power": None}, "power: this is required"),
        ({"standard": "active905"}, "did you mean 'active950'"),
        ({"frequencies": ["954.25 MHz"]}, "954.25 MHz is not a lawful channel"),
        ({"frequencies": ["950.8 MHz"]}, "not a lawful channel"),
        ({"frequencies": ["957.6 MHz"], "power": "10 mW"}, "not a lawful channel"),
        ({"frequencies": ["957.4 MHz"], "channels": 3}, "not a lawful channel for 3"),
        ({"channels": 2}, "not a lawful channel for 2"),
        ({"channels": 7}, "at most 5"),
        ({"power": "10.1 mW"}, "power of at most 10 mW"),
        ({"power": "1.1 mW", "frequencies": ["954 MHz"]}, "within 954.2 MHz to 957.4 MHz"),
        ({"power": "2 mW", "sense_time": None}, "no sensing needs power of at most 1 mW"),
        ({"sense_time": "127 us"}, "at least 128 μs"),
        ({"standard": "tag950-low", "sense_time": "1 ms", "frequencies": ["953.8 MHz"]}, "within 954 MHz"),
        ({"standard": "tag950-mid", "power": "251 mW"}, "at most 250 mW"),
        ({"standard": "tag950-mid", "sense_time": "4.9 ms"}, "at least 5 ms"),
        ({"standard": "tag950-high", "power": "1.01 W"}, "at most 1000 mW"),
        ({"standard": "tag950-high", "sense_time": None}, "no sensing needs frequencies within 952.4 MHz"),
        ({"statements": {"enclosur": True}}, "did you mean 'enclosure'"),
        ({"limits": {"acp": {"exempt": "no reason"}}}, "only limits"),
        ({"control": {"address": "TCPIP::127.0.0.1::1::SOCKET", "commands": {"carrier": "TX"}}}, "needs 'off'"),
    ],
)
def test_bad_declarations_name_the_file_and_the_cause(changes, message):
    with pytest.raises(InputError, match=r"^radio\.toml: ") as refusal:
        load(**changes)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("changes", "chosen"),
    [
        ({"power": "10 mW", "sense_time": "128 us"}, ["10 mW", "128 μs sensing"]),
        ({"frequencies": ["951.1 MHz"], "channels": 2, "sense_time": None}, ["1 mW", "no sensing"]),
        ({"frequencies": ["９５４，２ ＭＨｚ"]}, ["1 mW", "10 ms sensing"]),
    ],
)
def test_lawful_declarations(changes, chosen):
    assert list(load(**changes).chosen.values()) == chosen


@pytest.mark.parametrize(
    ("changes", "voltages_v"),
    [
        ({}, [3, 2.7, 3.3]),
        ({"purpose": "unit"}, [3]),
        ({"supply": {"voltage": "3 V", "regulated": True}}, [3]),
        ({"supply": {"voltage": "3 V", "low": "2.9 V", "high": "3.6 V"}}, [3, 2.9, 3.3]),
    ],
)
def test_voltage_plan(changes, voltages_v):
    assert load(**changes).equipment.test_voltages_v() == voltages_v


def test_a_users_limit_is_used_and_marked():
    limits = {"limits": {"frequency": {"tolerance": {"high": "5 ppm"}}}}
    (result,) = measure(
        "active950", "frequency", frequency_error_ppm=6, edit_equipment=lambda file: file.update(limits)
    )
    assert (result["verdict"], result["confidence"]) == ("fail", "user")
