"""From an equipment file's text to a checked campaign."""

from typing import Any

from giteki_methods.campaign import Campaign
from giteki_methods.equipment import Equipment
from giteki_methods.procedure import Procedure
from giteki_methods.registry import Registry
from giteki_methods.standard import Standard
from giteki_methods.standard_files import make_item, read_standard
from giteki_methods.tables import changes_method, half_confirmed, marked_as_users, overlay, taken_over
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import parse_toml, unknown, validate

_EQUIPMENT_FILE = "the equipment file"


def load_campaign(text: str, origin: str, registry: Registry, standard_data: dict[str, Any] | None = None) -> Campaign:
    """`standard_data` stands in for the installed standard, as when a stored run is judged again."""
    written = parse_toml(text, origin)
    extra_tables = {name for procedure in registry.procedures.values() for name in procedure.declares}
    equipment = validate(Equipment, {key: written[key] for key in written if key not in extra_tables}, origin)
    if standard_data is None:
        try:
            if equipment.standard.startswith("_"):
                raise InputError(unknown("standard", equipment.standard, registry.standard_ids))
            standard_data = read_standard(equipment.standard, registry)
        except InputError as error:
            raise InputError(f"{origin}: standard: {error}") from None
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
    chosen: dict[str, str] = {}
    for group, choices in validate(Standard, data, f"standard {equipment.standard}").choices.items():
        needs = []
        for choice in (each for each in choices if each.when.follows(chosen)):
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
        items[name] = make_item(name, table, f"standard {equipment.standard}", registry)
        if changes := equipment.limits.get(name):
            if fixed := changes.keys() & Procedure.model_fields.keys():
                raise InputError(f"{origin}: limits.{name}.{min(fixed)}: only limits can be given here")
            if objection := half_confirmed(table, changes):
                raise InputError(f"{origin}: limits.{name}.{objection}")
            base = taken_over(table, _EQUIPMENT_FILE, standard.confidence) if changes_method(changes) else table
            changed = overlay(base, marked_as_users(changes, _EQUIPMENT_FILE))
            items[name] = validate(type(items[name]), changed, origin, "limits", name)
    return items
