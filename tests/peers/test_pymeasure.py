"""PyMeasure's drivers, unmodified, against the simulator. Install the `peers` extra to run these."""

from contextlib import contextmanager

import numpy as np
import pytest

from tests.instruments import CARRIER_HZ, bare, transmit

pytest.importorskip("pymeasure")
pytestmark = pytest.mark.filterwarnings("ignore:::pymeasure", "ignore::FutureWarning")


@contextmanager
def connected(driver, address):
    instrument = driver(address, visa_library="@py", read_termination="\n", write_termination="\n", timeout=30_000)
    try:
        yield instrument
        assert instrument.check_errors() == []
    finally:
        instrument.adapter.close()


@pytest.mark.parametrize("model", ["FSW", "FSL"])
def test_the_rohde_schwarz_analyzer_driver_finds_the_carrier(model):
    from pymeasure.instruments.rohdeschwarz import fsseries

    with bare(rack="rohde-schwarz") as simulator, connected(getattr(fsseries, model), simulator.addresses["sa"]) as sa:
        level_dbm = transmit(simulator)
        sa.reset()
        sa.continuous_sweep_enabled = False
        sa.freq_center, sa.freq_span = "954.2 MHz", 2e6
        sa.res_bandwidth, sa.video_bandwidth, sa.sweep_time = "31 kHz", "AUTO", 0.05
        sa.attenuation, sa.trace_mode = 10, "MAXH"
        assert (sa.freq_start, sa.freq_stop, sa.res_bandwidth, sa.trace_mode) == (953.2e6, 955.2e6, 30e3, "MAXH")
        sa.single_sweep()
        frequencies_hz, levels_dbm = sa.read_trace()
        assert len(levels_dbm) == 691
        assert frequencies_hz[np.argmax(levels_dbm)] == pytest.approx(CARRIER_HZ, abs=20e3)
        assert levels_dbm.max() == pytest.approx(level_dbm, abs=0.1)
        marker = sa.create_marker()
        marker.to_peak()
        assert (marker.x, marker.y) == (pytest.approx(CARRIER_HZ, abs=20e3), pytest.approx(level_dbm, abs=0.1))


def test_the_33500_driver_puts_pulses_on_the_line():
    from pymeasure.instruments.agilent import Agilent33500

    with bare() as simulator, connected(Agilent33500, simulator.addresses["pg"]) as pulser:
        pulser.reset()
        pulser.shape, pulser.pulse_hold, pulser.burst_state = "PULS", "WIDT", False
        pulser.pulse_period, pulser.pulse_width, pulser.pulse_transition = 0.15, 625e-6, 20e-9
        pulser.output_load, pulser.voltage_high, pulser.voltage_low = "INF", 3.3, 0
        assert (pulser.ch_1.pulse_period, pulser.ch_1.pulse_width, pulser.pulse_transition) == (0.15, 625e-6, 20e-9)
        assert simulator.world.pulses is None
        pulser.ch_1.output = True
        assert pulser.output
        assert (simulator.world.pulses.length_s, simulator.world.pulses.period_s) == (625e-6, 0.15)
        pulser.output = False
        assert not pulser.output
        assert simulator.world.pulses is None
