"""A user's own standard, as a TOML file in their folder."""

import dataclasses
import json

import pytest

from giteki import InputError
from giteki_cli.main import main
from giteki_methods.loading import load_campaign
from giteki_methods.standard_files import check_standard, read_standard
from tests.benches import registry, simulated

RADIO = """
standard = "{}"
purpose = "unit"
name = "Meter"
frequencies = ["922 MHz"]
power = "20 mW"
antenna_gain = "2 dBi"
sense_time = "5 ms"
supply.voltage = "3 V"
"""
EXTENDS = 'extends = "active920"\n'
WHOLE = """
title = "社内規格"
method = "Our own"
edition = "1"
channel_plan = { centres = [["920 MHz", "925 MHz"]], width = "200 kHz" }

[items.frequency]
procedure = "frequency"
title = "Frequency"
clause = "1"
tolerance = { low = "-5 ppm", high = "5 ppm" }
"""


@pytest.fixture
def plugins(tmp_path):
    return dataclasses.replace(registry(), user_folder=tmp_path)


@pytest.fixture
def load(tmp_path, plugins):
    def load(text, more="", encoding="utf-8"):
        (tmp_path / "ours.toml").write_text(text, encoding=encoding)
        return load_campaign(RADIO.format("ours") + more, "radio.toml", plugins)

    return load


@pytest.mark.parametrize("name", registry().standard_ids)
def test_every_installed_standard_is_sound_under_every_choice(name):
    check_standard(read_standard(name, registry()), name, registry())


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp932"])
def test_a_whole_standard(load, encoding):
    campaign = load(WHOLE, encoding=encoding)
    limit = campaign.items["frequency"].tolerance
    assert (campaign.standard.title, limit.high, limit.confidence, limit.source) == ("社内規格", 5, "user", "ours.toml")


def test_an_override_wins_over_the_choices_of_the_standard_that_it_extends(load):
    campaign = load(EXTENDS + 'items.acp.limit.high = "-20 dBm"')
    acp, power = campaign.items["acp"].limit, campaign.items["power"].tolerance
    assert (acp.high, acp.confidence, acp.source, power.confidence) == (-20, "user", "ours.toml", "statute")
    assert campaign.standard.edition.endswith("; changed by ours.toml")


def test_a_user_cannot_lend_a_limit_the_authority_of_the_statute(load):
    campaign = load(EXTENDS + 'items.acp.limit = { high = "0 dBm", confidence = "statute", source = "our notice" }')
    assert (campaign.items["acp"].limit.confidence, campaign.items["acp"].limit.source) == ("user", "our notice")


@pytest.mark.parametrize(
    ("standard", "equipment"),
    [('items.spurious.excluded_beyond_edge = "5 MHz"', ""), ("", 'limits.spurious.excluded_beyond_edge = "5 MHz"')],
)
def test_changing_how_an_item_is_measured_makes_its_limits_the_users(load, standard, equipment):
    items = load(EXTENDS + standard, equipment).items
    assert {row.confidence for row in items["spurious"].rows} == {"user"}
    assert {row.confidence for row in items["secondary"].rows} == {"statute"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title = ", "not valid TOML"),
        ("", "title: this is required"),
        ('extends = "activ920"', "did you mean 'active920'"),
        ('extends = "ours"', "in a circle"),
        (EXTENDS + 'confidence = "statute"', "confidence: leave this out"),
        (EXTENDS + "items = 3", "write each item as a table"),
        (EXTENDS + "choices = 3", "choices: should be a valid dictionary"),
        (EXTENDS + "choices.power = []", "choices.power"),
        (EXTENDS + 'items.acpp.limit.high = "1 dBm"', "items.acpp: it names no procedure"),
        (EXTENDS + 'items.acp.limt.high = "1 dBm"', "did you mean 'limit'"),
        (EXTENDS + 'items.acp.limit.high = "1 MHz"', "items.acp.limit.high: '1 MHz' has the wrong unit"),
        (EXTENDS + 'items.acp.limit = "1 dBm"', "items.acp.limit"),
        (EXTENDS + 'items.acp.needs = ["powr"]', "did you mean 'power'"),
        (EXTENDS + 'items.power.tolerance.low = "30 %"', "low is above high"),
        (EXTENDS + 'items.frequency.tolerance.high = "9 ppm"', "unconfirmed, so give low too"),
        (WHOLE.replace('"frequency"', '"frequncy"'), "did you mean 'frequency'"),
        (
            WHOLE + '[[choices.a]]\nname = "1"\n[[choices.a]]\nname = "2"\nitems.frequency.gate = 1',
            "unknown key 'gate'",
        ),
        (WHOLE + '[[choices.a]]\nname = "1"\nwhen.chosen.b = ["2"]', "when.chosen"),
    ],
)
def test_a_bad_standard_names_its_file_and_the_cause(load, text, message):
    with pytest.raises(InputError, match=r"ours\.toml: ") as refusal:
        load(text)
    assert message in str(refusal.value)


def test_a_file_cannot_take_the_place_of_an_installed_standard(tmp_path, plugins):
    (tmp_path / "active920.toml").write_text(WHOLE, encoding="utf-8")
    with pytest.raises(InputError, match="rename this file"):
        load_campaign(RADIO.format("active920"), "radio.toml", plugins)


def test_a_running_daemon_finds_a_new_file(tmp_path, plugins):
    with simulated("active920", plugins=plugins, declared_standard="ours", frequency_error_ppm=6) as bench:
        with pytest.raises(InputError, match="unknown standard 'ours'"):
            bench.run()
        (tmp_path / "ours.toml").write_text(WHOLE, encoding="utf-8")
        (result,) = bench.run()["results"]
    assert (result["verdict"], result["confidence"]) == ("fail", "user")


def test_the_command_lists_checks_and_shows(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("GITEKI_STANDARDS", str(tmp_path))
    (tmp_path / "ours.toml").write_text(WHOLE, encoding="utf-8")
    (tmp_path / "broken.toml").write_text("title = 1")
    assert main(["standards"]) == 0
    listed = capsys.readouterr()
    assert ("社内規格" in listed.out, "active950" in listed.out, "broken.toml: title" in listed.err) == (True,) * 3
    assert main(["standards", str(tmp_path / "broken.toml")]) == 2
    assert main(["standards", "tag920", "--json"]) == 0
    limits = json.loads(capsys.readouterr().out)["limits"]
    assert ("≤ -74 dBm", "unconfirmed") in [(each["limit"], each["confidence"]) for each in limits]
