"""A chamber and a vibration table that the operator works and reads by hand."""

from giteki_plugins.by_hand import ByHand
from giteki_plugins.roles.chamber import Chamber, Climate
from giteki_plugins.roles.vibration_table import SineSweep, Vibration, VibrationTable


class ManualChamber(ByHand, Chamber):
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
        await self.start("climate", "chamber", text, text_ja, celsius=temperature_celsius, percent=humidity_percent)

    async def read_climate(self) -> Climate:
        asked = "What is the chamber's temperature?", "試験槽の温度を入力してください。"
        climate = Climate(temperature_celsius=await self.read("chamber-temperature", *asked, "°C", (-80, 200)))
        if self._humid:
            asked = "What is the chamber's humidity?", "試験槽の相対湿度を入力してください。"
            climate.humidity_percent = await self.read("chamber-humidity", *asked, "%", (0, 100))
        return climate

    async def make_safe(self) -> None:
        await self.stop("chamber", "Stop the chamber.", "温湿度試験槽を停止してください。")


class ManualVibrationTable(ByHand, VibrationTable):
    name = "manual-vibration-table"

    async def shake(self, sweep: SineSweep) -> None:
        self.log_every_s = sweep.cycle_s / 2  # At each end of the sweep.
        size, minutes = f"{sweep.displacement_m * 1e3:g} mm", f"{sweep.cycle_s / 60:g}"
        low, high = f"{sweep.low_hz:.3g} Hz", f"{sweep.high_hz:.3g} Hz"
        text = f"Start the table at {size} peak to peak, sweeping {low} to {high} and back every {minutes} minutes."
        text_ja = f"全振幅 {size}、{low} から {high}、掃引周期 {minutes} 分で加振を開始してください。"
        await self.start("motion", "shaker", text, text_ja, **sweep.model_dump())

    async def read_vibration(self) -> Vibration:
        asked = "At what frequency did the sweep last start or turn?", "直近の掃引端の振動数を入力してください。"
        frequency_hz = await self.read("shaker-frequency", *asked, "Hz", (0, 5000))
        asked = (
            "What is the displacement, peak to peak in mm? 0 if it stopped.",
            "全振幅（mm）を入力してください。停止時は 0。",
        )
        size_mm = await self.read("shaker-displacement", *asked, "", (0, 100))
        return Vibration(running=size_mm > 0, frequency_hz=frequency_hz, displacement_m=size_mm / 1e3)

    async def make_safe(self) -> None:
        await self.stop("shaker", "Stop the vibration table.", "加振を停止してください。")
