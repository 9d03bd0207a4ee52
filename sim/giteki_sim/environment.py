"""Gives a scenario its chamber and vibration table, and its radio's declared surroundings."""

from typing import Any, Literal

from pydantic import Field

from giteki_sim.device import Device
from giteki_sim.instruments.by_hand import HandChamber, HandTable
from giteki_sim.instruments.espec_chamber import EspecChamber, SerialEspecChamber
from giteki_sim.instruments.vibrationview import VibrationView
from giteki_sim.instruments.watlow_chamber import WatlowChamber
from giteki_sim.truth import Pairs, Positive, Truth
from giteki_sim.world import World

_CHAMBERS: dict[str, type[Device]] = {
    "espec": EspecChamber,
    "espec-serial": SerialEspecChamber,
    "watlow": WatlowChamber,
    "manual": HandChamber,
}
_TABLES: dict[str, type[Device]] = {"vibrationview": VibrationView, "manual": HandTable}
_MOVING_S = 120.0


class EnvironmentTruth(Truth):
    chamber: Literal["espec", "espec-serial", "watlow", "manual"] = "espec"
    shaker: Literal["vibrationview", "manual"] = "vibrationview"
    door_opens_s: Positive | None = None
    shaker_aborts_s: Positive | None = None
    shaker_error_percent: float = Field(default=0.0, gt=-100)

    declared_celsius: Pairs = Field(default=[(-20.0, 60.0)], max_length=2)
    """Lowest:highest. Given twice, for an outdoor and an indoor part."""
    declared_humidity_percent: Pairs = Field(default=[(10.0, 95.0)], max_length=1)
    declared_fixed: bool = False


def environment_instruments(world: World, truth: EnvironmentTruth, vibration: bool) -> dict[str, str | type[Device]]:
    air, table = world.radio.air, world.radio.table
    air.door_opens_s = truth.door_opens_s
    table.gain, table.aborts_after_s = 1 + truth.shaker_error_percent / 100, truth.shaker_aborts_s
    world.chores |= {"place": lambda _: (True, _MOVING_S), "dry": lambda _: (not air.wet_s, 10.0)}
    return {"chamber": _CHAMBERS[truth.chamber], **({"shaker": _TABLES[truth.shaker]} if vibration else {})}


def environment_declaration(truth: EnvironmentTruth) -> dict[str, Any]:
    humidity = [f"{percent:g} %" for percent in truth.declared_humidity_percent[0]]
    ratings = [
        {"temperature": [f"{end:g} °C" for end in ends], "humidity": humidity} for ends in truth.declared_celsius
    ]
    table: dict[str, Any] = (
        ratings[0] if len(ratings) == 1 else {"parts": dict(zip(("outdoor", "indoor"), ratings, strict=True))}
    )
    return {"environment": {"fixed": truth.declared_fixed} | table}
