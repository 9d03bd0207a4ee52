"""What this plugin offers. The entry point in pyproject.toml names this module."""

from pathlib import Path

from giteki_example.harmonics import Harmonics
from giteki_example.rigol_dp800 import RigolDp800
from giteki_plugins.hooks import hookimpl


@hookimpl
def giteki_drivers() -> list[type[RigolDp800]]:
    return [RigolDp800]


@hookimpl
def giteki_procedures() -> list[type[Harmonics]]:
    return [Harmonics]


@hookimpl
def giteki_standards() -> list[Path]:
    return [Path(__file__).with_name("factory920.toml")]
