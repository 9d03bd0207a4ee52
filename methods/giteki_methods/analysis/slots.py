"""Power within a repeating frame. Each trace spans exactly one frame, so its end joins its start."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from giteki_methods.analysis.spectrum import Levels, running_sums_mw, to_dbm, to_mw
from giteki_methods.analysis.timing import Burst, lit_runs

_SMOOTHING_S = 6e-6  # Several symbols, so that a dip in the modulation does not end a burst.


def frame_bursts(levels_dbm: Levels, interval_s: float) -> list[Burst]:
    """Between half-power edges, in order from the end of the longest silence. The last may end in the next frame."""
    powers_mw, reach = to_mw(levels_dbm[:-1]), round(_SMOOTHING_S / interval_s / 2)
    smooth_mw = np.mean([np.roll(powers_mw, shift) for shift in range(-reach, reach + 1)], axis=0)
    lit = smooth_mw > np.median(smooth_mw[smooth_mw > smooth_mw.max() / 10]) / 2
    if lit.all():
        return []
    dark_first, dark_last = max(lit_runs(~np.tile(lit, 2)), key=lambda run: run[1] - run[0])
    origin = (dark_last + 1 if dark_last + 1 < 2 * len(lit) else dark_first) % len(lit)
    runs = lit_runs(np.roll(lit, -origin))
    return [Burst((origin + first) * interval_s, (origin + last + 1) * interval_s) for first, last in runs]


def strongest_mean_dbm(levels_dbm: Levels, interval_s: float, window: Sequence[Burst], shifts_s: ArrayLike) -> float:
    """The mean power inside the window, at whichever of the shifts makes it highest."""
    count = len(levels_dbm) - 1
    totals_mw = running_sums_mw(np.tile(to_mw(levels_dbm[:-1]), 2))
    starts_s, ends_s = np.array(window).T
    firsts = np.rint(np.add.outer(np.atleast_1d(shifts_s), starts_s) / interval_s).astype(int) % count
    lengths = np.clip(np.rint((ends_s - starts_s) / interval_s).astype(int), 1, count)
    return to_dbm((totals_mw[firsts + lengths] - totals_mw[firsts]).sum(axis=1).max() / lengths.sum())


def idle_slots(frame_s: float, slots: int, guard_s: float) -> list[Burst]:
    """All slots but the first, less the guard time on each side of that one."""
    slot_s = frame_s / slots
    return [
        Burst(max(index * slot_s, slot_s + guard_s), min((index + 1) * slot_s, frame_s - guard_s))
        for index in range(1, slots)
    ]


def on_burst_scale_dbm(burst_dbm: float, carrier_dbm: float, emission_dbm: float) -> float:
    """An emission as far under the metered burst power as the analyzer saw it under the carrier."""
    return burst_dbm - (carrier_dbm - emission_dbm)
