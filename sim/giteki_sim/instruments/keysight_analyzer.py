"""A Keysight N9030B."""

import dataclasses
from typing import ClassVar

from giteki_sim import spectrum
from giteki_sim.instruments.analyzer import SimAnalyzer
from giteki_sim.scpi_syntax import ScpiError, block, first, parse_choice, parse_number

_STEPS = "1 1.1 1.2 1.3 1.5 1.6 1.8 2 2.2 2.4 2.7 3 3.3 3.6 3.9 4.3 4.7 5.1 5.6 6.2 6.8 7.5 8.2 9.1"
_BANDWIDTHS_HZ = [float(f"{step}e{power}") for power in range(7) for step in _STEPS.split()]


class KeysightAnalyzer(SimAnalyzer):
    driver = "keysight-x-series"
    identity = "Keysight Technologies,N9030B,{serial},A.33.03"
    high_hz = 50e9
    rbws_hz = (*(hz for hz in _BANDWIDTHS_HZ if hz <= 3e6), 4e6, 5e6, 6e6, 8e6)
    detectors: ClassVar[dict[str, spectrum.Detector]] = {
        "NORM": "peak",
        "POS": "peak",
        "AVER": "rms",
        "SAMP": "sample",
        "NEG": "dip",
    }

    def reset(self) -> None:
        super().reset()
        self.mode, self.sweep_type, self.average_type, self.unit = "SA", "SWE", "LOG", "DBM"
        self.data_format, self.byte_order = "ASC,8", "NORM"
        self.corrections, self.external_gain_db = False, 0.0
        for source in ("VID", "EXT1"):
            vars(self).update({f"{source}_slope": "POS", f"{source}_delay_s": 1e-6, f"{source}_delayed": False})

    def define(self) -> None:
        self.choice("INSTrument[:SELect]", "mode", "SA")
        self.query("CONFigure:SANalyzer", self.reset)
        self.choice("UNIT:POWer", "unit", "DBM")
        self._define_frequency()
        self._define_level()
        self._define_trigger()
        self._define_trace()

    def _define_frequency(self) -> None:
        self.number("[SENSe]:FREQuency:CENTer", "center_hz", "HZ", -80e6, self.high_hz)
        self.number("[SENSe]:FREQuency:SPAN", "span_hz", "HZ", 0, self.high_hz, lambda hz: hz and max(10.0, hz))
        self.number("[SENSe]:FREQuency:STARt", "start_hz", "HZ", -80e6, self.high_hz)
        self.number("[SENSe]:FREQuency:STOP", "stop_hz", "HZ", -80e6, self.high_hz)
        self.couple("[SENSe]:BANDwidth|BWIDth[:RESolution]", "rbw_hz", "HZ", 1, 8e6, self.rbws_hz)
        self.couple("[SENSe]:BANDwidth|BWIDth:VIDeo", "vbw_hz", "HZ", 1, 50e6, (*self.rbws_hz, 50e6))
        self.couple("[SENSe]:SWEep:TIME", "sweep_time_s", "S", 1e-6, 6000)
        self.number("[SENSe]:SWEep:POINts", "points", "", 1, 100_001, lambda points: max(2, round(points)))
        self.choice("[SENSe]:SWEep:TYPE", "sweep_type", "SWEep", "FFT")

    def _define_level(self) -> None:
        self.couple("[SENSe]:POWer[:RF]:ATTenuation", "attenuation_db", "DB", 0, 70)
        self.flag("[SENSe]:POWer[:RF]:GAIN[:STATe]", "preamp")
        self.number("DISPlay:WINDow#:TRACe:Y[:SCALe]:RLEVel", "reference_dbm", "DBM", -170, 70)
        self.number("DISPlay:WINDow#:TRACe:Y[:SCALe]:RLEVel:OFFSet", "offset_db", "DB", -327.6, 327.6)
        self.flag("[SENSe]:CORRection:CSET:ALL[:STATe]", "corrections")
        self.number("[SENSe]:CORRection:SA[:RF]:GAIN", "external_gain_db", "DB", -120, 120)
        self.query("STATus:QUEStionable:INTegrity:CONDition?", lambda: 16 * self.overloaded)
        self.query("STATus:QUEStionable:INTegrity:UNCalibrated:CONDition?", lambda: int(self.uncalibrated))

    def _define_trigger(self) -> None:
        self.choice("TRIGger[:SEQuence]:SOURce", "trigger", "IMMediate", "VIDeo", "EXTernal1")
        self.number("TRIGger[:SEQuence]:VIDeo:LEVel", "video_level_dbm", "DBM", -170, 30)
        for node, source in (("VIDeo", "VID"), ("EXTernal1", "EXT1")):
            self.choice(f"TRIGger[:SEQuence]:{node}:SLOPe", f"{source}_slope", "POSitive", "NEGative")
            self.number(f"TRIGger[:SEQuence]:{node}:DELay", f"{source}_delay_s", "S", -0.15, 0.5)
            self.flag(f"TRIGger[:SEQuence]:{node}:DELay:STATe", f"{source}_delayed")
        self.flag("INITiate:CONTinuous", "continuous")
        self.query("INITiate[:IMMediate|SANalyzer]", self.initiate)
        self.query("ABORt", self.abort)

    def _define_trace(self) -> None:
        self.choice("[SENSe]:DETector:TRACe#", "detector", "NORMal", "AVERage", "POSitive", "SAMPle", "NEGative")
        self.choice("[SENSe]:AVERage:TYPE", "average_type", "RMS", "LOG", "SCALar")
        self.number("[SENSe]:AVERage:COUNt", "sweeps", "", 1, 10_000, round)
        self.choice("TRACe#:TYPE", "trace_mode", "WRITe", "AVERage", "MAXHold", "MINHold")
        self.setting("FORMat[:TRACe][:DATA]", "data_format", _parse_format)
        self.choice("FORMat:BORDer", "byte_order", "NORMal", "SWAPped")
        self.command("TRACe[:DATA]?", self._trace)

    def changed(self) -> None:
        self.fixed |= {name: 2.0 * round(db / 2) for name, db in self.fixed.items() if name == "attenuation_db"}

    def trigger_slope_rises(self) -> bool:
        return bool(vars(self).get(f"{self.trigger}_slope") != "NEG")

    def trigger_delay_s(self) -> float:
        return float(vars(self)[f"{self.trigger}_delay_s"]) if vars(self)[f"{self.trigger}_delayed"] else 0.0

    def acquisition(self) -> spectrum.Acquisition:
        settings = super().acquisition()
        in_decibels = settings.detector == "rms" and self.average_type != "RMS"
        return dataclasses.replace(settings, detector="log-average") if in_decibels else settings

    async def _trace(self, arguments: list[str]) -> bytes:
        parse_choice(first(arguments), ("TRACE1",))
        levels_dbm = await self.levels_dbm() - self.external_gain_db
        if self.data_format.startswith("ASC"):
            return ",".join(f"{level:.6E}" for level in levels_dbm).encode()
        order, size = "<" if self.byte_order == "SWAP" else ">", int(self.data_format[-2:]) // 8
        return block(levels_dbm.astype(f"{order}f{size}").tobytes())


def _parse_format(arguments: list[str]) -> str:
    if parse_choice(first(arguments), ("ASCii", "REAL")) == "ASC":
        return "ASC,8"
    bits = round(parse_number(first(arguments[1:])))
    if bits not in (32, 64):
        raise ScpiError(-224)
    return f"REAL,{bits}"
