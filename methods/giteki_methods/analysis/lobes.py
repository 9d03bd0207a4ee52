"""Wide spectra with lines in them, and traces taken through a mixer."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from giteki_methods.analysis.spectrum import Levels

_SMOOTHING_SHARE = 0.005
_LINE_STANDS_DB = 6.0
_NULL_DEPTH_DB, _NULL_RISE_DB = 10.0, 3.0
_IMAGE_FALLS_DB, _STEADY_DB, _STEADY_POINTS = 3.0, 10.0, 2


def _windows(levels_db: Levels, half: int) -> Levels:
    return sliding_window_view(np.pad(levels_db, half, mode="edge"), 2 * half + 1)


def smoothed_db(levels_db: Levels) -> Levels:
    """A running median, which leaves out lines."""
    half = max(5, round(_SMOOTHING_SHARE * len(levels_db) / 2))
    points = np.arange(len(levels_db))
    return np.interp(points, points[::half], np.median(_windows(levels_db, half)[::half], axis=1))


def peaks_above(levels_db: Levels, threshold_db: Levels | float) -> list[int]:
    """The highest point of each unbroken run above the threshold, strongest first."""
    flips = np.flatnonzero(np.diff(levels_db > threshold_db, prepend=False, append=False))
    tops = [int(start + np.argmax(levels_db[start:end])) for start, end in flips.reshape(-1, 2)]
    return sorted(tops, key=lambda top: -float(levels_db[top]))


def possible_lines(levels_db: Levels) -> list[int]:
    return peaks_above(levels_db, smoothed_db(levels_db) + _LINE_STANDS_DB)


def main_lobe_hz(frequencies_hz: Levels, levels_db: Levels) -> float | None:
    """From the first minimum below the top to the first above it, if both can be seen."""
    smooth_db = smoothed_db(levels_db)
    top, nulls_hz = int(np.argmax(smooth_db)), []
    for outward in (slice(top, None, -1), slice(top, None)):
        side_db = smooth_db[outward]
        lowest_db = np.minimum.accumulate(side_db)
        risen = np.flatnonzero((side_db > lowest_db + _NULL_RISE_DB) & (lowest_db < side_db[0] - _NULL_DEPTH_DB))
        if not len(risen):
            return None
        nulls_hz.append(float(frequencies_hz[outward][np.argmin(side_db[: risen[0]])]))
    return nulls_hz[1] - nulls_hz[0]


def outermost_hz(frequencies_hz: Levels, levels_db: Levels, down_db: float) -> tuple[float, float]:
    """The lowest and highest frequencies that come within `down_db` of the top."""
    inside_hz = frequencies_hz[levels_db >= levels_db.max() - down_db]
    return float(inside_hz[0]), float(inside_hz[-1])


def without_images(plain_db: Sequence[Levels], rejecting_db: Levels) -> Levels:
    """The max hold of plain sweeps, less what image rejection removes.

    Rejection keeps what two sweeps agree on, so it also removes an emission that moves or comes and goes.
    Only what stood still in every plain sweep is taken for an image.
    """
    held_db = np.max(plain_db, axis=0)
    always_db = np.min([_windows(each, _STEADY_POINTS).max(axis=1) for each in plain_db], axis=0)
    is_image = (rejecting_db < held_db - _IMAGE_FALLS_DB) & (always_db > held_db - _STEADY_DB)
    return np.where(is_image, rejecting_db, held_db)
