"""The `RUN|DIR` argument: a run in the daemon's store, or a folder that one was exported to."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from giteki_cli.arguments import connect
from giteki_protocols.quantities import normalise

if TYPE_CHECKING:
    from giteki_methods.records import Run

_MOST_DIGITS = 18


def add_source(parser: argparse.ArgumentParser, name: str = "source") -> None:
    parser.add_argument(name, metavar="RUN|DIR", help="a run's number, or an exported folder (./7 for one named 7)")


def add_language(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--lang", choices=["en", "ja"], default="en", help="the report's language (default: en)")


def run_id(source: str) -> int | None:
    digits = normalise(source)
    return int(digits) if digits.isdecimal() and len(digits) <= _MOST_DIGITS else None


def load(source: str, options: argparse.Namespace) -> tuple["Run", str]:
    """The run, and the digest of its evidence."""
    from giteki_reports.evidence import digest_of, load_run
    from giteki_reports.export import fetch_run

    if (number := run_id(source)) is None:
        return load_run(Path(source))
    with connect(options) as client:
        run = fetch_run(client.call, number)
    return run, digest_of(run)
