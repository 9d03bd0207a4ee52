"""Running the checks on an instrument, or on its transcript."""

import asyncio
import dataclasses
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from giteki_plugins.conformance.analyzer_checks import ANALYZER_CHECKS
from giteki_plugins.conformance.checks import ROLE_CHECKS, Check, Inapplicable, Setting, Unmet, makes_safe, require
from giteki_plugins.conformance.transcript import Diverged, Examination, Outcome, Player, Recorder, Tape, Unrecorded
from giteki_plugins.driver import Context, Driver, Hazard
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.base import roles_of
from giteki_plugins.roles.clock import Clock, RealClock
from giteki_plugins.roles.operator import Answer, Operator, Prompt
from giteki_protocols.errors import BenchError, GitekiError
from giteki_protocols.files.settings import validate
from giteki_protocols.links import make_link

_CHECK_DEADLINE_S = 120.0
_TIMEOUT_S = 5.0


async def _opens(driver: Driver, _: Setting) -> None:
    """It says who it is, and what it can do."""
    driver.identity = await driver.identify()
    require(driver.identity.model or not driver.needs_address, "it names no model")
    await driver.open()


def _checks(driver: Driver, roles: Collection[str], outputs: bool) -> Iterator[tuple[str, Check]]:
    yield "", Check.of(_opens)
    if filled := {name: role for name, role in roles_of(type(driver)).items() if name in roles}:
        yield "", Check.of(makes_safe)
        for name, role in filled.items():
            checks = ANALYZER_CHECKS if role is Analyzer else ROLE_CHECKS.get(role, [])
            yield from ((name, check) for check in checks if outputs or not check.needs_outputs)
        yield "", Check("It is made safe at the end", makes_safe)


async def _examine(driver: Driver, tape: Tape, examination: Examination) -> Examination:
    context, setting = driver.context, Setting(tape, examination.routes)

    async def note_hazard(hazard: Hazard | None) -> None:
        if hazard and not examination.outputs:
            raise Unmet("it was about to switch an output on")
        setting.hazard = hazard
        await context.note_hazard(hazard)

    driver.context = dataclasses.replace(context, link=tape, clock=tape, note_hazard=note_hazard)
    try:
        for role, check in _checks(driver, examination.roles, examination.outputs):
            examination.outcomes.append(outcome := Outcome(role=role, check=check.name))
            await _run(check, driver, setting, tape, outcome)
            if check.run is _opens and outcome.verdict != "pass":
                break
    finally:
        driver.context = context
        driver.forget()
    examination.identity = driver.identity
    return examination


async def _run(check: Check, driver: Driver, setting: Setting, tape: Tape, outcome: Outcome) -> None:
    """Each check starts afresh, so that it can be replayed whatever became of the others."""
    try:
        tape.wind(outcome)
        driver.forget()
        async with asyncio.timeout(_CHECK_DEADLINE_S):
            await check.run(driver, setting)
    except (Inapplicable, Unrecorded) as reason:
        outcome.verdict, outcome.note = "skipped", str(reason)
    except (Unmet, Diverged, GitekiError) as error:
        outcome.verdict, outcome.note = "fail", str(error).replace(tape.address, "the instrument")
    except TimeoutError:
        outcome.verdict, outcome.note = "fail", f"it did not end in {_CHECK_DEADLINE_S:g} s"
    except Exception as error:
        outcome.verdict, outcome.note = "fail", f"its driver has a bug: {type(error).__name__}: {error}"


async def examine(
    driver: Driver,
    roles: Collection[str] | None = None,
    routes: Sequence[Mapping[str, int]] = (),
    options: Mapping[str, Any] | None = None,
    outputs: bool = False,
) -> Examination:
    """`options` are the driver's as written, for the transcript. Only with `outputs` is anything switched on."""
    examination = Examination(
        name=driver.context.name,
        driver=driver.name,
        roles=list(roles_of(type(driver)) if roles is None else roles),
        routes=[dict(ports) for ports in routes],
        outputs=outputs,
    )
    if driver.context.link is None and not outputs:
        examination.outcomes = [Outcome(role="", check="It answers", verdict="skipped", note="it is worked by hand")]
        return examination
    link = driver.context.link or Player(examination)  # An empty tape: one that is worked by hand sends nothing.
    await _examine(driver, Recorder(link, driver.clock), examination)
    # Those of a driver with a port of its own may hold its key.
    examination.options = dict(options or {}) if examination.replayable else {}
    return examination


class _NoOperator(Operator):
    async def ask(self, prompt: Prompt) -> Answer:
        raise BenchError(f"nobody is there to answer {prompt.text!r}")


async def _ignore(hazard: Hazard | None) -> None:
    """There is no daemon to tell."""


def _make(
    kind: type[Driver], name: str, link: Any, clock: Clock, options: Mapping[str, Any], operator: Operator | None = None
) -> Driver:
    checked = validate(kind.Options, options, name, "options")
    return kind(Context(name, link, clock, operator or _NoOperator(), checked, _ignore))


async def replay(kind: type[Driver], recorded: Examination) -> Examination:
    """The same checks, answered from the transcript. No instrument is needed, and none is contacted."""
    player = Player(recorded)
    driver = _make(kind, recorded.name, player, player, recorded.options)
    return await _examine(driver, player, recorded.model_copy(update={"outcomes": []}))


def assert_conforms(
    kind: type[Driver],
    address: str | None,
    *,
    options: Mapping[str, Any] | None = None,
    routes: Sequence[Mapping[str, int]] = (),
    outputs: bool = False,
    clock: Clock | None = None,
    operator: Operator | None = None,
) -> Examination:
    """For a plugin's tests: every check of the driver's roles, on the instrument or stand-in at this address.

    A driver that is worked by hand has no address. It needs `outputs`, and an `operator` to answer it.
    """

    async def run() -> Examination:
        link = make_link(address, _TIMEOUT_S) if address else None
        driver = _make(kind, kind.name, link, clock or RealClock(), options or {}, operator)
        try:
            return await examine(driver, routes=routes, options=options, outputs=outputs)
        finally:
            await driver.close()

    examination = asyncio.run(run())
    failures, identity = examination.failures, examination.identity
    if kind.models and identity.model and not kind.matches(identity):
        failures.append(f"its `models` does not match '{identity.maker},{identity.model}'")
    if failures:
        raise AssertionError("\n".join([f"driver {kind.name} does not conform:", *failures]))
    return examination
