"""Writing bench files: a new one with comments, or one more instrument at the end of the user's own."""

import codecs
import os
import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from giteki_daemon.config import BenchSettings, DiscoverySettings
from giteki_daemon.discovery.listing import instrument_table, toml_value
from giteki_plugins.driver import Driver
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import MAX_SETTINGS_BYTES, parse_toml, validate
from giteki_protocols.files.text import decode_text, read_bytes

_HEADING = """\
# A Giteki bench. Complete it, try it with `giteki check`, and start it with `giteki serve`.
# Write quantities with their units: "954.2 MHz", "10 mW", "2 s".

name = "bench"

# Each instrument has a table. Its address is any VISA resource string, and its driver is chosen from its identity if
# none is named. With a serial_number, no other unit is accepted. Runs need each instrument's calibration record.
# Check any options, which are shown with their defaults: a supply's channel must be the one that feeds the radio.
"""
_BY_HAND = """\
# One that discovery cannot see is written by hand:
# [instruments.other]
# address = "TCPIP::192.0.2.10::5025::SOCKET"  # Or "GPIB0::18::INSTR", or "ASRL/dev/ttyUSB0::INSTR" with a baud.
# timeout = "5 s"
"""
_PATHS = """\
# A path leads from the radio to one or more instruments, and runs need at least one. The figures here are examples:
# measure the loss of your own cables and pads, because every level is corrected by it.
# [paths.main]
# description = "Radio to {name} through a 20 dB pad"
# loss.{name} = [["30 MHz", "20.1 dB"], ["1 GHz", "20.6 dB"], ["6 GHz", "21.8 dB"]]
"""


def new_bench_text(
    rows: Sequence[Mapping[str, Any]], drivers: Mapping[str, type[Driver]], looked: DiscoverySettings
) -> str:
    tables = []
    for row in rows:
        table = instrument_table(row, drivers)
        if row["problem"]:
            why = " ".join(row["problem"].split())
            lines = [f"# It did not say who it is: {why}", *table.splitlines()]
            table = "".join(f"{line}\n" if line.startswith("#") else f"# {line}\n" for line in lines)
        tables.append(table)
    analyzer = next((row["name"] for row in rows if "analyzer" in row["roles"]), "sa")
    keys = looked.model_dump(include={"lan", "usb", "serial_ports", "bauds", "interfaces"})
    discovery = [
        "# The daemon follows an instrument that moves to another address. Delete this table to stop that.",
        "[discovery]",
        *(f"{key} = {toml_value(value)}" for key, value in keys.items()),
        "# announce = true  # Let `giteki discover` find this daemon, if it listens on the network.\n",
    ]
    return "\n".join([_HEADING, *tables, _BY_HAND, _PATHS.format(name=analyzer), "\n".join(discovery)])


def append_instrument(path: Path, row: Mapping[str, Any], drivers: Mapping[str, type[Driver]]) -> None:
    """The rest of the file keeps every byte, and a file that would no longer load is not written."""
    data = read_bytes(path, MAX_SETTINGS_BYTES)
    encoding = {codecs.BOM_UTF16_LE: "utf-16-le", codecs.BOM_UTF16_BE: "utf-16-be"}.get(data[:2], "ascii")
    ending = "\r\n" if "\r\n".encode(encoding) in data else "\n"
    gap = "\n" if data.endswith("\n".encode(encoding)) else "\n\n"
    data += (gap + instrument_table(row, drivers)).replace("\n", ending).encode(encoding)
    origin = f"{path}, with instruments.{row['name']} added"
    validate(BenchSettings, parse_toml(decode_text(data), origin), origin)
    target = path.resolve()
    draft = target.with_name(f".{target.name}.new")
    try:
        with draft.open("wb") as file:
            shutil.copymode(target, draft)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise InputError(f"{path}: {error.strerror}") from None
