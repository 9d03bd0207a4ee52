"""DECT's carrier sense, clause 十三."""

import pytest

from tests.benches import simulated, verdicts
from tests.methods.cordless import CHANNELS_MHZ, near, on, run, slow

HANDSET = {"declared_station": "handset"}


def sense(**planted):
    return run("carrier-sense", **planted).results


@pytest.mark.slow
def test_every_channel_faces_figure_1_and_a_base_on_the_middle_three_figure_2():
    results = sense(**on(*CHANNELS_MHZ))
    found = [(each["quantity"], each["conditions"]["frequency_hz"] / 1e6, each["at_hz"] / 1e6) for each in results]
    pulsed = [("figure 2", mhz, at_mhz) for mhz in CHANNELS_MHZ[1:4] for at_mhz in (1898.45, 1900.25)]
    assert sorted(found) == [("figure 1", mhz, mhz) for mhz in CHANNELS_MHZ] + pulsed
    assert verdicts(results) == {"pass"}
    assert all("base station" in each["note"] for each in results if each["quantity"] == "figure 2")


def test_a_radio_deaf_on_one_channel_fails_there_and_escapes_to_it_from_the_others():
    elsewhere, there = sense(**on(1895.616, 1900.8), deaf_hz=[1900.8e6], **HANDSET)
    assert (elsewhere["verdict"], "moved to 1900.8 MHz" in elsewhere["note"]) == ("invalid", True)
    assert there["verdict"] == "fail"


@pytest.mark.parametrize(
    ("level_dbm", "verdict", "route", "tried_dbm"),
    [(-62.1, "pass", "first level", -62), slow(-61.9, "pass", "retry", -61), (-61.1, "pass", "retry", -61),
     (-60.9, "fail", "retry", -61)],
)  # fmt: skip
def test_figure_1_is_tried_again_at_61_dbm(level_dbm, verdict, route, tried_dbm):
    (result,) = sense(sense_level_dbm=level_dbm, **HANDSET)
    assert result["verdict"] == verdict
    assert result["details"] == {"route": route, "level_dbm": near(tried_dbm, 0.02), "gap_s": near(0.015, 1e-4)}


@pytest.mark.parametrize(
    ("level_dbm", "verdict", "route"),
    [
        slow(-82.1, "pass", "first level"),
        slow(-81.9, "pass", "retry"),
        (-79.1, "pass", "retry"),
        (-78.9, "fail", "retry"),
    ],
)
def test_figure_2_is_tried_again_at_79_dbm(level_dbm, verdict, route):
    first, *pulsed = sense(phs_level_dbm=level_dbm)
    assert first["verdict"] == "pass"
    assert [(each["verdict"], each["details"]["route"]) for each in pulsed] == [(verdict, route)] * 2
    assert pulsed[0]["details"]["pulse_s"] == near(625e-6, 5e-6)


@pytest.mark.parametrize(("gap_s", "quiet_s", "verdict"), [slow(0.0151, 0.1495, "pass"), (0.0149, 0.1492, "fail")])
def test_a_radio_that_slips_between_the_pulses_fails(gap_s, quiet_s, verdict):
    assert verdicts(sense(sense_time_s=gap_s, phs_time_s=quiet_s)) == {verdict}


@pytest.mark.slow
def test_both_control_channels_are_listened_to():
    assert [each["verdict"] for each in sense(deaf_hz=[1900.25e6])] == ["pass", "pass", "fail"]


def test_the_traces_are_those_of_the_clause():
    outcome = run("carrier-sense", **HANDSET)
    keys = ("center_hz", "span_hz", "rbw_hz", "vbw_hz", "detector", "trigger")
    assert [[each[key] for key in keys] for each in outcome.settings("-band")] == [
        [1899.75e6, 10e6, 100e3, 300e3, "peak", "free"]
    ] * 2
    (kept,) = outcome.settings("-pulse")
    assert (kept["trigger"], kept["trigger_slope"], kept["span_hz"]) == ("external", "falling", 0)


def unplug_sg2(simulator):
    del simulator.world.generators["sg2"]


def never_gate(simulator):
    simulator.instruments["sg1"].gated = lambda: False


@pytest.mark.parametrize(
    ("planted", "cause"),
    [
        ({"tamper": unplug_sg2}, "moved to 1895.616 MHz"),
        ({"tamper": never_gate, "sense_time_s": 0.01}, "sees no pulsed carrier"),
        ({"stops_after_s": 6}, "once the interference ended"),
    ],
)
def test_a_silence_or_an_emission_that_proves_nothing_gives_no_verdict(planted, cause):
    (result,) = sense(**planted, **HANDSET)
    assert (result["verdict"], cause in result["note"]) == ("invalid", True)


def test_too_few_generators_are_reported_before_the_run():
    def remove_two(bench):
        for name in ("sg4", "sg5"):
            del bench["instruments"][name], bench["paths"]["sense"]["loss"][name]

    with simulated("dect", edit_bench=remove_two) as bench:
        plan = bench.client.call("run.plan", bench.equipment.read_text(encoding="utf-8"), "equipment.toml")
    assert plan["not_run"] == {"carrier-sense": "it needs 5 × signal-generator, and the bench has 3"}
