"""The same radio must measure the same over every kind of link."""

import pytest

from giteki_sim.fronts import FRONTS, Front
from tests.benches import one, simulated
from tests.links.fakes import open_prologix

PLANTED = {"frequency_error_ppm": 7.0, "bandwidth_hz": 150e3}
SIMULATED_LINKS = ["vxi11", "hislip", "serial"]


def check(result):
    assert (result["state"], result["verdict"]) == ("finished", "pass"), result["message"]
    assert one(result["results"], "frequency error")["value"] == pytest.approx(7.0, abs=0.01)
    assert one(result["results"], "bandwidth")["value"] == pytest.approx(150e3, rel=0.02)


@pytest.mark.parametrize("link", SIMULATED_LINKS)
def test_a_campaign_finds_the_planted_truth(link):
    with simulated(link=link, **PLANTED) as bench:
        check(bench.run())
        assert bench.client.call("instrument.health")["sa"]["link"] == link


def test_a_campaign_with_the_whole_rack_behind_one_prologix_adapter(monkeypatch):
    ports, adapters = {}, []

    async def on_the_bus(port):
        ports[str(len(ports) + 1)] = port
        adapters.append(adapters[0] if adapters else await open_prologix(ports))
        return Front(f"GPIB0::{len(ports)}::INSTR", adapters[0].close)

    def name_the_adapter(bench):
        for table in bench["instruments"].values():
            if table.get("address", "").startswith("GPIB"):
                table["adapter"] = adapters[0].address

    monkeypatch.setitem(FRONTS, "prologix", on_the_bus)
    with simulated(link="prologix", edit_bench=name_the_adapter, **PLANTED) as bench:
        check(bench.run("frequency", "obw"))
    assert len(ports) > 3


@pytest.mark.slow
@pytest.mark.parametrize("link", SIMULATED_LINKS)
@pytest.mark.parametrize("fault", ["drop", "delay", "truncate", "garble", "reboot", "unplug", "hang"])
def test_a_fault_in_mid_campaign_changes_no_result(link, fault):
    with simulated(link=link, fault=f"{fault}:sa:150", **PLANTED) as bench:
        check(bench.run())
        assert bench.simulator.faults.struck[fault] == 1
