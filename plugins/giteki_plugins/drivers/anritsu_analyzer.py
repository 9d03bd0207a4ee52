"""Anritsu MS2830A, MS2840A and MS269xA signal analyzers, and the generator that can be built into them.

The box runs one application at a time. It rests in the analyzer's, and each line for the generator returns it there.
"""

import csv
from collections.abc import Mapping, Sequence
from typing import ClassVar

from giteki_plugins.roles.analyzer import SAFE_ATTENUATION_DB, AnalyzerCapabilities, Sweep
from giteki_plugins.scpi import ScpiDriver, compound, on_off
from giteki_plugins.scpi_analyzer import Groups, ScpiAnalyzer, bandwidths_hz, coupled, slope_of, tuning_groups
from giteki_plugins.scpi_sources import ScpiGenerator
from giteki_protocols.errors import InstrumentError

_ANALYZER, _GENERATOR = "INST SPECT", "INST SG"
_TOP_HZ = {40: 3.6e9, 41: 6e9, 43: 13.5e9, 44: 26.5e9, 45: 43e9, 46: 44.5e9}
_MODEL_TOP_HZ = {"MS2690A": 6e9, "MS2691A": 13.5e9, "MS2692A": 26.5e9}
_GENERATOR_TOP_HZ = {20: 3.6e9, 120: 3.6e9, 21: 6e9, 121: 6e9}
_PREAMP_OPTIONS = {8, 108, 68, 168}
_POINTS = (11, 21, 41, 51, 101, 201, 251, 401, 501, 1001, 2001, 5001, 10001)
_RBWS_HZ = sorted([*bandwidths_hz((1, 3), 3e6), 50e3, 5e6, 10e6])
_NOT_MEASURED, _LEVEL_OVER = 1 << 0, 1 << 1
_PREPARE = (
    *("SYST:LANG SCPI", _ANALYZER, "INST:DEF", "*WAI", "INIT:CONT OFF", "SWE:RUL OSW", "UNIT:POW DBM"),
    *("DISP:WIND:TRAC:Y:RLEV:OFFS:STAT OFF", "FORM REAL,32", "FORM:BORD SWAP"),
)


async def _read_options(driver: ScpiDriver) -> set[int]:
    """It may be in its Native language, and has no `*OPT?`."""
    await driver.link.write("SYST:LANG SCPI")
    fields = [field.strip() for field in next(csv.reader([await driver.link.query("SYST:HARD:OPT:CAT?")]), [])]
    entries = zip(fields[1::3], fields[2::3], strict=False)
    return {int(number) for number, state in entries if number.isdecimal() and state.upper() in ("ON", "1")}


class AnritsuAnalyzer(ScpiAnalyzer):
    name = "anritsu-ms2830a"
    models = r"Anritsu,MS2(8[34]0|69[012])A"
    detectors: ClassVar[Mapping[str, str]] = {"peak": "POS", "rms": "RMS", "sample": "SAMP"}
    triggers: ClassVar[Mapping[str, str]] = {"free": "IMM", "video": "VID", "external": "EXT"}
    attenuation_header, detector_header = "POW:ATT", "DET"
    trace_query = "TRAC? TRAC1"

    async def open(self) -> None:
        options = await _read_options(self)
        tops_hz = [_TOP_HZ.get(option, 0.0) for option in options]
        self.capabilities = AnalyzerCapabilities(
            low_hz=9e3,
            high_hz=_MODEL_TOP_HZ.get(self.identity.model) or max([min(_TOP_HZ.values()), *tops_hz]),
            points=_POINTS,
            rbws_hz=_RBWS_HZ,
            attenuations_db=range(0, 61, 2),
            has_preamp=bool(_PREAMP_OPTIONS & options),
        )

    def setting_groups(self, sweep: Sweep) -> Groups:
        holding = sweep.max_hold_sweeps > 1
        return {
            "prepare": _PREPARE,
            "level": (
                coupled("POW:ATT", sweep.attenuation_db),
                *self._preamp(sweep.preamp),
                f"DISP:WIND:TRAC:Y:RLEV {sweep.reference_dbm:.2f}",
            ),
            **tuning_groups(sweep),
            "trace": (
                f"TRAC1:STOR:MODE {'MAXH' if holding else 'OFF'}",
                *([f"AVER:COUN {sweep.max_hold_sweeps}"] if holding else []),
                f"DET {self.detectors[sweep.detector]}",
            ),
            "trigger": self._trigger(sweep),
        }

    def _preamp(self, on: bool) -> Sequence[str]:
        return [f"POW:GAIN {on_off(on)}"] if self.capabilities.has_preamp else []

    def _trigger(self, sweep: Sweep) -> Sequence[str]:
        if sweep.trigger == "free":
            return ["TRIG OFF"]
        source = self.triggers[sweep.trigger]
        level = [f"TRIG:VID:LEV {sweep.trigger_level_dbm:.0f}DBM"] if sweep.trigger == "video" else []
        edge = (f"TRIG:{source}:SLOP {slope_of(sweep)}", f"{self.delay_header(sweep)} {sweep.trigger_delay_s:.9g}")
        return "TRIG ON", f"TRIG:SOUR {source}", *level, *edge

    def delay_header(self, sweep: Sweep) -> str:
        return f"TRIG:{self.triggers[sweep.trigger]}:DEL"

    def number_queries(self, asked: Sweep) -> dict[str, str]:
        level = {"trigger_level_dbm": "TRIG:VID:LEV?"} if asked.trigger == "video" else {}
        return super().number_queries(asked) | level

    async def read_trigger(self) -> str:
        switch, source = await self.ask("TRIG?", "TRIG:SOUR?")
        return "IMM" if switch in ("0", "OFF") else source

    async def arm(self) -> None:
        await self.send("INIT:MODE:SING")

    async def complete(self) -> bool:
        """Not by `*OPC`, which the generator's `*CLS` would call off."""
        return await self.ask_bits("INIT:SWP?") == 0

    async def read_overload(self) -> bool:
        bits = await self.ask_bits("STAT:ERR?")
        if bits & _NOT_MEASURED:
            raise InstrumentError(f"{self.context.name} stopped before its sweep was complete")
        return bool(bits & _LEVEL_OVER)

    def safe_input(self) -> Sequence[str]:
        return *self._preamp(False), f"POW:ATT {SAFE_ATTENUATION_DB:g}"

    async def make_safe(self) -> None:
        await self.link.write(_ANALYZER)
        await super().make_safe()


class AnritsuBuiltInGenerator(ScpiGenerator):
    """In a bench file it has a table of its own, with the analyzer's address."""

    name = "anritsu-built-in-generator"
    max_input_dbm = 18.0
    reset_commands = ("INST:DEF", "*WAI", "UNIT:POW DBM")

    async def open(self) -> None:
        top_hz = max((_GENERATOR_TOP_HZ.get(option, 0.0) for option in await _read_options(self)), default=0.0)
        if not top_hz:
            raise InstrumentError(f"{self.context.name}: this {self.identity.model} has no generator option")
        self.generator_range_hz = (250e3, top_hz)

    def line(self, *commands: str) -> str:
        return compound(_GENERATOR, *commands, _ANALYZER)

    async def send(self, *commands: str) -> None:
        try:
            await super().send(*commands)
        except InstrumentError:
            await self.link.write(_ANALYZER)  # A refused command takes the rest of its line with it.
            raise

    def gating(self, gated: bool) -> Sequence[str]:
        # The master switch is for its waveform generator, which is not used.
        return "OUTP:MOD OFF", *(("PULM:SOUR EXT", "PULM:STAT ON") if gated else self.ungating())
