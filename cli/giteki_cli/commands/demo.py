"""`giteki demo`."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, add_run_options, add_sim_options
from giteki_cli.commands.run import make_folder
from giteki_cli.commands.tui import open_console, require_terminal
from giteki_protocols.errors import InputError

_LEAST_SPEED, _LONGEST_SHOW_S = 4.0, 300.0


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", demo)
    add_sim_options(parser)
    add_run_options(parser)
    parser.add_argument("--tui", action="store_true", help="watch it in the console, for five minutes or less")
    parser.add_argument("--lang", choices=["en", "ja"], help="of the report and the console")
    parser.set_defaults(out=Path("giteki-demo"))


def demo(options: argparse.Namespace) -> int:
    """Test a simulated radio on a simulated bench, and write a report."""
    from giteki import Client

    if options.tui:
        require_terminal()
        print("Starting a simulated bench, which will end with its console...", file=sys.stderr)
    with _simulated_daemon(options) as (address, equipment), Client(address) as client:
        make_folder(options.out)
        if options.tui and not options.speed:
            estimate_s = client.plan(equipment, options.only)["estimate_s"]
            _set_speed(equipment.with_name("bench.toml"), max(_LEAST_SPEED, estimate_s / _LONGEST_SHOW_S))
        run = client.run(equipment, options.only)
        from giteki_cli.following import follow

        if options.tui:
            open_console([address], options.lang)
            with suppress(InputError):  # It may have ended already.
                run.abort()  # The simulated bench goes with its console.
        return follow(client, run, options.out, options.lang or "en")


def _set_speed(bench_file: Path, speed: float) -> None:
    """The simulator is started before there is a plan to take the speed from."""
    import asyncio
    import tomllib

    from giteki_protocols.links import make_link

    async def tell(address: str) -> None:
        link = make_link(address, timeout_s=30.0)
        try:
            await link.query(f"SPEED? {speed:g}")
        finally:
            await link.close()

    asyncio.run(tell(tomllib.loads(bench_file.read_text(encoding="utf-8"))["attendant"]["address"]))


@contextmanager
def _simulated_daemon(options: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    import tempfile

    from giteki_cli.children import child
    from giteki_protocols.host import private_address

    planted = [f"--set={each}" for each in options.set] + ([f"--speed={options.speed}"] if options.speed else [])
    with tempfile.TemporaryDirectory(prefix="giteki-") as name:
        folder = Path(name)
        address = private_address(folder)
        with (
            child(
                "sim", options.standard, f"--seed={options.seed}", f"--rack={options.rack}", *planted, "--dir", folder
            ),
            child("serve", folder / "bench.toml", "--listen", address, "--data", folder),
        ):
            yield address, folder / "equipment.toml"
