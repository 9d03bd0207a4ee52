"""What an analyzer sees through an external harmonic mixer, which has no preselector."""

import dataclasses

from giteki_sim.signals import Signal
from giteki_sim.world import World

IMAGE_OFFSET_HZ = 2 * 322.5e6
"""Twice the IF."""


def at_analyzer(
    world: World, name: str, since_s: float, mixer_band: str | None = None, rejects_images: bool = False
) -> list[Signal]:
    """Nothing, unless the analyzer is set for the input that the path leads to."""
    if world.path is None or world.path.bench_keys.get("mixer_band") != mixer_band:
        return []
    signals = world.arriving(name, since_s)
    if mixer_band is None or rejects_images:
        return signals
    images = [
        dataclasses.replace(each, bands=[b._replace(center_hz=b.center_hz + IMAGE_OFFSET_HZ) for b in each.bands])
        for each in signals
    ]
    return signals + images
