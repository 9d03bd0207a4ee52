"""Carrier sense of a radio that picks its own channel: every other channel is blocked, and its own is pulsed."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field

from giteki_methods.analysis.spectrum import peak
from giteki_methods.analysis.timing import lit_runs
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedure import Findings, Procedure
from giteki_methods.procedures.carrier import WEAKEST_CARRIER_DB, envelope_sweep
from giteki_methods.procedures.slotted import CAPTURE_S, frame_objection
from giteki_methods.procedures.staged import POINTS, burst_sweep
from giteki_methods.procedures.traffic import (
    bursts_in,
    check_silence,
    interfere,
    on_air_dbm,
    on_first_burst,
    prove_silence,
    proven_bursts_in,
    start_traffic,
)
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid, Plot, Verdict
from giteki_methods.rig import together
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep
from giteki_plugins.roles.pulse_generator import PulseGenerator
from giteki_plugins.roles.radio import Mode
from giteki_plugins.roles.signal_generator import SignalGenerator
from giteki_protocols.files.settings import Dbm, Hertz, Seconds, Settings
from giteki_protocols.quantities import format_quantity

_START_WAIT_S, _COMMANDS_S = 60.0, 2.5
_PERIODS_WATCHED, _LEAST_WATCH_S, _STARTS_WATCHED = 2, 3.0, 3
_LISTENING_S = 1.0  # So that the radio does not act on what it heard while the channel was clear.
_FRAMES_KEPT = 5
_PATTERN_DBM = -35.0  # Raised, so that the analyzer sees the pulses through the splitter's isolation.
_PATTERN_TOLERANCE = 0.02


class Figure(Settings):
    """One pattern of interference, under which the radio must not send."""

    name: str
    on_s: Seconds = Field(gt=0)
    off_s: Seconds = Field(gt=0)
    levels_dbm: list[Dbm] = Field(min_length=1)
    """At the antenna port. If the radio sends at one, the next is tried."""
    at_hz: list[Hertz] = Field(default_factory=list)
    """Where it is sent, in turn. By default, on the radio's channel."""
    station: Literal["base", "handset", "repeater"] | None = None
    protects_hz: list[Hertz] = Field(default_factory=list)
    """The channels that it must close, and is tested on. By default, just the one under test."""
    note: str = ""

    @property
    def watch_s(self) -> float:
        return max(_LEAST_WATCH_S, _PERIODS_WATCHED * (self.on_s + self.off_s))


class BusyChannel(Procedure):
    name = "busy-channel"
    figures: list[Figure] = Field(min_length=1)
    others_dbm: Dbm
    """The steady carrier on each channel that the figure does not close."""
    centre_hz: Hertz
    span_hz: Hertz
    rbw_hz: Hertz

    def objection(self, campaign: Campaign) -> str | None:
        return frame_objection(campaign)

    def plan(self, planner: Planner) -> Iterable[StepPlan]:
        station, channels_hz = planner.campaign.equipment.station, _channels_hz(planner)
        band_hz = (self.centre_hz - self.span_hz / 2, self.centre_hz + self.span_hz / 2)
        for point in planner.points():
            own_hz = min(channels_hz, key=lambda hz: abs(hz - float(point["frequency_hz"])))
            for index, figure in enumerate(self.figures):
                closed_hz = figure.protects_hz or [own_hz]
                if figure.station not in (None, station) or own_hz not in closed_hz:
                    continue
                others_hz = [hz for hz in channels_hz if hz not in closed_hz]
                route = planner.route(point, Analyzer, *[SignalGenerator] * (1 + len(others_hz)), band_hz=band_hz)
                for name in route.instruments[SignalGenerator.role]:
                    low_hz, high_hz = planner.fittings.instrument(SignalGenerator, name).generator_range_hz
                    if not low_hz <= band_hz[0] <= band_hz[1] <= high_hz:
                        raise Missing(f"{name} does not reach {format_quantity(band_hz[1], 'Hz')}")
                if not planner.instrument(SignalGenerator, route).takes_gate:
                    raise Missing(f"{route.name_of(SignalGenerator)} cannot be gated")
                for at_hz in figure.at_hz or [own_hz]:
                    yield planner.step(
                        point,
                        route,
                        part=f"{figure.name} at {format_quantity(at_hz, 'Hz')}",
                        instruments=planner.find(PulseGenerator),
                        modes=[Mode.TRAFFIC, Mode.RECEIVE],
                        params={"figure": index, "at_hz": at_hz, "others_hz": others_hz},
                        estimate_s=self._estimate_s(planner.campaign, figure),
                    )

    def _estimate_s(self, campaign: Campaign, figure: Figure) -> float:
        """Two sweeps of the band, the watch, and the wait for a pulse before and after it."""
        sweeps_s = 2 * (POINTS * campaign.frame.length_s + CAPTURE_S)
        return sweeps_s + figure.watch_s + 2 * (figure.on_s + figure.off_s) + _LISTENING_S + _COMMANDS_S

    async def measure(self, step: Step) -> None:
        figure, at_hz = self.figures[step.plan.params["figure"]], step.plan.params["at_hz"]
        await prove_silence(step)
        await step.use(PulseGenerator).pulse(figure.on_s, figure.off_s)
        await interfere(step, "pattern", at_hz, _PATTERN_DBM, gated=True)
        await self._on_pulse(step, "pattern", figure, self._pattern_sweep(at_hz, figure))
        await step.use(SignalGenerator).silence()
        _check_pattern(step, figure)
        others = enumerate(step.plan.params["others_hz"], 1)
        await together(*(interfere(step, f"other-{index}", hz, self.others_dbm, index=index) for index, hz in others))
        watch_s = max(figure.watch_s, _STARTS_WATCHED * await self._prove_sending(step))
        for trial, level_dbm in enumerate(figure.levels_dbm):
            await step.set_radio(Mode.RECEIVE)
            await interfere(step, f"busy-{trial}", at_hz, level_dbm, gated=True)
            await step.sleep(_LISTENING_S)
            await start_traffic(step, f"busy-{trial}-start", self._first_burst(step), watch_s)
            await step.capture(f"busy-{trial}-band", self._band_sweep(step))
            await self._on_pulse(step, f"busy-{trial}-pulse", figure, self._around_pulse(step, figure))
            if not _sent_in(step, trial):
                silence = step.use(SignalGenerator).silence
                await step.capture_if_triggered("released", self._first_burst(step), _START_WAIT_S, silence)
                return

    async def _prove_sending(self, step: Step) -> float:
        """How long the radio takes to start on a clear channel, which a silence must far outlast."""
        released_s = 0.0

        async def release() -> None:
            nonlocal released_s
            await step.set_radio(Mode.TRAFFIC)
            released_s = await step.rig.clock.now_s()

        await step.capture_if_triggered("clear-start", self._first_burst(step), _START_WAIT_S, release)
        taken_s = await step.rig.clock.now_s() - released_s
        proven_bursts_in(step, "clear-start", " on a clear channel")
        await step.capture("clear-band", self._band_sweep(step))
        self._check_clear(step)
        return taken_s

    async def _on_pulse(self, step: Step, name: str, figure: Figure, sweep: Sweep) -> None:
        """Triggered at the start of the gap or of the pulse, whichever is the shorter."""
        edge = {"trigger": "external", "trigger_slope": "falling" if figure.off_s < figure.on_s else "rising"}
        if not await step.capture_if_triggered(name, sweep.model_copy(update=edge), 2 * (figure.on_s + figure.off_s)):
            raise Invalid("no trigger came: is the pulse generator wired to the analyzer's trigger input?")

    def _pattern_sweep(self, at_hz: float, figure: Figure) -> Sweep:
        short_s = min(figure.on_s, figure.off_s)
        timing = {"sweep_time_s": 3 * short_s, "trigger_delay_s": -short_s, "detector": "rms", "attenuation_db": 0.0}
        return Sweep.model_validate({"center_hz": at_hz, "span_hz": 0, "rbw_hz": 1e6} | timing)

    def _watching(self, case: Case) -> dict[str, Any]:
        """From the middle of the band, a wide filter sees a burst on any channel."""
        channels_hz = [case.frequency_hz, *case.plan.params["others_hz"]]
        return {"center_hz": (min(channels_hz) + max(channels_hz)) / 2}

    def _first_burst(self, case: Case) -> Sweep:
        return on_first_burst(case, sweep_time_s=_FRAMES_KEPT * case.campaign.frame.length_s, **self._watching(case))

    def _around_pulse(self, case: Case, figure: Figure) -> Sweep:
        sweep_time_s = min(figure.on_s, figure.off_s) + _FRAMES_KEPT * case.campaign.frame.length_s
        return envelope_sweep(case, sweep_time_s=sweep_time_s, **self._watching(case))

    def _band_sweep(self, case: Case) -> Sweep:
        period_s = case.campaign.frame.length_s
        return burst_sweep(self.centre_hz, self.span_hz, self.rbw_hz, period_s, vbw_hz=3 * self.rbw_hz)

    def _check_clear(self, case: Case) -> None:
        if not _channel_is_used(case, "clear-band", case.frequency_hz):
            raise Invalid("no carrier: on a clear channel the radio did not send at the test frequency")

    def judge(self, case: Case) -> Findings:
        figure = self.figures[case.plan.params["figure"]]
        check_silence(case)
        short_s = _check_pattern(case, figure)
        proven_bursts_in(case, "clear-start", " on a clear channel")
        self._check_clear(case)
        trials = range(len(figure.levels_dbm))
        trial = next((each for each in trials if not _sent_in(case, each)), trials[-1])
        if sent := _sent_in(case, trial):
            _check_others_held(case, f"busy-{trial}-band")
        else:
            proven_bursts_in(case, "released", " once the interference ended")
        at_hz, level_dbm = case.plan.params["at_hz"], figure.levels_dbm[trial]
        notes = [
            figure.note,
            *(f"it sent at {each:g} dBm" for each in figure.levels_dbm[: trial + bool(sent)]),
            "" if sent else f"it was silent at {level_dbm:g} dBm",
        ]
        details = {
            "level_dbm": case.values["generator_dbm"][f"busy-{trial}"] - case.loss_db(SignalGenerator, at_hz),
            "gap_s" if figure.off_s < figure.on_s else "pulse_s": short_s,
            "route": "retry" if trial else "first level",
        }
        verdict: Verdict = "fail" if sent else "pass"
        yield case.stated(figure.name, verdict, "; ".join(filter(None, notes)), at_hz=at_hz, details=details)
        yield from _plots(trial, sent)


def _channels_hz(planner: Planner) -> list[float]:
    plan = planner.campaign.standard.channel_plan
    step_hz = plan.step_hz or plan.width_hz
    return [float(hz) for low_hz, high_hz in plan.centres_hz for hz in np.arange(low_hz, high_hz + 1, step_hz)]


def _check_pattern(case: Case, figure: Figure) -> float:
    """The length of the gap or pulse, as the analyzer saw it leave the generator."""
    trace, wanted_s = case.trace("pattern"), min(figure.on_s, figure.off_s)
    levels_dbm = trace.levels_dbm
    lit = levels_dbm > levels_dbm.max() - 6
    runs = lit_runs(~lit if figure.off_s < figure.on_s else lit)
    if len(runs) != 1 or levels_dbm.max() - np.median(levels_dbm[~lit]) < 10:
        raise Invalid("the analyzer sees no pulsed carrier: is the pulse generator wired to the first generator?")
    seen_s = (runs[0][1] - runs[0][0] + 1) * trace.interval_s
    if abs(seen_s / wanted_s - 1) > _PATTERN_TOLERANCE:
        seen, wanted = format_quantity(seen_s, "s"), format_quantity(wanted_s, "s")
        raise Invalid(f"the generator switches for {seen}, not {wanted}")
    return seen_s


def _sent_in(case: Case, trial: int) -> list[str]:
    """The traces of a trial that show the radio. Its start is only traced if it triggers the analyzer."""
    names = [f"busy-{trial}-start"] * case.has(f"busy-{trial}-start")
    return names + [name for name in (f"busy-{trial}-band", f"busy-{trial}-pulse") if bursts_in(case, name)]


def _channel_is_used(case: Case, name: str, channel_hz: float) -> bool:
    at_hz, level_dbm = peak(case.trace(name).frequencies_hz, case.levels_dbm(name))
    least_dbm = max(on_air_dbm(case), case.plan.carrier_dbm + WEAKEST_CARRIER_DB - 10)
    return level_dbm > least_dbm and abs(at_hz - channel_hz) < case.campaign.channel_width_hz / 2


def _check_others_held(case: Case, name: str) -> None:
    """A radio that finds another channel free may use it. That channel's own step tests whether it listens there."""
    for other_hz in case.plan.params["others_hz"]:
        if _channel_is_used(case, name, other_hz):
            raise Invalid(f"the radio moved to {format_quantity(other_hz, 'Hz')}: does that generator reach it?")


def _plots(trial: int, sent: list[str]) -> Iterator[Plot]:
    yield Plot(title="On a clear channel", traces=["clear-band"])
    yield Plot(title="The pulsed carrier, raised to be seen", traces=["pattern"])
    yield Plot(title="Under the pulsed carrier", traces=[f"busy-{trial}-band"])
    yield Plot(title="From the edge of a pulse", traces=[f"busy-{trial}-pulse"])
