"""Wrong settings give wrong readings."""

import numpy as np
import pytest

from giteki_sim import spectrum
from giteki_sim.signals import Band, Periodic, Signal

TONE = Band(1e9, 1e-3)  # -30 dBm


def sweep(*signals, **changes):
    settings = {"center_hz": 1e9, "span_hz": 1e6, "rbw_hz": 1e4, "vbw_hz": 1e4, "sweep_time_s": 1.0, "points": 1001}
    settings |= {"detector": "peak", "attenuation_db": 10, "preamp": False, "noise_dbm_per_hz": -150} | changes
    return spectrum.sweep(spectrum.Acquisition(**settings), list(signals), 0.0, np.random.default_rng(1))


def test_the_filter_is_3_db_down_at_half_its_width():
    levels_dbm, _ = sweep(Signal([TONE]), detector="sample")
    assert levels_dbm[[500, 505]] == pytest.approx([-30, -33.01], abs=0.05)


@pytest.mark.parametrize(("rbw_hz", "attenuation_db"), [(1e4, 0), (1e5, 0), (1e4, 30)])
def test_noise_follows_bandwidth_and_attenuation(rbw_hz, attenuation_db):
    levels_dbm, _ = sweep(detector="rms", rbw_hz=rbw_hz, attenuation_db=attenuation_db, sweep_time_s=100)
    assert levels_dbm.mean() == pytest.approx(-150 + 10 * np.log10(1.0645 * rbw_hz) + attenuation_db, abs=0.1)


def test_a_narrow_filter_reads_a_wide_signal_low():
    levels_dbm, _ = sweep(Signal([TONE._replace(width_hz=5e5)]), detector="rms", sweep_time_s=1000)
    assert levels_dbm[500] == pytest.approx(-30 + 10 * np.log10(1.0645e4 / 5e5), abs=0.2)


def test_the_sample_detector_misses_a_line_between_points():
    line = Signal([TONE._replace(center_hz=1e9 + 5e4)])
    assert sweep(line, span_hz=1e8, sweep_time_s=2)[0].max() == pytest.approx(-30, abs=0.1)
    assert sweep(line, span_hz=1e8, sweep_time_s=2, detector="sample")[0].max() < -80


def test_a_fast_sweep_misses_bursts_and_a_faster_one_reads_low():
    bursts = Signal([TONE], Periodic(0.003, 0.001, 0.01))
    assert sweep(bursts, sweep_time_s=10)[0].max() == pytest.approx(-30, abs=0.1)
    assert sweep(bursts, sweep_time_s=0.02)[0].max() < -80
    assert sweep(Signal([TONE]), sweep_time_s=0.001)[0].max() < -35


def test_too_little_attenuation_compresses():
    strong = Signal([TONE._replace(power_mw=100)])
    (low_dbm, overloaded), (right_dbm, still) = sweep(strong, attenuation_db=10), sweep(strong, attenuation_db=30)
    assert (overloaded, still) == (True, False)
    assert low_dbm.max() < 17 < right_dbm.max() == pytest.approx(20, abs=0.05)
