"""`giteki sim`."""

import argparse
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, add_sim_options
from giteki_protocols.errors import InputError


def register(commands: Commands) -> None:
    parser = add_command(commands, "sim", sim)
    add_sim_options(parser)
    parser.add_argument("--dir", type=Path, required=True, help="where to write bench.toml and equipment.toml")
    parser.add_argument(
        "--link",
        dest="set",
        action="append",
        type="link={}".format,
        metavar="KIND",
        help="how the instruments are reached: tcp (default), vxi11, hislip or serial",
    )
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)


def sim(options: argparse.Namespace) -> int:
    """Serve a simulated radio and instruments."""
    import asyncio

    from giteki_sim.truth import SimError

    try:
        asyncio.run(_serve(options))
    except SimError as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise InputError(f"{error.filename or options.dir}: {error.strerror}") from None
    return 0


async def _serve(options: argparse.Namespace) -> None:
    from giteki_cli.lifetime import termination
    from giteki_sim.files import write_files
    from giteki_sim.simulator import Simulator

    ended = termination(options.child)
    simulator = Simulator(options.standard, options.seed, options.rack, options.speed, options.set)
    async with simulator.serving():
        write_files(simulator, options.dir)
        print("ready")
        await ended.wait()
