"""What the items of a time-slotted radio share: its frame, and its burst power as the meter found it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from giteki_methods.analysis.slots import frame_bursts, strongest_mean_dbm
from giteki_methods.analysis.spectrum import Levels, to_dbm, to_mw
from giteki_methods.analysis.timing import Burst
from giteki_methods.campaign import Campaign
from giteki_methods.case import Case
from giteki_methods.planner import Missing, Planner
from giteki_methods.procedures.carrier import WEAKEST_CARRIER_DB, read_carrier
from giteki_methods.procedures.power import Power
from giteki_methods.records import StepPlan
from giteki_methods.results import Invalid
from giteki_methods.step import Step
from giteki_plugins.roles.analyzer import Analyzer, Sweep, Trace
from giteki_plugins.roles.radio import Conditions
from giteki_protocols.quantities import format_quantity

CAPTURE_S = 0.02
"""What one trace costs besides its sweep: commands, retrace and transfer."""
_FRAME_POINTS, _LEAST_POINTS_PER_SLOT = 5001, 20
_CARRIER_RBW_HZ, _CARRIER_VBW_HZ = 3e6, 10e6
_TRIGGER_DOUBT_S = 10e-6
_METER_AGREEMENT_DB = 2.0


def frame_objection(campaign: Campaign) -> str | None:
    burst, frame = campaign.equipment.burst, campaign.standard.frame
    if frame is None:
        return f"standard: {campaign.equipment.standard} has no [frame], which one of its items needs"
    if campaign.equipment.station is None:
        return 'station: this is required: "base", "handset" or "repeater"'
    if burst and abs(burst.period_s / frame.length_s - 1) < 1e-3 and 0.51 < burst.length_s / frame.slot_s < 1.01:
        return None
    period, slot = format_quantity(frame.length_s, "s"), format_quantity(frame.slot_s, "s")
    kind = campaign.equipment.slot_type
    return f"burst: give a period of {period}, and a length that fills most of a {kind} slot ({slot})"


def frame_sweep(case: Case, center_hz: float, rbw_hz: float, period_s: float | None = None, **settings: Any) -> Sweep:
    """Samples of one frame, or of a longer period."""
    frame = case.campaign.frame
    period_s = period_s or frame.length_s
    points = max(_FRAME_POINTS, round(_LEAST_POINTS_PER_SLOT * period_s / frame.slot_s) + 1)
    shape = {"span_hz": 0, "vbw_hz": 3 * rbw_hz, "sweep_time_s": period_s, "points": points, "detector": "sample"}
    return Sweep.model_validate({"center_hz": center_hz, "rbw_hz": rbw_hz} | shape | settings)


async def capture_frame(step: Step, name: str = "frame", **settings: Any) -> None:
    """The carrier, triggered by the path's detector or else by itself."""
    level_dbm = step.plan.carrier_dbm + WEAKEST_CARRIER_DB - step.loss_db(Analyzer, step.frequency_hz)
    settings |= {"trigger": "external" if step.path.burst_trigger else "video", "trigger_level_dbm": level_dbm}
    await step.capture(name, frame_sweep(step, step.frequency_hz, _CARRIER_RBW_HZ, vbw_hz=_CARRIER_VBW_HZ, **settings))


@dataclass(frozen=True)
class Window:
    """The part of a frame over which a level is averaged."""

    parts: Sequence[Burst]
    shifts_s: Sequence[float] = (0.0,)
    """Where it may lie, counted from an external trigger. With no such trigger it may lie anywhere."""

    def mean_dbm(self, trace: Trace, levels_dbm: Levels, anywhere: bool = False) -> float:
        anywhere = anywhere or trace.settings.trigger != "external"
        shifts_s = trace.interval_s * np.arange(len(levels_dbm)) if anywhere else np.array(self.shifts_s)
        return strongest_mean_dbm(levels_dbm, trace.interval_s, self.parts, shifts_s)


def sent_window(case: Case, name: str = "frame") -> Window:
    """The bursts in a trace of the carrier. A detector may trigger on any of them."""
    bursts = sent_bursts(case, name)
    parts = [Burst(start_s - bursts[0].start_s, end_s - bursts[0].start_s) for start_s, end_s in bursts]
    doubts_s = np.linspace(-_TRIGGER_DOUBT_S, _TRIGGER_DOUBT_S, 11)
    slots_s = -case.campaign.frame.slot_s * np.arange(int(case.plan.conditions.get("slots", 1)))
    return Window(parts, np.add.outer(slots_s, doubts_s).ravel().tolist())


def sent_bursts(case: Case, name: str) -> list[Burst]:
    bursts = frame_bursts(case.levels_dbm(name), case.trace(name).interval_s)
    if not bursts:
        raise Invalid("no carrier: the frame holds no burst")
    return bursts


def check_trigger(case: Case, window: Window, name: str = "frame") -> None:
    """A trigger from anything but the radio would put the window beside the bursts, where all is quiet."""
    trace, levels_dbm = case.trace(name), case.levels_dbm(name)
    if window.mean_dbm(trace, levels_dbm) < window.mean_dbm(trace, levels_dbm, anywhere=True) - 0.3:
        raise Invalid("the analyzer's external trigger is not in step with the radio's bursts")


def power_steps(planner: Planner, point: Conditions) -> list[StepPlan]:
    """Those that measure the antenna power in the same conditions."""
    steps = [step for step in planner.planned if step.conditions == point]
    if not steps:
        raise Missing("it needs the antenna power, measured in the same conditions")
    return steps


def burst_dbm(case: Case, seen_dbm: float) -> float:
    """The metered antenna power times the slots in a frame. `seen_dbm` is the burst as the analyzer has it."""
    for earlier in case.earlier:
        if isinstance(power := case.campaign.items[earlier.plan.item], Power) and not earlier.plan.part:
            try:
                metered = power.measured(case.recall(earlier.plan.key))
            except Invalid as doubt:
                raise Invalid(f"the antenna power is in doubt: {doubt}") from None
            slots = float(case.plan.conditions.get("slots", 1))
            apart_db = seen_dbm - metered["power_dbm"] - to_dbm(slots / metered["duty"])
            if abs(apart_db) > _METER_AGREEMENT_DB:
                raise Invalid(f"the analyzer and the power meter differ by {apart_db:.1f} dB: check the loss tables")
            return float(metered["power_dbm"]) + case.campaign.standard.burst_over_rated_db
    raise Invalid("the antenna power was not measured")


def noise_dbm(case: Case, name: str, bandwidth_hz: float) -> float:
    """The analyzer's own noise in a trace, at the start of the path."""
    dulled_db, silent_db = (
        (settings.attenuation_db or 0.0) + case.loss_db(Analyzer, settings.center_hz)
        for settings in (case.trace(name).settings, case.trace("silent").settings)
    )
    return read_carrier(case, names=("carrier",)).noise_dbm(bandwidth_hz) + dulled_db - silent_db


def less_noise(level_dbm: float, noise_level_dbm: float) -> tuple[float, float]:
    """Bounds on a reading that includes noise. Only the upper one can pass, and only the lower one can fail."""
    return to_dbm(float(to_mw(level_dbm) - to_mw(noise_level_dbm))), level_dbm
