"""Rohde & Schwarz FSV, FSVA and FSW signal analyzers."""

import re
from collections.abc import Mapping, Sequence
from typing import ClassVar

from giteki_plugins.roles.analyzer import SAFE_ATTENUATION_DB, AnalyzerCapabilities, Sweep
from giteki_plugins.scpi import on_off
from giteki_plugins.scpi_analyzer import Groups, ScpiAnalyzer, bandwidths_hz, coupled, slope_of, tuning_groups
from giteki_protocols.errors import InstrumentError

_MIXER_OPTION, _PREAMP_OPTIONS = "B21", {"B22", "B24"}
_MIXER_BANDS = ("Q", "U", "V", "E", "W")
_DIAGRAM_DB = 100.0
_RF_OVERLOAD, _IF_OVERLOAD, _INPUT_DISCONNECTED = 1 << 0, 1 << 2, 1 << 3
_PREPARE = (
    *("*RST", "*WAI", "SYST:DISP:UPD ON", "INIT:CONT OFF", "SWE:TYPE SWE", "UNIT:POW DBM"),
    *(f"DISP:WIND:TRAC:Y:SCAL {_DIAGRAM_DB:g}", "FORM REAL,32"),
)


class RohdeSchwarzFsv(ScpiAnalyzer):
    name = "rohde-schwarz-fsv"
    models = r"Rohde ?& ?Schwarz,FS(VA?|W)-?\d"
    detectors: ClassVar[Mapping[str, str]] = {"peak": "POS", "rms": "RMS", "sample": "SAMP"}
    triggers: ClassVar[Mapping[str, str]] = {"free": "IMM", "video": "VID", "external": "EXT"}
    attenuation_header, detector_header = "INP:ATT", "DET"

    async def open(self) -> None:
        options = {re.sub(r"^FS\w*-", "", option) for option in await self.ask_options()}
        await self.send("INST:SEL SAN", *(["MIX OFF"] if _MIXER_OPTION in options else []))
        high_hz, points = await self.ask_numbers("FREQ:STOP? MAX", "SWE:POIN? MAX")
        self.capabilities = AnalyzerCapabilities(
            low_hz=10e6,  # The input is AC-coupled after a preset.
            high_hz=high_hz,
            points=range(101, int(points) + 1),
            rbws_hz=bandwidths_hz((1, 2, 3, 5), 10e6),
            attenuations_db=range(0, 71, 1 if self.identity.model.startswith("FSW") else 5),
            mixer_bands=_MIXER_BANDS if _MIXER_OPTION in options else (),
            longest_sweep_s=8000.0,
            has_preamp=bool(_PREAMP_OPTIONS & options),
        )

    def setting_groups(self, sweep: Sweep) -> Groups:
        band = sweep.mixer_band
        # The conversion loss survives a preset. It belongs in the path's loss table.
        mixer = ("MIX ON", f"MIX:HARM:BAND {band}", "MIX:LOSS 0", "MIX:LOSS:HIGH 0") if band else ()
        level = [f"MIX:SIGN {'AUTO' if sweep.image_rejection else 'OFF'}"] if band else self._level(sweep)
        return {
            "prepare": _PREPARE,
            "input": mixer or self._rf_input(),
            # The attenuation can move the reference level, and max hold chooses a detector of its own.
            "level": (*level, f"DISP:WIND:TRAC:Y:RLEV {sweep.reference_dbm:.2f}"),
            **tuning_groups(sweep),
            "trace": (
                f"DISP:TRAC:MODE {'MAXH' if sweep.max_hold_sweeps > 1 else 'WRIT'}",
                f"SWE:COUN {sweep.max_hold_sweeps}",
                f"DET {self.detectors[sweep.detector]}",
            ),
            "trigger": self._trigger(sweep),
        }

    def _rf_input(self) -> Sequence[str]:
        return ["MIX OFF"] if self.capabilities.mixer_bands else []

    def _preamp(self, on: bool) -> Sequence[str]:
        return [f"INP:GAIN:STAT {on_off(on)}"] if self.capabilities.has_preamp else []

    def _level(self, sweep: Sweep) -> Sequence[str]:
        return coupled("INP:ATT", sweep.attenuation_db), *self._preamp(sweep.preamp)

    def _trigger(self, sweep: Sweep) -> Sequence[str]:
        edge = [f"TRIG:SLOP {slope_of(sweep)}", f"TRIG:HOLD {sweep.trigger_delay_s:.9g}"]
        return f"TRIG:SOUR {self.triggers[sweep.trigger]}", *(["TRIG:HOLD 0"] if sweep.trigger == "free" else edge)

    async def read_back(self, asked: Sweep) -> Sweep:
        settings = await super().read_back(asked)
        if asked.trigger != "video":
            return settings
        # The level is a share of the diagram's height, so it waits for the reference level as read back.
        bottom_dbm = settings.reference_dbm - _DIAGRAM_DB
        percent = min(max(100 * (asked.trigger_level_dbm - bottom_dbm) / _DIAGRAM_DB, 0), 100)
        await self.send(f"TRIG:LEV:VID {percent:.2f} PCT")
        level_dbm = bottom_dbm + _DIAGRAM_DB * await self.ask_number("TRIG:LEV:VID?") / 100
        return settings.model_copy(update={"trigger_level_dbm": level_dbm})

    def delay_header(self, sweep: Sweep) -> str:
        return "TRIG:HOLD"

    def safe_input(self) -> Sequence[str]:
        return *self._rf_input(), *self._preamp(False), f"INP:ATT {SAFE_ATTENUATION_DB:g}"

    async def read_overload(self) -> bool:
        bits = await self.ask_bits("STAT:QUES:POW:COND?")
        if bits & _INPUT_DISCONNECTED:
            raise InstrumentError(
                f"{self.context.name} has disconnected its input to protect it; "
                "remove the cause, then send INP:ATT:PROT:RES"
            )
        return bool(bits & (_RF_OVERLOAD | _IF_OVERLOAD))
