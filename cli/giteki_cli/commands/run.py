"""`giteki run`."""

import argparse
import sys
from pathlib import Path
from typing import Any

from giteki_cli.arguments import Commands, add_command, add_run_options, connect, print_json
from giteki_cli.tables import print_table
from giteki_protocols.errors import BenchError, InputError
from giteki_protocols.quantities import format_duration, printable


def register(commands: Commands) -> None:
    parser = add_command(commands, "run", run, connects=True)
    parser.add_argument("equipment", type=Path, metavar="EQUIPMENT.toml")
    add_run_options(parser)
    parser.add_argument("--operator", default="", metavar="NAME", help="who signs the report (default: your login)")
    parser.add_argument(
        "--override-calibration", default="", metavar="REASON", help="run with overdue calibration; the report says why"
    )
    parser.add_argument("--lang", choices=["en", "ja"], default="en", help="of the prompts and the report")
    parser.add_argument("--dry-run", action="store_true", help="show the plan, and switch nothing on")
    parser.add_argument("--detach", action="store_true", help="print the run's id and leave it running")
    parser.add_argument("--json", action="store_true", help="with --dry-run, print JSON")


def run(options: argparse.Namespace) -> int:
    """Test the radio that an equipment file declares."""
    if options.detach and options.out:
        raise InputError("--out needs the run to end first: leave out --detach, or use `giteki report` afterwards")
    with connect(options) as client:
        plan = client.plan(options.equipment, options.only)
        lacking = printable("; ".join(f"{item}: {cause}" for item, cause in plan["not_run"].items()))
        if unbudgeted := printable(", ".join(plan["unbudgeted"])):
            print(f"The guard band has no uncertainty budget, so no value can pass, for: {unbudgeted}", file=sys.stderr)
        if options.dry_run:
            (print_json if options.json else _print_plan)(plan)
            if lacking:
                raise BenchError(f"the bench cannot run {lacking}")
            if plan["calibration"] and not options.override_calibration.strip():
                raise BenchError(f"calibration: {'; '.join(plan['calibration'])}. A run needs --override-calibration")
            return 0
        if options.out:
            make_folder(options.out)
        handle = client.run(
            options.equipment,
            options.only,
            operator=options.operator,
            override_calibration=options.override_calibration,
        )
        if lacking:
            print(f"Not run, so there can be no pass: {lacking}", file=sys.stderr)
        if options.detach:
            print(handle.id)
            return 0
        from giteki_cli.following import follow

        return follow(client, handle, options.out, options.lang)


def make_folder(folder: Path) -> None:
    """Before the run, so that a bad name does not cost a night."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None


def _print_plan(plan: dict[str, Any]) -> None:
    rows = (
        [n, step["key"], step["path"] or "", format_duration(step["estimate_s"])]
        for n, step in enumerate(plan["steps"], 1)
    )
    print_table(["", "step", "path", "time"], rows)
    print(printable("Roles: " + "; ".join(f"{role} ({', '.join(names)})" for role, names in plan["roles"].items())))
    mark = " [SIMULATED]" if plan["simulated"] else ""
    time = format_duration(plan["estimate_s"])
    print(f"{printable(plan['standard'])}{mark}: {len(plan['steps'])} steps, about {time} on the bench")
