"""The hooks of the `giteki` entry-point group. They are synchronous, and return classes or files."""

import importlib
import pkgutil
from collections.abc import Iterable
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

import pluggy

hookspec = pluggy.HookspecMarker("giteki")
hookimpl = pluggy.HookimplMarker("giteki")


@hookspec
def giteki_drivers() -> Iterable[type[Any]]:
    """Subclasses of `giteki_plugins.driver.Driver`."""
    return ()


@hookspec
def giteki_procedures() -> Iterable[type[Any]]:
    """Subclasses of `giteki_methods.procedure.Procedure`."""
    return ()


@hookspec
def giteki_standards() -> Iterable[Path]:
    """TOML files. A standard's id is its file's name."""
    return ()


Base = TypeVar("Base")


def named_classes(package: ModuleType, base: type[Base]) -> list[type[Base]]:
    """Each subclass of `base` in the package's modules that gives itself a `name`."""
    found: list[type[Base]] = []
    for info in pkgutil.walk_packages(package.__path__, f"{package.__name__}."):
        for value in vars(importlib.import_module(info.name)).values():
            defined_here = isinstance(value, type) and value.__module__ == info.name
            if defined_here and issubclass(value, base) and "name" in vars(value):
                found.append(value)
    return found
