"""Listing, reporting and verifying with ten times the data. Each figure is the larger case over the smaller."""

import asyncio
import gc
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.rows import Row
from giteki_daemon.store import Store
from giteki_methods.judging import judge_again
from giteki_methods.records import Run, StepRecord
from giteki_methods.registry import Registry, load_registry
from giteki_reports.evidence import load_run
from giteki_reports.export import export_run
from giteki_reports.formats import FORMATS, render
from giteki_reports.verify import stored_campaign, verify

GROWTH = 10
Work = Callable[[], object]


def measure(quick: bool) -> Iterator[Row]:
    registry, rounds = load_registry(), 1 if quick else 5
    with tempfile.TemporaryDirectory(prefix="giteki-") as name:
        folder = Path(name)
        demo = ["demo", "--only=obw", "--only=spurious", "--set=declared_purpose=unit", "--out", name]
        subprocess.run([sys.executable, "-m", "giteki_cli", *demo], check=True, capture_output=True)
        run, _ = load_run(folder)
        yield from _listing(run, folder, 20 if quick else 200, rounds)
        least = 1 if quick else 5
        for what, grow in (("test points", _with_more_steps), ("points a trace", _with_longer_traces)):
            runs = [_judged(grow(run, times), registry) for times in (least, GROWTH * least)]
            works: dict[str, list[Work]] = {
                each: [partial(render, one, each, "ja") for one in runs] for each in FORMATS
            }
            places = [folder / f"{what} {index}" for index in range(2)]
            works["export"] = [partial(export_run, *each) for each in zip(runs, places, strict=True)]
            works["verify"] = [partial(_verify, place, registry) for place in places]
            for task, (small, large) in works.items():
                yield from _rows(
                    f"{task.upper() if task in FORMATS else task}, {GROWTH} × the {what}", small, large, rounds
                )


def _verify(folder: Path, registry: Registry) -> None:
    if problems := verify(folder, registry).problems:
        raise RuntimeError(problems[0])


def _listing(run: Run, folder: Path, least: int, rounds: int) -> Iterator[Row]:
    with asyncio.Runner() as loop:
        stores = [Store(folder / str(count)) for count in (least, GROWTH * least)]
        for store, count in zip(stores, (least, GROWTH * least), strict=True):
            loop.run(store.claim())
            loop.run(store.open())
            for _ in range(count):
                loop.run(store.save_header(run.header.model_copy(update={"id": 0}), []))

        def listed(store: Store, limit: int) -> None:
            for _ in range(20):
                loop.run(store.list_runs(limit))

        for what, limit in (("all", -1), (f"the newest {least // 2}", least // 2)):
            small, large = (partial(listed, store, limit) for store in stores)
            yield from _rows(f"Listing {what}, {GROWTH} × the stored runs", small, large, rounds)
        for store in stores:
            loop.run(store.close())


def _rows(work: str, small: Work, large: Work, rounds: int) -> Iterator[Row]:
    """Processor time, the least of interleaved rounds. Memory is the peak that the work adds."""
    small()  # Imports and caches.
    times_s = np.min([[_time_s(small), _time_s(large)] for _ in range(rounds)], axis=0)
    peaks_mb = np.array([_peak_mb(small), _peak_mb(large)])
    for what, (less, more), unit in (("time", times_s * 1e3, "ms"), ("memory", peaks_mb, "MB")):
        yield Row(f"{work}: {what}", more / less, "×", at_most=GROWTH, detail=f"{less:.4g} and {more:.4g} {unit}")


def _time_s(work: Work) -> float:
    gc.collect()
    started_s = time.process_time()
    work()
    return time.process_time() - started_s


def _peak_mb(work: Work) -> float:
    gc.collect()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def _with_more_steps(run: Run, times: int) -> Run:
    """The same measurements, repeated."""
    steps: list[StepRecord] = []
    for copy in range(times):
        for step in run.steps:
            renamed = {"key": f"{step.plan.key} #{copy}", "after": [f"{key} #{copy}" for key in step.plan.after]}
            plan = step.plan.model_copy(update=renamed | {"conditions": step.plan.conditions | {"repeat": copy}})
            steps.append(step.model_copy(update={"plan": plan}))
    return Run(header=run.header.model_copy(update={"plan": [step.plan for step in steps]}), steps=steps)


def _with_longer_traces(run: Run, times: int) -> Run:
    run = run.model_copy(deep=True)
    for capture in (each for step in run.steps for each in step.evidence.captures.values()):
        levels_dbm = np.repeat(capture.trace.levels_dbm, times)
        settings = capture.trace.settings.model_copy(update={"points": len(levels_dbm)})
        capture.trace = capture.trace.model_copy(update={"levels_dbm": levels_dbm, "settings": settings})
    return run


def _judged(run: Run, registry: Registry) -> Run:
    campaign, by_key = stored_campaign(run.header, registry), {step.plan.key: step for step in run.steps}
    return Run(header=run.header, steps=[judge_again(campaign, run.header, step, by_key) for step in run.steps])
