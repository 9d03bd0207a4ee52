"""`giteki standards`."""

import argparse
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from giteki_cli.arguments import Commands, add_command, print_json
from giteki_cli.tables import print_table
from giteki_protocols.errors import InputError
from giteki_protocols.quantities import printable

if TYPE_CHECKING:
    from giteki_methods.registry import Registry


def register(commands: Commands) -> None:
    parser = add_command(commands, "standards", standards, lists=True)
    parser.add_argument("id", nargs="?", metavar="ID", help="a standard, or a .toml file of your own to check")


def standards(options: argparse.Namespace) -> int:
    """List the standards, or show one's items and limits."""
    from giteki_methods.registry import load_registry
    from giteki_methods.standard_files import check_standard, read_standard_file

    registry = load_registry()
    for warning in registry.warnings:
        _warn(warning)
    if not options.id:
        _list(registry, options.json)
        return 0
    is_file = Path(options.id).suffix.lower() == ".toml"
    path = Path(options.id) if is_file else registry.standard_file(options.id)
    data = {"id": path.stem, **read_standard_file(path, registry)}
    check_standard({key: value for key, value in data.items() if key != "id"}, str(path), registry)
    if options.json:
        print_json(data | {"limits": list(_limits(data))})
        return 0
    print(printable(f"{data['title']}\n{data['method']}; {data['edition']}\n"))
    items = ([name, item.get("clause", ""), item.get("title", "")] for name, item in data["items"].items())
    print_table(["item", "clause", "title"], items)
    print()
    print_table(["item", "key", "limit", "for", "confidence", "source"], (list(row.values()) for row in _limits(data)))
    if is_file and path.stem not in registry.user_standards():
        print(printable(f'\nTo use it, copy it into {registry.user_folder} and write standard = "{path.stem}".'))
    return 0


def _warn(text: object) -> None:
    print(f"giteki: warning: {printable(text)}", file=sys.stderr)


def _list(registry: "Registry", as_json: bool) -> None:
    from giteki_methods.standard import Standard
    from giteki_methods.standard_files import read_standard
    from giteki_protocols.files.settings import validate

    found = []
    for name in registry.standard_ids:
        try:
            standard = validate(Standard, read_standard(name, registry), f"standard {name}")
            found.append({"id": name, "title": standard.title, "edition": standard.edition})
        except InputError as error:
            _warn(error)
    if as_json:
        print_json(found)
    else:
        print_table(["id", "title"], ([each["id"], each["title"]] for each in found))


def _limits(data: dict[str, Any]) -> Iterator[dict[str, str]]:
    from giteki_methods.tables import limits_in

    layers = [("all", data)]
    for choice in (choice for group in data.get("choices", {}).values() for choice in group):
        within = [name for names in choice.get("when", {}).get("chosen", {}).values() for name in names]
        layers.append((choice["name"] + (f" ({'; '.join(within)})" if within else ""), choice))
    for item in data["items"]:
        for name, layer in layers:
            for key, limit in limits_in(layer.get("items", {}).get(item, {})):
                if limit.keys() & {"low", "high"} or name == "all":
                    yield {
                        "item": item,
                        "key": key,
                        "limit": _describe(limit),
                        "for": name,
                        "confidence": limit.get("confidence", data["confidence"]),
                        "source": limit.get("source", ""),
                    }


def _describe(limit: dict[str, Any]) -> str:
    ends = ", ".join(f"{sign} {limit[end]}" for end, sign in (("low", "≥"), ("high", "≤")) if end in limit)
    per = f" per {limit['per']}" if "per" in limit else ""
    band = f", {limit['above']} to {limit['upto']}" if limit.keys() >= {"above", "upto"} else ""
    return f"{ends or 'not known'}{per}{band}"
