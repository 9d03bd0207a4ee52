"""`giteki verify`."""

import argparse
import re
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, print_json
from giteki_protocols.quantities import normalise, printable

_MOST_SHOWN = 200


def register(commands: Commands) -> None:
    parser = add_command(commands, "verify", verify, lists=True)
    parser.add_argument("folder", type=Path, metavar="DIR")
    parser.add_argument(
        "--digest", type=_digest, default="", metavar="SHA256", help="as on the signed report; 16 digits or more"
    )
    parser.epilog = "Exit status: 0 intact, whatever the run's verdict; 1 changed; 2 bad input."


def _digest(text: str) -> str:
    digits = "".join(normalise(text).lower().split()).rstrip(".")
    if text and not re.fullmatch("[0-9a-f]{16,64}", digits):
        raise argparse.ArgumentTypeError("give 16 to 64 hexadecimal digits")
    return digits


def verify(options: argparse.Namespace) -> int:
    """Check an exported run's hashes, and compute every result again."""
    from giteki_methods.registry import load_registry
    from giteki_reports import verify as checking

    found = checking.verify(options.folder, load_registry(), options.digest)
    if options.json:
        print_json({"intact": not found.problems, **vars(found)})
        return int(bool(found.problems))
    lines = found.problems[:_MOST_SHOWN] + ["... and more, which --json lists"] * (len(found.problems) > _MOST_SHOWN)
    lines += [f"Note: {remark}" for remark in found.remarks]
    lines.append(f"Evidence SHA-256: {found.digest}")
    verdict = {"pass": "PASS", "fail": "FAIL"}.get(found.verdict or "", "NO VERDICT")
    verdict += " [SIMULATED]" * bool(found.simulated)
    if found.problems:
        lines.append(f"NOT VERIFIED: {len(found.problems)} problem(s) in {options.folder}")
    else:
        lines.append(
            f"VERIFIED: {found.files} files match their hashes, and {found.results} results follow from "
            f"{found.traces} traces and the readings. The run's verdict is {verdict}."
        )
        if not options.digest:
            lines.append(
                "Anyone can write new hashes: check the SHA-256 above against the signed report, or give --digest."
            )
        lines.append("This does not show that the traces came from that radio, or that the instruments were right.")
    print(printable("\n".join(lines)))
    return int(bool(found.problems))
