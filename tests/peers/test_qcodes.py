"""The QCoDeS N9030B driver, unmodified, against the simulator. Install the `peers` extra to run this."""

import importlib.util
from contextlib import closing

import numpy as np
import pytest

from tests.instruments import CARRIER_HZ, bare, transmit

pytestmark = [
    pytest.mark.skipif(not importlib.util.find_spec("qcodes"), reason="QCoDeS is not installed"),
    pytest.mark.filterwarnings("ignore::DeprecationWarning"),
]


def test_the_n9030b_driver_finds_the_carrier():
    from qcodes.instrument_drivers.Keysight import KeysightN9030B

    with bare() as simulator, closing(KeysightN9030B("pxa", simulator.addresses["sa"], visalib="@py")) as pxa:
        level_dbm, sa = transmit(simulator), pxa.sa
        sa.setup_swept_sa_sweep(953.2e6, 955.2e6, 2001)
        sa.res_bw(30.5e3)
        sa.video_bw(100e3)
        sa.mech_attenuation(20)
        sa.preamp_enabled(False)
        sa.detector("POS")
        sa.auto_sweep_type_enabled(False)
        sa.sweep_type("sweep")
        sa.sweep_time(0.05)
        assert (sa.center(), sa.span(), sa.npts(), sa.res_bw(), sa.mech_attenuation()) == (954.2e6, 2e6, 2001, 30e3, 20)
        levels_dbm = sa.trace()
        assert sa.freq_axis()[np.argmax(levels_dbm)] == pytest.approx(CARRIER_HZ, abs=20e3)
        assert levels_dbm.max() == pytest.approx(level_dbm, abs=0.1)
        assert pxa.ask("SYST:ERR?") == '+0,"No error"'
