"""The Innco controller, and every driver that is worked by hand."""

import asyncio

import pytest

from giteki_plugins.conformance import assert_conforms
from giteki_plugins.drivers.innco_co3000 import InncoCo3000
from giteki_plugins.roles.base import roles_of
from giteki_plugins.roles.operator import Operator
from tests.benches import registry
from tests.instruments import SkippingClock, bare

BY_HAND = {
    "manual-supply": ("active950", {}),
    "manual-chamber": ("sensor10g", {"chamber": "manual"}),
    "manual-vibration-table": ("sensor10g", {"shaker": "manual"}),
    "manual-positioner": ("active950", {"positioner": "manual"}),
    "manual-power-meter": ("relay23g", {"meter": "manual"}),
    "manual-counter": ("relay23g", {"counter": "manual"}),
    "manual-generator": ("relay23g", {"generator": "manual"}),
}


class Hands(Operator):
    def __init__(self, world):
        self._world = world

    async def ask(self, prompt):
        assert prompt.text and prompt.text_ja
        await asyncio.sleep(0)
        return prompt.check(self._world.chores[prompt.topic](prompt.details)[0])


@pytest.mark.parametrize("driver", [name for name in registry().drivers if name.startswith("manual-")])
def test_a_manual_driver_conforms(driver):
    kind, (standard, planted) = registry().drivers[driver], BY_HAND[driver]
    with bare(standard, **planted) as simulator:
        twins = [each for each in simulator.instruments.values() if each.driver == driver]
        options = twins[0].bench_keys().get("options") if twins else None
        examination = assert_conforms(
            kind, None, options=options, outputs=True, clock=SkippingClock(simulator), operator=Hands(simulator.world)
        )
        assert (simulator.left_on(), simulator.world.radio.supply_v) == ([], 0)
    assert {each.role for each in examination.outcomes if each.verdict == "pass"} >= roles_of(kind).keys()


def conform(simulator, **options):
    address = simulator.addresses["table"]
    return assert_conforms(InncoCo3000, address, options=options, outputs=True, clock=SkippingClock(simulator))


def test_the_mast_is_sent_to_the_radios_height():
    with bare() as simulator:
        conform(simulator, radio_height="1.8 m")
        site, now_s = simulator.world.site, simulator.world.clock.now_s
        assert [axis.at(now_s) for axis in site.axes] == [0, 180, 90]


def test_a_jammed_table_is_noticed():
    with bare() as simulator:
        simulator.devices["table"].set_alarm(True)
        with pytest.raises(AssertionError, match=r"stopped at 0 after 'LD 20\.0 DG NP GO'"):
            conform(simulator)


@pytest.mark.parametrize(
    ("options", "complaint"), [({"mast": "MA2"}, "has no MA2, only DT1, MA1"), ({"radio_height": "5 m"}, "E - V")]
)
def test_what_the_controller_lacks_or_refuses_is_named(options, complaint):
    with bare() as simulator, pytest.raises(AssertionError, match=complaint):
        conform(simulator, **options)
