"""A test site: turning the table and running the mast until the most is received."""

import math
from collections.abc import Awaitable, Callable, Iterable
from typing import NamedTuple

import numpy as np

from giteki_methods.campaign import Campaign
from giteki_methods.paths import RfPath
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedures.carrier import dwell_s, mean_sweep
from giteki_methods.step import Step
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.positioner import POLARISATIONS, POLARISATIONS_JA, Polarisation, Positioner

ANY_CARRIER_DB = -100.0
"""However little reaches the antenna, the carrier need only stand above the noise."""
Reading = Callable[[], Awaitable[float]]
_MAST_REACH_M = 0.5
_WIDEST_STEP_DEG, _NARROWEST_STEP_DEG, _WIDEST_RISE_M = 30.0, 1.0, 0.25
_SQUARE_DEGREES = 30_000.0
"""A directional antenna's gain times its two beam widths."""
_HALVINGS = 2
_LOOK_POINTS, _LOOK_RBW_HZ, _LOOK_SAMPLES = 101, 1e6, 1000
_TYPICAL_STOP_S, _TYPICAL_REFINING_S = 0.7, 25.0


class Position(NamedTuple):
    azimuth_deg: float
    rise_m: float
    """Of the measuring antenna, above the radio."""
    polarisation: Polarisation


def eirp_dbm(campaign: Campaign) -> float:
    return campaign.carrier_dbm + campaign.equipment.antenna_gain_dbi


def step_deg(gain_dbi: float) -> float:
    """Half the beam width, so that no beam falls between two stops."""
    wanted_deg = math.sqrt(_SQUARE_DEGREES / 10 ** (gain_dbi / 10)) / 2
    return 360 / math.ceil(360 / min(max(wanted_deg, _NARROWEST_STEP_DEG), _WIDEST_STEP_DEG))


def positioner_of(planner: Planner, path: RfPath) -> dict[str, list[str]]:
    """For a step's `instruments`. With none, the operator is asked to find the maximum."""
    if path.positioner and path.positioner not in planner.fittings.roles.get(Positioner.role, []):
        raise Missing(f"path '{path.name}' names {path.positioner}, which is not a positioner of this bench")
    return {Positioner.role: [path.positioner]} if path.positioner else {}


def turning_s(planner: Planner, path: RfPath, look_s: float, gain_dbi: float | None = None) -> float:
    """One revolution, with a look at each stop."""
    if not positioner_of(planner, path):
        return 0.0
    stops = 360 / step_deg(planner.campaign.equipment.antenna_gain_dbi if gain_dbi is None else gain_dbi)
    speed = planner.fittings.instrument(Positioner, path.positioner or "").degrees_per_s
    return 360 / speed + stops * (_TYPICAL_STOP_S + look_s)


def facing_s(planner: Planner, path: RfPath, turns: int = 2, gain_dbi: float | None = None) -> float:
    look_s = (_LOOK_POINTS - 1) * dwell_s(planner.campaign, _LOOK_SAMPLES / _LOOK_RBW_HZ)
    turn_s = turning_s(planner, path, look_s, gain_dbi)
    return turn_s and (turns + 0.25) * turn_s + _TYPICAL_REFINING_S


class Stand:
    def __init__(self, step: Step, gain_dbi: float | None = None) -> None:
        self._step = step
        self._positioner = step.use(Positioner) if Positioner.role in step.plan.instruments else None
        self._step_deg = step_deg(step.campaign.equipment.antenna_gain_dbi if gain_dbi is None else gain_dbi)
        self.position: Position | None = None

    async def move(self, position: Position) -> None:
        if position == self.position:
            return
        if self._positioner:
            await self._positioner.move(*position)
        else:
            await self._step.ask(orient_prompt(position.polarisation))
        self.position = position

    def revolution(self, polarisation: Polarisation) -> list[Position]:
        """Starting from the nearer end."""
        if not self._positioner:
            return [Position(0.0, 0.0, polarisation)]
        stops = [Position(index * self._step_deg, 0.0, polarisation) for index in range(round(360 / self._step_deg))]
        return stops[::-1] if self._positioner.azimuth_deg > 180 else stops

    def looking(self, center_hz: float, span_hz: float, **settings: object) -> Reading:
        """A steady reading of the strongest emission in a span. Only the last is kept as evidence."""
        sweep = mean_sweep(self._step, center_hz, span_hz, _LOOK_RBW_HZ, _LOOK_POINTS, _LOOK_SAMPLES)

        async def read() -> float:
            return float((await self._step.capture("aim", sweep.model_copy(update=settings))).levels_dbm.max())

        return read

    async def _best(self, read: Reading, positions: Iterable[Position], known: dict[Position, float]) -> Position:
        for position in positions:
            if position not in known:
                await self.move(position)
                known[position] = await read()
        return max(known, key=known.__getitem__)

    async def find(self, read: Reading, polarisations: Iterable[Polarisation] = POLARISATIONS) -> Position:
        """Search all round, and end at the maximum."""
        known: dict[Position, float] = {}
        for polarisation in polarisations:
            best = await self._best(read, self.revolution(polarisation), known)
        best = await self.refine(read, best)
        await self.move(best)
        return best

    async def refine(self, read: Reading, best: Position) -> Position:
        """From the best stop of a revolution: all heights, then ever smaller steps of angle and height."""
        if not self._positioner:
            return best
        path = self._step.rig.path or self._step.path
        distance_m = self._step.paths[path.site or path.name].distance_m or 3.0
        rise_m = min(_WIDEST_RISE_M, distance_m * math.tan(math.radians(self._step_deg / 2)))
        rises_m = np.linspace(-_MAST_REACH_M, _MAST_REACH_M, 2 * math.ceil(_MAST_REACH_M / rise_m) + 1)
        known: dict[Position, float] = {}
        best = await self._best(read, (best._replace(rise_m=round(float(each), 3)) for each in rises_m), known)
        for share in (0.5**halving for halving in range(1, _HALVINGS + 1)):
            turned_deg = [best.azimuth_deg + side * share * self._step_deg for side in (-1, 1)]
            best = await self._best(read, (best._replace(azimuth_deg=each) for each in turned_deg), known)
            raised_m = [round(best.rise_m + side * share * rise_m, 3) for side in (-1, 1)]
            raised = (best._replace(rise_m=each) for each in raised_m if abs(each) <= _MAST_REACH_M)
            best = await self._best(read, raised, known)
        return best

    async def face_carrier(self, mode: str) -> Position:
        step = self._step
        async with step.radio_in(mode):
            best = await self.find(self.looking(step.frequency_hz, max(step.campaign.channel_width_hz, 3e6)))
        step.values["facing"] = list(best)
        return best


def orient_prompt(polarisation: str) -> Prompt:
    text = (
        f"Set the measuring antenna {polarisation}. Turn the table, and raise or lower the antenna by up to 50 cm, "
        "until the most is received."
    )
    text_ja = (
        f"測定用空中線を{POLARISATIONS_JA[polarisation]}偏波にし、"
        "回転台の向きと空中線の高さ（±50 cm）を受信電力が最大となる位置にしてください。"
    )
    return Prompt(topic="orient", text=text, text_ja=text_ja, details={"polarisation": polarisation})
