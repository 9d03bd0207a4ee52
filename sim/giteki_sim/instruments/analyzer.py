"""What all simulated analyzers share: settings, triggering and sweeping. A subclass gives the dialect."""

import math
from collections.abc import Callable, Sequence
from typing import ClassVar

import numpy as np

from giteki_sim import spectrum
from giteki_sim.fitted_path import FittedPath
from giteki_sim.scpi import ScpiDevice
from giteki_sim.scpi_syntax import ScpiError, first, parse_flag
from giteki_sim.signals import Array, Signal, milliwatts

_RETRACE_S = 0.004
_MOST_SWEEPS_DRAWN = 20


def nearest(offered: Sequence[float], wanted: float) -> float:
    return min(offered, key=lambda value: abs(math.log(value / wanted)))


class SimAnalyzer(ScpiDevice):
    roles: ClassVar[tuple[str, ...]] = ("analyzer",)
    high_hz: ClassVar[float]
    rbws_hz: ClassVar[Sequence[float]]
    detectors: ClassVar[dict[str, spectrum.Detector]]
    """From its own short names to those of `spectrum.Acquisition`."""
    mixer_band: str | None = None
    """An external mixer bypasses the attenuator."""

    def reset(self) -> None:
        self.center_hz, self.span_hz = self.high_hz / 2, self.high_hz
        self.fixed: dict[str, float] = {}
        """The coupled settings that were set by hand."""
        self.points, self.sweeps = 1001, 100
        self.reference_dbm, self.offset_db = 0.0, 0.0
        self.detector, self.trace_mode = next(iter(self.detectors)), "WRIT"
        self.preamp, self.continuous = False, True
        self.trigger, self.video_level_dbm = "IMM", -25.0
        self.overloaded = self.uncalibrated = False
        self._armed_s: float | None = None
        self._start_s: float | None = None
        self._levels_dbm: Array | None = None

    def couple(self, header: str, name: str, unit: str, low: float, high: float, snap: Sequence[float] = ()) -> None:
        """A setting that follows the others until it is set, with its `:AUTO` switch."""
        self.number(header, name, unit, low, high, (lambda value: nearest(snap, value)) if snap else float)
        self.command(f"{header}:AUTO", lambda arguments: self._set_auto(name, arguments))
        self.query(f"{header}:AUTO?", lambda: name not in self.fixed)

    def _set_auto(self, name: str, arguments: list[str]) -> None:
        if parse_flag(first(arguments)):
            if self.span_hz == 0 and name in ("rbw_hz", "sweep_time_s"):
                raise ScpiError(-221)
            self.fixed.pop(name, None)
        else:
            self.fixed[name] = getattr(self, name)

    def __setattr__(self, name: str, value: object) -> None:
        if name in ("rbw_hz", "vbw_hz", "sweep_time_s", "attenuation_db") and isinstance(value, int | float):
            self.fixed[name] = float(value)
        else:
            super().__setattr__(name, value)

    @property
    def rbw_hz(self) -> float:
        return self.fixed.get("rbw_hz") or nearest(self.rbws_hz, min(3e6, max(1.0, self.span_hz / 106)))

    @property
    def vbw_hz(self) -> float:
        return self.fixed.get("vbw_hz") or self.rbw_hz

    @property
    def sweep_time_s(self) -> float:
        automatic_s = max(1e-3, 1.2 * self.span_hz / (self.rbw_hz * min(self.rbw_hz, self.vbw_hz)))
        return self.fixed.get("sweep_time_s") or automatic_s

    @property
    def attenuation_db(self) -> float:
        return self.fixed.get("attenuation_db", max(10.0, 2.0 * math.ceil((self.reference_dbm + 10) / 2)))

    @property
    def start_hz(self) -> float:
        return self.center_hz - self.span_hz / 2

    @start_hz.setter
    def start_hz(self, start_hz: float) -> None:
        self._set_ends(start_hz, max(self.stop_hz, start_hz + 10))

    @property
    def stop_hz(self) -> float:
        return self.center_hz + self.span_hz / 2

    @stop_hz.setter
    def stop_hz(self, stop_hz: float) -> None:
        self._set_ends(min(self.start_hz, stop_hz - 10), stop_hz)

    def _set_ends(self, start_hz: float, stop_hz: float) -> None:
        self.center_hz, self.span_hz = (start_hz + stop_hz) / 2, stop_hz - start_hz

    def trigger_slope_rises(self) -> bool:
        return True

    def trigger_delay_s(self) -> float:
        return 0.0

    def signals(self, since_s: float) -> list[Signal]:
        return self.world.arriving(self.name, since_s)

    def noise_dbm_per_hz(self) -> float:
        return -153.0 if self.center_hz < 3.6e9 else -149.0 if self.center_hz < 26.5e9 else -140.0

    def acquisition(self) -> spectrum.Acquisition:
        return spectrum.Acquisition(
            self.center_hz,
            self.span_hz,
            self.rbw_hz,
            self.vbw_hz,
            self.sweep_time_s,
            int(self.points),
            self.detectors[self.detector],
            0.0 if self.mixer_band else self.attenuation_db,
            self.preamp,
            self.noise_dbm_per_hz(),
        )

    def initiate(self) -> None:
        self._armed_s, self._start_s = self.world.clock.now_s, None

    def abort(self) -> None:
        self._collect()
        self._armed_s = None

    def _sweep_count(self) -> int:
        return 1 if self.trace_mode == "WRIT" else max(1, int(self.sweeps))

    def busy_until_s(self) -> float:
        if self._armed_s is None:
            return -math.inf
        if self._start_s is None:
            delay_s = self.trigger_delay_s() if self.trigger != "IMM" else 0.0
            delay_s = max(0.0, delay_s) if self.span_hz else delay_s
            trigger_s = self._trigger_after_s(self._armed_s + max(0.0, -delay_s))
            if trigger_s > self.world.clock.now_s:
                return math.inf
            self._start_s = trigger_s + delay_s
        return self._start_s + self._sweep_count() * (self.sweep_time_s + _RETRACE_S)

    def _trigger_after_s(self, ready_s: float) -> float:
        rising, pulses = self.trigger_slope_rises(), self.world.pulses
        if self.trigger.startswith("EXT"):
            if isinstance(path := self.world.path, FittedPath) and path.detector:
                return path.detected_edge_s(self.world, ready_s, rising)
            return pulses.next_edge_s(ready_s, rising) if pulses else math.inf
        level_mw = milliwatts(self.video_level_dbm - self.offset_db)
        if self.trigger == "IMM" or 10 * self.acquisition().noise_mw > level_mw:
            return ready_s
        loud = (s for s in self.signals(ready_s) if spectrum.level_at_mw(s, self.center_hz, self.rbw_hz) > level_mw)
        return min((signal.next_edge_s(ready_s, rising) for signal in loud), default=math.inf)

    def _collect(self) -> None:
        """Draw the measurement, if it has ended."""
        if self._armed_s is None or self.busy or self._start_s is None:
            return
        settings, signals = self.acquisition(), self.signals(self._start_s)
        starts_s = self._start_s + (settings.sweep_time_s + _RETRACE_S) * np.arange(self._sweep_count())
        drawn = [spectrum.sweep(settings, signals, s, self.world.rng) for s in starts_s[:_MOST_SWEEPS_DRAWN]]
        combine: Callable[..., Array]
        combine = np.min if self.trace_mode == "MINH" else np.mean if self.trace_mode == "AVER" else np.max
        self._levels_dbm = combine([levels_dbm for levels_dbm, _ in drawn], axis=0) + self.offset_db
        self.overloaded, self.uncalibrated = any(overloaded for _, overloaded in drawn), settings.too_fast
        self._armed_s = None

    async def exchange(self, line: str) -> bytes | None:
        # Before the line can change a setting, or the world moves on.
        self.world.catch_up()
        self._collect()
        return await super().exchange(line)

    async def levels_dbm(self) -> Array:
        """The last finished measurement, however stale, as on a real one."""
        if self.continuous and self._armed_s is None and self.trigger == "IMM":
            self.initiate()
            await self.complete()
        self._collect()
        return np.full(int(self.points), -1000.0) if self._levels_dbm is None else self._levels_dbm
