"""`giteki resume` and `giteki backup`."""

import argparse
import sys
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, connect
from giteki_cli.commands.run import make_folder
from giteki_cli.stored import add_language
from giteki_protocols.errors import InputError
from giteki_protocols.quantities import printable


def register(commands: Commands) -> None:
    parser = add_command(commands, "resume", resume, connects=True)
    parser.add_argument("run", nargs="?", type=int, metavar="RUN", help="default: the latest that was not aborted")
    parser.add_argument("--out", type=Path, metavar="DIR", help="write result.json, report.html and the evidence here")
    parser.add_argument(
        "--equipment", type=Path, metavar="FILE", help="its equipment file, if the daemon cannot see it"
    )
    parser.add_argument("--override-calibration", default="", metavar="REASON", help="go on although one has lapsed")
    add_language(parser)
    parser.add_argument("--detach", action="store_true", help="print the run's id and leave it running")
    parser = add_command(commands, "backup", backup)
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--data", type=Path, metavar="DIR", help="where runs are stored (default: your data folder)")


def resume(options: argparse.Namespace) -> int:
    """Continue a run that was paused or cut short."""
    from giteki import RunHandle
    from giteki_protocols.files.settings import MAX_SETTINGS_BYTES
    from giteki_protocols.files.text import read_text

    if options.detach and options.out:
        raise InputError("--out needs the run to end first: leave out --detach, or use `giteki report` afterwards")
    text = read_text(options.equipment, MAX_SETTINGS_BYTES) if options.equipment else None
    with connect(options) as client:
        if options.out:
            make_folder(options.out)
        run = RunHandle(client, client.call("run.resume", options.run, text, options.override_calibration))
        if options.detach:
            print(run.id)
            return 0
        print(f"Resuming run {run.id}.", file=sys.stderr)
        from giteki_cli.following import follow

        return follow(client, run, options.out, options.lang)


def backup(options: argparse.Namespace) -> int:
    """Copy every stored run into one file, even while the daemon runs."""
    import platformdirs

    from giteki_daemon.database import FILE_NAME, back_up

    runs = back_up(options.data or platformdirs.user_data_path("giteki", appauthor=False), options.file)
    print(printable(f"{options.file} holds {runs} run(s). To restore it, copy it into an empty folder as {FILE_NAME}."))
    return 0
