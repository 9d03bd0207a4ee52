"""`python -m benchmarks [NAME...]` prints a Markdown table, and exits with 1 if a target is missed."""

import argparse
import importlib
import os
import pkgutil
import platform
import sys
from pathlib import Path

import psutil

import benchmarks


def main() -> int:
    modules = (importlib.import_module(f"benchmarks.{each.name}") for each in _candidates())
    found = {each.__name__.rpartition(".")[2]: each.measure for each in modules if hasattr(each, "measure")}
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=benchmarks.__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"default: all of {', '.join(found)}")
    parser.add_argument("--quick", action="store_true", help="few rounds: shows that they work, not how fast")
    parser.add_argument("--core", type=int, metavar="N", help="pin every process to this core (default: the last)")
    options = parser.parse_args()
    if unknown := set(options.names) - found.keys():
        parser.error(f"no benchmark is called {min(unknown)}: choose from {', '.join(found)}")
    print(f"{_processor()}, {platform.system()}, Python {platform.python_version()}, {_pin(options.core)}\n")
    print("| work | measured | target | | from |\n|---|---|---|---|---|", flush=True)
    missed = False
    for name in options.names or found:
        for row in found[name](options.quick):
            print(row.markdown(), flush=True)
            missed |= not row.met
    return int(missed)


def _candidates() -> list[pkgutil.ModuleInfo]:
    return [each for each in pkgutil.iter_modules(benchmarks.__path__) if not each.name.startswith("_")]


def _pin(core: int | None) -> str:
    """Child processes inherit it."""
    process = psutil.Process()
    if not hasattr(process, "cpu_affinity"):
        return "not pinned, which this system does not offer"
    process.cpu_affinity([process.cpu_affinity()[-1] if core is None else core])
    return f"pinned to one of {os.cpu_count()} cores"


def _processor() -> str:
    described = Path("/proc/cpuinfo")
    lines = described.read_text().splitlines() if described.exists() else []
    return next((line.partition(":")[2].strip() for line in lines if "model name" in line), platform.processor())


if __name__ == "__main__":
    sys.exit(main())
