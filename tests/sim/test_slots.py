"""A time-slotted gate, and listening for a silence."""

import numpy as np
import pytest

from giteki_sim.signals import Band, Periodic, Signal, Slots, quiet_from_s

SLOT_S = 0.01 / 24


def test_ramps_leave_the_time_on_air_as_it_was_and_cross_half_power_at_each_edge():
    signal = Signal([Band(1e9, 1)], Slots(Periodic(1.0, 368e-6, 0.01), 3, SLOT_S, 20e-6))
    assert signal.duty(5.005, 5.105) == pytest.approx(3 * 0.0368)
    times_s = 5 + np.array([-15e-6, 0, 15e-6, 368e-6, 390e-6, SLOT_S + 1e-4, 3 * SLOT_S + 1e-4])
    shares = signal.on_between_s(times_s - 1e-7, times_s + 1e-7) / 2e-7
    assert shares == pytest.approx([0, 0.5, 1, 0.5, 0, 1, 0], abs=1e-6)


@pytest.mark.parametrize(("length_s", "next_s"), [(368e-6, SLOT_S), (SLOT_S, 0.01)])
def test_only_slots_with_guard_times_have_edges_between_them(length_s, next_s):
    assert Slots(Periodic(0.0, length_s, 0.01), 3, SLOT_S, 1e-5).next_edge_s(1e-4, True) == pytest.approx(next_s)


@pytest.mark.parametrize(("quiet_s", "from_s"), [(0.014, 4.0), (0.016, 10.0)])
def test_a_gap_is_a_silence_only_if_it_is_long_enough(quiet_s, from_s):
    assert quiet_from_s([Signal([Band(1e9, 1)], Periodic(0.0, 4.0, 4.015))], 0.0, quiet_s, 10.0) == from_s
