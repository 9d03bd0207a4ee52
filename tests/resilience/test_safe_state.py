"""However a run or the daemon ends, nothing is left on, or else an alarm says so."""

import re
import signal
import subprocess
from pathlib import Path

import pytest

import giteki_methods.procedures
from giteki import BenchError, CallTimeout, Client
from tests.benches import command, eventually
from tests.resilience.labs import laboratory

EVERYTHING = {"sg", "radio", "psu"}


def test_a_hazard_is_on_the_disk_before_it_is_on_the_air():
    with laboratory() as lab:
        seen = {}
        for name in ("psu", "radio", "sg", "pg"):
            device = lab.simulator.devices[name]

            async def exchange(line, device=device, obey=device.exchange):
                journalled = None if device.name in seen else lab.journalled()
                reply = await obey(line)
                if device.is_on():
                    seen.setdefault(device.name, journalled)
                return reply

            device.exchange = exchange
        assert lab.run("carrier-sense").wait(120)["verdict"] == "pass"
        assert [name for name, journalled in seen.items() if name in journalled] == ["psu", "radio", "sg", "pg"]
        assert lab.journalled() == set()


def test_a_second_abort_does_not_cut_the_clean_up_short():
    with laboratory() as lab:
        with lab.caught_with(EVERYTHING, "carrier-sense") as run:
            lab.inject("delay:psu:0:0.5")
            lab.client.abort()
        eventually(lambda: "sg" not in lab.left_on())
        lab.client.abort()
        lab.client.abort()
        assert (run.wait(60)["state"], lab.left_on(), lab.client.status()["alarms"]) == ("aborted", set(), [])


def test_ctrl_c_twice_ends_safe():
    with laboratory(speed=10) as lab:
        running = command("run", lab.equipment, "--only", "carrier-sense", "--connect", lab.address)
        with subprocess.Popen(running, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            assert any("carrier-sense" in line for line in process.stderr)
            eventually(lambda: "radio" in lab.left_on())
            lab.inject("delay:psu:0:0.5")
            process.send_signal(signal.SIGINT)
            assert any("Aborting" in line for line in process.stderr)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=60)[1]
        assert (process.returncode, lab.left_on(), "Traceback" in said) == (3, set(), False)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT, signal.SIGHUP])
def test_a_signal_and_its_repeat_end_safe_and_resumable(number):
    with laboratory() as lab:
        with lab.caught_with(EVERYTHING, "carrier-sense"):
            lab.inject("delay:psu:0:0.3")
            lab.send(number)
        eventually(lambda: "sg" not in lab.left_on())
        assert (lab.end(number), lab.left_on(), lab.journalled()) == (0, set(), set())
        assert lab.start()
        assert lab.client.status()["interrupted"] == [1]


def test_a_stop_outlives_the_client_that_asked_for_it():
    with laboratory(timeout_s=1) as lab:
        lab.client["sg"].generate(frequency_hz=1e9, level_dbm=-30)
        lab.inject("hang:sg:0:500")
        with pytest.raises(CallTimeout), Client(lab.address) as leaving:
            leaving.timeout_s = 0.2
            leaving.stop()
        (alarm,) = eventually(lambda: lab.client.status()["alarms"])
        assert alarm["instrument"] == "sg"


def test_an_alarm_stays_until_it_is_acknowledged():
    with laboratory(timeout_s=1) as lab:
        with lab.caught_with(EVERYTHING, "carrier-sense") as run:
            lab.inject("unplug:sg:0:5000")
            lab.client.abort()
        assert "sg was NOT confirmed safe" in run.wait(60)["message"]
        assert lab.left_on() == {"sg"}
        with pytest.raises(BenchError, match="alarm 1 stands: sg was NOT"):
            lab.run("frequency")
        lab.restart()
        status = lab.client.status()
        assert ([each["safe"] for each in status["alarms"]], status["hazards"]) == ([False], {"sg": "rf"})
        assert "ALARM" in lab.stderr
        lab.mend()
        eventually(lambda: lab.client.status()["alarms"][0]["safe"])
        assert lab.left_on() == set()
        lab.restart()
        assert re.search("Acknowledged alarm .*since been made safe", lab.giteki("acknowledge").stdout)
        lab.restart()
        assert lab.client.status()["alarms"] == []


def test_a_radio_that_will_not_stop_loses_its_power():
    with laboratory() as lab:
        with lab.caught_with({"radio"}, "frequency") as run:
            lab.inject("hang:radio:0:5000")
            lab.client.abort()
        assert (run.wait(60)["state"], lab.left_on(), lab.client.status()["alarms"]) == ("aborted", set(), [])


def test_after_a_crash_a_radio_on_a_manual_supply_is_told_to_stop():
    with laboratory(without=["psu"]) as lab:
        with lab.caught_with({"radio"}, "frequency"):
            lab.end()
        assert (lab.left_on(), lab.start(), lab.left_on()) == ({"radio"}, True, set())
        (alarm,) = lab.client.status()["alarms"]
        assert re.match("manual supply .* switch it off by hand", alarm["text"])
        assert list(lab.client.stop()) == ["manual supply"]
        with pytest.raises(BenchError, match="stands"):
            lab.client.resume()
        lab.client.acknowledge(alarm["id"])
        assert lab.client.resume().wait(60)["verdict"] == "pass"


def test_after_a_crash_an_unreachable_radio_and_supply_are_tried_until_they_answer():
    with laboratory(timeout_s=1) as lab:
        with lab.caught_with({"radio"}, "frequency"):
            lab.end()
        lab.inject("unplug:psu:0:5000")
        lab.inject("unplug:radio:0:5000")
        assert lab.start()
        assert {alarm["instrument"] for alarm in lab.client.status()["alarms"]} == lab.left_on() == {"psu", "radio"}
        lab.mend()
        eventually(lambda: all(alarm["safe"] for alarm in lab.client.status()["alarms"]))
        assert (lab.left_on(), lab.client.status()["hazards"]) == (set(), {})


def test_no_procedure_goes_round_the_check_of_a_generators_level():
    for file in Path(giteki_methods.procedures.__file__).parent.glob("*.py"):
        text = file.read_text(encoding="utf-8")
        assert not re.search(r"(?<!rig)\.(generate\w*|power_on)\(", text) or "require_safe_level" in text, file.name
