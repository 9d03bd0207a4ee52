"""Options that several commands share."""

import argparse
import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

if TYPE_CHECKING:
    from giteki import Client

Commands: TypeAlias = "argparse._SubParsersAction[argparse.ArgumentParser]"
Handler = Callable[[argparse.Namespace], int]


def add_command(
    commands: Commands, name: str, handler: Handler, *, connects: bool = False, lists: bool = False
) -> argparse.ArgumentParser:
    """The handler's docstring is the help."""
    parser = commands.add_parser(name, help=handler.__doc__, description=handler.__doc__)
    parser.set_defaults(handler=handler)
    if connects:
        parser.add_argument(
            "--connect", metavar="ADDRESS", help="unix:PATH or tcp:HOST:PORT (default: your own daemon)"
        )
    if lists:
        parser.add_argument("--json", action="store_true", help="print JSON")
    return parser


def add_run_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--only", action="append", default=[], metavar="ITEM", help="run this item; repeatable")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write result.json, report.html and the evidence here")


def add_sim_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("standard", nargs="?", default="active950", metavar="STANDARD", help="default: active950")
    parser.add_argument("--seed", type=_seed, default=0, metavar="N")
    parser.add_argument("--rack", default="keysight", help="whose instruments to simulate (default: keysight)")
    parser.add_argument("--speed", type=_speed, metavar="N", help="1 is real time (default: skip ahead)")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="the truth about the radio")


def _seed(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError("give a whole number, 0 or more")
    return int(text)


def _speed(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError("give a number above 0")


def connect(options: argparse.Namespace) -> "Client":
    from giteki import Client

    return Client(options.connect)


def print_json(content: Any) -> None:
    print(json.dumps(content, ensure_ascii=False, indent=1))
