"""A chamber and a vibration table that the operator works and reads by hand."""

from typing import Any

from giteki_plugins.driver import Driver, Hazard
from giteki_plugins.roles.chamber import Chamber, Climate
from giteki_plugins.roles.operator import Prompt
from giteki_plugins.roles.vibration_table import SineSweep, Vibration, VibrationTable


class _ByHand(Driver):
    needs_address = False
    safe_within_s = 120.0
    _maybe_on = False

    async def _start(self, hazard: Hazard, prompt: Prompt) -> None:
        self._maybe_on = True
        await self.context.note_hazard(hazard)
        await self.context.operator.ask(prompt)

    async def _stop(self, prompt: Prompt) -> None:
        if self._maybe_on:
            await self.context.operator.ask(prompt)
            self._maybe_on = False
            await self.context.note_hazard(None)

    async def _read(self, topic: str, text: str, text_ja: str, **limits: Any) -> float:
        return float(
            await self.context.operator.ask(Prompt(topic=topic, text=text, text_ja=text_ja, kind="number", **limits))
        )


class ManualChamber(_ByHand, Chamber):
    name = "manual-chamber"
    log_every_s = 900.0
    _humid = False

    async def set_climate(self, temperature_celsius: float, humidity_percent: float | None = None) -> None:
        self._humid = humidity_percent is not None
        climate = f"{temperature_celsius:g} °C" + (f", {humidity_percent:g} %RH" if self._humid else "")
        text, text_ja = (
            f"Set the chamber to {climate}, and start it.",
            f"温湿度試験槽を {climate} に設定して運転してください。",
        )
        details = {"celsius": temperature_celsius, "percent": humidity_percent}
        await self._start("climate", Prompt(topic="chamber", text=text, text_ja=text_ja, details=details))

    async def read_climate(self) -> Climate:
        asked = "What is the chamber's temperature?", "試験槽の温度を入力してください。"
        climate = Climate(
            temperature_celsius=await self._read("chamber-temperature", *asked, unit="°C", low=-80, high=200)
        )
        if self._humid:
            asked = "What is the chamber's humidity?", "試験槽の相対湿度を入力してください。"
            climate.humidity_percent = await self._read("chamber-humidity", *asked, unit="%", low=0, high=100)
        return climate

    async def make_safe(self) -> None:
        await self._stop(Prompt(topic="chamber", text="Stop the chamber.", text_ja="温湿度試験槽を停止してください。"))


class ManualVibrationTable(_ByHand, VibrationTable):
    name = "manual-vibration-table"

    async def shake(self, sweep: SineSweep) -> None:
        self.log_every_s = sweep.cycle_s / 2  # At each end of the sweep.
        size, minutes = f"{sweep.displacement_m * 1e3:g} mm", f"{sweep.cycle_s / 60:g}"
        low, high = f"{sweep.low_hz:.3g} Hz", f"{sweep.high_hz:.3g} Hz"
        text = f"Start the table at {size} peak to peak, sweeping {low} to {high} and back every {minutes} minutes."
        text_ja = f"全振幅 {size}、{low} から {high}、掃引周期 {minutes} 分で加振を開始してください。"
        await self._start("motion", Prompt(topic="shaker", text=text, text_ja=text_ja, details=sweep.model_dump()))

    async def read_vibration(self) -> Vibration:
        asked = "At what frequency did the sweep last start or turn?", "直近の掃引端の振動数を入力してください。"
        frequency_hz = await self._read("shaker-frequency", *asked, unit="Hz", low=0, high=5000)
        asked = (
            "What is the displacement, peak to peak in mm? 0 if it stopped.",
            "全振幅（mm）を入力してください。停止時は 0。",
        )
        size_mm = await self._read("shaker-displacement", *asked, low=0, high=100)
        return Vibration(running=size_mm > 0, frequency_hz=frequency_hz, displacement_m=size_mm / 1e3)

    async def make_safe(self) -> None:
        await self._stop(Prompt(topic="shaker", text="Stop the vibration table.", text_ja="加振を停止してください。"))
