"""Radiated paths: what an antenna at 3 m receives of a radio, or of the horn that takes its place."""

import math
import zlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import Field

from giteki_sim.device import Device
from giteki_sim.instruments.by_hand import HandPositioner
from giteki_sim.instruments.innco_controller import InncoController
from giteki_sim.signals import Signal, Source
from giteki_sim.site import RADIO_HEIGHT_CM
from giteki_sim.truth import Truth
from giteki_sim.world import Loss, Path, World, attenuated

POSITIONER = "table"
_DISTANCE_CM = 300.0
_BACK_LOBE_DB, _CROSS_POLAR = 25.0, 0.01
_STRAY_BEAM_DEG = 60.0
_JOB_S, _TURNING_S = 5.0, 30.0


class SiteTruth(Truth):
    positioner: Literal["innco", "manual", "none"] = "innco"
    site_error_db: float = Field(default=0.0, ge=-30, le=30)
    """How much more the site loses than its table says."""


class Beam(NamedTuple):
    azimuth_deg: float
    rise_cm: float
    width_deg: float
    vertical_share: float | None
    """Of its power. With None, an antenna of either polarisation receives the planted level."""

    def loss_db(self, world: World) -> float:
        site, now_s = world.site, world.clock.now_s
        aside_deg = (site.table.at(now_s) - self.azimuth_deg + 180) % 360 - 180
        above_deg = math.degrees((site.mast.at(now_s) - RADIO_HEIGHT_CM - self.rise_cm) / _DISTANCE_CM)
        pointing_db = min(_BACK_LOBE_DB, 12 * (aside_deg**2 + above_deg**2) / self.width_deg**2)
        upright, own = math.sin(math.radians(site.tilt.at(now_s))) ** 2, self.vertical_share
        share = 1.0 if own is None else max(_CROSS_POLAR, upright * own + (1 - upright) * (1 - own))
        return pointing_db * (not site.faced_by_hand) - 10 * math.log10(share)


def beam_width_deg(gain_dbi: float) -> float:
    return math.sqrt(32_000 / 10 ** (gain_dbi / 10))


class Pattern:
    """The carrier goes one way. Every other emission goes a way of its own, in a broad beam."""

    def __init__(self, world: World, gain_dbi: float | None = None, vertical_share: float | None = None) -> None:
        """With no gain, it is the enclosure that radiates."""
        self._world, self._gain_dbi = world, gain_dbi
        rng = world.rng.spawn(1)[0]
        width_deg = _STRAY_BEAM_DEG if gain_dbi is None else beam_width_deg(gain_dbi)
        self._main = Beam(rng.uniform(0, 360), rng.uniform(-40, 40), width_deg, vertical_share)
        self.horn_beam = Beam(rng.uniform(0, 360), rng.uniform(-20, 20), 0.0, 1.0)

    @property
    def source(self) -> Source:
        return self._world.radio.enclosure if self._gain_dbi is None else self._world.radio.port

    def loss_db(self, frequency_hz: float) -> float:
        beam, carrier_hz = self._main, float(self._world.radio.parameters.get("frequency_hz", 0))
        if abs(frequency_hz - carrier_hz) > 0.02 * carrier_hz:
            drawn = zlib.crc32(f"{frequency_hz:.2g}{beam.azimuth_deg}".encode())
            beam = beam._replace(azimuth_deg=drawn % 360, rise_cm=drawn // 360 % 81 - 40, width_deg=_STRAY_BEAM_DEG)
        return beam.loss_db(self._world) - (self._gain_dbi or 0.0)


@dataclass(kw_only=True)
class RadiatedPath(Path):
    """Its losses run from EIRP."""

    radiated: bool = True
    source: Callable[[], Source]
    antenna_loss_db: Callable[[float], float]
    """From the source to the EIRP towards the measuring antenna, by frequency."""

    def arriving(self, world: World, instrument: str, since_s: float) -> list[Signal]:
        return self.through(instrument, attenuated(self.source().since(since_s), self.antenna_loss_db))


def site_instruments(world: World, truth: SiteTruth) -> dict[str, str | type[Device]]:
    def orient(details: dict[str, Any]) -> tuple[bool, float]:
        world.site.faced_by_hand = True
        world.site.tilt.place(90.0 * (details["polarisation"] == "vertical"))
        return True, _TURNING_S

    def substitute(details: dict[str, Any]) -> tuple[bool, float]:
        world.site.substitute_tilt_deg = 90.0 * (details["polarisation"] == "vertical")
        return True, _JOB_S

    world.chores |= {"orient": orient, "substitute": substitute}
    kinds: dict[str, type[Device]] = {"innco": InncoController, "manual": HandPositioner}
    return {POSITIONER: kinds[truth.positioner]} if truth.positioner in kinds else {}


def site_path(description: str, losses: dict[str, Loss], pattern: Pattern, truth: SiteTruth) -> Path:
    turned = {"positioner": POSITIONER} if truth.positioner != "none" and POSITIONER not in truth.without else {}
    return RadiatedPath(
        description,
        {name: loss for name, loss in losses.items() if name == "sa" or name not in truth.without},
        bench_keys={"kind": "radiated", "distance": "3 m"} | turned,
        source=lambda: pattern.source,
        antenna_loss_db=lambda hz: pattern.loss_db(hz) + truth.site_error_db,
    )


def substitution_path(
    world: World, name: str, site: Path, feeder: Loss, gains_dbi: Loss, pattern: Pattern, truth: SiteTruth
) -> Path:
    """The generator is `sg`."""

    def antenna_loss_db(hz: float) -> float:
        feeder_db, gain_dbi = (float(np.interp(hz, *np.transpose(rows))) for rows in (feeder, gains_dbi))
        upright = world.site.substitute_tilt_deg / 90
        beam = pattern.horn_beam._replace(width_deg=beam_width_deg(gain_dbi), vertical_share=upright)
        return feeder_db - gain_dbi + beam.loss_db(world) + truth.site_error_db

    gain_rows = [[f"{hz / 1e6:.12g} MHz", f"{dbi:g} dBi"] for hz, dbi in gains_dbi]
    return RadiatedPath(
        f"as '{name}', with the generator and a standard antenna in the radio's place",
        site.losses | {"sg": feeder},
        bench_keys={"kind": "substitution", "site": name, "antenna_gain": gain_rows},
        source=lambda: world.generators["sg"],
        antenna_loss_db=antenna_loss_db,
    )
