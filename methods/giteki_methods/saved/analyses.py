"""Each analysis of a saved trace. It returns its figures, and judges them if the study has a clause."""

import itertools
from typing import Any

import numpy as np

from giteki_methods.analysis import spectrum, timing
from giteki_methods.limits import Row
from giteki_methods.saved.study import Study
from giteki_plugins.roles.analyzer import GAUSSIAN_NOISE_BANDWIDTH
from giteki_protocols.quantities import format_quantity

Figures = dict[str, Any]
_CLEAR_OF_ENDS_DB = 20.0
_UNDER_BURST_DB = 10.0


def peak(study: Study) -> Figures:
    frequency_hz, level_dbm = spectrum.peak(study.axis("Hz"), study.levels_dbm)
    study.marks = [frequency_hz]
    return {"frequency_hz": frequency_hz, "level_dbm": level_dbm}


def obw(study: Study) -> Figures:
    levels_db = study.levels_db
    lower_hz, upper_hz = study.marks = list(spectrum.occupied_band_hz(study.axis("Hz", even=True), levels_db))
    if (clear_db := levels_db.max() - max(levels_db[0], levels_db[-1])) < _CLEAR_OF_ENDS_DB:
        study.distrust(f"an end of the trace is only {clear_db:.0f} dB under its peak: the span may be too narrow")
    found_hz = {"bandwidth": upper_hz - lower_hz, "lower frequency": lower_hz, "upper frequency": upper_hz}
    for quantity, limit in study.clause.limits.items() if study.clause else ():
        value_hz = found_hz[quantity]
        study.judge(quantity, value_hz, limit, (value_hz - study.spacing, value_hz + study.spacing))
    return {"lower_hz": lower_hz, "upper_hz": upper_hz, "obw_hz": upper_hz - lower_hz}


def bandwidth(study: Study, down_db: float) -> Figures:
    """Between the outermost crossings of a level under the peak."""
    frequencies_hz, levels_db = study.axis("Hz"), study.levels_db
    level_db = levels_db.max() - down_db
    first, last = np.flatnonzero(levels_db >= level_db)[[0, -1]]
    if first == 0 or last == len(levels_db) - 1:
        raise study.refusal(f"the trace does not fall {down_db:g} dB on both sides of its peak")
    crossings = [first - 1, first], [last + 1, last]
    lower_hz, upper_hz = study.marks = [
        float(np.interp(level_db, levels_db[at], frequencies_hz[at])) for at in crossings
    ]
    return {"lower_hz": lower_hz, "upper_hz": upper_hz, "bandwidth_hz": upper_hz - lower_hz}


def power(study: Study, width_hz: float | None, duty: float) -> Figures:
    frequencies_hz = study.axis("Hz", even=True)
    center_hz = study.center_hz or float(frequencies_hz[[0, -1]].mean())
    width_hz = width_hz or 2 * float(np.abs(frequencies_hz[[0, -1]] - center_hz).min())
    _check_summable(study)
    return {"center_hz": center_hz, "width_hz": width_hz, "power_dbm": _sum_dbm(study, center_hz, width_hz, duty)}


def acp(study: Study, width_hz: float | None, spacing_hz: float | None, duty: float) -> Figures:
    center_hz, beside_hz = study.center_hz or float(study.axis("Hz")[[0, -1]].mean()), width_hz
    if clause := study.clause:
        if width_hz or spacing_hz:
            raise study.refusal("the standard sets the channels: leave out --width and --spacing")
        width_hz, beside_hz = clause.campaign.channel_width_hz, clause.campaign.standard.channel_plan.width_hz
    if not (width_hz and beside_hz):
        raise study.refusal("give the channel's --width, or a --standard")
    spacing_hz = spacing_hz or (width_hz + beside_hz) / 2
    _check_summable(study)
    found = {"center_hz": center_hz, "carrier_dbm": _sum_dbm(study, center_hz, width_hz, duty)}
    for side, at_hz in {"lower": center_hz - spacing_hz, "upper": center_hz + spacing_hz}.items():
        power_dbm = _sum_dbm(study, at_hz, beside_hz, duty)
        found |= {f"{side}_dbm": power_dbm, f"{side}_dbc": power_dbm - found["carrier_dbm"]}
        if clause:
            study.judge(f"{side} channel", power_dbm, clause.limits["channel"], at_hz=at_hz)
    return found


def _check_summable(study: Study) -> None:
    detector = study.trace.detector
    if detector != "peak" and study.spacing > study.rbw_hz:
        study.distrust("the points are further apart than the RBW, so a sum may miss power between them")
    if detector not in ("rms", "sample"):
        effect = "reads a sum of noise-like power high" if detector == "peak" else "may not give the true power"
        study.warnings.append(f"the {detector or 'unnamed'} detector {effect}; RMS is best")


def _sum_dbm(study: Study, center_hz: float, width_hz: float, duty: float) -> float:
    """A point on an edge counts by the share of it that lies inside."""
    frequencies_hz, spacing_hz = study.axis("Hz", even=True), study.spacing
    ends_hz = [center_hz - width_hz / 2, center_hz + width_hz / 2]
    if width_hz <= 0 or ends_hz[0] < frequencies_hz[0] - spacing_hz or ends_hz[1] > frequencies_hz[-1] + spacing_hz:
        raise study.refusal(f"the trace does not cover {' to '.join(format_quantity(hz, 'Hz') for hz in ends_hz)}")
    shares = np.clip((width_hz / 2 - np.abs(frequencies_hz - center_hz)) / spacing_hz + 0.5, 0, 1)
    study.marks += ends_hz
    total_mw = (
        (shares * spectrum.to_mw(study.levels_dbm)).sum() * spacing_hz / (study.rbw_hz * GAUSSIAN_NOISE_BANDWIDTH)
    )
    return spectrum.to_dbm(total_mw / duty)


def spurious(study: Study) -> Figures:
    if not (clause := study.clause):
        raise study.refusal("give the table to judge by, with --standard or --equipment")
    frequencies_hz = study.axis("Hz")
    first_hz, last_hz = map(float, frequencies_hz[[0, -1]])
    skip_low_hz, skip_high_hz = clause.excluded_hz or (0.0, 0.0)
    for row in clause.rows:
        for low_hz, high_hz in (
            (row.above_hz, min(row.upto_hz, skip_low_hz)),
            (max(row.above_hz, skip_high_hz), row.upto_hz),
        ):
            if max(low_hz, first_hz) < min(high_hz, last_hz):
                _judge_band(study, row, (low_hz, high_hz))
    if not study.results:
        raise study.refusal(f"the trace lies outside the table of {clause.name}")
    table_hz = min(row.above_hz for row in clause.rows), max(row.upto_hz for row in clause.rows)
    if first_hz > table_hz[0] or last_hz < table_hz[1]:
        whole = " to ".join(format_quantity(hz, "Hz") for hz in table_hz)
        study.warnings.append(f"the trace covers only part of the table, which runs from {whole}")
    covered_hz = sorted([(row.above_hz, row.upto_hz) for row in clause.rows] + [(skip_low_hz, skip_high_hz)])
    reached_hz = first_hz
    for low_hz, high_hz in [*covered_hz, (last_hz, last_hz)]:
        if reached_hz < min(low_hz, last_hz):
            gap = " to ".join(format_quantity(hz, "Hz") for hz in (reached_hz, min(low_hz, last_hz)))
            study.warnings.append(f"{gap} is not judged: {clause.name} has no limit there (see --item)")
        reached_hz = max(reached_hz, high_hz)
    return {}


def _judge_band(study: Study, row: Row, band_hz: tuple[float, float]) -> None:
    frequencies_hz, levels_dbm, rbw_hz = study.trace.x, study.levels_dbm, study.rbw_hz
    inside = np.flatnonzero((frequencies_hz > band_hz[0]) & (frequencies_hz <= band_hz[1]))
    # A point beyond an edge also holds the peak of half a step inside it.
    steps_hz = np.gradient(frequencies_hz) / 2
    touching = np.flatnonzero((frequencies_hz + steps_hz > band_hz[0]) & (frequencies_hz - steps_hz < band_hz[1]))
    near = np.union1d(inside, touching)
    at_hz, level_dbm = spectrum.peak(*(each[inside if len(inside) else near] for each in (frequencies_hz, levels_dbm)))
    narrower_db = spectrum.to_dbm(row.per_hz / rbw_hz)
    least_dbm = level_dbm + min(0.0, narrower_db) if len(inside) else -np.inf
    most_dbm = float(levels_dbm[near].max()) + max(0.0, narrower_db)
    if narrower_db > 0.01 and 2 * steps_hz.max() <= 1.001 * rbw_hz and np.ptp(steps_hz) < steps_hz.min() / 2:
        factor = GAUSSIAN_NOISE_BANDWIDTH
        at_hz, level_dbm = spectrum.strongest_window(frequencies_hz, levels_dbm, rbw_hz, factor, row.per_hz, band_hz)
        least_dbm = most_dbm = level_dbm
    elif abs(narrower_db) > 0.01:
        bandwidths = (format_quantity(hz, "Hz") for hz in (rbw_hz, row.per_hz))
        warning = "the RBW was {}, and some limits are per {}: those levels are only bounded".format(*bandwidths)
        study.warnings += [] if warning in study.warnings else [warning]
    low_hz, high_hz = max(band_hz[0], float(frequencies_hz[0])), min(band_hz[1], float(frequencies_hz[-1]))
    details = {"above_hz": low_hz, "upto_hz": high_hz, "per_hz": row.per_hz}
    band = " to ".join(format_quantity(hz, "Hz") for hz in (low_hz, high_hz))
    study.judge(band, level_dbm, row, (max(least_dbm, -400.0), most_dbm), at_hz=at_hz, details=details)
    study.limit_lines += [] if row.high is None else [(low_hz, high_hz, row.high)]


def bursts(study: Study, threshold_dbm: float | None) -> Figures:
    times_s, levels_db = study.axis("s", even=True), study.levels_db if threshold_dbm is None else study.levels_dbm
    threshold_db = float(levels_db.max()) - _UNDER_BURST_DB if threshold_dbm is None else threshold_dbm
    lit = levels_db > threshold_db
    if lit.all() or not lit.any() or (threshold_dbm is None and np.median(levels_db[~lit]) > threshold_db - 10):
        raise study.refusal("the trace shows no bursts clear of the noise; --threshold sets the level that marks one")
    found, ends_s = timing.find_bursts(times_s, levels_db, threshold_db), (float(times_s[0]), float(times_s[-1]))
    study.limit_lines = [(*ends_s, threshold_db)]
    cut = [each.start_s == ends_s[0] or each.end_s == ends_s[1] for each in found]
    if any(cut):
        study.warnings.append("a burst runs off the end of the trace, so it may be longer than shown")
    lengths_s = [each.end_s - each.start_s + study.spacing for each in found]
    gaps_s = [after.start_s - before.end_s - study.spacing for before, after in itertools.pairwise(found)]
    figures: Figures = {"count": len(found), "longest_s": max(lengths_s), "shortest_pause_s": min(gaps_s, default=None)}
    figures |= {"duty_percent": 100 * float(lit.mean()), "resolution_s": study.spacing}
    if study.trace.level_unit == "dBm" and timing.interior(lit).any():
        figures["burst_dbm"] = spectrum.mean_dbm(levels_db[timing.interior(lit)])
    if study.clause:
        _judge_timing(study, found, ends_s[1])
    return figures | {
        "bursts": [
            {"start_s": each.start_s, "length_s": length_s} for each, length_s in zip(found, lengths_s, strict=True)
        ]
    }


def _judge_timing(study: Study, found: list[timing.Burst], end_s: float) -> None:
    assert study.clause
    limits, step_s = study.clause.limits, study.spacing
    sent, gaps = timing.group_transmissions(found, limits["pause"].low or 0.0, study.clause.resend_window_s, step_s)
    if not any(study.trace.x[0] < each.start_s and each.end_s < end_s for each in sent):
        study.distrust("the trace shows no transmission from its start to its end")
    for quantity, spans, pick in (("transmit", sent, max), ("pause", gaps, min)):
        if spans:
            length_s = pick(each.end_s - each.start_s for each in spans)
            study.judge(
                quantity,
                length_s,
                limits[quantity],
                (length_s - 2 * step_s * (pick is min), length_s + 2 * step_s * (pick is max)),
            )
    if not gaps:
        study.warnings.append("the trace shows no pause between two transmissions, so none was judged")
