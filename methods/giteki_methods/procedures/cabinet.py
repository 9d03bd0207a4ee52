"""Radiation from the enclosure, with the antenna port terminated."""

from collections.abc import Iterable
from typing import Any

from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.limits import Row
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedures.emissions import Spurious
from giteki_methods.procedures.radiated_search import OnSite
from giteki_methods.records import StepPlan
from giteki_methods.results import Result
from giteki_plugins.roles.radio import Conditions
from giteki_protocols.files.settings import Dbi

_LEAKAGE_DB = -30.0
_DISTANCE_M, _LARGE_M, _SIZES_AWAY = 3.0, 0.6, 5


class Cabinet(OnSite, Spurious):
    name = "cabinet"
    same_as: str
    """The item whose table and exclusion apply."""
    gain_dbi: Dbi
    """The most antenna gain that may convert the table to EIRP."""

    def _conducted(self, campaign: Campaign) -> Spurious:
        item = campaign.items[self.same_as]
        assert isinstance(item, Spurious)
        return item

    def table(self, campaign: Campaign, point: Conditions | None = None) -> list[Row]:
        gain_dbi = min(self.gain_dbi, campaign.equipment.antenna_gain_dbi)
        return [row.shifted(gain_dbi) for row in self._conducted(campaign).rows]

    def excluded_hz(self, campaign: Campaign, carrier_hz: float) -> tuple[float, float] | None:
        return self._conducted(campaign).excluded_hz(campaign, carrier_hz)

    def reported(self, case: Case, result: Result) -> Result:
        return result

    def route_options(self, campaign: Campaign) -> dict[str, Any]:
        return {"kind": "radiated", "carrier_dbm": campaign.carrier_dbm + _LEAKAGE_DB}

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        size_m = planner.campaign.equipment.size_m or 0.0
        least_m = _SIZES_AWAY * size_m if size_m > _LARGE_M else _DISTANCE_M
        for step in super().plan(planner):
            if step.path and (planner.fittings.paths[step.path].distance_m or 0.0) < least_m:
                raise Missing(f"path '{step.path}' must state a distance of at least {least_m:g} m")
            yield step
