"""The benchmarks still run. What they measure is not judged here."""

import subprocess
import sys
from pathlib import Path

import pytest

from benchmarks.rows import Row


def test_a_row_says_when_its_target_is_missed():
    rows = [Row("", figure, "×", at_most=2, at_least=1) for figure in (0.99, 1, 2, 2.01, float("nan"))]
    assert ["missed" in row.markdown() for row in rows] == [True, False, False, True, True]


@pytest.mark.slow
@pytest.mark.timeout(1800)
def test_every_benchmark_runs():
    for peer in ("psutil", "Pyro5", "rpyc"):
        pytest.importorskip(peer)
    command = [sys.executable, "-m", "benchmarks", "--quick"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[1])
    assert "Traceback" not in done.stderr, done.stderr
    assert all(work in done.stdout for work in ("Short query", "Stop to", "200 instruments", "giteki status"))
