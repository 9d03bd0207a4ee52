"""Runs one command, and turns errors into a message and an exit status."""

import argparse
import importlib
import io
import sys
from collections.abc import Sequence

from giteki_protocols.errors import GitekiError
from giteki_protocols.quantities import printable

NO_VERDICT = 3
# In the order in which a newcomer needs them.
_MODULES = "demo standards discover serve check run tui control recovery report verify revise analyze access sim"


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace", line_buffering=True)
    parser = argparse.ArgumentParser(
        prog="giteki",
        description="Run a radio test bench. New here? Try `giteki demo`.",
        epilog="Exit status: 0 pass, 1 fail, 2 bad input, 3 no verdict.",
    )
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _MODULES.split():
        importlib.import_module(f"giteki_cli.commands.{module}").register(subparsers)
    options = parser.parse_args(arguments)
    try:
        return int(options.handler(options))
    except GitekiError as error:
        print(f"giteki: {printable(error)}", file=sys.stderr)
        return error.exit_status
    except (KeyboardInterrupt, BrokenPipeError):
        return NO_VERDICT
