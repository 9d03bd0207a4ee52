"""Our drivers pass the checks that we ship, and the checks catch the mistakes that drivers really have."""

import asyncio

import numpy as np
import pytest

from giteki_plugins.conformance import assert_conforms, replay
from giteki_plugins.drivers.anritsu_analyzer import AnritsuAnalyzer
from giteki_plugins.drivers.keysight_33500 import Keysight33500
from giteki_plugins.drivers.kikusui_supply import KikusuiSupply
from giteki_plugins.drivers.rohde_schwarz_fsv import RohdeSchwarzFsv
from giteki_plugins.drivers.rohde_schwarz_nrp import RohdeSchwarzNrp
from giteki_plugins.drivers.rohde_schwarz_smb import RohdeSchwarzSmb
from giteki_plugins.roles.base import roles_of
from giteki_plugins.scpi_analyzer import ScpiAnalyzer
from giteki_sim.scenarios import scenarios
from giteki_sim.simulator import Simulator
from tests.benches import as_options, registry
from tests.instruments import RACKS, SkippingClock, bare

OTHER_MODELS = [("active950", "keysight", {"declared_power_kind": "peak"})]


def twins():
    """One of each simulated model that has an address, with a bench that holds it."""
    found = {}
    for standard, rack, planted in [(each, rack, {}) for each in scenarios() for rack in RACKS] + OTHER_MODELS:
        for name, device in Simulator(standard, 0, rack, None, as_options(planted)).instruments.items():
            if not device.driver.startswith("manual"):
                found.setdefault(type(device).__name__, (device.driver, standard, rack, planted, name))
    return found


TWINS = twins()


def conform(kind, simulator, name):
    routes = [path.switch_ports for path in simulator.world.paths.values() if path.switch_ports]
    options = simulator.devices[name].bench_keys().get("options")
    clock = SkippingClock(simulator)
    return assert_conforms(kind, simulator.addresses[name], options=options, routes=routes, outputs=True, clock=clock)


@pytest.mark.parametrize("model", TWINS)
def test_our_drivers_conform_and_replay(model):
    driver, standard, rack, planted, name = TWINS[model]
    kind = registry().drivers[driver]
    with bare(standard, rack, **planted) as simulator:
        examination = conform(kind, simulator, name)
        assert simulator.left_on() == []
    checked = {each.role for each in examination.outcomes if each.verdict == "pass"}
    assert checked >= roles_of(kind).keys()
    if examination.replayable:
        assert asyncio.run(replay(kind, examination)) == examination


class WrongByteOrder(AnritsuAnalyzer):
    def setting_groups(self, sweep):
        return {**super().setting_groups(sweep), "order": ["FORM:BORD NORM"]}


class NeverSweeps(AnritsuAnalyzer):
    async def fetch(self, trigger_wait_s=0.0):
        trace = await super().fetch(trigger_wait_s)
        self.stale_dbm = getattr(self, "stale_dbm", trace and trace.levels_dbm)
        return trace and trace.model_copy(update={"levels_dbm": np.copy(self.stale_dbm)})


class HoldsNothing(AnritsuAnalyzer):
    def setting_groups(self, sweep):
        return super().setting_groups(sweep.model_copy(update={"max_hold_sweeps": 1}))


class IgnoresTriggerLevel(RohdeSchwarzFsv):
    read_back = ScpiAnalyzer.read_back


class Boasts(RohdeSchwarzFsv):
    async def open(self):
        await super().open()
        object.__setattr__(self.capabilities, "rbws_hz", [1e3, 1.5e3, 1e4, 1e5])


class NeverZeroes(RohdeSchwarzNrp):
    async def zero(self):
        pass


class NeverSilent(RohdeSchwarzSmb):
    async def make_safe(self):
        pass


class HidesItsOutput(KikusuiSupply):
    async def power_on(self, voltage_v, current_limit_a):
        await self.send(f"VOLT {voltage_v}", "OUTP 1")


class WidthFirst(Keysight33500):
    async def rehearse_pulses(self, high_s, low_s):
        await self.send(f"FUNC:PULS:WIDT {high_s}", f"FUNC:PULS:PER {high_s + low_s}")
        period_s, width_s = await self.ask_numbers("FUNC:PULS:PER?", "FUNC:PULS:WIDT?")
        return width_s, period_s - width_s


class Crashes(KikusuiSupply):
    async def read_voltage_v(self):
        return {}["volts"]


@pytest.mark.parametrize(
    ("kind", "rack", "name", "complaint"),
    [
        (WrongByteOrder, "anritsu", "sa", "not levels in dBm"),
        (NeverSweeps, "anritsu", "sa", "rise in dB: expected 10, found 0"),
        (HoldsNothing, "anritsu", "sa", "ten sweeps held"),
        (IgnoresTriggerLevel, "rohde-schwarz", "sa", "no trace came"),
        (Boasts, "rohde-schwarz", "sa", "rbw_hz: expected 1500"),
        (NeverZeroes, "rohde-schwarz", "pm", "with everything off"),
        (NeverSilent, "rohde-schwarz", "sg", "did not clear its hazard"),
        (HidesItsOutput, "anritsu", "psu", "did not note the hazard"),
        (WidthFirst, "keysight", "pg", "high time"),
        (Crashes, "anritsu", "psu", "has a bug: KeyError"),
        (RohdeSchwarzSmb, "keysight", "sg", "`models` does not match"),
    ],
)
def test_a_mistake_is_caught(kind, rack, name, complaint):
    with bare(rack=rack) as simulator, pytest.raises(AssertionError, match=complaint):
        conform(kind, simulator, name)
