"""A Keysight N9030B."""

import dataclasses
from typing import ClassVar

import numpy as np

from giteki_sim import spectrum
from giteki_sim.instruments.dialect import DialectAnalyzer
from giteki_sim.scpi_syntax import first, parse_choice

_STEPS = "1 1.1 1.2 1.3 1.5 1.6 1.8 2 2.2 2.4 2.7 3 3.3 3.6 3.9 4.3 4.7 5.1 5.6 6.2 6.8 7.5 8.2 9.1"
_BANDWIDTHS_HZ = [float(f"{step}e{power}") for power in range(7) for step in _STEPS.split()]


class KeysightAnalyzer(DialectAnalyzer):
    """To 50 GHz."""

    driver = "keysight-x-series"
    identity = "Keysight Technologies,N9030B,{serial},A.33.03"
    options: ClassVar[str] = "550,P50,EXM"
    high_hz: ClassVar[float] = 50e9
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
        self.automatic_type, self.preamp_band = True, "LOW"
        self.feed, self.feed_band, self.image_mode = "RF", "A", "ISUP"
        self.corrections, self.external_gain_db = False, 0.0
        for source in ("VID", "EXT1"):
            vars(self).update({f"{source}_slope": "POS", f"{source}_delay_s": 1e-6, f"{source}_delayed": False})

    def define(self) -> None:
        self.choice("INSTrument[:SELect]", "mode", "SA")
        self.query("INSTrument:CATalog?", lambda: '"SA 1"')
        self.query("CONFigure:SANalyzer", self._preset_measurement)
        self.query("CONFigure?", lambda: "SAN")
        self.query("CONFigure:CATalog?", lambda: '"SAN"')
        self.query("*OPT?", lambda: f'"{self.options}"')
        self.choice("[SENSe]:FEED", "feed", "RF", "EMIXer")
        self.choice("[SENSe]:MIXer:BAND", "feed_band", "A", "Q", "U", "V", "W", "NE")
        self.flag("[SENSe]:SIDentify[:STATe]", "image_rejection")
        self.choice("[SENSe]:SIDentify:MODE", "image_mode", "ISUPpress", "ISHift")
        self.choice("UNIT:POWer", "unit", "DBM")
        self._define_frequency()
        self._define_level()
        self._define_trigger()
        self._define_trace()

    def _define_frequency(self) -> None:
        self.define_frequencies(lowest_hz=-80e6)
        self.couple("[SENSe]:BANDwidth|BWIDth[:RESolution]", "rbw_hz", "HZ", 1, 8e6, self.rbws_hz)
        self.couple("[SENSe]:BANDwidth|BWIDth:VIDeo", "vbw_hz", "HZ", 1, 50e6, (*self.rbws_hz, 50e6))
        self.couple_sweep_time(swept_s=4000, zero_span_s=6000)
        self.number("[SENSe]:SWEep:POINts", "points", "", 1, 100_001, lambda points: max(2, round(points)))
        self.choice("[SENSe]:SWEep:TYPE", "sweep_type", "SWEep", "FFT")
        self.flag("[SENSe]:SWEep:TYPE:AUTO", "automatic_type")

    def _define_level(self) -> None:
        self.command("[SENSe]:POWer[:RF]:ATTenuation?", lambda asked: 70 if asked else round(self.attenuation_db))
        self.couple("[SENSe]:POWer[:RF]:ATTenuation", "attenuation_db", "DB", 0, 70)
        self.choice("[SENSe]:POWer[:RF]:GAIN:BAND", "preamp_band", "LOW", "FULL")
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
        self.define_format("FORMat[:TRACe][:DATA]", 32, 64)
        self.choice("FORMat:BORDer", "byte_order", "NORMal", "SWAPped")
        self.command("TRACe[:DATA]?", self._trace)
        self.query("READ:SANalyzer#?", self._read_pairs)
        self.query("FETCh:SANalyzer#?", self._pairs)

    def _preset_measurement(self) -> None:
        """The input and the data format belong to no measurement."""
        kept = {name: vars(self)[name] for name in ("feed", "feed_band", "data_bits", "byte_order", "continuous")}
        self.reset()
        vars(self).update(kept)
        self.changed()

    def changed(self) -> None:
        self.step_attenuation(2)
        self.mixer_band = self.feed_band.removeprefix("N") if self.feed == "EMIX" else None
        self.image_rejection &= self.feed == "EMIX"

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
        return self.encoded(await self.levels_dbm() - self.external_gain_db, ".6E")

    async def _read_pairs(self) -> bytes:
        self.initiate()
        await self.complete()
        return await self._pairs()

    async def _pairs(self) -> bytes:
        levels_dbm = await self.levels_dbm() - self.external_gain_db
        frequencies_hz = np.linspace(self.start_hz, self.stop_hz, len(levels_dbm))
        return self.encoded(np.column_stack([frequencies_hz, levels_dbm]).ravel(), ".9E")


class KeysightAnalyzer26(KeysightAnalyzer):
    """To 26.5 GHz."""

    options = "526,P26,EXM"
    high_hz = 27e9
