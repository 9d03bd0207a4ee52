"""`giteki check`."""

import argparse
import sys
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from giteki_cli.arguments import Commands, add_command, print_json
from giteki_cli.tables import print_table
from giteki_protocols.errors import BenchError, InputError
from giteki_protocols.quantities import printable

if TYPE_CHECKING:
    from giteki import Client
    from giteki_plugins.conformance import Examination

_LONGEST_CHECK_S = 1200.0


def register(commands: Commands) -> None:
    parser = add_command(commands, "check", check, connects=True, lists=True)
    parser.add_argument("bench", nargs="?", type=Path, metavar="BENCH.toml", help="if no daemon is serving it")
    parser.add_argument("--only", action="append", default=[], metavar="NAME", help="this instrument; repeatable")
    parser.add_argument("--out", type=Path, default=Path("giteki-check.json"), metavar="FILE", help="the transcript")
    parser.add_argument("--data", type=Path, metavar="DIR", help="with BENCH.toml, as for `giteki serve`")
    parser.add_argument("--replay", type=Path, metavar="FILE", help="check the drivers against a transcript instead")


def check(options: argparse.Namespace) -> int:
    """Exercise each instrument with its outputs off, and save a transcript."""
    if sum(map(bool, (options.bench, options.connect, options.replay))) > 1:
        raise InputError("give only one of BENCH.toml, --connect and --replay")
    examinations = _replayed(options.replay, options.only) if options.replay else _examined(options)
    rows = [
        {"instrument": each.name, "driver": each.driver, **outcome.model_dump(include={"check", "verdict", "note"})}
        for each in examinations
        for outcome in each.outcomes
    ]
    counts = Counter(row["verdict"] for row in rows)
    if options.json:
        print_json(rows)
    else:
        headings = ["instrument", "verdict", "check", "note"]
        print_table(headings, ([row[heading] for heading in headings] for row in rows))
        print(", ".join(f"{count} {verdict}" for verdict, count in counts.items()))
        if not options.replay:
            print(printable(f"Transcript: {options.out} (it holds serial numbers, and no addresses)"))
    return 1 if counts["fail"] else 0 if counts["pass"] else 3


def _chosen(names: list[str], only: list[str]) -> list[str]:
    from giteki_protocols.files.settings import unknown

    for name in set(only) - set(names):
        raise InputError(f"--only: {unknown('instrument', name, names)}")
    return [name for name in names if name in only or not only]


def _examined(options: argparse.Namespace) -> list["Examination"]:
    from giteki import Client
    from giteki_plugins.conformance import Examination

    if options.out.is_dir() or not options.out.parent.is_dir():
        raise InputError(f"--out: {options.out} is not a file in a folder that exists")
    examinations = []
    with _daemon(options) as address, Client(address, timeout_s=_LONGEST_CHECK_S) as client:
        names = [each["name"] for each in client.status()["instruments"]]
        chosen = _chosen(names, options.only)
        with _holding(client, names):
            pass  # Its end makes them all safe, so that nothing sends while a meter zeroes or a switch moves.
        with _holding(client, names):
            for name in chosen:
                if sys.stderr.isatty():
                    print(printable(f"Checking {name}..."), file=sys.stderr)
                examinations.append(Examination.model_validate(client.call("instrument.check", name)))
                _save(examinations, options.out)
    return examinations


@contextmanager
def _holding(client: "Client", names: list[str]) -> Iterator[None]:
    """An instrument that cannot be made safe is just what a check is for, so that ends nothing."""
    client.call("lease.acquire", names)
    yield
    try:
        client.call("lease.release", names)
    except BenchError as error:
        print(f"giteki: warning: {printable(error)}", file=sys.stderr)


@contextmanager
def _daemon(options: argparse.Namespace) -> Iterator[str | None]:
    import tempfile

    from giteki_cli.children import child
    from giteki_protocols.host import private_address

    if not options.bench:
        yield options.connect
        return
    with tempfile.TemporaryDirectory(prefix="giteki-") as folder:
        address = private_address(Path(folder))
        # The usual data folder's lock keeps this from stopping a run that another daemon has in hand.
        with child("serve", options.bench, "--listen", address, *(["--data", options.data] if options.data else [])):
            yield address


def _save(examinations: list["Examination"], path: Path) -> None:
    from importlib.metadata import version

    from giteki_plugins.conformance import Transcript

    transcript = Transcript(format=1, giteki=version("giteki"), instruments=examinations)
    try:
        path.write_text(transcript.model_dump_json(indent=1, exclude_defaults=True), encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None


def _replayed(path: Path, only: list[str]) -> list["Examination"]:
    import asyncio

    from pydantic import ValidationError

    from giteki_methods.registry import load_registry
    from giteki_plugins.conformance import Transcript, replay
    from giteki_protocols.files.settings import describe, unknown
    from giteki_protocols.files.text import read_text

    try:
        instruments = Transcript.model_validate_json(read_text(path)).instruments
    except ValidationError as error:
        raise InputError(f"{path}: not a transcript of `giteki check`: {describe(error)}") from None
    drivers, chosen = load_registry().drivers, _chosen([each.name for each in instruments], only)
    for each in instruments:
        if each.name in chosen and each.driver not in drivers:
            raise InputError(f"{path}: {each.name}: {unknown('driver', each.driver, sorted(drivers))}")
    return [asyncio.run(replay(drivers[each.driver], each)) for each in instruments if each.name in chosen]
