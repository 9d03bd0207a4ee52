"""`giteki report` and `giteki export`."""

import argparse
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, connect
from giteki_cli.stored import add_language, add_source, load
from giteki_protocols.errors import InputError
from giteki_protocols.quantities import printable

_FORMATS = ["html", "pdf", "xlsx", "csv"]


def register(commands: Commands) -> None:
    parser = add_command(commands, "report", report, connects=True)
    add_source(parser)
    parser.add_argument("--format", choices=_FORMATS, help="default: from the file's ending, or else html")
    add_language(parser)
    parser.add_argument("--out", type=Path, metavar="FILE", help="default: run-N-LANG.FORMAT, here")
    parser = add_command(commands, "export", export, connects=True)
    parser.add_argument("run", type=int, metavar="RUN")
    add_language(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: run-N, here")


def report(options: argparse.Namespace) -> int:
    """Write a run's report as HTML, PDF, XLSX or CSV."""
    from giteki_reports.evidence import is_part_of_export
    from giteki_reports.formats import write_report

    ending = options.out.suffix.lower().lstrip(".") if options.out else ""
    file_format = options.format or (ending if ending in _FORMATS else "html")
    if ending in _FORMATS and ending != file_format:
        raise InputError(f"--out: {options.out} is not a name for --format {file_format}")
    if options.out and is_part_of_export(options.out):
        raise InputError(f"--out: {options.out} is part of an exported run, which would no longer verify")
    run, digest = load(options.source, options)
    revision = f"-rev{len(run.header.revisions)}" * bool(run.header.revisions)
    out = options.out or Path(f"run-{run.header.id}{revision}-{options.lang}.{file_format}")
    write_report(run, file_format, options.lang, out, digest)
    print(f"Report: {printable(out)}")
    return 0


def export(options: argparse.Namespace) -> int:
    """Write a stored run's result.json, report and evidence to a folder."""
    from giteki_reports.export import export_run, fetch_run

    with connect(options) as client:
        run = fetch_run(client.call, options.run)
    out = options.out or Path(f"run-{options.run}")
    export_run(run, out, options.lang)
    print(f"Report: {printable(out / 'report.html')}")
    return 0
