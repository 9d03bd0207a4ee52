"""`python -m tests.fuzz [TARGET...] --inputs N` feeds spoilt inputs to the parsers, under a memory and a time cap.

Each distinct finding is shrunk and printed. With `--keep` it joins those in `found/`, which every run replays first.
"""

import argparse
import random
import re
import resource
import signal
import sys
import tempfile
import traceback
import warnings
import zlib
from pathlib import Path

import psutil

from giteki_protocols.errors import GitekiError
from tests.fuzz.mutations import mutate
from tests.fuzz.targets import TARGETS

CPU_CAP_S, MEMORY_CAP_BYTES = 3.0, 2**30
FOUND = Path(__file__).with_name("found")
_MOST_KEPT, _LONGEST_KEPT_BYTES = 300, 20_000


class TooSlow(BaseException):
    """Not an `Exception`, so that no parser takes it for a bad file."""


def _give_up(*_):
    raise TooSlow


def attempt(parse, data):
    """Whether it is a finding, and a few words that tell one outcome from another."""
    signal.setitimer(signal.ITIMER_PROF, CPU_CAP_S)
    try:
        try:
            parse(data)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    except GitekiError as refusal:
        return False, re.sub(r"'.*|\".*|[\d.]+", "", str(refusal))[:120]
    except (Exception, TooSlow) as error:
        frames = traceback.extract_tb(error.__traceback__)
        place = [frame for frame in frames if "giteki_" in frame.filename or frame is frames[1]][-1]
        return True, f"{type(error).__name__} in {Path(place.filename).name}, {place.name}"
    return False, ""


def shrink(parse, data, outcome):
    size, tries = len(data) // 2, 0 if outcome.startswith("TooSlow") else 100
    while size and tries:
        start = 0
        while start < len(data) and tries:
            shorter, tries = data[:start] + data[start + size :], tries - 1
            data, start = (shorter, start) if attempt(parse, shorter)[1] == outcome else (data, start + size)
        size //= 2
    return data


def fuzz(name, good, parse, inputs, rng):
    """Yields each finding. An input that is refused in a new way is kept, to be spoilt further."""
    for file in sorted(FOUND.glob(f"{name}-*")):
        if (result := attempt(parse, data := zlib.decompress(file.read_bytes())))[0]:
            yield f"{result[1]} ({file.name})", data
    corpus, outcomes = [], set()
    for _ in range(inputs):
        data = mutate(rng.choice(rng.choice([good, good, corpus or good])), rng)
        is_finding, outcome = attempt(parse, data)
        if outcome not in outcomes:
            outcomes.add(outcome)
            if is_finding:
                yield outcome, shrink(parse, data, outcome)
                if outcome.startswith("TooSlow"):
                    return  # Each repeat would cost the whole cap.
            elif len(corpus) < _MOST_KEPT and len(data) < _LONGEST_KEPT_BYTES:
                corpus.append(data)


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=f"default: all of {', '.join(TARGETS)}")
    parser.add_argument("--inputs", type=int, default=2000, help="for each target")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", action="store_true")
    options, findings = parser.parse_args(), 0
    signal.signal(signal.SIGPROF, _give_up)
    for name in options.targets or TARGETS:
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
            resource.setrlimit(resource.RLIMIT_AS, (resource.RLIM_INFINITY, resource.RLIM_INFINITY))
            good, parse = TARGETS[name](Path(folder))
            for data in good:  # None may be refused. The libraries are loaded before the caps apply.
                parse(data)
            cap_bytes = psutil.Process().memory_info().vms + MEMORY_CAP_BYTES
            resource.setrlimit(resource.RLIMIT_AS, (cap_bytes, resource.RLIM_INFINITY))
            warnings.simplefilter("error", RuntimeWarning)  # An overflow inside numpy.
            for outcome, data in fuzz(name, good, parse, options.inputs, random.Random(f"{name} {options.seed}")):
                findings += 1
                print(f"{name}: {outcome}: {len(data)} bytes, {data!r:.600}", flush=True)
                if options.keep and not outcome.endswith(")"):
                    FOUND.mkdir(exist_ok=True)
                    (FOUND / f"{name}-{zlib.crc32(data):08x}.z").write_bytes(zlib.compress(data, 9))
    print(f"{findings} findings")
    return int(findings > 0)


if __name__ == "__main__":
    sys.exit(main())
