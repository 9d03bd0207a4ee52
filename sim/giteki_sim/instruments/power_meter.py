"""What all simulated power meters share: a sensor that drifts until it is zeroed."""

import math
from typing import ClassVar

from giteki_sim.scpi import ScpiDevice
from giteki_sim.scpi_syntax import ScpiError, first, parse_choice

_NOISE_MW = 5e-6
_RESPONSE_DB_PER_GHZ = 0.02
_OVERLOAD_MW = 100.0


class SimPowerMeter(ScpiDevice):
    roles = ("power-meter",)
    zeroing_s: ClassVar[float] = 10.0
    offset_mw = 0.004
    continuous = False

    def reset(self) -> None:
        self.frequency_hz = 50e6
        self._start_s: float | None = None
        self._end_s = -math.inf

    def busy_until_s(self) -> float:
        return self._end_s

    def zero(self) -> None:
        now_s = self.world.clock.now_s
        self._end_s = now_s + self.zeroing_s
        if sum(signal.power_mw for signal in self.world.arriving(self.name, now_s)) > 1e-3:
            raise ScpiError(-231, "ZERO ERROR")
        self.offset_mw = 0.0

    def zero_once(self, arguments: list[str]) -> None:
        parse_choice(first(arguments), ("ONCE",))
        self.zero()

    def initiate(self, duration_s: float) -> None:
        if self.continuous:
            raise ScpiError(-213)
        self._start_s = self.world.clock.now_s
        self._end_s = self._start_s + duration_s

    def abort(self) -> None:
        self._start_s, self._end_s = None, -math.inf

    async def reading_mw(self, peak: bool = False) -> float:
        """It can be negative."""
        await self.complete()
        if self._start_s is None:
            raise ScpiError(-230)
        total_mw = 0.0
        for signal in self.world.arriving(self.name, self._start_s):
            duty = signal.duty(self._start_s, self._end_s)
            for band in signal.bands:
                mistuned_db = _RESPONSE_DB_PER_GHZ * (self.frequency_hz - band.center_hz) / 1e9
                total_mw += band.power_mw * 10 ** (mistuned_db / 10) * (signal.crest * (duty > 0) if peak else duty)
        if total_mw > _OVERLOAD_MW:
            self.queue_error(ScpiError(-231, "Input Overload"))
        return min(total_mw, _OVERLOAD_MW) + self.offset_mw + float(self.world.rng.normal(0, _NOISE_MW))
