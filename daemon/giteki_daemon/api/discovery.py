"""Methods that find instruments, and add them to the bench."""

import asyncio
import re
from typing import Any

from giteki_daemon.bench import Bench
from giteki_daemon.config import InstrumentSettings
from giteki_daemon.discovery.bench_text import append_instrument
from giteki_daemon.discovery.following import look
from giteki_daemon.discovery.sources import place
from giteki_daemon.session import Session, method
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import validate


@method("bench.discover")
async def discover(session: Session) -> list[dict[str, Any]]:
    """The instruments within reach, each with its identity, its driver and whether the bench already has it."""
    bench = session.daemon.bench
    if not bench.finder:
        raise InputError(f"{bench.file.path} has no [discovery] table, so this daemon does not look for instruments")
    bench.finder.forget()
    return await look(bench, bench.finder)


@method("bench.add")
async def add(session: Session, name: str, address: str, baud: int | None = None) -> dict[str, Any]:
    """Add an instrument that answers `*IDN?` to the running bench, and to the end of its file."""
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,40}", name):
        raise InputError(f"name {name!r:.80}: use up to 40 letters, digits, hyphens and underscores")
    bench = session.daemon.bench
    baud = baud or (bench.finder.baud_at(address) if bench.finder else None)
    settings = validate(InstrumentSettings, {"address": address} | ({"baud": baud} if baud else {}), "bench.add")
    # The file and the bench must agree, even if the caller goes away between the two.
    adding = asyncio.ensure_future(_add(bench, name, settings, baud))
    adding.add_done_callback(lambda done: done.cancelled() or done.exception())
    return await asyncio.shield(adding)


async def _add(bench: Bench, name: str, settings: InstrumentSettings, baud: int | None) -> dict[str, Any]:
    async with bench.changing:
        for each in bench.instruments.values():
            if each.link and place(each.link.address) == place(settings.address or ""):
                raise InputError(f"{settings.address} is already on the bench, as {each.name}")
        instrument = await bench.try_out(name, settings)
        status = instrument.status()
        try:
            row: dict[str, Any] = status | {"addresses": [], "baud": baud}
            await asyncio.to_thread(append_instrument, bench.file.path, row, bench.services.drivers)
        except BaseException:
            await instrument.driver.close()
            raise
        bench.add(instrument)
        return status
