"""`giteki token` and `giteki revoke`."""

import argparse
import sys
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, connect
from giteki_protocols.errors import InputError
from giteki_protocols.quantities import printable


def register(commands: Commands) -> None:
    parser = add_command(commands, "token", token)
    parser.add_argument("bench", type=Path, metavar="BENCH.toml")
    parser.add_argument("name", metavar="NAME", help="whose it is, for run journals")
    parser.add_argument("--watch", action="store_true", help="it may only watch, and stop the bench")
    add_command(commands, "revoke", revoke, connects=True).add_argument("name", metavar="INSTRUMENT")


def token(options: argparse.Namespace) -> int:
    """Print a new token for TCP clients, and add its digest to a bench file."""
    from giteki_daemon.access import add_token

    if not options.name.strip() or not options.name.replace("　", " ").isprintable() or len(options.name) > 60:
        raise InputError("a token's name needs from 1 to 60 printable characters")
    print(add_token(options.bench, options.name, "watch" if options.watch else "operate"))
    print("It is shown only once. Its user sets GITEKI_TOKEN to it.", file=sys.stderr)
    return 0


def revoke(options: argparse.Namespace) -> int:
    """Take an instrument back from the script that holds it."""
    with connect(options) as client:
        print(printable(f"Safe and free: {', '.join(client.revoke(options.name))}."))
    return 0
