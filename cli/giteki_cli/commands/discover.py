"""`giteki discover` and `giteki init`."""

import argparse
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giteki_cli.arguments import Commands, add_command, connect, print_json
from giteki_cli.tables import print_table
from giteki_protocols.errors import GitekiError, InputError
from giteki_protocols.quantities import printable

if TYPE_CHECKING:
    from giteki_daemon.config import DiscoverySettings
    from giteki_methods.registry import Registry

Rows = list[dict[str, Any]]


def register(commands: Commands) -> None:
    finding, writing = add_command(commands, "discover", discover, lists=True), add_command(commands, "init", init)
    finding.add_argument("--connect", metavar="ADDRESS", help="have that daemon look, as its bench file says")
    finding.add_argument("--ask", action="store_true", help="send *IDN? even to those that announce who they are")
    writing.add_argument("standard", nargs="?", metavar="STANDARD", help="also write an equipment file for it")
    writing.add_argument("--dir", type=Path, default=Path(), help="where to write (default: here)")
    for parser in (finding, writing):
        many: dict[str, Any] = {"action": "append", "default": []}
        parser.add_argument("--serial", metavar="PORT", help="probe these ports: '/dev/ttyUSB*', COM3", **many)
        parser.add_argument("--baud", type=int, metavar="N", help="for those ports (default: 9600, 115200)", **many)
        parser.add_argument("--address", metavar="RESOURCE", help="also ask at this VISA address", **many)
        parser.add_argument("--interface", metavar="NAME", help="search only this network interface", **many)
        parser.add_argument("--no-lan", action="store_true", help="send nothing on the network")
        parser.add_argument("--no-usb", action="store_true", help="leave USB instruments alone")


def discover(options: argparse.Namespace) -> int:
    """Find instruments and daemons."""
    import asyncio

    daemons: Rows = []
    if options.connect:
        with connect(options) as client:
            rows = client.call("bench.discover")
    else:
        from giteki_methods.registry import load_registry

        async def both() -> tuple[Rows, Rows]:
            return await asyncio.gather(_instruments(options, load_registry(), options.ask), _daemons(options))

        rows, daemons = asyncio.run(both())
    if options.json:
        print_json({"instruments": rows, "daemons": daemons})
        return 0
    _print_instruments(rows)
    if daemons:
        print()
        print_table(["daemon", "address"], ([each["name"], each["address"]] for each in daemons))
    return 0


def init(options: argparse.Namespace) -> int:
    """Write a bench file from the instruments found, and an equipment file for a standard."""
    import asyncio

    from giteki_daemon.discovery.bench_text import new_bench_text
    from giteki_methods.equipment_text import new_equipment_text
    from giteki_methods.registry import load_registry

    registry, bench, equipment = load_registry(), options.dir / "bench.toml", options.dir / "equipment.toml"
    texts = {equipment: new_equipment_text(options.standard, registry)} if options.standard else {}
    wanted = equipment if options.standard else bench
    if wanted.exists():
        raise InputError(f"{wanted} already exists: move it, or choose another --dir")
    if bench.exists():
        print(printable(f"Kept {bench}."))
    else:
        rows = asyncio.run(_instruments(options, registry, ask_all=True))
        _print_instruments(rows)
        texts = {bench: new_bench_text(rows, registry.drivers, _settings(options))} | texts
    for path, text in texts.items():
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("x", encoding="utf-8") as file:
                file.write(text)
        except OSError as error:
            raise InputError(f"{error.filename or path}: {error.strerror}") from None
        print(printable(f"Wrote {path}: its comments say what to fill in."))
    if not options.standard:
        print("For an equipment file, run `giteki init STANDARD`. `giteki standards` lists them.")
    return 0


def _settings(options: argparse.Namespace) -> "DiscoverySettings":
    from giteki_daemon.config import DiscoverySettings
    from giteki_protocols.files.settings import validate

    keys = {"lan": not options.no_lan, "usb": not options.no_usb, "serial_ports": options.serial}
    keys |= {"interfaces": options.interface} | ({"bauds": options.baud} if options.baud else {})
    return validate(DiscoverySettings, keys, "the options")


async def _instruments(options: argparse.Namespace, registry: "Registry", ask_all: bool) -> Rows:
    from giteki_daemon.discovery.finder import Finder
    from giteki_daemon.discovery.listing import describe_found
    from giteki_protocols.links import link_kind
    from giteki_protocols.mdns import local_interfaces

    for address in options.address:
        link_kind(address)
    for name in options.interface:
        if not local_interfaces([name]):
            raise InputError(f"--interface {name}: no network interface of that name has an IPv4 address")
    finder = Finder(_settings(options), {})
    try:
        found = await finder.scan(ask_all=ask_all, also=options.address)
    finally:
        await finder.close()
    for warning in [*registry.warnings, *finder.warnings]:
        print(f"giteki: warning: {printable(warning)}", file=sys.stderr)
    return describe_found(found, registry.drivers)


async def _daemons(options: argparse.Namespace) -> Rows:
    from giteki_protocols.mdns import find_daemons

    try:
        return [] if options.no_lan else await find_daemons(options.interface)
    except GitekiError:  # The search for instruments says why.
        return []


def _print_instruments(rows: Rows) -> None:
    if not rows:
        print("No instrument was found. Serial ports are probed only with --serial, and --address asks anywhere else.")
        return
    print_table(
        ["name", "instrument", "serial", "address", "driver"],
        (
            [
                row["name"] + (" (on the bench)" if row["known"] else ""),
                f"{row['identity']['maker']} {row['identity']['model']}".strip() or "?",
                row["identity"]["serial"],
                row["address"] + (f" at {row['baud']} baud" if row["baud"] else ""),
                f"none: {row['problem']}" if row["problem"] else row["driver"],
            ]
            for row in rows
        ),
    )
