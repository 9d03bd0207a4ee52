"""Power against frequency."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Levels = NDArray[np.floating[Any]]
_TINY_MW = 1e-30
_OUTSIDE_BANDWIDTH = 0.005


def to_mw(levels_dbm: ArrayLike) -> Levels:
    return np.asarray(10 ** (np.asarray(levels_dbm, dtype=float) / 10))


def to_dbm(power_mw: float | np.floating[Any]) -> float:
    return float(10 * np.log10(max(float(power_mw), _TINY_MW)))


def mean_dbm(levels_dbm: ArrayLike) -> float:
    """Averaged as power, never as decibels."""
    return to_dbm(to_mw(levels_dbm).mean())


def sum_dbm(levels_dbm: ArrayLike) -> float:
    return to_dbm(to_mw(levels_dbm).sum())


def running_sums_mw(powers_mw: Levels) -> Levels:
    """The power in points i up to j is `sums[j] - sums[i]`. Rounding spoils only windows far below the strongest."""
    return np.concatenate([[0.0], np.cumsum(powers_mw)])


def peak(frequencies_hz: Levels, levels_dbm: Levels) -> tuple[float, float]:
    highest = int(np.argmax(levels_dbm))
    return float(frequencies_hz[highest]), float(levels_dbm[highest])


def occupied_band_hz(frequencies_hz: Levels, levels_db: Levels) -> tuple[float, float]:
    """The points at which the power summed from each end reaches 0.5 % of the total."""
    powers = to_mw(levels_db - levels_db.max())
    share = _OUTSIDE_BANDWIDTH * powers.sum()
    lower = int(np.searchsorted(np.cumsum(powers), share))
    upper = int(np.searchsorted(np.cumsum(powers[::-1]), share))
    return float(frequencies_hz[lower]), float(frequencies_hz[-1 - upper])


def power_sum_dbm(levels_dbm: Levels, span_hz: float, rbw_hz: float, noise_bandwidth_factor: float) -> float:
    """The power in a whole span: ΣE × span / (RBW × k × n)."""
    return mean_dbm(levels_dbm) + to_dbm(span_hz / (rbw_hz * noise_bandwidth_factor))


def noise_peak_dbm(levels_dbm: Levels) -> float:
    """How high noise alone reaches in a peak-detected trace, from the spread of its lowest points.

    The factor and the cap are those of a single noise sample for each point, which spreads the most.
    """
    lowest_dbm, low_dbm = np.percentile(levels_dbm, [10, 30])
    return float(low_dbm + 2.7 * min(low_dbm - lowest_dbm, 5.5))


def strongest_window(
    frequencies_hz: Levels,
    levels_dbm: Levels,
    rbw_hz: float,
    noise_bandwidth_factor: float,
    window_hz: float,
    band_hz: tuple[float, float],
) -> tuple[float, float]:
    """The frequency and power of the strongest `window_hz` of emission in the band low < f ≤ high."""
    spacing_hz = float(frequencies_hz[1] - frequencies_hz[0])
    powers_mw = _inside_band(frequencies_hz, to_mw(levels_dbm), rbw_hz, band_hz)
    width = min(len(powers_mw), max(1, round(window_hz / spacing_hz)))
    sums_mw = running_sums_mw(powers_mw)
    totals_mw = sums_mw[width:] - sums_mw[:-width]
    first = int(np.argmax(totals_mw))
    at_hz = float(frequencies_hz[first + int(np.argmax(powers_mw[first : first + width]))])
    return at_hz, to_dbm(totals_mw[first] * spacing_hz / (rbw_hz * noise_bandwidth_factor))


def _inside_band(frequencies_hz: Levels, powers_mw: Levels, rbw_hz: float, band_hz: tuple[float, float]) -> Levels:
    """The filter smears a line across a band edge. Its whole power belongs to the side that holds its centre."""
    low_hz, high_hz = band_hz
    inside_mw = np.where((frequencies_hz > low_hz) & (frequencies_hz <= high_hz), powers_mw, 0.0)
    for edge_hz in band_hz:
        line_hz = _line_near(frequencies_hz, powers_mw, rbw_hz, edge_hz)
        if line_hz is None:
            continue
        offsets = (frequencies_hz - line_hz) / rbw_hz
        skirt = np.abs(offsets) <= 2.5
        if low_hz < (edge_hz if abs(line_hz - edge_hz) < rbw_hz / 40 else line_hz) <= high_hz:
            inside_mw = np.where(skirt, powers_mw, inside_mw)
        else:
            # Take off twice the filter's shape and no more, so that a weaker neighbour inside still shows.
            shape_mw = powers_mw[skirt].max() * 2.0 ** (-4 * offsets**2)
            inside_mw = np.maximum(inside_mw - 2 * shape_mw, 0.0)
    return inside_mw


def _line_near(frequencies_hz: Levels, powers_mw: Levels, rbw_hz: float, edge_hz: float) -> float | None:
    near = np.flatnonzero(np.abs(frequencies_hz - edge_hz) <= 2 * rbw_hz)
    if not len(near):
        return None
    top = near[np.argmax(powers_mw[near])]
    flanks_mw = np.interp(frequencies_hz[top] + np.array([-1.5, 1.5]) * rbw_hz, frequencies_hz, powers_mw)
    if flanks_mw.max() > powers_mw[top] / 10:
        return None
    around = np.abs(frequencies_hz - frequencies_hz[top]) <= 2 * rbw_hz
    return float(np.average(frequencies_hz[around], weights=powers_mw[around]))
