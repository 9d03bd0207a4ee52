"""Methods that start, stop and read runs."""

import asyncio
import contextlib
from typing import Annotated, Any

from pydantic import Field

from giteki_daemon.preparation import RunOptions, prepare
from giteki_daemon.session import Session, method
from giteki_methods.records import StepRecord, summarise
from giteki_protocols.files.settings import MAX_SETTINGS_BYTES

EquipmentText = Annotated[str, Field(max_length=MAX_SETTINGS_BYTES)]
Reason = Annotated[str, Field(max_length=1000)]

_DEFAULTS = RunOptions()


@method("run.plan")
async def plan(session: Session, text: EquipmentText, origin: str, options: RunOptions = _DEFAULTS) -> dict[str, Any]:
    """The steps, roles and time that an equipment file's text needs. Nothing is switched on."""
    return (await prepare(session.daemon.bench, session.daemon.registry, text, origin, options)).outline()


@method("run.start")
async def start(session: Session, text: EquipmentText, origin: str, options: RunOptions = _DEFAULTS) -> int:
    """Queue a run, and return its id. It goes on if this client leaves."""
    prepared = await prepare(session.daemon.bench, session.daemon.registry, text, origin, options)
    return await session.daemon.runs.start(prepared, session.who, options.operator)


@method("run.wait", watch_only=True)
async def wait(session: Session, run_id: int, wait_s: float) -> bool:
    """True once the run has ended and its clean-up is over; false if that takes longer than `wait_s`."""
    runner = session.daemon.runs.find(run_id)
    if runner is None:
        return bool(await session.daemon.store.header(run_id))
    with contextlib.suppress(TimeoutError):
        await asyncio.wait_for(runner.ended.wait(), wait_s)
    return runner.ended.is_set()


@method("run.abort")
async def abort(session: Session, run_id: int | None = None) -> int:
    """Abort the run under way, or the one named."""
    return await session.daemon.runs.abort(run_id, session.who)


@method("run.pause")
async def pause(session: Session, run_id: int | None = None) -> int:
    """Pause the run under way at its next safe point. The bench is then made safe and its instruments are free."""
    return session.daemon.runs.pause(run_id, session.who)


@method("run.resume")
async def resume(
    session: Session, run_id: int | None = None, text: EquipmentText | None = None, override_calibration: Reason = ""
) -> int:
    """Continue the paused run, else the latest that was cut short, or the one named. `text` is its equipment file."""
    return await session.daemon.runs.resume(run_id, session.who, text, override_calibration.strip())


@method("alarm.acknowledge")
async def acknowledge(session: Session, alarm_id: int | None = None) -> list[int]:
    """Clear one alarm, or all. Returns their ids."""
    return await session.daemon.guard.acknowledge(alarm_id, session.who)


@method("bench.stop")
async def stop(session: Session) -> dict[str, str]:
    """End every run and switch everything off. Returns the instruments that could not be made safe."""
    return await session.daemon.stop(session.who)


@method("prompt.answer")
async def answer(session: Session, prompt_id: int, answer: bool | float | str = True) -> None:
    """Answer an open prompt."""
    session.daemon.prompts.answer(prompt_id, answer, session.who)


@method("run.list", watch_only=True)
async def list_runs(session: Session, limit: Annotated[int, Field(ge=1, le=100_000)] = 100) -> list[dict[str, Any]]:
    """Stored runs, newest first."""
    return await session.daemon.store.list_runs(limit)


@method("run.result", watch_only=True)
async def result(session: Session, run_id: int) -> dict[str, Any]:
    """The content of `result.json`, as far as the run has got."""
    store = session.daemon.store
    return summarise(await store.header(run_id), await store.results(run_id))


@method("run.header", watch_only=True)
async def header(session: Session, run_id: int) -> dict[str, Any]:
    """Everything stored about a run but its steps, and the keys of the finished ones."""
    store = session.daemon.store
    return {"header": await store.header(run_id), "steps": await store.step_keys(run_id)}


@method("run.step", watch_only=True)
async def step(session: Session, run_id: int, key: str) -> StepRecord:
    """One finished step, with its evidence."""
    return await session.daemon.store.step(run_id, key)
