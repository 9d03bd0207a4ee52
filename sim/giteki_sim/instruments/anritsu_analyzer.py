"""An Anritsu MS2830A with its built-in generator, and an MS2840A with none."""

from typing import ClassVar

import numpy as np

from giteki_sim import spectrum
from giteki_sim.instruments.analyzer import nearest
from giteki_sim.instruments.anritsu_generator import AnritsuBuiltInGenerator
from giteki_sim.instruments.dialect import DialectAnalyzer, bandwidths_hz
from giteki_sim.scpi import Handler
from giteki_sim.scpi_syntax import ScpiError, first, header_pattern, parse_choice

_POINTS = (11, 21, 41, 51, 101, 201, 251, 401, 501, 1001, 2001, 5001, 10001)
_SCPI_ONLY = ("TRACe#:TYPE", "TRACe#:STORage:MODE", "SYSTem:HARDware:OPTion:CATalog?")
_MAINFRAME = (":*", ":SYST", ":INST")
_NO_LEVEL = -999.0


class AnritsuMs2830a(DialectAnalyzer):
    driver = "anritsu-ms2830a"
    identity: ClassVar[str] = "ANRITSU,MS2830A,{serial},7.03.00"
    options: ClassVar[dict[str, str]] = {"008": "Preamplifier", "043": "13.5GHz Signal Analyzer"}
    high_hz: ClassVar[float] = 13.6e9
    terminator = b"\r\n"
    no_error = '0,"No error"'
    real_format = ".12g"
    clamps = False
    rbws_hz = (*bandwidths_hz("1 3", 3e6), 50e3, 5e6, 10e6)
    detectors: ClassVar[dict[str, spectrum.Detector]] = {
        "NORM": "peak",
        "POS": "peak",
        "RMS": "rms",
        "SAMP": "sample",
        "NEG": "dip",
    }
    language, application = "NAT", "SPECT"  # Neither is touched by a reset.
    generator: AnritsuBuiltInGenerator | None = None

    def install(self, name: str) -> AnritsuBuiltInGenerator:
        self.generator = AnritsuBuiltInGenerator(name, self.world)
        self.generator.host = self
        return self.generator

    def reset(self) -> None:
        self._reset_analyzer()
        if self.generator:
            self.generator.preset()

    def _reset_analyzer(self) -> None:
        super().reset()
        self.points, self.sweeps, self.storage, self.trace_type = 10_001, 10, "OFF", "WRIT"
        self.rule, self.unit, self.offset_on, self.stored_offset_db = "DRAN", "DBM", False, 0.0
        self.triggered, self.source, self.measured = False, "VID", False
        self.VID_slope, self.EXT_slope, self.delay_s = "POS", "POS", 0.0

    def define(self) -> None:
        self.choice("SYSTem:LANGuage", "language", "SCPI", "NATive")
        self.query("SYSTem:HARDware:OPTion:CATalog?", self._catalog)
        self.setting("INSTrument[:SELect]", "application", self._parse_application)
        self.query("INSTrument:DEFault", self._preset_application)
        self.define_frequencies(lowest_hz=-100e6)
        self.couple("[SENSe]:BANDwidth|BWIDth[:RESolution]", "rbw_hz", "HZ", 1, 10e6, self.rbws_hz)
        self.couple("[SENSe]:BANDwidth|BWIDth:VIDeo", "vbw_hz", "HZ", 1, 10e6, (*bandwidths_hz("1 3", 10e6), 5e3))
        self.couple_sweep_time(swept_s=1000, zero_span_s=1000)
        self.number("[SENSe]:SWEep:POINts", "points", "", 11, 10_001, lambda points: nearest(_POINTS, points))
        self.choice("[SENSe]:SWEep:RULes", "rule", "DRANge", "SPEed", "OSWeep")
        self._define_level()
        self._define_trigger()
        self._define_trace()

    def _define_level(self) -> None:
        self.couple("[SENSe]:POWer[:RF]:ATTenuation", "attenuation_db", "DB", 0, 60)
        self.flag("[SENSe]:POWer[:RF]:GAIN[:STATe]", "preamp")
        self.number("DISPlay:WINDow#:TRACe:Y[:SCALe]:RLEVel", "reference_dbm", "DBM", -120, 50)
        self.number("DISPlay:WINDow#:TRACe:Y[:SCALe]:RLEVel:OFFSet", "stored_offset_db", "DB", -100, 100)
        self.flag("DISPlay:WINDow#:TRACe:Y[:SCALe]:RLEVel:OFFSet:STATe", "offset_on")
        self.choice("UNIT:POWer", "unit", "DBM")
        self.query("STATus:ERRor?", lambda: int(not self.measured) | 2 * self.overloaded)

    def _define_trigger(self) -> None:
        self.flag("TRIGger[:SEQuence][:STATe]", "triggered")
        self.choice("TRIGger[:SEQuence]:SOURce", "source", "IMMediate", "VIDeo", "EXTernal")
        self.number("TRIGger[:SEQuence]:VIDeo:LEVel", "video_level_dbm", "DBM", -150, 50, round)
        for node, source in (("VIDeo", "VID"), ("EXTernal", "EXT")):
            self.choice(f"TRIGger[:SEQuence]:{node}:SLOPe", f"{source}_slope", "POSitive", "NEGative")
            self.ranged(f"TRIGger[:SEQuence]:{node}:DELay", "delay_s", "S", lambda: (-self.sweep_time_s, 0.05))
        self.flag("INITiate:CONTinuous", "continuous")
        self.query("INITiate:MODE:SINGle", self._sweep_once)
        self.query("INITiate:SWP?", lambda: self.busy)
        self.query("ABOR", self.abort)

    def _define_trace(self) -> None:
        self.choice("[SENSe]:DETector[:FUNCtion]", "detector", "NORMal", "POSitive", "RMS", "SAMPle", "NEGative")
        self.choice("TRACe#:TYPE", "trace_type", "WRITe")
        self.choice("TRACe#:STORage:MODE", "storage", "OFF", "MAXHold", "MINHold", "LAVerage")
        self.number("[SENSe]:AVERage:COUNt", "sweeps", "", 2, 9999, round)
        self.define_format("FORMat[:DATA]", 32)
        self.choice("FORMat:BORDer", "byte_order", "NORMal", "SWAPped")
        self.command("TRACe[:DATA]?", self._trace)

    def handler(self, header: str) -> Handler:
        if self.language == "NAT" and any(header_pattern(each).fullmatch(header) for each in _SCPI_ONLY):
            raise ScpiError(-113)
        if self.generator and self.application == "SG" and not header.startswith(_MAINFRAME):
            return self.generator.handler(header)
        return super().handler(header)

    def _catalog(self) -> str:
        options = self.options | ({"021": "6GHz Vector Signal Generator", "022": "Low Power"} if self.generator else {})
        entries = [f"{number},ON,{name}" for number, name in options.items()] + ["020,OFF,3.6GHz Generator"]
        return ",".join([str(len(entries)), *entries])

    def _parse_application(self, arguments: list[str]) -> str:
        return parse_choice(first(arguments), ("SPECT", "SG") if self.generator else ("SPECT",))

    def _preset_application(self) -> None:
        if self.generator and self.application == "SG":
            self.generator.preset()
        else:
            self._reset_analyzer()
            self.changed()

    def changed(self) -> None:
        self.step_attenuation(2)
        self.trigger = self.source if self.triggered else "IMM"
        self.trace_mode = {"OFF": "WRIT", "LAV": "AVER"}.get(self.storage, self.storage)
        self.offset_db = self.stored_offset_db * self.offset_on

    def trigger_slope_rises(self) -> bool:
        return bool(vars(self).get(f"{self.trigger}_slope") != "NEG")

    def trigger_delay_s(self) -> float:
        return self.delay_s

    def _sweep_once(self) -> None:
        self.continuous, self.measured = False, True
        self.initiate()

    def abort(self) -> None:
        self.measured &= not self.busy
        super().abort()

    async def _trace(self, arguments: list[str]) -> bytes:
        parse_choice(first(arguments), ("TRACe1",))
        return self.encoded(np.maximum(await self.levels_dbm(), _NO_LEVEL), ".3f")


class AnritsuMs2840a(AnritsuMs2830a):
    identity = "ANRITSU,MS2840A,{serial},15.00.00"
    options: ClassVar[dict[str, str]] = {"068": "Microwave Preamplifier", "046": "44.5GHz Signal Analyzer"}
    high_hz = 44.5e9
