"""Follows a run on a terminal: progress, prompts, Ctrl-C, and the verdict."""

import queue
import signal
import sys
import threading
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn

from giteki import Client, InputError, RunHandle
from giteki_cli.tables import print_table
from giteki_methods.listing import Listing
from giteki_methods.results import Result
from giteki_protocols.errors import DaemonUnavailable
from giteki_protocols.quantities import format_duration, printable
from giteki_reports import wording
from giteki_reports.export import export_run, fetch_run

_POLL_S = 0.1
_EXIT_STATUS = {"pass": 0, "fail": 1}
_HINTS = {
    "en": {"confirm": "press Enter when done", "yes-no": "yes or no", "text": "type it", "number": "a number"},
    "ja": {"confirm": "終わったら Enter", "yes-no": "はい / いいえ", "text": "文字を入力", "number": "数値"},
}
_MOST_NOTES = 20
_MARKS = {"draft": " (provisional)", "user": " (user's limit)"}


def follow(client: Client, run: RunHandle, out: Path | None, lang: str = "en") -> int:
    """Returns the exit status."""
    try:
        _Follower(client, run, lang).wait()
        result, alarms = run.result(), client.status()["alarms"]
    except DaemonUnavailable as error:
        advice = f"start it again, which makes the bench safe, then `giteki resume {run.id}`"
        raise DaemonUnavailable(f"{error}; {advice}") from None
    print_result(result)
    for alarm in alarms:
        print(f"giteki: ALARM: {printable(alarm['text'])}. Check it, then `giteki acknowledge`", file=sys.stderr)
    if result["state"] in ("faulted", "interrupted"):
        print(f"giteki: the finished steps are kept, and `giteki resume {run.id}` does the rest", file=sys.stderr)
    if out:
        export_run(fetch_run(client.call, run.id), out, lang)
        print(f"Report: {printable(out / 'report.html')}")
    return _EXIT_STATUS.get(result["verdict"], 3)


class _Follower:
    def __init__(self, client: Client, run: RunHandle, lang: str) -> None:
        self._client, self._run, self._lang = client, run, lang
        self._interrupted = threading.Event()
        self._typed: queue.Queue[str | None] | None = None
        self._asked: int | None = None
        self._shown = ""
        columns = BarColumn(20), TextColumn("{task.description}", markup=False)
        self._progress = Progress(
            *columns, console=Console(stderr=True), transient=True, disable=not sys.stderr.isatty()
        )
        self._bar = self._progress.add_task("")

    def wait(self) -> None:
        previous = signal.signal(signal.SIGINT, lambda *_: self._interrupted.set())
        try:
            with self._progress:
                while not self._run.ended(_POLL_S):
                    if self._interrupted.is_set():
                        self._abort()
                    status = self._client.status()
                    mine = status["run"] if status["run"] and status["run"]["id"] == self._run.id else None
                    self._show(mine)
                    self._converse(status["prompts"][0] if mine and status["prompts"] else None)
        finally:
            signal.signal(signal.SIGINT, previous)

    def _abort(self) -> None:
        self._interrupted.clear()
        print("Aborting, and making the bench safe...", file=sys.stderr)
        try:
            self._run.abort()
        except InputError:  # It has just ended by itself.
            return

    def _show(self, run: dict[str, Any] | None) -> None:
        text = f"run {self._run.id} is queued"
        if run and run["state"] != "queued":
            doing = run["step"] if run["step"] and run["state"] == "running" else run["state"]
            doing += f" (attempt {run['attempt']})" if run["attempt"] > 1 and run["state"] == "running" else ""
            text = printable(f"{run['steps_done']}/{run['steps']}, {format_duration(run['left_s'])} left: {doing}")
            self._progress.update(self._bar, completed=run["steps_done"], total=run["steps"])
        self._progress.update(self._bar, description=text)
        # A log gets one line for each item and each change of state, not one for each step.
        stage = f"{run['state']} {run['attempt']} {(run['step'] or '').partition(',')[0]}" if run else text
        if self._progress.disable and stage != self._shown:
            print(text, file=sys.stderr)
        self._shown = stage

    def _converse(self, prompt: dict[str, Any] | None) -> None:
        if prompt is None:
            if self._asked is not None and not self._progress.disable:
                self._progress.start()
            self._asked = None
            return
        typed = self._typed = self._typed or _read_lines()
        if prompt["id"] != self._asked:
            self._asked = prompt["id"]
            if not self._progress.disable:
                self._progress.stop()
            # A stray Enter, typed before the question, must not confirm that a cable was moved.
            while sys.stdin and sys.stdin.isatty() and not typed.empty():
                typed.get()
            text = prompt.get(f"text_{self._lang}") or prompt["text"]
            hint = prompt["unit"] or _HINTS[self._lang][prompt["kind"]]
            print(f"\a{printable(text)} [{printable(hint)}]", file=sys.stderr)
        if typed.empty():
            return
        if (line := typed.get()) is None:
            print("No more input here: answer with `giteki tui` or a script.", file=sys.stderr)
            return
        try:
            self._client.answer(prompt["id"], line)
        except InputError as error:
            print(f"{printable(error)}; try again:", file=sys.stderr)


def _read_lines() -> queue.Queue[str | None]:
    lines: queue.Queue[str | None] = queue.Queue(maxsize=100)

    def read() -> None:
        # Unbuffered, so that the thread holds no lock when the interpreter exits.
        with open(0, "rb", buffering=0, closefd=False) as typed:
            for line in typed:
                lines.put(line.decode(sys.stdin.encoding, "replace").strip())
        lines.put(None)

    threading.Thread(target=read, daemon=True).start()
    return lines


def print_result(summary: dict[str, Any]) -> None:
    results = [Result.model_validate(each) for each in summary["results"]]
    listings = {name: Listing(**item["listing"]) for name, item in summary["items"].items()}
    if results:
        print("The worst result of each quantity:")
        print_table(
            ["item", "quantity", "conditions", "value", "limit", "margin", "verdict"],
            (
                [
                    each.item,
                    wording.quantity_text(each),
                    wording.conditions_text(each.conditions),
                    wording.value_text(each, listings[each.item]),
                    wording.limit_text(each, listings[each.item]),
                    wording.margin_text(each, listings[each.item]),
                    wording.verdict_text(each),
                ]
                for each in wording.worst_of(results)
            ),
        )
    notes = dict.fromkeys(f"{each.item}: {each.note}" for each in results if each.verdict != "pass" and each.note)
    for note in list(notes)[:_MOST_NOTES]:
        print(f"  {printable(note)}")
    if summary["state"] != "finished":
        print(f"giteki: run {summary['id']} {summary['state']}: {printable(summary['message'])}", file=sys.stderr)
    verdict = summary["verdict"].upper() if summary["verdict"] in _EXIT_STATUS else "NO VERDICT"
    verdict += "".join(mark for confidence, mark in _MARKS.items() if confidence in summary["confidences"])
    counts = ", ".join(f"{count} {name}" for name, count in summary["counts"].items()) or "no results"
    scope = f" (only {', '.join(summary['only'])})" if summary["only"] else ""
    mark = " [SIMULATED]" if summary["simulated"] else ""
    print(
        f"{verdict}{mark}: run {summary['id']}, {printable(summary['standard'] + scope)}; {counts}; "
        f"{format_duration(summary['bench_time_s'])} on the bench"
    )
