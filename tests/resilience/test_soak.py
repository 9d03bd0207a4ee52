"""A soak that is cut short keeps only the credit that its log proves. The simulated air is the witness."""

import contextlib
import signal

import pytest

from giteki_sim.faults import Fault
from tests.benches import eventually
from tests.resilience.labs import laboratory

HOUR_S = 3600
COLD_ONLY = {"declared_celsius": "0:35", "declared_humidity_percent": "45:85", "declared_purpose": "design"}
HOST_RESTARTED = "import time; real = time.time; time.time = lambda: real() + 900"


class Witness:
    """Counts the time for which the air has been at 0 ± 2 °C without a break."""

    def __init__(self, lab):
        self.world, self.air = lab.simulator.world, lab.simulator.world.radio.air
        self.cold_since_s = self.cold_for_s_when_powered = self.powered_at_s = None
        self.world.movers.append(self.look)

    def cold_for_s(self):
        return 0.0 if self.cold_since_s is None else self.world.clock.now_s - self.cold_since_s

    def look(self, now_s):
        if abs(self.air.celsius) > 2.1:
            self.cold_since_s = None
        elif self.cold_since_s is None:
            self.cold_since_s = now_s
        if self.world.radio.powered and self.powered_at_s is None:
            self.powered_at_s, self.cold_for_s_when_powered = now_s, self.cold_for_s()


@contextlib.contextmanager
def soaking(**planted):
    with laboratory("sensor24g", **COLD_ONLY | planted) as lab:
        yield lab, Witness(lab)


def pass_time(lab, duration_s):
    lab.in_world(lambda: (lab.simulator.world.clock.spend(duration_s), lab.simulator.world.catch_up()))
    return lab.simulator.world.clock.now_s


@pytest.mark.parametrize(
    ("down_s", "idle_s", "prelude", "keeps_credit"),
    [
        pytest.param(60, 0, "", True, id="a short gap"),
        pytest.param(1800, 0, "", False, id="a long gap, though the chamber ran on"),
        pytest.param(0, 580, "", False, id="the chamber warmed while it stood by"),
        pytest.param(60, 0, HOST_RESTARTED, False, id="a gap of unknown length"),
    ],
)
def test_a_killed_soak_keeps_only_the_credit_that_its_log_proves(down_s, idle_s, prelude, keeps_credit):
    with soaking() as (lab, witness):
        lab.when(lambda: witness.cold_for_s() > 40 * 60, lambda: lab.send(signal.SIGKILL))
        lab.run("temperature-humidity")
        lab.wait_for_end()
        assert lab.left_on() == lab.journalled() == {"chamber"}
        pass_time(lab, down_s)
        lab.prelude = prelude
        assert (lab.start(), lab.left_on()) == (True, set())
        resumed_s = pass_time(lab, idle_s)
        assert lab.client.resume().wait(120)["verdict"] == "pass"
    assert witness.cold_for_s_when_powered >= HOUR_S
    soaked_s = witness.powered_at_s - resumed_s
    assert 20 * 60 <= soaked_s < 25 * 60 if keeps_credit else soaked_s >= HOUR_S


def test_a_chamber_still_resting_after_the_dead_daemons_command_is_off_before_ready():
    with soaking(chamber="espec") as (lab, _):
        with lab.caught_with({"chamber"}, "temperature-humidity"):
            lab.end()
        chamber = lab.simulator.devices["chamber"]
        respond = chamber.respond

        async def resting_once(line):
            chamber.respond = respond
            return b"NA:CHB NOT READY"

        chamber.respond = resting_once
        assert (lab.start(), lab.left_on(), lab.client.status()["alarms"]) == (True, set(), [])


def test_a_soak_pauses_with_the_chamber_standing_by():
    with soaking() as (lab, witness):
        with lab.caught_with({"chamber"}, "temperature-humidity"):
            lab.client.pause()
        eventually(lambda: lab.client.status()["run"]["state"] == "paused")
        assert (lab.left_on(), witness.powered_at_s) == (set(), None)
        assert lab.client.resume().wait(120)["verdict"] == "pass"
    assert witness.cold_for_s_when_powered >= HOUR_S


@pytest.mark.parametrize("chamber", ["espec", "watlow"])
def test_a_chamber_alarm_ends_the_run_safe_and_the_radio_is_not_powered_wet(chamber):
    with soaking(chamber=chamber) as (lab, witness):
        lab.when(lambda: witness.cold_for_s() > 1800, lambda: lab.faults.inject(Fault("alarm", "chamber")))
        result = lab.run("temperature-humidity").wait(120)
        assert (result["state"], "alarm" in result["message"], lab.left_on()) == ("faulted", True, set())
        pass_time(lab, 600)
        witness.air.wet_s = 900.0  # Someone opened the door on the cold radio.
        other = lab.run("frequency").wait(120)
        assert ("not powered until it is dry" in other["message"], witness.powered_at_s) == (True, None)


def test_a_chamber_worked_by_hand_raises_an_alarm_after_a_crash():
    with soaking(chamber="manual") as (lab, _):
        with lab.caught_with({"chamber"}, "temperature-humidity"):
            lab.end()
        assert lab.start()
        status = lab.client.status()
        assert (status["hazards"], "by hand" in status["alarms"][0]["text"]) == ({"chamber": "climate"}, True)
        assert list(lab.client.stop()) == ["chamber"]
        lab.client.acknowledge()
        assert (lab.client.status()["hazards"], lab.client.stop()) == ({}, {})
