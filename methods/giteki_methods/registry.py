"""Everything that the installed plugins offer, and the user's own standards."""

import os
from dataclasses import dataclass, field
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from typing import Any

import platformdirs
import pluggy

from giteki_methods.procedure import Procedure
from giteki_plugins import hooks
from giteki_plugins.driver import Driver
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import unknown


def user_standards_folder() -> Path:
    return Path(os.environ.get("GITEKI_STANDARDS") or platformdirs.user_config_path("giteki", False) / "standards")


@dataclass
class Registry:
    drivers: dict[str, type[Driver]] = field(default_factory=dict)
    procedures: dict[str, type[Procedure]] = field(default_factory=dict)
    standards: dict[str, Path] = field(default_factory=dict)
    """Those of plugins. A name that starts with an underscore is only a base for others to extend."""
    user_folder: Path | None = None
    """Read at each use, so that a new file needs no restart."""
    versions: dict[str, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def user_standards(self) -> dict[str, Path]:
        files = sorted(self.user_folder.glob("[!.]*.[tT][oO][mM][lL]")) if self.user_folder else []
        return {path.stem: path for path in files}

    @property
    def standard_ids(self) -> list[str]:
        return sorted(name for name in self.standards | self.user_standards() if not name.startswith("_"))

    def standard_file(self, name: str) -> Path:
        installed, own = self.standards.get(name), self.user_standards().get(name)
        if installed and own:
            raise InputError(f"{own}: an installed standard is called {name} too; rename this file, and extend that")
        if not (path := installed or own):
            where = f"; your own go in {self.user_folder}, and are named without .toml" if "." in name else ""
            raise InputError(unknown("standard", name, self.standard_ids) + where)
        return path


def load_registry() -> Registry:
    """A plugin loads whole or not at all. The built-in ones come first, and none can replace what is there."""
    registry = Registry(user_folder=user_standards_folder())
    for entry in sorted(entry_points(group="giteki"), key=lambda each: (_package(each) != "giteki", each.name)):
        try:
            _add_plugin(registry, entry)
        except (Exception, SystemExit) as error:
            registry.warnings.append(f"plugin {entry.name} was not loaded: {type(error).__name__}: {error}")
    return registry


def _package(entry: EntryPoint) -> str:
    return entry.dist.name if entry.dist else ""


def _add_plugin(registry: Registry, entry: EntryPoint) -> None:
    # A manager for each, so that one plugin's error cannot end the others' hook calls.
    manager = pluggy.PluginManager("giteki")
    manager.add_hookspecs(hooks)
    manager.register(entry.load(), entry.name)
    manager.check_pending()
    drivers = _by_name(manager.hook.giteki_drivers(), Driver)
    procedures = _by_name(manager.hook.giteki_procedures(), Procedure)
    standards = {Path(path).stem: Path(path) for found in manager.hook.giteki_standards() for path in found}
    for path in standards.values():
        path.stat()
    taken = drivers.keys() & registry.drivers | procedures.keys() & registry.procedures
    if taken := taken | standards.keys() & registry.standards:
        raise ValueError(f"another plugin already offers {', '.join(sorted(taken))}")
    registry.drivers |= drivers
    registry.procedures |= procedures
    registry.standards |= standards
    if entry.dist:
        registry.versions[entry.dist.name] = entry.dist.version


def _by_name(answers: list[Any], base: type) -> dict[str, Any]:
    classes = [each for found in answers for each in found]
    for each in classes:
        if not (isinstance(each, type) and issubclass(each, base) and isinstance(getattr(each, "name", None), str)):
            raise TypeError(f"{each!r} is not a {base.__name__} class with a name")
        if missing := getattr(each, "__abstractmethods__", None):
            raise TypeError(f"{each.__name__} lacks {', '.join(sorted(missing))}")
    return {each.name: each for each in classes}
