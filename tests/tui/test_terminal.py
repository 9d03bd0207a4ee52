"""The commands themselves, on a pseudo-terminal."""

import os
import re
import select
import subprocess
import time

import pytest

from tests.benches import command


def read_until(terminal, pattern):
    shown, deadline_s = b"", time.monotonic() + 90
    while not (found := re.search(pattern, re.sub(r"\x1b\[[\d;]*m", "", shown.decode(errors="replace")))):
        assert select.select([terminal], [], [], max(0, deadline_s - time.monotonic()))[0], shown[-2000:]
        assert time.monotonic() < deadline_s, f"never saw {pattern}"
        shown = shown[-100_000:] + os.read(terminal, 2**16)
    return found


@pytest.mark.slow
@pytest.mark.skipif(not hasattr(os, "openpty"), reason="it needs a pseudo-terminal")
def test_the_demo_shows_a_run_under_way_and_leaves_its_report(tmp_path):
    ours, theirs = os.openpty()
    environment = os.environ | {"COLUMNS": "80", "LINES": "24", "TERM": "xterm-256color"}
    arguments = command("demo", "--tui", "--lang=ja", "--out", tmp_path / "out")
    with subprocess.Popen(arguments, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as demo:
        try:
            read_until(ours, r"\d+/\d+ +残り \d+分\d+秒")
            os.write(ours, b"q")
            read_until(ours, r"(?s)run 1 aborted.*Report: ")
            assert demo.wait(60) == 3
        finally:
            demo.terminate()
            os.close(ours)
            os.close(theirs)
    assert "シミュレーション" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


@pytest.mark.parametrize("arguments", [["tui"], ["demo", "--tui"]])
def test_without_a_terminal_it_says_so(arguments):
    done = subprocess.run(command(*arguments), stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=60)
    assert done.returncode == 2 and "needs a terminal" in done.stderr and "Traceback" not in done.stderr
