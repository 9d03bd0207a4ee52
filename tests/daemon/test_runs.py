"""However a run ends, the bench is safe and the result is honest."""

import dataclasses
import socket

import pytest

from giteki import BenchError, InputError
from giteki_methods.procedures.frequency import Frequency
from tests.benches import edited, eventually, registry, simulated


@pytest.mark.parametrize("end", ["abort", "stop"])
def test_ending_a_run_switches_everything_off(end):
    with simulated(speed=20) as bench:
        run = bench.client.run(bench.equipment, ["carrier-sense"])
        eventually(lambda: {"sg", "radio", "psu"} <= set(bench.simulator.left_on()))
        getattr(bench.client, end)()
        result = run.wait(30)
        assert (result["state"], result["verdict"], bench.simulator.left_on()) == ("aborted", "invalid", [])


def test_a_procedures_bug_ends_safe():
    class Broken(Frequency):
        async def measure(self, step):
            await step.set_radio("carrier")
            raise ZeroDivisionError

    plugins = dataclasses.replace(registry(), procedures=registry().procedures | {"frequency": Broken})
    with simulated(plugins=plugins) as bench:
        result = bench.run("frequency")
    assert (result["state"], result["verdict"]) == ("faulted", "invalid")
    assert "ZeroDivisionError" in result["message"]


def test_planning_switches_nothing_on_and_says_what_is_missing():
    with simulated(without=["pg"]) as bench:
        plan = bench.client.plan(bench.equipment)
        assert plan["not_run"] == {"carrier-sense": "the bench has no pulse-generator"}
        assert bench.simulator.world.radio.port.since(0) == []
        with pytest.raises(BenchError, match="no pulse-generator"):
            bench.run("carrier-sense")
        assert bench.run()["verdict"] == "invalid"


def test_a_path_that_would_burn_an_instrument_is_refused():
    with simulated("tag950-high", edit_bench=lambda file: file["instruments"]["pm"].update(max_input="0 dBm")) as bench:
        assert "into pm, which takes at most 0.0 dBm" in bench.client.plan(bench.equipment)["not_run"]["power"]


def test_loss_is_never_extrapolated():
    def shorten(file):
        file["paths"]["meter"]["loss"]["pm"] = [["1 GHz", "10 dB"], ["2 GHz", "11 dB"]]

    with simulated(edit_bench=shorten) as bench:
        assert "no loss figures" in bench.client.plan(bench.equipment)["not_run"]["power"]


def test_a_supply_that_sags_gives_no_verdict():
    with simulated(edit_equipment=lambda file: file["supply"].update(current_limit="100 mA")) as bench:
        (result,) = bench.run("frequency")["results"]
    assert (result["verdict"], "the supply gave" in result["note"]) == ("invalid", True)


def test_a_template_is_checked_before_anything_is_on():
    with simulated() as bench:
        with edited(bench.equipment) as file:
            file["control"]["commands"]["carrier"] = "TX {frequncy_hz}"
        with pytest.raises(InputError, match=r"control\.commands\.carrier.*did you mean 'frequency_hz'"):
            bench.client.plan(bench.equipment)


def test_with_no_switch_each_path_is_asked_for_once():
    with simulated(switch=False) as bench:
        journal = bench.run()["journal"]
    asked = [entry["text"] for entry in journal if entry["text"].startswith("Connect")]
    assert 5 <= len(asked) == len(set(asked))


def test_a_room_outside_the_normal_range_stops_the_run():
    with simulated(operator="person") as bench:
        run = bench.client.run(bench.equipment, ["frequency"])
        for answer in ("２３", "30 %"):
            (prompt,) = eventually(lambda: bench.client.status()["prompts"])
            with pytest.raises(InputError):
                bench.client.answer(prompt["id"], "warm")
            bench.client.answer(prompt["id"], answer)
        result = run.wait(30)
    assert (result["verdict"], result["results"]) == ("invalid", [])
    assert "45 to 85" in result["message"]


def test_drivers_are_found_from_identity():
    def strip(file):
        for name in ("sa", "counter", "pm", "sg", "pg", "psu"):
            del file["instruments"][name]["driver"], file["instruments"][name]["roles"]

    with simulated(edit_bench=strip) as bench:
        assert bench.run("power", "frequency", "carrier-sense")["verdict"] == "pass"


@pytest.mark.parametrize(("most", "runs"), [("10 dBm", True), ("-20 dBm", False)])
def test_an_instrument_that_is_offline_but_cabled_is_protected_too(most, runs):
    def add_spare(bench):
        address = f"TCPIP::127.0.0.1::{deaf.getsockname()[1]}::SOCKET"
        bench["instruments"]["spare"] = {"address": address, "driver": "keysight-53230a", "max_input": most}
        bench["paths"]["counter"]["loss"]["spare"] = bench["paths"]["counter"]["loss"]["counter"]

    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with simulated(edit_bench=add_spare) as bench:
            if runs:
                assert bench.run("frequency")["verdict"] == "pass"
            else:
                with pytest.raises(BenchError, match="spare"):
                    bench.run("frequency")
