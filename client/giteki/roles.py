"""An instrument's role calls. The daemon checks them; the signatures here are for editors and type checkers."""

import functools
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Literal, TypedDict, Unpack

from giteki.calls import Awaiting, BenchCalls, Blocking, remote
from giteki.values import Record, Trace, role_result

_ROLE_CALL_S = 7 * 24 * 3600.0  # A driver works out its own deadline, from the sweep or the soak.


class _Span(TypedDict):
    center_hz: float
    span_hz: float


class Sweep(_Span, total=False):
    """An analyzer's settings. None leaves a setting to the instrument's own coupling."""

    rbw_hz: float | None
    vbw_hz: float | None
    sweep_time_s: float | None
    points: int
    detector: Literal["peak", "rms", "sample"]
    attenuation_db: float | None
    reference_dbm: float
    preamp: bool
    max_hold_sweeps: int
    trigger: Literal["free", "video", "external"]
    trigger_level_dbm: float
    trigger_slope: Literal["rising", "falling"]
    trigger_delay_s: float
    mixer_band: str | None
    image_rejection: bool


class RoleCalls:
    def __init__(self, client: BenchCalls, name: str) -> None:
        self._client, self.name = client, name

    def _send(self, action: str, positional: tuple[Any, ...], named: dict[str, Any]) -> Any:
        return self._client._ask("instrument.call", (self.name, action, named, positional), _ROLE_CALL_S)

    if TYPE_CHECKING:
        # fmt: off
        @remote
        def make_safe(self) -> None: ...
        @remote
        def sweep(self, /, trigger_wait_s: float = 10.0, **settings: Unpack[Sweep]) -> Trace: ...
        @remote
        def configure(self, sweep: Sweep) -> Record: ...
        @remote
        def arm(self) -> None: ...
        @remote
        def fetch(self, trigger_wait_s: float = 0.0) -> Trace | None: ...
        @remote
        def count_hz(self, expected_hz: float, gate_s: float = 0.1) -> float: ...
        @remote
        def count_bursts_hz(self, bursts: int, period_s: float, delay_s: float, gate_s: float) -> list[float]: ...
        @remote
        def zero(self) -> None: ...
        @remote
        def read_dbm(self, frequency_hz: float, averaging_s: float = 0.2, peak: bool = False) -> float: ...
        @remote
        def generate(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float: ...
        @remote
        def play(self, waveform: str, frequency_hz: float, level_dbm: float) -> float: ...
        @remote
        def silence(self) -> None: ...
        @remote
        def pulse(self, high_s: float, low_s: float) -> list[float]: ...
        @remote
        def stop_pulses(self) -> None: ...
        @remote
        def power_on(self, voltage_v: float, current_limit_a: float) -> None: ...
        @remote
        def power_off(self) -> None: ...
        @remote
        def read_voltage_v(self) -> float: ...
        @remote
        def route(self, ports: dict[str, int]) -> None: ...
        @remote
        def set_climate(self, temperature_celsius: float, humidity_percent: float | None = None) -> None: ...
        @remote
        def read_climate(self) -> Record: ...
        @remote
        def shake(self, sweep: dict[str, Any]) -> None: ...
        @remote
        def read_vibration(self) -> Record: ...
        @remote
        def move(self, azimuth_deg: float, rise_m: float, polarisation: Literal["vertical", "horizontal"]) -> None: ...
        @remote
        def stands_at(self, ports: dict[str, int]) -> bool: ...
        @remote
        def rehearse_carrier(self, frequency_hz: float, level_dbm: float, gated: bool = False) -> float: ...
        @remote
        def rehearse_power(self, voltage_v: float, current_limit_a: float) -> list[float] | None: ...
        @remote
        def rehearse_pulses(self, high_s: float, low_s: float) -> list[float]: ...
        # fmt: on
    else:

        def __getattr__(self, action: str) -> Callable[..., Any]:
            if action.startswith("_"):
                raise AttributeError(action)
            return functools.partial(self.call, action)


class Instrument(RoleCalls, Blocking):
    def call(self, action: str, /, *positional: Any, **named: Any) -> Any:
        """Any call of any role, a plugin's included."""
        return role_result(self._send(action, positional, named))


class AsyncInstrument(RoleCalls, Awaiting):
    async def call(self, action: str, /, *positional: Any, **named: Any) -> Any:
        """Any call of any role, a plugin's included."""
        return role_result(await self._send(action, positional, named))
