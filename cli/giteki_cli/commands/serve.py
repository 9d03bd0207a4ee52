"""`giteki serve`."""

import argparse
import sys
from pathlib import Path

from giteki_cli.arguments import Commands, add_command
from giteki_cli.commands.control import needing_attention
from giteki_protocols.quantities import printable


def register(commands: Commands) -> None:
    parser = add_command(commands, "serve", serve)
    parser.add_argument("bench", type=Path, metavar="BENCH.toml")
    parser.add_argument(
        "--listen",
        action="append",
        metavar="ADDRESS",
        help="unix:PATH, tcp:HOST:PORT, or `private` for this user's own socket (the default); repeatable",
    )
    parser.add_argument("--data", type=Path, metavar="DIR", help="where runs are stored (default: your data folder)")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)


def serve(options: argparse.Namespace) -> int:
    """Run the daemon for a bench."""
    import asyncio

    asyncio.run(_serve(options))
    return 0


async def _serve(options: argparse.Namespace) -> None:
    import platformdirs

    from giteki_cli.lifetime import termination
    from giteki_daemon.serving import serving
    from giteki_protocols.address import parse_address

    ended = termination(options.child)
    data = options.data or platformdirs.user_data_path("giteki", appauthor=False)
    addresses = [parse_address(each) for each in options.listen or [None]]
    async with serving(options.bench, data, addresses) as server:
        status = server.daemon.status()
        offline = [
            f"instrument {e['name']} is unreachable: {e['problem']}" for e in status["instruments"] if not e["online"]
        ]
        for warning in [*status["warnings"], *offline]:
            print(f"giteki: warning: {printable(warning)}", file=sys.stderr)
        for line in needing_attention(status):
            print(f"giteki: {printable(line)}", file=sys.stderr)
        if not options.child:
            shared = (f"{port.resource} for {name}" for name, port in server.scpi_ports.items())
            print(
                printable(f"giteki: listening on {', '.join([*map(str, server.addresses), *shared])}"), file=sys.stderr
            )
        print("ready")
        await ended.wait()
