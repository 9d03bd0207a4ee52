"""`giteki analyze`: its options. The work is in `giteki_cli.analyzing`, which is slow to import."""

import argparse
from collections.abc import Callable
from pathlib import Path

from giteki_cli.arguments import Commands, add_command
from giteki_protocols.quantities import parse_quantity

_ANALYSES = ["peak", "obw", "bandwidth", "power", "acp", "spurious", "bursts", "loss"]


def _above_zero(unit: str) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            value = parse_quantity(text, unit)
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None
        if value <= 0 and unit != "dBm":
            raise argparse.ArgumentTypeError("it must be above zero")
        return value

    return parse


def register(commands: Commands) -> None:
    parser = add_command(commands, "analyze", analyze, lists=True)
    parser.epilog = "Write quantities with their units: --center 954.2MHz, --threshold=-30dBm."
    parser.add_argument("what", choices=_ANALYSES, help="`loss` reads a loss or antenna table; the rest read a trace")
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--plot", type=Path, metavar="FILE.svg", help="draw it")
    hertz = _above_zero("Hz")

    add = parser.add_argument_group("the measurement").add_argument
    add("--loss", action="append", default=[], metavar="DB|FILE", help="path loss to add; repeat it for a chain")
    add("--center", type=hertz, metavar="HZ", help="the carrier's frequency (default: the middle of the trace)")
    add("--width", type=hertz, metavar="HZ", help="power, acp: the channel's width")
    add("--spacing", type=hertz, metavar="HZ", help="acp: from centre to centre (default: the width)")
    add(
        "--duty",
        type=_above_zero("%"),
        default=100.0,
        metavar="PERCENT",
        help="power, acp: time on air, for the in-burst mean",
    )
    add("--down", type=_above_zero("dB"), default=20.0, metavar="DB", help="bandwidth: under the peak (default: 20dB)")
    add(
        "--threshold",
        type=_above_zero("dBm"),
        metavar="DBM",
        help="bursts: on air above this (default: 10 dB under the peak)",
    )
    add("--at", type=hertz, action="append", default=[], metavar="HZ", help="loss: give it here; repeatable")

    limits = parser.add_argument_group("limits, for obw, acp, spurious and bursts")
    add = limits.add_mutually_exclusive_group().add_argument
    add("--standard", metavar="ID")
    add("--equipment", type=Path, metavar="FILE", help="needed where the limits depend on the declaration")
    limits.add_argument("--item", help="another of the standard's items, such as secondary")
    limits.add_argument("--channels", type=int, default=1, metavar="N", help="unit channels used together")

    add = parser.add_argument_group("what the file leaves open").add_argument
    add("--trace", metavar="NAME", help="which trace, by name or number")
    add("--unit", help="the level unit: dBm, dBuV, dBmV, mW and so on")
    add("--x-unit", "--frequency-unit", metavar="UNIT", help="the first column's unit: Hz, kHz, MHz, GHz, s, ms or us")
    add("--rbw", type=hertz, metavar="HZ")
    add("--detector", choices=["peak", "rms", "sample"])
    add("--sheet", metavar="NAME", help="which sheet of a workbook")
    add("--decimal", choices=["point", "comma"])
    add("--column", metavar="NAME", help="of a loss table: which column")
    add("--values", choices=["loss", "gain", "antenna-factor"], help="of a loss table: what its values are")


def analyze(options: argparse.Namespace) -> int:
    """Measure a trace that an analyzer saved. It needs no daemon."""
    from giteki_cli import analyzing

    return analyzing.show_loss(options) if options.what == "loss" else analyzing.measure_trace(options)
