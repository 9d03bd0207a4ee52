"""`giteki rejudge` and `giteki compare`."""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from giteki_cli.arguments import Commands, add_command, print_json
from giteki_cli.stored import add_language, add_source, load, run_id
from giteki_cli.tables import print_table
from giteki_protocols.errors import InputError
from giteki_protocols.quantities import printable

if TYPE_CHECKING:
    from giteki_methods.records import Run
    from giteki_reports.compare import Pair
    from giteki_reports.rejudge import Corrections

_EXIT_STATUS = {"pass": 0, "fail": 1}


def register(commands: Commands) -> None:
    parser = add_command(commands, "rejudge", rejudge, connects=True)
    add_source(parser)
    parser.add_argument("--bench", type=Path, metavar="BENCH.toml", help="take its loss tables and uncertainty")
    parser.add_argument("--limits", type=Path, metavar="FILE", help="take its [limits], as in an equipment file")
    parser.add_argument("--installed", action="store_true", help="take the standard as it is installed now")
    parser.add_argument("--reason", required=True, metavar="TEXT", help="why; it goes in the report")
    parser.add_argument("--operator", default="", metavar="NAME", help="who signs it (default: your login)")
    add_language(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="a new folder (default: beside the original)")
    parser = add_command(commands, "compare", compare, connects=True, lists=True)
    add_source(parser, "first")
    add_source(parser, "second")
    parser.add_argument("--all", action="store_true", help="list every result")
    parser.epilog = "Exit status: 0 if every result has the same verdict in both, 1 if not, 2 bad input."


def rejudge(options: argparse.Namespace) -> int:
    """Judge a run again under corrected losses or other limits, as a new revision."""
    import getpass

    from giteki_methods.registry import load_registry
    from giteki_reports import rejudge as revising
    from giteki_reports.compare import compare as pair_up
    from giteki_reports.export import export_run

    if not options.reason.strip():
        raise InputError("--reason: say why the run is judged again")
    corrections = _corrections(options)
    run, digest = load(options.source, options)
    who = options.operator or getpass.getuser()
    revised = revising.rejudge(run, digest, corrections, load_registry(), who, options.reason.strip())
    out = options.out or _beside(options.source, run)
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out} is already there, and a revision replaces nothing: give another --out")
    export_run(revised, out, options.lang)
    print(printable("\n".join(revised.header.revisions[-1].changes)))
    _print_pairs(run, revised, pair_up(run, revised), everything=False)
    print(f"Report: {printable(out / 'report.html')}")
    return _EXIT_STATUS.get(revised.verdict, 3)


def _corrections(options: argparse.Namespace) -> "Corrections":
    from giteki_daemon.config import load_bench_file
    from giteki_protocols.files.settings import MAX_SETTINGS_BYTES, parse_toml
    from giteki_protocols.files.text import read_text
    from giteki_reports.rejudge import Corrections

    sources = [options.bench, options.limits, "the installed standard" * options.installed]
    corrections = Corrections(" and ".join(map(str, filter(None, sources))), installed=options.installed)
    if options.bench:
        bench = load_bench_file(options.bench)
        corrections.paths, corrections.uncertainty = bench.rf_paths, bench.settings.uncertainty
    if options.limits:
        limits = parse_toml(read_text(options.limits, MAX_SETTINGS_BYTES), str(options.limits)).get("limits")
        if not isinstance(limits, dict):
            raise InputError(f'{options.limits}: limits: this is required, as in limits.acp.limit.high = "-30 dBm"')
        corrections.limits = limits
    return corrections


def _beside(source: str, run: "Run") -> Path:
    done = len(run.header.revisions)
    original = Path(source).resolve() if run_id(source) is None else Path(f"run-{run.header.id}")
    return original.with_name(f"{original.name.removesuffix(f'-rev{done}')}-rev{done + 1}")


def compare(options: argparse.Namespace) -> int:
    """Compare two runs, item by item."""
    from giteki_reports.compare import compare as pair_up

    first, second = (load(source, options)[0] for source in (options.first, options.second))
    pairs = pair_up(first, second)
    if options.json:
        fields = {"id", "standard", "simulated"}
        print_json(
            {
                "runs": [run.header.model_dump(include=fields) | {"verdict": run.verdict} for run in (first, second)],
                "results": [
                    {side: result and result.model_dump(mode="json") for side, result in vars(pair).items()}
                    | {"change": pair.change, "verdict_differs": pair.verdict_differs}
                    for pair in pairs
                ],
            }
        )
    else:
        _print_pairs(first, second, pairs, options.all)
    return int(any(pair.verdict_differs for pair in pairs))


def _print_pairs(first: "Run", second: "Run", pairs: list["Pair"], everything: bool) -> None:
    from giteki_reports import wording
    from giteki_reports.compare import most_telling
    from giteki_reports.sections.summary import overall_text
    from giteki_reports.subject import Subject

    def row(pair: "Pair") -> list[str]:
        result, sides = pair.either, (pair.first, pair.second)
        change = "" if pair.change is None else wording.difference_unit(result, pair.change).text(pair.change)
        verdicts = dict.fromkeys(wording.verdict_text(each) if each else "absent" for each in sides)
        return [
            result.item,
            wording.quantity_text(result),
            wording.conditions_text(result.conditions),
            *(wording.value_text(each) if each else "" for each in sides),
            "+" * change[:1].isdigit() + change,
            " -> ".join(verdicts),
        ]

    if not everything:
        print("Each verdict that differs, and the largest change in each quantity:")
    shown = pairs if everything else most_telling(pairs)
    print_table(["item", "quantity", "conditions", "first", "second", "change", "verdict"], map(row, shown))
    for place, run in (("First", first), ("Second", second)):
        subject, header = Subject(run, "en", ""), run.header
        named = f"{subject.run_name}, {header.standard}, {header.equipment['name']} {header.equipment['serial']}"
        print(printable(f"{place}: {named.rstrip()}: {overall_text(subject)}"))
    print(f"{sum(pair.verdict_differs for pair in pairs)} of {len(pairs)} verdicts differ.")
