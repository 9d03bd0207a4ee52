"""Reading a standard's file, with those that it extends."""

import itertools
from pathlib import Path
from typing import Any

from giteki_methods.procedure import Procedure
from giteki_methods.registry import Registry
from giteki_methods.standard import Standard
from giteki_methods.tables import (
    Tables,
    changes_method,
    half_confirmed,
    marked_as_users,
    overlay,
    spread_citations,
    taken_over,
    without,
)
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import MAX_SETTINGS_BYTES, parse_toml, unknown, validate
from giteki_protocols.files.text import read_text

_MAX_EXTENDS = 8
_MAX_COMBINATIONS = 2000


def read_standard(name: str, registry: Registry) -> Tables:
    """A standard's tables, laid over those of the one that it `extends`. A user's own is checked whole."""
    return read_standard_file(registry.standard_file(name), registry)


def read_standard_file(path: Path, registry: Registry) -> Tables:
    data = _read(path, registry, 0)
    if path not in registry.standards.values():
        check_standard(data, str(path), registry)
    return data


def _read(path: Path, registry: Registry, depth: int) -> Tables:
    if depth > _MAX_EXTENDS:
        raise InputError(f"{path}: extends: the standards extend each other in a circle")
    data: Tables = spread_citations(parse_toml(read_text(path, MAX_SETTINGS_BYTES), str(path)))
    base: Tables = {}
    if (name := data.pop("extends", None)) is not None:
        try:
            base_path = registry.standard_file(str(name))
        except InputError as error:
            raise InputError(f"{path}: extends: {error}") from None
        base = _read(base_path, registry, depth + 1)
    return overlay(base, data) if path in registry.standards.values() else _as_users(base, data, path)


def _as_users(base: Tables, data: Tables, path: Path) -> Tables:
    if "confidence" in data:
        raise InputError(f"{path}: confidence: leave this out, since every limit in your own file is marked as yours")
    data = {
        key: marked_as_users(value, path.name) if key in ("items", "choices") else value for key, value in data.items()
    }
    if not base:
        return {"confidence": "user"} | data
    items = data.get("items", {})
    if not isinstance(items, dict) or not all(isinstance(item, dict) for item in items.values()):
        raise InputError(f"{path}: items: write each item as a table, such as [items.acp]")

    def give_way(layer: Tables) -> Tables:
        own = {name: item for name, item in layer.get("items", {}).items() if name in items}
        for name, item in own.items():
            if objection := half_confirmed(item, items[name]):
                raise InputError(f"{path}: items.{name}.{objection}")
            if changes_method(items[name]):
                own[name] = taken_over(item, path.name, base.get("confidence", "user"))
        # A choice is applied later, and must not bring back a figure that the user has replaced.
        return without(
            overlay(layer, {"items": own}), {key: data[key] for key in data.keys() & {"items", "channel_plan"}}
        )

    choices = {group: list(map(give_way, options)) for group, options in base.get("choices", {}).items()}
    edition = {
        "edition": f"{base.get('edition', '')}; changed by {path.name}",
        "edition_ja": f"{base.get('edition_ja') or base.get('edition', '')}（{path.name} による変更あり）",
    }
    return overlay(give_way(base) | {"choices": choices} | ({} if "edition" in data else edition), data)


def make_item(name: str, table: dict[str, Any], origin: str, registry: Registry) -> Procedure:
    if "procedure" not in table:
        raise InputError(f"{origin}: items.{name}: it names no procedure; is the item's name spelt as in the standard?")
    if (kind := str(table["procedure"])) not in registry.procedures:
        raise InputError(f"{origin}: items.{name}: {unknown('procedure', kind, sorted(registry.procedures))}")
    return validate(registry.procedures[kind], table, origin, "items", name)


def check_standard(data: Tables, origin: str, registry: Registry) -> None:
    """Every item, under every combination of choices that can be made."""
    groups = validate(Standard, data, origin).choices
    checked: set[str] = set()
    for count, combination in enumerate(itertools.product(*groups.values())):
        if count == _MAX_COMBINATIONS:
            raise InputError(f"{origin}: choices: there are over {_MAX_COMBINATIONS} combinations")
        chosen = {group: choice.name for group, choice in zip(groups, combination, strict=True)}
        if not all(choice.when.follows(chosen) for choice in combination):
            continue
        changed = data
        for choice in combination:
            changed = overlay(changed, choice.model_extra or {})
        items = validate(Standard, changed, origin).items
        for name, table in items.items():
            if (key := f"{name}{table}") not in checked:
                checked.add(key)
                for needed in set(make_item(name, table, origin, registry).needs) - items.keys():
                    raise InputError(f"{origin}: items.{name}.needs: {unknown('item', needed, list(items))}")
