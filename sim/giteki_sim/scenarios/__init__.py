"""A radio and the bench to test it on, for each standard. Every subclass of `Scenario` here is offered."""

import importlib
import pkgutil

from giteki_sim.scenarios.base import Scenario


def scenarios() -> dict[str, type[Scenario]]:
    modules = [importlib.import_module(info.name) for info in pkgutil.iter_modules(__path__, f"{__name__}.")]
    kinds = [each for module in modules for each in vars(module).values() if isinstance(each, type)]
    return {standard: kind for kind in kinds if issubclass(kind, Scenario) for standard in kind.standards}
