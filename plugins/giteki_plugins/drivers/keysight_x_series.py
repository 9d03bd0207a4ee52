"""Keysight X-Series signal analyzers (N9000, N9010, N9020, N9030, N9040)."""

from collections.abc import Mapping, Sequence
from typing import ClassVar

from giteki_plugins.roles.analyzer import SAFE_ATTENUATION_DB, AnalyzerCapabilities, Sweep
from giteki_plugins.scpi import on_off
from giteki_plugins.scpi_analyzer import Groups, ScpiAnalyzer, bandwidths_hz, coupled, slope_of, tuning_groups

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_RBWS_HZ = [*bandwidths_hz([step / 10 for step in _E24], 3e6), 4e6, 5e6, 6e6, 8e6]
_MIXER_OPTION = "EXM"
_MIXER_BANDS = {"Q": "Q", "U": "U", "V": "V", "E": "NE", "W": "W"}
_INPUT_OVERLOAD, _MEASUREMENT_UNCALIBRATED = 1 << 4, 1 << 0
_PREPARE = (
    *("INST:SEL SA", "CONF:SAN", "INIT:CONT OFF", "SWE:TYPE SWE", "AVER:TYPE RMS", "UNIT:POW DBM"),
    *("DISP:WIND:TRAC:Y:RLEV:OFFS 0", "CORR:CSET:ALL OFF", "CORR:SA:RF:GAIN 0", "FORM REAL,32", "FORM:BORD SWAP"),
)


class KeysightXSeries(ScpiAnalyzer):
    name = "keysight-x-series"
    models = r"(Agilent|Keysight)[^,]*,N90[0-4]\d[AB]"
    detectors: ClassVar[Mapping[str, str]] = {"peak": "POS", "rms": "AVER", "sample": "SAMP"}
    triggers: ClassVar[Mapping[str, str]] = {"free": "IMM", "video": "VID", "external": "EXT1"}
    attenuation_header, detector_header = "POW:ATT", "DET:TRAC"

    async def open(self) -> None:
        options = await self.ask_options()
        # The limits that it reports are those of the selected mode and input.
        await self.send("INST:SEL SA", *(["FEED RF"] if _MIXER_OPTION in options else []))
        high_hz, points, attenuation_db = await self.ask_numbers("FREQ:STOP? MAX", "SWE:POIN? MAX", "POW:ATT? MAX")
        self.capabilities = AnalyzerCapabilities(
            low_hz=9e3,
            high_hz=high_hz,
            points=range(2, int(points) + 1),
            rbws_hz=_RBWS_HZ,
            attenuations_db=range(0, int(attenuation_db) + 1, 2),
            mixer_bands=list(_MIXER_BANDS) if _MIXER_OPTION in options else [],
            longest_sweep_s=4000.0,
            widest_vbw_hz=50e6,
            has_preamp=any(option[:1] == "P" and option[1:].isdecimal() for option in options),
        )

    def setting_groups(self, sweep: Sweep) -> Groups:
        band = sweep.mixer_band
        mixer = ("FEED EMIX", f"MIX:BAND {_MIXER_BANDS[band]}") if band else ()
        feed = mixer or self._rf_feed()
        level = ("SID:MODE ISUP", f"SID {on_off(sweep.image_rejection)}") if band else self._level(sweep)
        return {
            "prepare": _PREPARE,
            "input": feed,
            "level": (*level, f"DISP:WIND:TRAC:Y:RLEV {sweep.reference_dbm:.2f}"),
            **tuning_groups(sweep),
            "trace": (
                f"TRAC1:TYPE {'MAXH' if sweep.max_hold_sweeps > 1 else 'WRIT'}",
                f"AVER:COUN {sweep.max_hold_sweeps}",
                f"DET:TRAC {self.detectors[sweep.detector]}",
            ),
            "trigger": self._trigger(sweep),
        }

    def _rf_feed(self) -> Sequence[str]:
        return ["FEED RF"] if self.capabilities.mixer_bands else []

    def _preamp(self, on: bool) -> Sequence[str]:
        return [f"POW:GAIN:STAT {on_off(on)}"] if self.capabilities.has_preamp else []

    def _level(self, sweep: Sweep) -> Sequence[str]:
        return coupled("POW:ATT", sweep.attenuation_db), *self._preamp(sweep.preamp)

    def _trigger(self, sweep: Sweep) -> Sequence[str]:
        source, delay = self.triggers[sweep.trigger], self.delay_header(sweep)
        level = [f"TRIG:VID:LEV {sweep.trigger_level_dbm:.2f} dBm"] if sweep.trigger == "video" else []
        edge = [f"TRIG:{source}:SLOP {slope_of(sweep)}", f"{delay} {sweep.trigger_delay_s:.9g}", f"{delay}:STAT ON"]
        return f"TRIG:SOUR {source}", *level, *([] if sweep.trigger == "free" else edge)

    def delay_header(self, sweep: Sweep) -> str:
        return f"TRIG:{self.triggers[sweep.trigger]}:DEL"

    def safe_input(self) -> Sequence[str]:
        return *self._rf_feed(), *self._preamp(False), f"POW:ATT {SAFE_ATTENUATION_DB:g}"

    async def read_overload(self) -> bool:
        return bool(await self.ask_bits("STAT:QUES:INT:COND?") & _INPUT_OVERLOAD)

    async def read_uncalibrated(self) -> bool:
        return bool(await self.ask_bits("STAT:QUES:INT:UNC:COND?") & _MEASUREMENT_UNCALIBRATED)
