"""A Rohde & Schwarz FSV-13, and an FSW-50."""

from typing import ClassVar

import numpy as np

from giteki_sim import spectrum
from giteki_sim.instruments.dialect import DialectAnalyzer, bandwidths_hz
from giteki_sim.scpi_syntax import ScpiError, first, parse_choice

_POWER_SUMMARY = 8
_TRACE = "DISPlay[:WINDow#]:TRACe#"


class RohdeSchwarzFsv(DialectAnalyzer):
    driver = "rohde-schwarz-fsv"
    identity: ClassVar[str] = "Rohde&Schwarz,FSV-13,{serial}/1321.3008K13,3.60"
    options: ClassVar[str] = "B22"
    high_hz: ClassVar[float] = 13.6e9
    point_counts: ClassVar[tuple[int, int]] = (691, 32_001)
    """After a reset, and at most."""
    attenuator_step_db: ClassVar[int] = 5
    no_error = '0,"No error"'
    real_format = ".12g"
    clamps = False
    rbws_hz = bandwidths_hz("1 2 3 5", 10e6)
    detectors: ClassVar[dict[str, spectrum.Detector]] = {
        "APE": "peak",
        "POS": "peak",
        "RMS": "rms",
        "AVER": "log-average",
        "SAMP": "sample",
        "NEG": "dip",
    }
    # The mixer's settings survive a preset.
    harmonic_band, conversion_loss_db, high_range_loss_db = "U", 24.0, 24.0

    def reset(self) -> None:
        super().reset()
        self.points, self.sweeps, self.byte_order = self.point_counts[0], 0, "SWAP"
        self.channel, self.sweep_type, self.unit, self.display_on = "SAN", "AUTO", "DBM", False
        self.range_db, self.video_percent, self.slope, self.offset_s = 100.0, 50.0, "POS", 0.0
        self.mixer_on, self.signal_id, self.marker_on, self.marker_hz = False, "OFF", False, 0.0
        self.changed()

    def define(self) -> None:
        self.query("*OPT?", lambda: self.options)
        self.choice("INSTrument[:SELect]", "channel", "SANalyzer")
        self.query("INSTrument:LIST?", lambda: "'SANALYZER','Spectrum'")
        self.flag("SYSTem:DISPlay:UPDate", "display_on")
        self.define_frequencies(lowest_hz=0)
        self.couple("[SENSe]:BANDwidth|BWIDth[:RESolution]", "rbw_hz", "HZ", 1, 10e6, self.rbws_hz)
        self.couple("[SENSe]:BANDwidth|BWIDth:VIDeo", "vbw_hz", "HZ", 1, 10e6, self.rbws_hz)
        self.couple_sweep_time(swept_s=16_000, zero_span_s=16_000)
        self.number("[SENSe]:SWEep:POINts", "points", "", 101, self.point_counts[1], round)
        self.number("[SENSe]:SWEep:COUNt", "sweeps", "", 0, 32_767, round)
        self.choice("[SENSe]:SWEep:TYPE", "sweep_type", "AUTO", "SWEep", "FFT")
        self._define_level()
        self._define_trigger()
        self._define_trace()

    def _define_level(self) -> None:
        self.couple("INPut:ATTenuation", "attenuation_db", "DB", 0, 75)
        self.flag("INPut:GAIN:STATe", "preamp")
        self.number(f"{_TRACE}:Y[:SCALe]:RLEVel", "reference_dbm", "DBM", -130, 30)
        self.number(f"{_TRACE}:Y[:SCALe]:RLEVel:OFFSet", "offset_db", "DB", -200, 200)
        self.number(f"{_TRACE}:Y[:SCALe]", "range_db", "DB", 10, 200)
        self.choice("UNIT:POWer", "unit", "DBM")
        self.query("STATus:QUEStionable:POWer:CONDition?", lambda: int(self.overloaded))

    def _define_trigger(self) -> None:
        self.choice("TRIGger[:SEQuence]:SOURce", "trigger", "IMMediate", "VIDeo", "EXTernal")
        self.number("TRIGger[:SEQuence]:LEVel:VIDeo", "video_percent", "PCT", 0, 100)
        self.choice("TRIGger[:SEQuence]:SLOPe", "slope", "POSitive", "NEGative")
        offset = "TRIGger[:SEQuence]:HOLDoff[:TIME]"
        self.ranged(offset, "offset_s", "S", lambda: (0 if self.span_hz else -self.sweep_time_s, 30))
        self.flag("INITiate:CONTinuous", "continuous")
        self.query("INITiate[:IMMediate]", self.initiate)
        self.query("ABORt", self.abort)

    def _define_trace(self) -> None:
        detectors = ("APEak", "POSitive", "RMS", "AVERage", "SAMPle", "NEGative")
        self.choice("[SENSe][:WINDow#]:DETector#[:FUNCtion]", "detector", *detectors)
        self.setting(f"{_TRACE}:MODE", "trace_mode", self._parse_trace_mode)
        self.define_format("FORMat[:DATA]", 32)
        self.command("TRACe#[:DATA]?", self._trace)
        self.flag("CALCulate#:MARKer#:STATe", "marker_on")
        self.number("CALCulate#:MARKer#:X", "marker_hz", "HZ", 0, self.high_hz)
        self.query("CALCulate#:MARKer#:MAXimum[:PEAK]", self._mark_peak)
        self.query("CALCulate#:MARKer#:Y?", self._marked_dbm)

    def _parse_trace_mode(self, arguments: list[str]) -> str:
        mode = parse_choice(first(arguments), ("WRITe", "MAXHold", "MINHold", "AVERage"))
        self.detector = {"MAXH": "POS", "MINH": "NEG"}.get(mode, self.detector)
        return mode

    def changed(self) -> None:
        self.step_attenuation(self.attenuator_step_db)
        if "attenuation_db" in self.fixed and not self.mixer_on:
            self.reference_dbm = min(self.reference_dbm, self.attenuation_db)
        self.video_level_dbm = self.reference_dbm - self.range_db * (1 - self.video_percent / 100)
        self.mixer_band = self.harmonic_band if self.mixer_on else None
        self.image_rejection = self.mixer_on and self.signal_id in ("AUTO", "ALL")

    def questionable_condition(self) -> int:
        return _POWER_SUMMARY * self.overloaded

    def trigger_slope_rises(self) -> bool:
        return self.slope == "POS"

    def trigger_delay_s(self) -> float:
        return self.offset_s

    async def _trace(self, arguments: list[str]) -> bytes:
        parse_choice(first(arguments), ("TRACE1",))
        return self.encoded(await self.levels_dbm() + self.conversion_loss_db * self.mixer_on, ".9E")

    async def _mark_peak(self) -> None:
        levels_dbm = await self.levels_dbm()
        self.marker_on = True
        self.marker_hz = self.start_hz + self.span_hz * int(np.argmax(levels_dbm)) / (len(levels_dbm) - 1)

    async def _marked_dbm(self) -> float:
        if not self.marker_on:
            raise ScpiError(-221)
        levels_dbm = await self.levels_dbm()
        return float(np.interp(self.marker_hz, np.linspace(self.start_hz, self.stop_hz, len(levels_dbm)), levels_dbm))


class RohdeSchwarzFsw(RohdeSchwarzFsv):
    identity = "Rohde&Schwarz,FSW-50,{serial}/1331.5003K50,6.20SP1"
    options = "B21,B24"
    high_hz = 50e9
    point_counts = (1001, 100_001)
    attenuator_step_db = 1

    def define(self) -> None:
        super().define()
        self.flag("[SENSe]:MIXer[:STATe]", "mixer_on")
        self.setting("[SENSe]:MIXer:HARMonic:BAND", "harmonic_band", self._parse_band)
        self.number("[SENSe]:MIXer:LOSS[:LOW]", "conversion_loss_db", "DB", 0, 100)
        self.number("[SENSe]:MIXer:LOSS:HIGH", "high_range_loss_db", "DB", 0, 100)
        self.choice("[SENSe]:MIXer:SIGNal", "signal_id", "OFF", "ON", "AUTO", "ALL")

    def _parse_band(self, arguments: list[str]) -> str:
        if not self.mixer_on:
            raise ScpiError(-221)
        return parse_choice(first(arguments), ("KA", "Q", "U", "V", "E", "W"))
