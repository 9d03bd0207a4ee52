"""The short commands that talk to a daemon."""

import argparse
from typing import Any

from giteki_cli.arguments import Commands, add_command, connect, print_json
from giteki_cli.tables import print_table
from giteki_protocols.errors import BenchError
from giteki_protocols.quantities import format_duration, printable


def register(commands: Commands) -> None:
    add_command(commands, "status", status, connects=True, lists=True)
    add_command(commands, "runs", runs, connects=True, lists=True)
    add_command(commands, "abort", abort, connects=True).add_argument("run", nargs="?", type=int, metavar="RUN")
    add_command(commands, "pause", pause, connects=True).add_argument("run", nargs="?", type=int, metavar="RUN")
    add_command(commands, "stop", stop, connects=True)
    parser = add_command(commands, "acknowledge", acknowledge, connects=True)
    parser.add_argument("alarm", nargs="?", type=int, metavar="ALARM", help="default: all of them")
    parser = add_command(commands, "query", query, connects=True)
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("text", metavar="TEXT")


def status(options: argparse.Namespace) -> int:
    """Show the instruments and the run under way."""
    with connect(options) as client:
        found = client.status()
    if options.json:
        print_json(found)
        return 0
    print(printable(found["bench"]) + (" [SIMULATED]" if found["simulated"] else ""))
    print_table(
        ["name", "model", "roles", "link", "held by"],
        (
            [
                each["name"],
                each["identity"]["model"],
                ", ".join(each["roles"]),
                "online" if each["online"] else f"offline: {each['problem']}",
                each["holder"] or "",
            ]
            for each in found["instruments"]
        ),
    )
    lines = ["On: " + (", ".join(f"{name} ({kind})" for name, kind in found["hazards"].items()) or "nothing")]
    for run in filter(None, [found["run"], *found["queue"]]):
        progress = f"{run['steps_done']}/{run['steps']} steps, {format_duration(run['left_s'])} left"
        state = run["state"] + (", and will pause at the next safe point" if run["pausing"] else "")
        lines.append(f"Run {run['id']} ({run['standard']}) is {state}: {progress}")
    lines += needing_attention(found)
    lines += [f"Waiting for the operator: {prompt['text']}" for prompt in found["prompts"]]
    print(printable("\n".join(lines + [f"Warning: {warning}" for warning in found["warnings"]])))
    return 0


def needing_attention(found: dict[str, Any]) -> list[str]:
    """Interrupted runs and alarms, from the daemon's status."""
    return [
        *(f"Run {run} was interrupted: `giteki resume {run}` continues it" for run in found["interrupted"]),
        *(f"ALARM {each['id']}: {each['text']}. Check it, then `giteki acknowledge`" for each in found["alarms"]),
    ]


def runs(options: argparse.Namespace) -> int:
    """List stored runs, newest first."""
    with connect(options) as client:
        found = client.runs()
    if options.json:
        print_json(found)
        return 0
    columns = ["id", "started", "standard", "equipment", "state", "verdict"]
    print_table([*columns, ""], ([*(run[key] for key in columns), "SIMULATED" * run["simulated"]] for run in found))
    return 0


def abort(options: argparse.Namespace) -> int:
    """Abort the run under way, or a queued or interrupted one."""
    with connect(options) as client:
        print(f"Aborting run {client.abort(options.run)}.")
    return 0


def pause(options: argparse.Namespace) -> int:
    """Pause the run under way at its next safe point."""
    with connect(options) as client:
        print(
            f"Run {client.call('run.pause', options.run)} will pause at its next safe point; `giteki resume` goes on."
        )
    return 0


def acknowledge(options: argparse.Namespace) -> int:
    """Clear an alarm, once you have seen to the instrument."""
    with connect(options) as client:
        texts = {alarm["id"]: alarm["text"] for alarm in client.status()["alarms"]}
        for alarm in client.call("alarm.acknowledge", options.alarm):
            print(printable(f"Acknowledged alarm {alarm}: {texts.get(alarm, '')}"))
    return 0


def stop(options: argparse.Namespace) -> int:
    """End every run and switch everything off."""
    with connect(options) as client:
        if unsafe := client.stop():
            raise BenchError("; ".join(f"{name} was NOT confirmed safe: {cause}" for name, cause in unsafe.items()))
    print("Stopped.")
    return 0


def query(options: argparse.Namespace) -> int:
    """Send a query to an instrument, and print its reply."""
    with connect(options) as client:
        print(printable(client.query(options.name, options.text)))
    return 0
