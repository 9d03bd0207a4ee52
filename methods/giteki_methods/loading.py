"""From an equipment file's text to a checked campaign."""

from typing import Any

from giteki_methods.campaign import Campaign
from giteki_methods.equipment import Equipment
from giteki_methods.procedure import Procedure
from giteki_methods.registry import Registry
from giteki_methods.standard import Standard, marked_as_users, overlay
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import parse_toml, unknown, validate
from giteki_protocols.files.text import read_text

_MAX_EXTENDS = 8


def read_standard(name: str, registry: Registry, depth: int = 0) -> dict[str, Any]:
    """A standard's tables, laid over those of the one that it `extends`."""
    if name not in registry.standards:
        raise InputError(unknown("standard", name, registry.standard_ids))
    path = registry.standards[name]
    if depth > _MAX_EXTENDS:
        raise InputError(f"{path}: extends: the standards extend each other in a circle")
    data = parse_toml(read_text(path), str(path))
    base = data.pop("extends", None)
    return overlay(read_standard(str(base), registry, depth + 1), data) if base else data


def load_campaign(text: str, origin: str, registry: Registry, standard_data: dict[str, Any] | None = None) -> Campaign:
    """`standard_data` stands in for the installed standard, as when a stored run is judged again."""
    written = parse_toml(text, origin)
    extra_tables = {name for procedure in registry.procedures.values() for name in procedure.declares}
    equipment = validate(Equipment, {key: written[key] for key in written if key not in extra_tables}, origin)
    if standard_data is None:
        if equipment.standard not in registry.standard_ids:
            raise InputError(f"{origin}: standard: {unknown('standard', equipment.standard, registry.standard_ids)}")
        standard_data = read_standard(equipment.standard, registry)
    data, chosen = _apply_choices(standard_data, equipment, written, origin)
    standard = validate(Standard, data, f"standard {equipment.standard}")
    if objection := standard.channel_plan.objection(equipment):
        raise InputError(f"{origin}: {objection}")
    items = _load_items(standard, equipment, origin, registry)
    declared = {name: table for item in items.values() for name, table in item.declares.items()}
    for name in (written.keys() & extra_tables) - declared.keys():
        raise InputError(f"{origin}: {name}: {equipment.standard} has no use for this table")
    tables = {table: validate(table, written.get(name, {}), origin, name) for name, table in declared.items()}
    campaign = Campaign(origin, text, standard_data, equipment, standard, chosen, items, tables)
    for item in items.values():
        if objection := item.objection(campaign):
            raise InputError(f"{origin}: {objection}")
    return campaign


def _apply_choices(
    data: dict[str, Any], equipment: Equipment, written: dict[str, Any], origin: str
) -> tuple[dict[str, Any], dict[str, str]]:
    chosen = {}
    for group, choices in validate(Standard, data, f"standard {equipment.standard}").choices.items():
        needs = []
        for choice in choices:
            changed = overlay(data, choice.model_extra or {})
            plan = validate(Standard, changed, f"standard {equipment.standard}, choice {choice.name!r}").channel_plan
            if unmet := choice.when.unmet(equipment, written, plan):
                needs.append(f"{choice.name} needs {unmet}")
            else:
                data, chosen[group] = changed, choice.name
                break
        else:
            plan = validate(Standard, data, f"standard {equipment.standard}").channel_plan
            unlawful = f"{group}: not lawful under {equipment.standard}: {'; '.join(needs)}"
            raise InputError(f"{origin}: {plan.objection(equipment) or unlawful}")
    return data, chosen


def _load_items(standard: Standard, equipment: Equipment, origin: str, registry: Registry) -> dict[str, Procedure]:
    for name in equipment.limits.keys() - standard.items.keys():
        raise InputError(f"{origin}: limits: {unknown('item', name, list(standard.items))}")
    items = {}
    for name, table in standard.items.items():
        where = f"standard {equipment.standard}"
        kind = str(table.get("procedure"))
        if kind not in registry.procedures:
            raise InputError(f"{where}: items.{name}: {unknown('procedure', kind, sorted(registry.procedures))}")
        items[name] = validate(registry.procedures[kind], table, where, "items", name)
        if name in equipment.limits:
            if fixed := equipment.limits[name].keys() & Procedure.model_fields.keys():
                raise InputError(f"{origin}: limits.{name}.{min(fixed)}: only limits can be given here")
            changed = overlay(table, marked_as_users(equipment.limits[name], "the equipment file"))
            items[name] = validate(registry.procedures[kind], changed, origin, "limits", name)
    return items
