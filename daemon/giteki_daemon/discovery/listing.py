"""Found instruments as people see them: each with a driver, a name, and a table for the bench file."""

import itertools
import re
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import tomlkit

from giteki_daemon.config import RADIO
from giteki_daemon.discovery.finder import Found, has_serial_number
from giteki_daemon.discovery.sources import place
from giteki_daemon.instrument import Instrument, driver_for
from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.base import roles_of
from giteki_protocols.quantities import printable

_SHORT_NAMES = {"analyzer": "sa", "signal-generator": "sg", "power-meter": "pm", "pulse-generator": "pulser"}


def may_be(found: Found, instrument: Instrument) -> bool:
    """By serial number. Some makers put a part number before it in `*IDN?`, and leave that out elsewhere."""
    serial, model = instrument.serial_number, instrument.driver.identity.model
    same_serial = serial.rpartition("/")[2] == found.identity.serial.rpartition("/")[2]
    return has_serial_number(found.identity) and same_serial and model.lower() in ("", found.identity.model.lower())


def is_at(found: Found, instrument: Instrument) -> bool:
    return instrument.link is not None and place(instrument.link.address) in map(place, found.addresses)


def describe_found(
    found: Iterable[Found], drivers: Mapping[str, type[Driver]], on_bench: Collection[Instrument] = ()
) -> list[dict[str, Any]]:
    taken, rows = {RADIO, *(each.name for each in on_bench)}, []
    for each in found:
        same = (known for known in on_bench if may_be(each, known) or (known.online and is_at(each, known)))
        known = next(same, None)
        driver = known.driver.name if known and known.online else driver_for(each.identity, drivers)
        roles = list(roles_of(drivers[driver]))
        name = known.name if known else _free_name(roles, each.identity, taken)
        taken.add(name)
        row = {"name": name, "known": bool(known), "address": each.addresses[0], "driver": driver, "roles": roles}
        rows.append(row | each.model_dump())
    return rows


def _free_name(roles: list[str], identity: Identity, taken: set[str]) -> str:
    stem = _SHORT_NAMES.get(roles[0], roles[0]) if roles else identity.model.lower()
    stem = re.sub(r"[^a-z0-9]+", "-", stem)[:30].strip("-") or "instrument"
    names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
    return next(name for name in names if name not in taken)


def toml_value(value: object) -> str:
    """In ASCII, so that it can be added to a file in any encoding."""
    written = tomlkit.item(value).as_string()
    return "".join(each if each.isascii() else f"\\U{ord(each):08X}" for each in written)


def instrument_table(row: Mapping[str, Any], drivers: Mapping[str, type[Driver]]) -> str:
    """`row` is one of `describe_found`'s."""
    identity = Identity(**row["identity"])
    unit = printable(f"{identity.maker} {identity.model}").encode("ascii", "replace").decode()
    keys = {key: row.get(key) for key in ("address", "baud", "driver", "roles")}
    keys["serial_number"] = identity.serial if has_serial_number(identity) else None
    lines = [f"[instruments.{row['name']}]  # {' '.join(unit.split())}".rstrip("# ")]
    lines += [f"{key} = {toml_value(value)}" for key, value in keys.items() if value is not None]
    for name, option in drivers[row["driver"]].Options.model_fields.items():
        if type(option.default) in (int, bool, str):  # Such as the output of a supply that the radio is wired to.
            lines.append(f"# options.{option.alias or name} = {toml_value(option.default)}")
    lines += [f"# address = {toml_value(other)}" for other in row["addresses"] if other != row["address"]]
    lines += ['# calibration = { date = 2026-04-01, due = 2027-03-31, by = "who calibrated it" }']
    return "\n".join(lines) + "\n"
