"""Registers the built-in drivers, as any other plugin would."""

from giteki_plugins import drivers
from giteki_plugins.driver import Driver
from giteki_plugins.hooks import hookimpl, named_classes


@hookimpl
def giteki_drivers() -> list[type[Driver]]:
    return named_classes(drivers, Driver)
