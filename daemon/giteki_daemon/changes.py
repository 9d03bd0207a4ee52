"""What must be the same when a run goes on as when it began."""

import asyncio
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from giteki_daemon.instrument import Instrument
from giteki_methods.records import RunHeader
from giteki_plugins.driver import Identity
from giteki_protocols import rpc
from giteki_protocols.errors import BenchError, InputError
from giteki_protocols.files.settings import MAX_SETTINGS_BYTES, parse_toml
from giteki_protocols.files.text import read_text


async def unchanged_equipment(header: RunHeader, text: str | None) -> str:
    """The equipment file as it is now: the text given, else the file if this host has it, else the run's copy."""

    def check() -> str:
        path, now = Path(header.equipment_file), text
        if now is None:
            now = read_text(path, MAX_SETTINGS_BYTES) if _is_file(path) else header.equipment_text
        before, after = (_declared(each, header.equipment_file) for each in (header.equipment_text, now))
        if changed := [key for key in before if before[key] != after.get(key)] or ["new keys"] * (before != after):
            raise InputError(
                f"{header.equipment_file} has changed since run {header.id} began ({', '.join(changed)}): "
                "change it back, or start a new run"
            )
        return now

    return await asyncio.to_thread(check)


def _is_file(path: Path) -> bool:
    try:
        return path.is_absolute() and path.is_file()
    except OSError:
        return False


def _declared(text: str, origin: str) -> dict[str, Any]:
    """A serial port often has a new name after a restart, and that changes nothing that was declared."""
    tables = parse_toml(text, origin)
    if isinstance(control := tables.get("control"), dict):
        control.pop("address", None)
    return tables


async def identify_again(instruments: Iterable[Instrument]) -> None:
    linked = [each for each in instruments if each.link]
    for instrument in linked:
        instrument.mark_lost("it is being identified again")
    await asyncio.gather(*(each.connect() for each in linked))


def require_same_instruments(header: RunHeader, instruments: dict[str, Instrument]) -> None:
    for record in header.instruments:
        if instrument := instruments.get(record.name):
            instrument.require_online()
            if (was := _unit(record.identity)) != (now := _unit(instrument.driver.identity)):
                raise BenchError(
                    f"instrument {record.name} was swapped: run {header.id} began with {was}, and it is now {now}; "
                    "put it back, or start a new run"
                )


def _unit(identity: Identity) -> str:
    return f"{identity.maker} {identity.model} (serial {identity.serial})"


def require_same_setup(header: RunHeader, planned_now: RunHeader) -> None:
    if {each.name for each in header.instruments} != {each.name for each in planned_now.instruments}:
        raise BenchError(f"run {header.id} cannot go on: the bench's list of instruments has changed since it began")
    for field, what in (
        ("simulated", "whether the bench is simulated"),
        ("standard_data", "the standard's limits"),
        ("paths", "the bench's paths or their losses"),
        ("plan", "the steps that this bench would take"),
    ):
        before, after = (rpc.unpack(rpc.pack(getattr(each, field))) for each in (header, planned_now))
        if before != after:
            raise BenchError(f"run {header.id} cannot go on: there has been a change in {what} since it began")
