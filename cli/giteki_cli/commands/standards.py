"""`giteki standards`."""

import argparse

from giteki_cli.arguments import Commands, add_command, print_json
from giteki_cli.tables import print_table
from giteki_protocols.quantities import printable


def register(commands: Commands) -> None:
    add_command(commands, "standards", standards, lists=True).add_argument("id", nargs="?", metavar="ID")


def standards(options: argparse.Namespace) -> int:
    """List the standards, or one standard's items."""
    from giteki_methods.loading import read_standard
    from giteki_methods.registry import load_registry

    registry = load_registry()
    found = [
        {"id": name, **read_standard(name, registry)}
        for name in ([options.id] if options.id else registry.standard_ids)
    ]
    if options.json:
        print_json(
            found[0] if options.id else [{key: each[key] for key in ("id", "title", "edition")} for each in found]
        )
    elif options.id:
        print(printable(f"{found[0]['title']}\n{found[0]['method']}; {found[0]['edition']}"))
        print_table(["item", "clause", "title"], ([k, v["clause"], v["title"]] for k, v in found[0]["items"].items()))
    else:
        print_table(["id", "title"], ([each["id"], each["title"]] for each in found))
    return 0
