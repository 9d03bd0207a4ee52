"""A step that a fault hits is measured again, a bounded number of times, on the record, and never into a pass."""

import asyncio
import signal

import pytest

from giteki_sim.faults import Fault
from giteki_sim.simulator import Simulator
from giteki_sim.truth import SimError
from tests.benches import eventually
from tests.resilience.labs import laboratory


def events(result, kind):
    return [entry["text"] for entry in result["journal"] if entry["event"] == kind]


def strike_when(lab, condition, fault):
    lab.when(condition, lambda: lab.faults.inject(Fault.parse(fault)))


def connection_to(lab, name):
    """Once it is spoken to, this holds the task that serves its socket. To cancel that is to hang up."""
    tasks = []
    lab.when(lambda: lab.faults.last_addressed == name, lambda: tasks.append(asyncio.current_task()))
    return tasks


def in_mode(lab, *modes):
    return lambda: lab.simulator.world.radio.mode in modes


@pytest.mark.parametrize(
    ("fault", "link"),
    [
        ("drop:counter", "tcp"),
        ("delay:counter:0:1.3", "tcp"),
        ("truncate:counter", "tcp"),
        ("garble:psu", "tcp"),
        ("reboot:counter", "tcp"),
        ("reboot:radio", "tcp"),
        ("reset:psu", "tcp"),
        ("unplug:counter:0:10", "serial"),
    ],
)
def test_a_step_is_measured_again_and_reads_true(fault, link):
    with laboratory(timeout_s=1, link=link, frequency_error_ppm=7) as lab:
        strike_when(lab, in_mode(lab, "carrier"), fault)
        result = lab.run("frequency").wait(120)
        assert (lab.faults.struck.total(), lab.left_on()) == (1, set())
    (found,) = result["results"]
    assert (found["verdict"], found["value"]) == ("pass", pytest.approx(7, abs=0.1))
    assert any(text.startswith("frequency") and "attempt 1 of 4" in text for text in events(result, "fault"))


@pytest.mark.parametrize("fault", ["reset:sw", "reset:psu", "reboot:radio"])
def test_a_bench_that_falls_silent_does_not_pass_a_leaking_receiver(fault):
    with laboratory(rx_spur="700e6:-30") as lab:
        strike_when(lab, in_mode(lab, "receive"), fault)
        result = lab.run("secondary").wait(120)
    assert (result["verdict"], bool(events(result, "fault"))) == ("fail", True)


@pytest.mark.parametrize(("mode", "item"), [("receive", "secondary"), ("modulated", "spurious")])
def test_a_radio_that_restarts_and_hangs_up_at_once_is_measured_again(mode, item):
    with laboratory(rx_spur="700e6:-30", spur="700e6:-10") as lab:
        connection = connection_to(lab, "radio")

        def restart():
            lab.simulator.world.radio.reboot()
            connection[0].cancel()

        lab.when(in_mode(lab, mode), restart)
        result = lab.run(item).wait(120)
    assert (result["verdict"], "the link to the radio broke" in "".join(events(result, "fault"))) == ("fail", True)


@pytest.mark.parametrize("fault", ["reset:shaker", "reboot:shaker"])
def test_an_axis_is_shaken_again_if_the_table_restarts(fault):
    with laboratory("sensor24g", declared_purpose="design") as lab:
        lab.when(lambda: "shaker" in lab.simulator.left_on(), lambda: lab.faults.inject(Fault.parse(f"{fault}:40")))
        result = lab.run("vibration").wait(120)
    assert (result["verdict"], len(events(result, "fault"))) == ("pass", 1)


def test_an_instrument_that_is_lost_while_the_room_is_read_is_waited_for():
    with laboratory(operator="person") as lab:
        connection = connection_to(lab, "counter")
        run = lab.run("frequency")
        eventually(lambda: lab.client.status()["prompts"])
        lab.inject("unplug:counter:0:5000")
        lab.in_world(connection[0].cancel)
        eventually(lambda: not all(each["online"] for each in lab.client.status()["instruments"]))
        while not run.ended(0.02):
            for prompt in lab.client.status()["prompts"]:
                lab.client.answer(prompt["id"], 23 if prompt["unit"] == "°C" else 50)
        assert "instrument counter is unreachable" in run.result()["message"]


def test_after_four_attempts_the_run_waits_for_the_operator():
    with laboratory() as lab:
        strike_when(lab, in_mode(lab, "carrier"), "unplug:counter:0:5000")
        result = lab.run("frequency").wait(120)
        assert (result["state"], result["verdict"], lab.left_on()) == ("faulted", "invalid", set())
        assert (len(events(result, "fault")), "tried 4 times" in result["message"]) == (4, True)
        lab.mend()
        assert lab.client.resume().wait(120)["verdict"] == "pass"


def test_a_failure_is_measured_once():
    with laboratory(frequency_error_ppm=30) as lab:
        result = lab.run("frequency").wait(120)
    assert (result["verdict"], events(result, "fault")) == ("fail", [])


@pytest.mark.parametrize("cut", ["fault", "abort", "kill"])
def test_a_failure_that_was_seen_before_a_step_was_cut_short_cannot_become_a_pass(cut):
    with laboratory(frequency_error_ppm=30, timeout_s=30) as lab:
        radio, supply = lab.simulator.world.radio, lab.simulator.instruments["psu"]

        def once_it_has_been_measured():
            radio.error_ppm = lambda: 0.0  # The fault in the radio is intermittent.
            lab.faults.inject(Fault("reboot" if cut == "fault" else "delay", supply.name, duration_s=20))

        lab.when(in_mode(lab, "carrier"), lambda: lab.faults.when(in_mode(lab, "off"), once_it_has_been_measured))
        run = lab.run("frequency")
        if cut != "fault":
            eventually(lambda: lab.faults.struck["delay"])
            if cut == "kill":
                eventually(lambda: any(b"frequency" in row[0] and b"ppm" in row[0] for row in lab.stored(_NOTES)))
                assert (lab.end(), lab.start()) == (-signal.SIGKILL, True)
            else:
                run.abort()
                run.wait(60)
            run = lab.client.resume(run.id)
        (found,) = run.wait(120)["results"]
    assert found["verdict"] == "invalid"
    assert "showed a failure, which did not recur" in found["note"]


_NOTES = "SELECT value FROM notes WHERE topic = 'progress'"


@pytest.mark.parametrize(
    ("option", "told"),
    [
        ("fault=drop", "write KIND:INSTRUMENT"),
        ("fault=drop:sa:-1", "write KIND:INSTRUMENT"),
        ("fault=hang:sa:1:nan", "write KIND:INSTRUMENT"),
        ("fault=drop:scope", "no instrument 'scope'"),
        ("fault=alarm:sa", "sa has no fault 'alarm'"),
    ],
)
def test_a_fault_that_cannot_be_is_explained(option, told):
    with pytest.raises(SimError, match=told):
        Simulator("active950", options=[option])
