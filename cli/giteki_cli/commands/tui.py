"""`giteki tui`."""

import argparse
import gc
import sys
from collections.abc import Sequence
from typing import Literal

from giteki_cli.arguments import Commands, add_command
from giteki_protocols.errors import GitekiError, InputError


def register(commands: Commands) -> None:
    parser = add_command(commands, "tui", tui, connects=True)
    parser.add_argument("others", nargs="*", metavar="ADDRESS", help="further daemons to switch between")
    parser.add_argument("--lang", choices=["en", "ja"], help="the console's language (default: as you last chose)")


def tui(options: argparse.Namespace) -> int:
    """Open the operator's console. Closing it never disturbs a run."""
    from giteki_protocols.address import parse_address

    written = [options.connect, *options.others] if options.connect or not options.others else options.others
    addresses = [str(parse_address(each)) for each in written]
    require_terminal()
    open_console(addresses, options.lang)
    return 0


def require_terminal() -> None:
    if not (sys.stdin and all(stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))):
        raise InputError("the console needs a terminal; in a script, use `giteki run` or `giteki status --json`")


def open_console(addresses: Sequence[str], language: Literal["en", "ja"] | None) -> None:
    from giteki_tui.app import ConsoleApp

    console = ConsoleApp(addresses, language)
    # A full collection holds up a key for 100 ms, and drawing would otherwise set one off every few seconds.
    gc.freeze()
    gc.set_threshold(5000, 2, 200)
    console.run()
    if console.return_code:
        raise GitekiError("the console met a bug, and has closed")
