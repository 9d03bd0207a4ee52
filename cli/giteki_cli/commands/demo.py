"""`giteki demo`."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, add_run_options, add_sim_options
from giteki_cli.commands.run import make_folder


def register(commands: Commands) -> None:
    parser = add_command(commands, "demo", demo)
    add_sim_options(parser)
    add_run_options(parser)
    parser.set_defaults(out=Path("giteki-demo"))


def demo(options: argparse.Namespace) -> int:
    """Test a simulated radio on a simulated bench, and write a report."""
    from giteki import Client

    with _simulated_daemon(options) as (address, equipment), Client(address) as client:
        make_folder(options.out)
        run = client.run(equipment, options.only)
        from giteki_cli.following import follow

        return follow(client, run, options.out)


@contextmanager
def _simulated_daemon(options: argparse.Namespace) -> Iterator[tuple[str, Path]]:
    import tempfile

    from giteki_cli.children import child

    planted = [f"--set={each}" for each in options.set] + ([f"--speed={options.speed}"] if options.speed else [])
    with tempfile.TemporaryDirectory(prefix="giteki-") as name:
        folder = Path(name)
        address = f"unix:{folder / 'daemon.sock'}"
        with (
            child(
                "sim", options.standard, f"--seed={options.seed}", f"--rack={options.rack}", *planted, "--dir", folder
            ),
            child("serve", folder / "bench.toml", "--listen", address, "--data", folder),
        ):
            yield address, folder / "equipment.toml"
