"""Vibration Research's VibrationVIEW, through its REST server. It runs sine profiles that the lab has saved."""

import math
from functools import cached_property
from typing import Any

from pydantic import Field

from giteki_plugins.driver import Driver, Identity
from giteki_plugins.roles.vibration_table import SineSweep, Vibration, VibrationTable
from giteki_protocols.errors import InstrumentError, LinkError
from giteki_protocols.files.settings import Settings
from giteki_protocols.quantities import normalise
from giteki_protocols.rest import RestPort

_PEAK_ACCELERATION_UNITS = {"g": 9.80665, "m/s2": 1.0, "m/s^2": 1.0}
_DISPLACEMENT_UNITS = {"mm": 1e-3, "in": 0.0254}
_OPENING_S, _STOPPING_S = 60.0, 10.0


class VibrationViewOptions(Settings):
    profiles: dict[str, str] = Field(default_factory=dict)
    """The profile's file on the controller's computer, for each sweep that a standard names."""
    key: str | None = None


class VibrationView(Driver, VibrationTable):
    name = "vibrationview"
    Options = VibrationViewOptions
    safe_within_s = 1.5 * _STOPPING_S
    _unit: str | None = None
    """Of the profile that is running."""

    @cached_property
    def _port(self) -> RestPort:
        key = self.context.options.key
        return RestPort(self.link.address, self.link.timeout_s, {"Authorization": f"Bearer {key}"} if key else {})

    async def _call(self, method: str, endpoint: str, timeout_s: float | None = None, **parameters: str) -> Any:
        reply = await self._port.request(method, f"/api/v1/{endpoint}", timeout_s, **parameters)
        try:
            if reply["success"]:
                return reply["data"]["result"]
            cause = reply["error"]["message"] if isinstance(reply["error"], dict) else reply["error"]
        except (KeyError, TypeError):
            raise LinkError(f"{self.context.name} answered {endpoint} with {reply!r:.80}") from None
        raise InstrumentError(f"{self.context.name} refused {endpoint}: {cause!s:.200}")

    async def identify(self) -> Identity:
        serial, version = [
            str(await self._call("GET", each)) for each in ("gethardwareserialnumber", "getsoftwareversion")
        ]
        return Identity(maker="Vibration Research", model="VibrationVIEW", serial=serial, firmware=version)

    def forget(self) -> None:
        self._unit = None

    def can_run(self, sweep: SineSweep) -> bool:
        return sweep.name in self.context.options.profiles

    async def shake(self, sweep: SineSweep) -> None:
        if not self.can_run(sweep):
            raise InstrumentError(f"{self.context.name} has no file for {sweep.name!r} in options.profiles")
        self.forget()
        await self.context.note_hazard("motion")
        # It can report success and still not have started.
        started = await self._call("POST", "runtest", _OPENING_S, filename=self.context.options.profiles[sweep.name])
        if not started and not await self._call("GET", "isstarting"):
            raise InstrumentError(f"{self.context.name} did not start: {await self._stop_code()}")

    async def _stop_code(self) -> str:
        status = await self._call("GET", "status")
        return str(status.get("stop_code") if isinstance(status, dict) else status)

    async def read_vibration(self) -> Vibration:
        if not await self._call("GET", "isrunning"):
            aborted = await self._stop_code() if await self._call("GET", "isaborted") else ""
            return Vibration(running=not aborted and bool(await self._call("GET", "isstarting")), aborted=aborted)
        unit = self._unit = self._unit or await self._call("GET", "controlunit")
        frequency, levels = [await self._call("GET", each) for each in ("sinefrequency", "control")]
        try:
            frequency_hz, level, unit = float(frequency), float(levels[0]), normalise(unit).lower()
        except (TypeError, ValueError, LookupError):
            raise LinkError(f"{self.context.name} reports {levels!r:.40} at {frequency!r:.40}") from None
        if unit in _DISPLACEMENT_UNITS:
            displacement_m = level * _DISPLACEMENT_UNITS[unit]
        elif unit in _PEAK_ACCELERATION_UNITS:
            displacement_m = peak_to_peak_m(level * _PEAK_ACCELERATION_UNITS[unit], frequency_hz)
        else:
            raise InstrumentError(f"{self.context.name} controls in {unit!r:.20}: use G, m/s², mm or in")
        return Vibration(running=True, frequency_hz=frequency_hz, displacement_m=displacement_m)

    async def make_safe(self) -> None:
        async def stopped() -> bool:
            return not await self._call("GET", "isrunning")

        await self._call("POST", "stoptest")
        if not await self.clock.wait_until(stopped, expected_s=0.0, timeout_s=_STOPPING_S):
            raise InstrumentError(f"{self.context.name} is still running")
        await self.context.note_hazard(None)

    async def close(self) -> None:
        await self._port.close()
        await super().close()


def peak_to_peak_m(peak_m_per_s2: float, frequency_hz: float) -> float:
    return 2 * peak_m_per_s2 / (2 * math.pi * frequency_hz) ** 2 if frequency_hz > 0 else 0.0
