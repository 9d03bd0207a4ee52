"""Every input that once broke a parser is tried again, and some new ones. The caps need a process of their own."""

import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("resource")

BROKEN_PARSER = """
import sys
from tests.fuzz import __main__ as fuzzer
fuzzer.CPU_CAP_S = 0.2
fuzzer.TARGETS["broken"] = lambda folder: ([b"1"], lambda data: data == b"1" or exec({flaw!r}))
sys.exit(fuzzer.main())
"""


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], cwd=Path(__file__).parents[2], capture_output=True, text=True)


@pytest.mark.timeout(3600)
@pytest.mark.parametrize("inputs", [30, pytest.param(5000, marks=pytest.mark.slow)])
def test_no_input_breaks_a_parser(inputs):
    done = python("-m", "tests.fuzz", f"--inputs={inputs}")
    assert (done.returncode, done.stdout) == (0, "0 findings\n"), done.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flaw", "finding"), [("[][0]", "IndexError"), ("while True: pass", "TooSlow"), ("bytes(2**31)", "MemoryError")]
)
def test_a_crash_a_hang_and_a_greedy_parser_are_found(flaw, finding):
    done = python("-c", BROKEN_PARSER.format(flaw=flaw), "broken", "--inputs=5")
    assert (done.returncode, f"broken: {finding}" in done.stdout) == (1, True), done.stderr
