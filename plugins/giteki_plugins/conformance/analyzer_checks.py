"""An analyzer's checks. With no signal to look at, they use its own noise, whose behaviour is known."""

from typing import Any

import numpy as np

from giteki_plugins.conformance.checks import Check, Inapplicable, Setting, require, require_near, require_refusal
from giteki_plugins.roles.analyzer import Analyzer, Sweep, Trace

_TOLERANCE_DB = 3.0


def _sweep(analyzer: Analyzer, **changes: Any) -> Sweep:
    able = analyzer.capabilities
    center_hz = min(max(1.3e9, able.low_hz + 5e6), able.high_hz - 5e6)
    usual = {"center_hz": center_hz, "span_hz": 2e6, "rbw_hz": 100e3, "sweep_time_s": 0.1, "points": 401}
    return able.fit(Sweep.model_validate(usual | {"attenuation_db": 20, "detector": "rms"} | changes))


async def _configure(analyzer: Analyzer, asked: Sweep) -> Sweep:
    found = await analyzer.configure(asked)
    for name in ("center_hz", "span_hz", "points", "attenuation_db", "reference_dbm", "trigger_delay_s"):
        require_near(name, getattr(found, name), getattr(asked, name), 1.0 if name.endswith("hz") else 1e-6)
    for name in ("rbw_hz", "vbw_hz", "sweep_time_s"):
        if wanted := getattr(asked, name):
            require_near(name, getattr(found, name), wanted, 0.02 * wanted)
    return found


async def _take(analyzer: Analyzer, **changes: Any) -> Trace:
    asked = _sweep(analyzer, **changes)
    await _configure(analyzer, asked)
    await analyzer.arm()
    trace = await analyzer.fetch(2.0)
    require(trace, "no trace came")
    assert trace is not None
    require_near("points in the trace", len(trace.levels_dbm), asked.points, 0)
    require(np.all((trace.levels_dbm > -250) & (trace.levels_dbm < 50)), "its points are not levels in dBm")
    require(not trace.overloaded, "it reports an overload with everything off")
    require(not trace.uncalibrated, "it reports a slow sweep as uncalibrated")
    return trace


async def _noise_dbm(analyzer: Analyzer, **changes: Any) -> float:
    return float(np.median((await _take(analyzer, **changes)).levels_dbm))


async def _keeps_its_word(analyzer: Analyzer, _: Setting) -> None:
    """The frequencies, bandwidths, points and attenuations that it offers read back."""
    able = analyzer.capabilities
    for name in ("points", "rbws_hz", "attenuations_db"):
        offered = getattr(able, name)
        require(len(offered) and np.all(np.diff(offered) > 0), f"its {name} do not ascend")
    for center_hz in (able.low_hz + 1e6, able.high_hz - 1e6):
        await _configure(analyzer, _sweep(analyzer, center_hz=center_hz))
    for rbw_hz in (rbw_hz for rbw_hz in able.rbws_hz if 1e3 <= rbw_hz < 10e3 or rbw_hz >= 3e6):
        await _configure(analyzer, _sweep(analyzer, span_hz=0, rbw_hz=rbw_hz, vbw_hz=able.widest_vbw_hz))
    await _configure(analyzer, _sweep(analyzer, span_hz=0, sweep_time_s=able.longest_sweep_s))
    await _configure(analyzer, _sweep(analyzer, points=able.points[-1], attenuation_db=able.attenuations_db[-1]))


async def _follows_rbw(analyzer: Analyzer, _: Setting) -> None:
    """Noise is at a plausible level, and rises 10 dB with ten times the bandwidth."""
    narrow_dbm, wide_dbm = [await _noise_dbm(analyzer, rbw_hz=rbw_hz) for rbw_hz in (10e3, 100e3)]
    require(-125 < wide_dbm < -55, f"its noise is {wide_dbm:.1f} dBm in 100 kHz, behind 20 dB")
    require_near("rise in dB", round(wide_dbm - narrow_dbm, 1), 10, _TOLERANCE_DB)


async def _follows_attenuation(analyzer: Analyzer, _: Setting) -> None:
    """Noise rises 10 dB with 10 dB more attenuation."""
    before_dbm, after_dbm = [await _noise_dbm(analyzer, attenuation_db=db) for db in (20, 30)]
    require_near("rise in dB", round(after_dbm - before_dbm, 1), 10, _TOLERANCE_DB)


async def _detects(analyzer: Analyzer, _: Setting) -> None:
    """Noise stands higher with the peak detector, and higher still under max hold."""
    rms_dbm, peak_dbm = [await _noise_dbm(analyzer, detector=name, vbw_hz=1e6) for name in ("rms", "peak")]
    require(peak_dbm > rms_dbm + 3, f"the peak detector reads {peak_dbm:.1f} dBm, and RMS {rms_dbm:.1f} dBm")
    once_dbm, held_dbm = [
        await _noise_dbm(analyzer, detector="sample", vbw_hz=1e6, max_hold_sweeps=sweeps) for sweeps in (1, 10)
    ]
    require(held_dbm > once_dbm + 3, f"ten sweeps held read {held_dbm:.1f} dBm, and one {once_dbm:.1f} dBm")


async def _triggers(analyzer: Analyzer, _: Setting) -> None:
    """A video trigger waits above the noise, and fires within it, in zero span with a pre-trigger."""
    watch = {"span_hz": 0, "rbw_hz": 1e6, "vbw_hz": 1e6, "detector": "sample", "sweep_time_s": 0.02}
    noise_dbm = round(await _noise_dbm(analyzer, **watch))
    watch |= {"trigger": "video", "trigger_delay_s": -0.005}
    found = await _configure(analyzer, _sweep(analyzer, trigger_level_dbm=noise_dbm + 30, **watch))
    require_near("trigger level", found.trigger_level_dbm, noise_dbm + 30, 1)
    await analyzer.arm()
    require(await analyzer.fetch(0.2) is None, "it gave a trace although no trigger can have come")
    await _take(analyzer, trigger_level_dbm=noise_dbm + 3, **watch)


async def _takes_external_trigger(analyzer: Analyzer, _: Setting) -> None:
    """It takes an external trigger on a falling edge."""
    await _configure(analyzer, _sweep(analyzer, span_hz=0, trigger="external", trigger_slope="falling"))


async def _refuses(analyzer: Analyzer, _: Setting) -> None:
    """It refuses a frequency beyond its range, and then sweeps again."""
    await require_refusal("that", analyzer.configure(_sweep(analyzer, center_hz=10 * analyzer.capabilities.high_hz)))
    await _take(analyzer)


async def _selects_mixers(analyzer: Analyzer, _: Setting) -> None:
    """It selects each external mixer band, and its RF input again."""
    centers_hz = {"Q": 42e9, "U": 50e9, "V": 60e9, "E": 75e9, "W": 90e9}
    if not (bands := [band for band in analyzer.capabilities.mixer_bands if band in centers_hz]):
        raise Inapplicable("it drives no external mixer")
    for band in bands:
        asked = _sweep(analyzer, center_hz=centers_hz[band], mixer_band=band, image_rejection=True)
        require_near(f"centre in band {band}", (await analyzer.configure(asked)).center_hz, asked.center_hz, 1)
    await _take(analyzer)


ANALYZER_CHECKS = [
    *map(Check.of, (_keeps_its_word, _follows_rbw, _follows_attenuation, _detects)),
    *map(Check.of, (_triggers, _takes_external_trigger, _refuses)),
    Check.of(_selects_mixers, needs_outputs=True),  # This switches the local oscillator's output on.
]
