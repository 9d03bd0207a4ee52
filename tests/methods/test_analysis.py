import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from giteki_methods.analysis import spectrum, timing
from giteki_methods.procedures.power import burst_power_dbm
from giteki_methods.results import verdict_of

LEVELS = st.lists(st.floats(-120, 30), min_size=3, max_size=60).map(np.array)


def test_bandwidth_of_a_gaussian_spectrum():
    offsets_hz = np.linspace(-1e6, 1e6, 20001)
    lower_hz, upper_hz = spectrum.occupied_band_hz(offsets_hz, 10 * np.log10(np.exp(-(offsets_hz**2) / 2e10)))
    assert upper_hz - lower_hz == pytest.approx(515.2e3, abs=200)


def test_bandwidth_of_a_flat_spectrum():
    offsets_hz = np.linspace(-5e6, 5e6, 20001)
    lower_hz, upper_hz = spectrum.occupied_band_hz(offsets_hz, np.where(abs(offsets_hz) <= 2.8e6, 0.0, -150))
    assert upper_hz - lower_hz == pytest.approx(5.544e6, abs=1e3)


def test_power_sum():
    assert spectrum.power_sum_dbm(np.full(1001, -60.0), 1e6, 30e3, 1.0645) == pytest.approx(-45.04, abs=0.005)


def test_means_are_taken_in_power():
    assert spectrum.mean_dbm([-30, -50]) == pytest.approx(-32.97, abs=0.005)


def test_burst_and_peak_power_from_a_mean_meter():
    reading_dbm = 10 * np.log10(2)
    assert 10 ** (burst_power_dbm(reading_dbm, 0.1) / 10) == pytest.approx(20)
    assert 10 ** (burst_power_dbm(reading_dbm, 0.1, 4.35) / 10) == pytest.approx(87)


@pytest.mark.parametrize(
    ("bursts", "transmissions", "shortest_pause_s"),
    [
        ([(0, 0.4), (0.45, 0.9), (1.1, 1.5)], [(0, 0.9), (1.1, 1.5)], 0.2),
        ([(0, 0.4), (0.45, 1.05)], [(0, 0.4), (0.45, 1.05)], 0.05),
    ],
)
def test_resends(bursts, transmissions, shortest_pause_s):
    found, gaps = timing.group_transmissions([timing.Burst(*each) for each in bursts], 0.1, 1.0)
    assert found == transmissions
    assert min(end_s - start_s for start_s, end_s in gaps) == pytest.approx(shortest_pause_s)


@given(LEVELS)
def test_the_occupied_band_holds_99_percent(levels_db):
    points = np.arange(len(levels_db), dtype=float)
    lower, upper = spectrum.occupied_band_hz(points, levels_db)
    powers = 10 ** (levels_db / 10)
    assert powers[int(lower) : int(upper) + 1].sum() >= 0.99 * powers.sum() * (1 - 1e-9)


@given(st.lists(st.tuples(st.integers(1, 400), st.integers(1, 400)), min_size=1, max_size=20))
def test_the_time_on_air_lies_between_its_bounds(runs):
    on = np.concatenate([np.repeat([0.0, 1.0], lengths) for lengths in runs])
    shares = np.pad(on, (0, -len(on) % 40)).reshape(-1, 40).mean(axis=1)
    found = timing.air_time(10 * np.log10(shares + 1e-9), 0.04, burst_dbm=0, threshold_dbm=-30)
    assert found.least_s - 1e-6 <= on.sum() / 1000 <= found.most_s + 1e-6


@pytest.mark.parametrize(
    ("least", "most", "verdict"),
    [(1, 2, "pass"), (0.5, 1.5, "invalid"), (1.5, 2.5, "invalid"), (0, 0.9, "fail"), (2.1, 3, "fail")],
)
def test_a_value_passes_only_if_all_of_its_range_does(least, most, verdict):
    assert verdict_of(least, most, 1, 2) == verdict
