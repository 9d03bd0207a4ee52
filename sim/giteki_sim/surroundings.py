"""The air and the table that the simulated radio sits in and on."""

import math
from dataclasses import dataclass

ROOM_CELSIUS, ROOM_PERCENT = 23.0, 55.0
_RAMP_KELVIN_PER_S = 2 / 60
_AIR_LAG_S, _IDLE_LAG_S, _HUMIDITY_LAG_S, _RADIO_LAG_S = 120.0, 5400.0, 240.0, 420.0
_DRYING_S = 900.0
_STEP_S = 10.0
_RAMP_UP_S, _CYCLE_S, _PROFILE_S = 4.0, 600.0, 1200.0


def _approach(value: float, target: float, step_s: float, lag_s: float) -> float:
    return target + (value - target) * math.exp(-step_s / lag_s)


def _dew_point_celsius(celsius: float, percent: float) -> float:
    gamma = math.log(max(percent, 1.0) / 100) + 17.62 * celsius / (243.12 + celsius)
    return 243.12 * gamma / (17.62 - gamma)


@dataclass
class Air:
    """A chamber's air. The radio follows it with a lag, and gets wet when it is colder than the dew point."""

    running: bool = False
    set_celsius: float = ROOM_CELSIUS
    set_percent: float | None = None
    celsius: float = ROOM_CELSIUS
    percent: float = ROOM_PERCENT
    radio_celsius: float = ROOM_CELSIUS
    wet_s: float = 0.0
    """How much longer the radio needs to dry."""
    alarm: bool = False
    """An alarm stops the chamber."""
    door_opens_s: float | None = None
    """Running time left until someone opens the door for a moment."""
    _at_s: float = 0.0

    def advance(self, now_s: float) -> None:
        idle = not self.running and abs(self.celsius - ROOM_CELSIUS) + abs(self.percent - ROOM_PERCENT) < 0.01
        if idle and not self.wet_s:
            self._at_s = now_s
        while now_s - self._at_s >= _STEP_S:
            self._at_s += _STEP_S
            self._step()

    def _step(self) -> None:
        if self.running and not self.alarm:
            wanted = _approach(self.celsius, self.set_celsius, _STEP_S, _AIR_LAG_S) - self.celsius
            self.celsius += math.copysign(min(abs(wanted), _RAMP_KELVIN_PER_S * _STEP_S), wanted)
            self.percent = _approach(self.percent, self.set_percent or 30.0, _STEP_S, _HUMIDITY_LAG_S)
            if self.door_opens_s is not None:
                self.door_opens_s -= _STEP_S
                if self.door_opens_s <= 0:
                    self.celsius, self.door_opens_s = (self.celsius + ROOM_CELSIUS) / 2, None
        else:
            self.celsius = _approach(self.celsius, ROOM_CELSIUS, _STEP_S, _IDLE_LAG_S)
            self.percent = _approach(self.percent, ROOM_PERCENT, _STEP_S, _IDLE_LAG_S)
        self.radio_celsius = _approach(self.radio_celsius, self.celsius, _STEP_S, _RADIO_LAG_S)
        condensing = self.percent > 88 or self.radio_celsius < _dew_point_celsius(self.celsius, self.percent)
        self.wet_s = _DRYING_S if condensing else max(0.0, self.wet_s - _STEP_S)


@dataclass
class Table:
    """A shaker running a logarithmic sine sweep."""

    gain: float = 1.0
    aborts_after_s: float | None = None
    shaken: bool = False
    aborted: bool = False
    _started_s: float | None = None
    _now_s: float = 0.0
    _sweep: tuple[float, float, float] = (0.0, 1.0, 1.0)

    @property
    def running(self) -> bool:
        return self._started_s is not None

    @property
    def elapsed_s(self) -> float:
        return 0.0 if self._started_s is None else self._now_s - self._started_s

    def start(self, displacement_m: float, low_hz: float, high_hz: float) -> None:
        self._started_s, self._sweep = self._now_s, (displacement_m, low_hz, high_hz)
        self.shaken, self.aborted = True, False

    def stop(self) -> None:
        self._started_s = None

    def advance(self, now_s: float) -> None:
        self._now_s = now_s
        if self.running and self.aborts_after_s is not None and self.elapsed_s >= self.aborts_after_s:
            self.aborted, self.aborts_after_s = True, None
        if self.aborted or self.elapsed_s >= _PROFILE_S:
            self.stop()

    def displacement_m(self) -> float:
        return self._sweep[0] * self.gain * min(1.0, self.elapsed_s / _RAMP_UP_S)

    def frequency_hz(self, at_last_turn: bool = False) -> float:
        _, low_hz, high_hz = self._sweep
        share = 1 - abs(1 - 2 * (max(0.0, self.elapsed_s - _RAMP_UP_S) % _CYCLE_S) / _CYCLE_S)
        return float(low_hz * (high_hz / low_hz) ** (round(share) if at_last_turn else share))
