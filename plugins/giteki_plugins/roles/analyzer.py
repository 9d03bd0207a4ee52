"""A swept spectrum analyzer."""

import bisect
import math
from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field

from giteki_plugins.roles.base import Role
from giteki_protocols.errors import InstrumentTimeout

Detector = Literal["peak", "rms", "sample"]
GAUSSIAN_NOISE_BANDWIDTH = 1.0645
SAFE_ATTENUATION_DB = 40.0
_SHORTEST_SWEPT_S = 1e-3


class Sweep(BaseModel):
    """An analyzer's settings. None leaves a setting to the instrument's own coupling."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    center_hz: float = Field(gt=0)
    span_hz: float = Field(ge=0)
    rbw_hz: float | None = Field(default=None, gt=0)
    vbw_hz: float | None = Field(default=None, gt=0)
    sweep_time_s: float | None = Field(default=None, gt=0)
    points: int = Field(default=1001, ge=2)
    detector: Detector = "peak"
    attenuation_db: float | None = Field(default=None, ge=0)
    reference_dbm: float = 0.0
    preamp: bool = False
    max_hold_sweeps: int = Field(default=1, ge=1)
    trigger: Literal["free", "video", "external"] = "free"
    trigger_level_dbm: float = -25.0
    trigger_slope: Literal["rising", "falling"] = "rising"
    trigger_delay_s: float = 0.0
    """Negative shows what came before the trigger."""
    mixer_band: str | None = None
    """The waveguide band of an external mixer, or None for the RF input."""
    image_rejection: bool = False

    @property
    def start_hz(self) -> float:
        return self.center_hz - self.span_hz / 2

    @property
    def stop_hz(self) -> float:
        return self.center_hz + self.span_hz / 2

    @property
    def settling_s(self) -> float:
        """The shortest sweep in which the filters still reach a signal's full level."""
        return self.span_hz / (self.rbw_hz * min(self.rbw_hz, self.vbw_hz or math.inf)) if self.rbw_hz else 0.0


class Trace(BaseModel):
    """Levels at the analyzer's input, with the settings that it reported."""

    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True)

    settings: Sweep
    levels_dbm: NDArray[np.float32]
    overloaded: bool = False
    uncalibrated: bool = False
    noise_bandwidth_factor: float = GAUSSIAN_NOISE_BANDWIDTH

    @property
    def frequencies_hz(self) -> NDArray[np.float64]:
        return np.linspace(self.settings.start_hz, self.settings.stop_hz, len(self.levels_dbm))

    @property
    def interval_s(self) -> float:
        return (self.settings.sweep_time_s or 0.0) / (len(self.levels_dbm) - 1)

    @property
    def times_s(self) -> NDArray[np.float64]:
        """From the trigger."""
        return self.settings.trigger_delay_s + self.interval_s * np.arange(len(self.levels_dbm), dtype=float)


@dataclass(frozen=True)
class AnalyzerCapabilities:
    """Each sequence ascends."""

    low_hz: float
    high_hz: float
    points: Sequence[int]
    rbws_hz: Sequence[float]
    attenuations_db: Sequence[float]
    mixer_bands: Sequence[str] = ()
    longest_sweep_s: float = 1000.0
    widest_vbw_hz: float = 10e6
    has_preamp: bool = False

    def most_points(self, dwell_s: float | None = None) -> int:
        """The most that one sweep can have, if each is to last `dwell_s`."""
        room = bisect.bisect_right(self.points, self.longest_sweep_s / dwell_s) if dwell_s else len(self.points)
        return self.points[max(room - 1, 0)]

    def fit(self, sweep: Sweep) -> Sweep:
        """The nearest settings on offer that are no coarser: more points, a narrower RBW, more attenuation."""
        fitted: dict[str, Any] = {"points": _at_least(self.points, sweep.points)}
        fitted["preamp"] = sweep.preamp and self.has_preamp
        if sweep.rbw_hz is not None:
            narrower_hz = [rbw_hz for rbw_hz in self.rbws_hz if rbw_hz <= sweep.rbw_hz * 1.001]
            fitted["rbw_hz"] = narrower_hz[-1] if narrower_hz else self.rbws_hz[0]
        if sweep.vbw_hz is not None:
            fitted["vbw_hz"] = min(sweep.vbw_hz, self.widest_vbw_hz)
        if sweep.attenuation_db is not None:
            fitted["attenuation_db"] = _at_least(self.attenuations_db, sweep.attenuation_db)
        return _slowed(sweep, sweep.model_copy(update=fitted))


def _slowed(asked: Sweep, fitted: Sweep) -> Sweep:
    """A swept trace dwells on each point as long as was asked, or a whole multiple if a narrower filter needs it."""
    if not (asked.span_hz and asked.sweep_time_s):
        return fitted
    time_s = asked.sweep_time_s * max(1.0, (fitted.points - 1) / (asked.points - 1))
    if fitted.rbw_hz != asked.rbw_hz:
        time_s *= max(1, math.ceil(fitted.settling_s / time_s))
    return fitted.model_copy(update={"sweep_time_s": max(time_s, _SHORTEST_SWEPT_S)})


def _at_least(offered: Sequence[float], wanted: float) -> float:
    return offered[min(bisect.bisect_left(offered, wanted), len(offered) - 1)]


class Analyzer(Role):
    role = "analyzer"
    capabilities: AnalyzerCapabilities

    @abstractmethod
    async def configure(self, sweep: Sweep) -> Sweep:
        """Apply the settings, and return them as read back."""

    @abstractmethod
    async def arm(self) -> None:
        """Start one measurement, and return without waiting for it."""

    @abstractmethod
    async def fetch(self, trigger_wait_s: float = 0.0) -> Trace | None:
        """Wait for the armed measurement. None if no trigger came in time."""

    async def sweep(self, trigger_wait_s: float = 10.0, **settings: Any) -> Trace:
        """One measurement, with the fields of `Sweep` as keywords."""
        await self.configure(Sweep(**settings))
        await self.arm()
        trace = await self.fetch(trigger_wait_s)
        if trace is None:
            raise InstrumentTimeout(f"no trigger came in {trigger_wait_s:g} s")
        return trace
