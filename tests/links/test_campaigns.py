"""The same radio must measure the same over every kind of link."""

import pytest

from tests.benches import one, simulated

PREFIXES = {"vxi11": "TCPIP::127.0.0.1,", "hislip": "TCPIP::127.0.0.1::hislip0", "serial": "ASRL/"}


@pytest.mark.parametrize("link", PREFIXES)
def test_a_campaign_finds_the_planted_truth(link):
    with simulated(link=link, frequency_error_ppm=7.0, bandwidth_hz=150e3) as bench:
        assert bench.simulator.addresses["sa"].startswith(PREFIXES[link])
        result = bench.run()
    assert (result["state"], result["verdict"]) == ("finished", "pass"), result["message"]
    assert one(result["results"], "frequency error")["value"] == pytest.approx(7.0, abs=0.01)
    assert one(result["results"], "bandwidth")["value"] == pytest.approx(150e3, rel=0.02)
