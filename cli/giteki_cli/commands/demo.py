"""`giteki demo`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, add_run_options, add_sim_options
from giteki_cli.commands.run import make_folder
from giteki_cli.commands.tui import add_language_option, open_console, require_terminal
from giteki_protocols.errors import InputError

_WATCHABLE_SPEED = 4.0


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", demo)
    add_sim_options(parser)
    add_run_options(parser)
    parser.add_argument("--tui", action="store_true", help=f"watch it in the console, at {_WATCHABLE_SPEED:g} x speed")
    add_language_option(parser)
    parser.set_defaults(out=Path("giteki-demo"))


def demo(options: argparse.Namespace) -> int:
    """Test a simulated radio on a simulated bench, and write a report."""
    from giteki import Client

    if options.tui:
        require_terminal()
        options.speed = options.speed or _WATCHABLE_SPEED
    with _simulated_daemon(options) as (address, equipment), Client(address) as client:
        make_folder(options.out)
        run = client.run(equipment, options.only)
        from giteki_cli.following import follow

        if options.tui:
            open_console([address], options.lang)
            with suppress(InputError):  # It may have ended already.
                run.abort()  # The simulated bench goes with its console.
        return follow(client, run, options.out)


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
