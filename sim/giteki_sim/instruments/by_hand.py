"""Instruments with no remote port. The attendant works and reads them."""

import math
from typing import Any

from giteki_sim.device import Device
from giteki_sim.instruments.keysight_vector_generator import emitted
from giteki_sim.signals import Source
from giteki_sim.site import RADIO_HEIGHT_CM
from giteki_sim.world import World

_JOB_S = 5.0
_MEAN_OVER_S = 1.0


class HandDevice(Device):
    async def respond(self, line: str) -> None:
        return None


class HandChamber(HandDevice):
    driver = "manual-chamber"
    roles = ("chamber",)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        air = self._air = world.radio.air
        world.chores["chamber"] = self._set
        world.chores["chamber-temperature"] = lambda _: (round(air.celsius, 1), _JOB_S)
        world.chores["chamber-humidity"] = lambda _: (round(air.percent), _JOB_S)

    def _set(self, details: dict[str, Any]) -> tuple[bool, float]:
        self._air.running = "celsius" in details
        self._air.set_celsius, self._air.set_percent = details.get("celsius", 0.0), details.get("percent")
        return True, _JOB_S

    def is_on(self) -> bool:
        return self._air.running


class HandTable(HandDevice):
    driver = "manual-vibration-table"
    roles = ("vibration-table",)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        table = self._table = world.radio.table
        world.chores["shaker"] = self._set
        world.chores["shaker-frequency"] = lambda _: (round(table.frequency_hz(at_last_turn=True), 2), _JOB_S)
        world.chores["shaker-displacement"] = lambda _: (round(table.displacement_m() * 1e3, 2), _JOB_S)

    def _set(self, details: dict[str, Any]) -> tuple[bool, float]:
        if "low_hz" in details:
            self._table.start(details["displacement_m"], details["low_hz"], details["high_hz"])
        else:
            self._table.stop()
        return True, _JOB_S

    def is_on(self) -> bool:
        return self._table.running


class HandPositioner(HandDevice):
    driver = "manual-positioner"
    roles = ("positioner",)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        world.chores["position"] = self._place

    def _place(self, details: dict[str, Any]) -> tuple[bool, float]:
        site = self.world.site
        site.table.place(details["azimuth_deg"])
        site.mast.place(RADIO_HEIGHT_CM + 100 * details["rise_m"])
        site.tilt.place(90.0 * (details["polarisation"] == "vertical"))
        return True, _JOB_S


class HandMeter(HandDevice):
    driver = "manual-power-meter"
    roles = ("power-meter",)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        world.chores |= {"meter-zero": lambda _: (True, 2 * _JOB_S), "meter-reading": self._read}

    def _read(self, details: dict[str, Any]) -> tuple[float, float]:
        now_s = self.world.clock.now_s
        signals = self.world.arriving(self.name, now_s)
        total_mw = sum(each.power_mw * each.duty(now_s, now_s + _MEAN_OVER_S) for each in signals)
        return round(10 * math.log10(total_mw + 1e-6), 2), _JOB_S


class HandCounter(HandDevice):
    driver = "manual-counter"
    roles = ("counter",)

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        world.chores["counter-reading"] = self._read

    def _read(self, details: dict[str, Any]) -> tuple[float, float]:
        bands = [band for signal in self.world.arriving(self.name, self.world.clock.now_s) for band in signal.bands]
        heard = max((band for band in bands if band.power_mw > 1e-3), key=lambda band: band.power_mw, default=None)
        return round(heard.center_hz) if heard else 0, _JOB_S

    def bench_keys(self) -> dict[str, Any]:
        return {"options": {"high": "26.5 GHz"}}


class HandGenerator(HandDevice):
    driver = "manual-generator"
    roles = ("vector-generator", "signal-generator")

    def __init__(self, name: str, world: World) -> None:
        super().__init__(name, world)
        self._source, self._on = world.generators.setdefault(name, Source()), False
        world.chores["generator"] = self._set

    def _set(self, details: dict[str, Any]) -> tuple[bool, float]:
        self._on = "level_dbm" in details
        setting = [details[key] for key in ("waveform", "frequency_hz", "level_dbm") if self._on]
        self._source.emit(self.world.clock.now_s, emitted(self.world, *setting) if self._on else [])
        return True, _JOB_S

    def is_on(self) -> bool:
        return self._on

    def bench_keys(self) -> dict[str, Any]:
        return {"options": {"high": "40 GHz"}}
