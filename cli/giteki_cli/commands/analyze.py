"""`giteki analyze`."""

import argparse
from pathlib import Path

from giteki_cli.arguments import Commands, add_command, print_json
from giteki_protocols.quantities import format_quantity


def register(commands: Commands) -> None:
    parser = add_command(commands, "analyze", analyze, lists=True)
    parser.add_argument("what", choices=["peak", "obw"])
    parser.add_argument("file", type=Path, metavar="FILE")
    parser.add_argument("--unit", help="the level unit, if the file names none: dBm, dBuV or dBmV")


def analyze(options: argparse.Namespace) -> int:
    """Measure a trace that an analyzer saved."""
    from giteki_methods.analysis import spectrum
    from giteki_protocols.files.traces import read_trace

    trace = read_trace(options.file)
    if options.what == "peak":
        frequency_hz, level_dbm = spectrum.peak(trace.frequencies_hz, trace.levels_dbm(options.unit))
        found = {"frequency_hz": frequency_hz, "level_dbm": level_dbm}
    else:
        lower_hz, upper_hz = spectrum.occupied_band_hz(trace.frequencies_hz, trace.levels)
        found = {"lower_hz": lower_hz, "upper_hz": upper_hz, "obw_hz": upper_hz - lower_hz}
    if options.json:
        print_json(found)
        return 0
    for key, value in found.items():
        name, _, unit = key.rpartition("_")
        print(f"{name}: {format_quantity(value, {'hz': 'Hz', 'dbm': 'dBm'}[unit])}")
    return 0
