"""Radiation from the enclosure, with the antenna port terminated."""

from collections.abc import Iterable

from giteki_methods.campaign import Campaign
from giteki_methods.limits import Row
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedures.emissions import Spurious
from giteki_methods.records import StepPlan
from giteki_methods.step import Step
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.radio import Mode
from giteki_protocols.files.settings import Dbi

_POLARISATIONS = {"vertical": "垂直", "horizontal": "水平"}
_LEAKAGE_DB = -30.0
_DISTANCE_M, _LARGE_M, _SIZES_AWAY = 3.0, 0.6, 5


class Cabinet(Spurious):
    name = "cabinet"
    same_as: str
    """The item whose table and exclusion apply."""
    gain_dbi: Dbi
    """The most antenna gain that may convert the table to EIRP."""

    def _conducted(self, campaign: Campaign) -> Spurious:
        item = campaign.items[self.same_as]
        assert isinstance(item, Spurious)
        return item

    def table(self, campaign: Campaign) -> list[Row]:
        gain_dbi = min(self.gain_dbi, campaign.equipment.antenna_gain_dbi)
        return [row.shifted(gain_dbi) for row in self._conducted(campaign).rows]

    def excluded_hz(self, campaign: Campaign, carrier_hz: float) -> tuple[float, float]:
        return self._conducted(campaign).excluded_hz(campaign, carrier_hz)

    def weakest_carrier_db(self) -> float:
        return -100.0  # However little leaks, it need only stand above the noise.

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        size_m = planner.campaign.equipment.size_m or 0.0
        least_m = _SIZES_AWAY * size_m if size_m > _LARGE_M else _DISTANCE_M
        leaking_dbm = planner.campaign.carrier_dbm + _LEAKAGE_DB
        for polarisation in _POLARISATIONS:
            for point in planner.points():
                for step in self.plan_point(
                    planner,
                    point | {"polarisation": polarisation},
                    [Mode.MODULATED],
                    polarisation,
                    kind="radiated",
                    carrier_dbm=leaking_dbm,
                ):
                    if (planner.fittings.paths[step.path or ""].distance_m or 0.0) < least_m:
                        raise Missing(f"path '{step.path}' must state a distance of at least {least_m:g} m")
                    yield step

    async def measure(self, step: Step) -> None:
        polarisation = step.plan.arrangement
        text = f"Set the measuring antenna {polarisation}, and turn the radio to where it radiates most."
        text_ja = (
            f"測定用空中線を{_POLARISATIONS[polarisation]}偏波にし、受験機器を輻射が最大となる向きにしてください。"
        )
        await step.arrange(Prompt(topic="orient", text=text, text_ja=text_ja, details={"polarisation": polarisation}))
        await super().measure(step)
