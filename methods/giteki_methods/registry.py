"""Everything that the installed plugins offer."""

from dataclasses import dataclass, field
from importlib.metadata import entry_points
from pathlib import Path

import pluggy

from giteki_methods.procedure import Procedure
from giteki_plugins import hooks
from giteki_plugins.driver import Driver


@dataclass
class Registry:
    drivers: dict[str, type[Driver]] = field(default_factory=dict)
    procedures: dict[str, type[Procedure]] = field(default_factory=dict)
    standards: dict[str, Path] = field(default_factory=dict)
    """A name that starts with an underscore is only a base for others to extend."""
    versions: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    @property
    def standard_ids(self) -> list[str]:
        return sorted(name for name in self.standards if not name.startswith("_"))


def load_registry() -> Registry:
    registry = Registry()
    for entry in entry_points(group="giteki"):
        # A manager for each, so that one plugin's error cannot end the others' hook calls.
        manager = pluggy.PluginManager("giteki")
        manager.add_hookspecs(hooks)
        try:
            manager.register(entry.load(), entry.name)
            manager.check_pending()
            drivers = {each.name: each for found in manager.hook.giteki_drivers() for each in found}
            procedures = {each.name: each for found in manager.hook.giteki_procedures() for each in found}
            standards = {path.stem: path for found in manager.hook.giteki_standards() for path in found}
        except Exception as error:
            registry.warnings.append(f"plugin {entry.name} was not loaded: {type(error).__name__}: {error}")
            continue
        registry.drivers |= drivers
        registry.procedures |= procedures
        registry.standards |= standards
        if entry.dist:
            registry.versions[entry.dist.name] = entry.dist.version
    return registry
