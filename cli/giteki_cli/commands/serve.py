"""`giteki serve`."""

import argparse
import sys
from pathlib import Path

from giteki_cli.arguments import Commands, add_command
from giteki_protocols.quantities import printable


def register(commands: Commands) -> None:
    parser = add_command(commands, "serve", serve)
    parser.add_argument("bench", type=Path, metavar="BENCH.toml")
    parser.add_argument("--listen", metavar="ADDRESS", help="default: a socket for this user alone")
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
    async with serving(options.bench, data, parse_address(options.listen)) as server:
        status = server.daemon.status()
        offline = [
            f"instrument {e['name']} is unreachable: {e['problem']}" for e in status["instruments"] if not e["online"]
        ]
        for warning in [*status["warnings"], *offline]:
            print(f"giteki: warning: {printable(warning)}", file=sys.stderr)
        print("ready")
        await ended.wait()
