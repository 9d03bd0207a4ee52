"""Simulated instruments with no daemon in front of them."""

import socket
from contextlib import contextmanager

import numpy as np

from giteki_plugins.roles.clock import Clock
from giteki_sim.simulator import Simulator
from tests.benches import as_options, in_background

RACKS = ("keysight", "rohde-schwarz", "anritsu")
CARRIER_HZ = 954.2e6


@contextmanager
def bare(standard="active950", rack="keysight", **planted):
    simulator = Simulator(standard, 0, rack, None, as_options(planted))
    with in_background(simulator.serving):
        yield simulator


@contextmanager
def talking(simulator, name):
    """A function that sends a line, and returns the reply if one is expected."""
    port = int(simulator.addresses[name].split("::")[2])
    with socket.create_connection(("127.0.0.1", port), 30) as link, link.makefile("rwb") as stream:

        def say(line, answered=None):
            stream.write(line.encode() + b"\n")
            stream.flush()
            return stream.readline().decode().strip() if ("?" in line if answered is None else answered) else None

        say.stream = stream
        yield say


def transmit(simulator):
    """A plain 1 mW carrier on the padded path. Returns its level at the analyzer."""
    world = simulator.world
    world.path = world.paths["padded"]
    world.radio.supply(3.3)
    world.clock.spend(5)
    with talking(simulator, "radio") as say:
        assert say(f"MODE carrier frequency_hz={CARRIER_HZ:.0f}", answered=True) == "OK"
    frequencies_hz, losses_db = zip(*world.path.losses["sa"], strict=True)
    return world.radio.power_error_db - float(np.interp(CARRIER_HZ, frequencies_hz, losses_db))


class SkippingClock(Clock):
    def __init__(self, simulator):
        self._clock = simulator.world.clock

    async def now_s(self):
        return self._clock.now_s

    async def sleep(self, duration_s):
        self._clock.spend(duration_s)
