"""Registers the built-in procedures and standards, as any other plugin would."""

from pathlib import Path

from giteki_methods import procedures
from giteki_methods.procedure import Procedure
from giteki_plugins.hooks import hookimpl, named_classes


@hookimpl
def giteki_procedures() -> list[type[Procedure]]:
    return named_classes(procedures, Procedure)


@hookimpl
def giteki_standards() -> list[Path]:
    return sorted((Path(__file__).parent / "standards").glob("*.toml"))
