"""From a key at a terminal to its answer on the screen, while 100,001-point traces stream at 20 a second."""

import contextlib
import os
import random
import re
import select
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator

import psutil

from benchmarks.rig.processes import started
from benchmarks.rows import Row

TRACES_A_SECOND, TARGET_MS = 20, 100
_STYLES, _SENT = re.compile(rb"\x1b\[[\d;]*m"), re.compile(rb"sent@([\d.]+)@")
# It could be the start of another key, so Textual waits 100 ms for the rest. Newer terminals send it as `[27u`.
_BARE_ESCAPE = "Esc as older terminals send it"
# Each key's kind, its bytes, and what the screen shows only once it has been obeyed.
_TOUR = [
    ("turning a page", "\x1bOR", "Zoom in"),
    ("within a page", "s", ""),
    *[("within a page", "+", f"×{zoom}") for zoom in (2, 4, 8)],
    *[("within a page", "-", f"×{zoom}") for zoom in (4, 2)],
    ("within a page", "-", ""),
    ("within a page", "b", "┊ 99 %"),
    ("within a page", "b", ""),
    ("within a page", "f", ""),
    ("stop", "\x1b[24~", "Stopp"),
    ("turning a page", "\x1bOS", "Filter traffic"),
    ("within a page", "\x1b[B", "53230A SIM"),
    ("within a page", "\x1b[A", "N9030B SIM"),
    ("turning a page", "\x1b[15~", "/ Search"),
    ("turning a page", "\x1bOQ", "New run"),
    ("within a page", "\x1b[C", "▼ Declared"),
    ("within a page", "\x1b[D", "▶ Declared"),
    ("opening or closing a dialog", "\x1bOP", "never disturbs"),
    ("opening or closing a dialog", "\x1b[27u", "Repeat item  e Export"),
    ("opening or closing a dialog", "n", "Equipment file"),
    (_BARE_ESCAPE, "\x1b", "Repeat item  e Export"),
]


class Terminal:
    def __init__(self, descriptor: int) -> None:
        self._descriptor = descriptor
        self.ages_s: list[float] = []
        """Of each trace when it was drawn."""
        self._last_sent = b""

    def watch(self, duration_s: float, words: str = "") -> bool:
        """Until the words are drawn, or else for the whole time."""
        drawn, deadline_s = b"", time.monotonic() + duration_s
        while select.select([self._descriptor], [], [], max(0.0, deadline_s - time.monotonic()))[0]:
            drawn = _STYLES.sub(b"", drawn[-200:] + os.read(self._descriptor, 2**16))
            if (sent := _SENT.findall(drawn)) and sent[-1] != self._last_sent:
                self._last_sent = sent[-1]
                self.ages_s.append(time.monotonic() - float(sent[-1]))
            if words and words.encode() in drawn:
                return True
            if time.monotonic() > deadline_s:
                break
        return False

    def answer_s(self, key: str, words: str) -> float:
        pressed_s = time.monotonic()
        os.write(self._descriptor, key.encode())
        if words and not self.watch(30, words):
            raise SystemExit(f"the console never showed {words!r}")
        return time.monotonic() - pressed_s


@contextlib.contextmanager
def _console(address: str, folder: str, columns: int, rows: int) -> Iterator[tuple[Terminal, psutil.Process]]:
    import termios

    ours, theirs = os.openpty()
    termios.tcsetwinsize(theirs, (rows, columns))
    settings = {"TERM": "xterm-256color", "COLORTERM": "truecolor", "XDG_STATE_HOME": folder}
    environment = {key: value for key, value in os.environ.items() if key not in ("COLUMNS", "LINES")} | settings
    command = [sys.executable, "-m", "giteki_cli", "tui", "--lang=en", "--connect", address]
    with subprocess.Popen(command, stdin=theirs, stdout=theirs, stderr=theirs, env=environment) as process:
        try:
            yield Terminal(ours), psutil.Process(process.pid)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def measure(quick: bool) -> Iterator[Row]:
    if not hasattr(os, "openpty"):
        return
    with (
        tempfile.TemporaryDirectory(prefix="gt") as folder,
        started("benchmarks.rig.sweeping", folder, TRACES_A_SECOND, *["declaration", "obw"] * quick) as bench,
    ):
        for columns, rows in ((80, 24), (200, 60)):
            with _console(bench.said[0], folder, columns, rows) as (terminal, process):
                yield from _rows(f"Console at {columns}×{rows}", terminal, process, quick)


def _processor_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def _rows(name: str, terminal: Terminal, process: psutil.Process, quick: bool) -> Iterator[Row]:
    if not terminal.watch(60, "sent@"):
        raise SystemExit("the console drew no trace")
    terminal.watch(2)
    terminal.ages_s.clear()
    duration_s, before_s = 1 if quick else 5, _processor_s(process)
    terminal.watch(duration_s)
    share = (_processor_s(process) - before_s) / duration_s
    detail = f"{len(terminal.ages_s) / duration_s:.1f} drawn a second, on {share:.0%} of the core"
    yield Row(f"{name}: age of the trace on show", 1e3 * statistics.median(terminal.ages_s), "ms", detail=detail)

    times_ms: dict[str, list[tuple[float, float]]] = {}
    rng = random.Random(0)
    for kind, key, words in _TOUR * (1 if quick else 10):
        terminal.watch(rng.uniform(0.2, 0.4))  # So that keys fall at every phase of the drawing.
        before_s, time_ms = _processor_s(process), 1e3 * terminal.answer_s(key, words)
        if words:
            times_ms.setdefault(kind, []).append((time_ms, 1e3 * (_processor_s(process) - before_s)))
    for kind, pairs in times_ms.items():
        times, working = zip(*pairs, strict=True)
        detail = f"the slowest of {len(times)} keys; median {statistics.median(times):.0f} ms"
        detail += f"; at most {max(working):.0f} ms of processor time"
        yield Row(f"{name}: {kind}", max(times), "ms", None if kind == _BARE_ESCAPE else TARGET_MS, detail=detail)
