"""Power against time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from giteki_methods.analysis.spectrum import Levels, to_mw


class Burst(NamedTuple):
    start_s: float
    end_s: float


def lit_runs(lit: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """The first and last index of each run of true points."""
    edges = np.flatnonzero(np.diff(lit, prepend=False, append=False))
    return list(zip(edges[::2].tolist(), (edges[1::2] - 1).tolist(), strict=True))


def repeating_starts(lit: NDArray[np.bool_], period_points: float, most_per_period: int = 1) -> list[int]:
    """Where bursts start. If each period holds several, as joined slots with guard times do, one for each period."""
    starts = [first for first, _ in lit_runs(lit) if first > 0]
    per_period = sum(start - starts[0] < 0.98 * period_points for start in starts)
    return starts[::per_period] if 1 < per_period <= most_per_period else starts


def find_bursts(times_s: Levels, levels_dbm: Levels, threshold_dbm: float) -> list[Burst]:
    """With a peak detector, each edge is within half a point of the truth."""
    return [Burst(float(times_s[first]), float(times_s[last])) for first, last in lit_runs(levels_dbm > threshold_dbm)]


def interior(lit: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The points that lie wholly inside a burst."""
    padded = np.pad(lit, 1)
    inside: NDArray[np.bool_] = lit & padded[:-2] & padded[2:]
    return inside


def longest_silence_s(bursts: Sequence[Burst], start_s: float, end_s: float) -> float:
    ends_s, starts_s = [start_s, *(burst.end_s for burst in bursts)], [*(burst.start_s for burst in bursts), end_s]
    return max(after_s - before_s for before_s, after_s in zip(ends_s, starts_s, strict=True))


def group_transmissions(
    bursts: Sequence[Burst], pause_s: float, resend_window_s: float, resolution_s: float = 0.0
) -> tuple[list[Burst], list[Burst]]:
    """Transmissions, each with its lawful resends, and the gaps between them, each of which must be a full pause.

    A burst is a resend only if it ends inside the window that opened with its transmission's first emission.
    """
    transmissions, gaps = list(bursts[:1]), []
    for burst in bursts[1:]:
        current = transmissions[-1]
        paused = burst.start_s - current.end_s >= pause_s + resolution_s
        if not paused and burst.end_s - current.start_s <= resend_window_s + resolution_s:
            transmissions[-1] = Burst(current.start_s, burst.end_s)
        else:
            gaps.append(Burst(current.end_s, burst.start_s))
            transmissions.append(burst)
    return transmissions, gaps


class AirTime(NamedTuple):
    least_s: float
    likely_s: float
    most_s: float


def air_time(levels_dbm: Levels, interval_s: float, burst_dbm: float, threshold_dbm: float) -> AirTime:
    """Time on air from an RMS-detected trace whose points may be longer than the bursts.

    A point at a burst's edge counts by its share of the burst's power. At most, a point inside a burst counts whole.
    """
    level_doubt = 10 ** (0.1 / 10)
    lit = levels_dbm > threshold_dbm
    inside = interior(lit)
    powers_mw = np.where(lit, to_mw(levels_dbm), 0.0)
    full_mw = np.full(len(lit), float(to_mw(burst_dbm)))
    for first, last in lit_runs(lit):
        if last - first >= 2:  # A burst sent at lower power is measured against its own level.
            full_mw[first : last + 1] = min(full_mw[first], powers_mw[first : last + 1].max())
    shares = powers_mw / full_mw
    least = np.minimum(shares / level_doubt, 1).sum()
    most = np.where(inside, 1, np.minimum(shares * level_doubt, 1)).sum()
    return AirTime(*(float(points * interval_s) for points in (least, np.minimum(shares, 1).sum(), most)))
