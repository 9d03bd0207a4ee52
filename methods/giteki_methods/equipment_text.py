"""A commented equipment file for any standard, with example values that are lawful under it."""

import itertools
import math
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import tomlkit

from giteki_methods.equipment import Equipment, SupplyRating
from giteki_methods.loading import load_campaign
from giteki_methods.registry import Registry
from giteki_methods.standard import Choice, Standard
from giteki_methods.standard_files import read_standard
from giteki_methods.tables import overlay
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import Settings, unknown, validate
from giteki_protocols.quantities import format_quantity

_ORIGIN = "equipment.toml"
_MOST_TRIES = 200
_UHF_HZ = 470e6
_CONTROL = """
# With no [control] table, the operator is asked to put the radio in each test mode. With one, Giteki does it.
# [control]
# address = "ASRL/dev/ttyUSB0::INSTR"  # Or "TCPIP::192.0.2.20::23::SOCKET".
# baud = 115200
# reply = "OK"  # What the answer to each command starts with. Leave it out if the radio never answers.
# [control.commands]
# off = "TX OFF"
# carrier = "TX CW {frequency_khz}"
# modulated = "TX PN9 {frequency_khz}"
# receive = "RX {frequency_khz}"
# traffic = "RUN {frequency_khz}"
"""


@dataclass
class _Line:
    value: Any
    comment: str = ""
    given: bool = True
    """Otherwise it is written as a comment."""


def new_equipment_text(name: str, registry: Registry) -> str:
    if name not in registry.standard_ids:
        raise InputError(unknown("standard", name, registry.standard_ids))
    data, unsolved = read_standard(name, registry), ""
    groups = validate(Standard, data, f"standard {name}").choices
    plainest_first = [sorted(group, key=lambda choice: len(choice.when.declares)) for group in groups.values()]
    for choices in itertools.islice(itertools.product(*plainest_first), _MOST_TRIES):
        chosen = data
        for choice in choices:
            chosen = overlay(chosen, choice.model_extra or {})
        standard = validate(Standard, chosen, f"standard {name}")
        tables = _tables(standard, registry)
        lines = _lines(name, standard, choices)
        while True:
            text = _heading(standard) + "\n".join(_written(lines, tables)) + "\n" + _CONTROL
            try:
                load_campaign(text, _ORIGIN, registry)
                return text
            except InputError as error:
                objection = str(error).removeprefix(f"{_ORIGIN}: ")
            # An objection starts with its field, and one that is still a comment is what the standard lacks.
            field = objection.partition(":")[0]
            lacking = [line for key, line in lines.items() if field in (key, key.partition(".")[0]) and not line.given]
            if not lacking:
                break
            for line in lacking:
                line.given = True
        unsolved = unsolved or f"# Still to do: {' '.join(objection.split())}\n{text}"
    return unsolved


def _heading(standard: Standard) -> str:
    about = [standard.title, "Every value below is an example. Replace each with what the applicant declares."]
    for group, choices in standard.choices.items():
        about.append(f"The values choose its {group} class: {'; '.join(dict.fromkeys(each.name for each in choices))}.")
    return "".join(f"# {line}\n" for text in about for line in textwrap.wrap(text, 116)) + "\n"


def _lines(name: str, standard: Standard, choices: tuple[Choice, ...]) -> dict[str, _Line]:
    """By dotted key."""
    whens, frame, plan = [choice.when for choice in choices], standard.frame, standard.channel_plan
    power_dbm = min([0.0, *(when.power_max_dbm for when in whens if when.power_max_dbm is not None)])
    sense_time_s = max([0.0, *(when.sense_time_min_s or 0.0 for when in whens)])
    sensing = bool(sense_time_s) or any(when.sensing for when in whens)
    length_s, period_s = (0.9 * frame.slot_s, frame.length_s) if frame else (0.005, 0.1)
    centres = ", ".join(" to ".join(map(_megahertz, dict.fromkeys(ends))) for ends in plan.centres_hz)
    lines = {
        "standard": _Line(name),
        "purpose": _Line("design", 'A design certification, or "unit" for one radio.'),
        "name": _Line("Example radio"),
        "maker": _Line(""),
        "model": _Line(""),
        "serial": _Line(""),
        "frequencies": _Line(_frequencies(standard, choices), f"All that it uses, from {centres}."),
        "channels": _Line(1, f"Unit channels used together, up to {plan.max_channels}.", given=False),
        "power": _Line(f"{10 ** (power_dbm / 10):.4g} mW", "Rated antenna power."),
        "antenna": _Line("port", 'Or "integral", if it has no connector.'),
        "antenna_gain": _Line("0 dBi"),
        "sense_time": _Line(format_quantity(sense_time_s or 0.01, "s"), "If it listens before it talks.", sensing),
        "size": _Line("0.1 m", "Its largest dimension, with its antenna.", given=False),
        "station": _Line("base", 'Of a cordless telephone: "base", "handset" or "repeater".', given=False),
        "modulations": _Line([{"name": "GFSK", "bit_rate": "100 kbit/s"}], "Each is tested.", given=False),
        "supply.voltage": _Line("3.3 V", "Rated. The bench applies this, and 10 % more."),
        "supply.current_limit": _Line("1 A"),
        "burst.length": _Line(format_quantity(length_s, "s"), "If its test modes send in bursts.", given=False),
        "burst.period": _Line(format_quantity(period_s, "s"), given=False),
        "environment.temperature": _Line(["-10 °C", "50 °C"], "The range that it is rated for.", given=False),
        "environment.humidity": _Line(["35 %", "95 %"], given=False),
    }
    for item in standard.items.values():
        if signals := item.get("signals"):
            lines |= _relay_lines(signals, plan.centres_hz[0][0])
        for key, statement in item.get("statements", {}).items():
            lines[f"statements.{key}"] = _Line(True, f"Asked if left out: {statement.get('text', '')}", given=False)
    for when in whens:
        for key, value in when.declares.items():
            lines[key] = _Line(value, lines[key].comment if key in lines else "")
    return lines


def _relay_lines(signals: list[str], lowest_hz: float) -> dict[str, _Line]:
    waveforms = {name + key: name + end for name in signals for key, end in (("", ""), (" loaded", "-ALL"))}
    return {
        "modulations": _Line([{"name": name} for name in signals], "Each is tested."),
        "relay.shift": _Line(_megahertz(lowest_hz - _UHF_HZ), "From the input's frequency up to the output's."),
        "relay.input": _Line(["-60 dBm", "-30 dBm"], "The generator's range. The highest is never passed."),
        "relay.waveforms": _Line(waveforms, "As the generator names them."),
    }


def _megahertz(frequency_hz: float) -> str:
    return f"{frequency_hz / 1e6:.12g} MHz"


def _frequencies(standard: Standard, choices: tuple[Choice, ...]) -> list[str]:
    """The middle channel of the first range that every choice allows."""
    plan, allowed = standard.channel_plan, [each.when.within_hz for each in choices if each.when.within_hz]
    for ranges_hz in itertools.product(plan.centres_hz, *allowed):
        first_hz, low_hz, high_hz = (
            ranges_hz[0][0],
            max(low for low, _ in ranges_hz),
            min(high for _, high in ranges_hz),
        )
        middle_hz = (low_hz + high_hz) / 2
        if plan.step_hz:
            middle_hz = first_hz + plan.step_hz * math.ceil((middle_hz - first_hz) / plan.step_hz - 0.5)
        if low_hz - 1 <= middle_hz <= high_hz + 1:
            return [_megahertz(middle_hz)]
    return []


def _tables(standard: Standard, registry: Registry) -> dict[str, type[Settings]]:
    procedures = [registry.procedures.get(str(item.get("procedure"))) for item in standard.items.values()]
    declared = {name: table for each in procedures if each for name, table in each.declares.items()}
    return {"": Equipment, "supply": SupplyRating, **declared}


def _written(lines: dict[str, _Line], tables: dict[str, type[Settings]]) -> Iterator[str]:
    grouped: dict[str, dict[str, _Line]] = {table: {} for table in tables}
    for dotted, line in lines.items():
        table, _, key = dotted.rpartition(".")
        if line.given or table in tables or table in Equipment.model_fields:
            grouped.setdefault(table, {})[key] = line
    for table, keys in grouped.items():
        if table:
            yield f"\n{'' if any(line.given for line in keys.values()) else '# '}[{table}]"
        for key, line in keys.items():
            comment = f"  # {' '.join(line.comment.split())}" if line.comment else ""
            yield f"{'' if line.given else '# '}{key} = {_inline(line.value)}{comment}"
        fields = [each.alias or name for name, each in tables[table].model_fields.items()] if table in tables else []
        if others := [key for key in fields if key not in keys and key not in grouped and key != "control"]:
            yield f"# Other keys: {', '.join(others)}."


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return (
            "{ " + ", ".join(f"{tomlkit.key(key).as_string()} = {_inline(each)}" for key, each in value.items()) + " }"
        )
    return f"[{', '.join(map(_inline, value))}]" if isinstance(value, list) else tomlkit.item(value).as_string()
