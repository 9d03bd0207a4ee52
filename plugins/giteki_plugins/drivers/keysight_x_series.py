"""Keysight X-Series signal analyzers (N9000, N9010, N9020, N9030, N9040)."""

import numpy as np

from giteki_plugins.roles.analyzer import SAFE_ATTENUATION_DB, Analyzer, AnalyzerCapabilities, Sweep, Trace
from giteki_plugins.scpi import ScpiDriver, on_off
from giteki_protocols.errors import InstrumentError, InstrumentTimeout, LinkError
from giteki_protocols.scpi import parse_number

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30, 33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)
_RBWS_HZ = [hz for decade in range(7) for step in _E24 if (hz := step * 10**decade / 10) <= 3e6] + [4e6, 5e6, 6e6, 8e6]
_DETECTORS = {"peak": "POS", "rms": "AVER", "sample": "SAMP"}
_TRIGGERS = {"free": "IMM", "video": "VID", "external": "EXT1"}
_INPUT_OVERLOAD, _MEASUREMENT_UNCALIBRATED = 1 << 4, 1 << 0
_PREPARE = (
    *("INST:SEL SA", "CONF:SAN", "INIT:CONT OFF", "SWE:TYPE SWE", "AVER:TYPE RMS", "UNIT:POW DBM"),
    *("DISP:WIND:TRAC:Y:RLEV:OFFS 0", "CORR:CSET:ALL OFF", "CORR:SA:RF:GAIN 0", "FORM REAL,32", "FORM:BORD SWAP"),
)
_NUMBERS = {
    "center_hz": "FREQ:CENT?",
    "span_hz": "FREQ:SPAN?",
    "rbw_hz": "BAND?",
    "vbw_hz": "BAND:VID?",
    "sweep_time_s": "SWE:TIME?",
    "points": "SWE:POIN?",
    "attenuation_db": "POW:ATT?",
    "reference_dbm": "DISP:WIND:TRAC:Y:RLEV?",
}


class KeysightXSeries(ScpiDriver, Analyzer):
    name = "keysight-x-series"
    models = r"(Agilent|Keysight)[^,]*,N90[0-4]\d[AB]"
    max_input_dbm = 30.0
    _settings: Sweep | None = None

    async def open(self) -> None:
        high_hz, points, attenuation_db = await self.ask_numbers("FREQ:STOP? MAX", "SWE:POIN? MAX", "POW:ATT? MAX")
        attenuations_db = range(0, int(attenuation_db) + 1, 2)
        self.capabilities = AnalyzerCapabilities(9e3, high_hz, range(2, int(points) + 1), _RBWS_HZ, attenuations_db)

    def forget(self) -> None:
        self._settings = None

    async def configure(self, sweep: Sweep) -> Sweep:
        if sweep.mixer_band:
            raise InstrumentError(f"{self.context.name} has no external mixer")
        prepare = () if self._settings else _PREPARE
        self._settings = None
        await self.send(*prepare, *_sweep_commands(sweep), *_trigger_commands(sweep))
        self._settings = await self._read_back(sweep)
        return self._settings

    async def _read_back(self, asked: Sweep) -> Sweep:
        *numbers, detector, trigger = await self.ask(*_NUMBERS.values(), "DET:TRAC?", "TRIG:SOUR?")
        if (detector, trigger) != (_DETECTORS[asked.detector], _TRIGGERS[asked.trigger]):
            raise InstrumentError(f"{self.context.name} reports detector {detector!r} and trigger {trigger!r}")
        try:
            return Sweep.model_validate(dict(asked) | dict(zip(_NUMBERS, map(parse_number, numbers), strict=True)))
        except ValueError:
            raise LinkError(f"{self.context.name} reports impossible settings: {numbers}") from None

    async def arm(self) -> None:
        await self.start("INIT:IMM")

    async def fetch(self, trigger_wait_s: float = 0.0) -> Trace | None:
        settings = self._settings
        if settings is None:
            raise InstrumentError(f"{self.context.name} is not configured")
        expected_s = (settings.sweep_time_s or 0.0) * settings.max_hold_sweeps
        # Retrace, band changes and self-alignment come on top of the sweep time.
        timeout_s = 1.1 * expected_s + (30.0 if settings.trigger == "free" else trigger_wait_s + 1.0)
        if not await self.finished(expected_s=expected_s, timeout_s=timeout_s):
            await self.send("ABOR")
            if settings.trigger == "free":
                raise InstrumentTimeout(f"{self.context.name} did not finish its sweep in {timeout_s:.0f} s")
            return None
        block = await self.link.query_block("TRAC:DATA? TRACE1")
        if len(block) != 4 * settings.points:
            raise LinkError(f"{self.context.name} sent {len(block)} bytes for {settings.points} points")
        return Trace(
            settings=settings,
            levels_dbm=np.frombuffer(block, "<f4"),
            overloaded=bool(await self.ask_bits("STAT:QUES:INT:COND?") & _INPUT_OVERLOAD),
            uncalibrated=bool(await self.ask_bits("STAT:QUES:INT:UNC:COND?") & _MEASUREMENT_UNCALIBRATED),
        )

    async def make_safe(self) -> None:
        await self.send("ABOR", "POW:GAIN:STAT OFF", f"POW:ATT {SAFE_ATTENUATION_DB:g}")


def _coupled(header: str, value: float | None) -> str:
    return f"{header}:AUTO ON" if value is None else f"{header} {value:.12g}"


def _sweep_commands(sweep: Sweep) -> list[str]:
    # Zero span has no automatic RBW or sweep time.
    zero_span = sweep.span_hz == 0
    return [
        _coupled("POW:ATT", sweep.attenuation_db),
        f"POW:GAIN:STAT {on_off(sweep.preamp)}",
        f"DISP:WIND:TRAC:Y:RLEV {sweep.reference_dbm:.2f}",
        # The centre comes twice, because the old span can push it and the old centre can clip the span.
        f"FREQ:CENT {sweep.center_hz:.3f}",
        f"FREQ:SPAN {sweep.span_hz:.3f}",
        f"FREQ:CENT {sweep.center_hz:.3f}",
        f"SWE:POIN {sweep.points}",
        _coupled("BAND", sweep.rbw_hz or (1e6 if zero_span else None)),
        _coupled("BAND:VID", sweep.vbw_hz),
        _coupled("SWE:TIME", sweep.sweep_time_s or (0.01 if zero_span else None)),
        f"TRAC1:TYPE {'MAXH' if sweep.max_hold_sweeps > 1 else 'WRIT'}",
        f"AVER:COUN {sweep.max_hold_sweeps}",
        f"DET:TRAC {_DETECTORS[sweep.detector]}",
    ]


def _trigger_commands(sweep: Sweep) -> list[str]:
    source = _TRIGGERS[sweep.trigger]
    commands = [f"TRIG:SOUR {source}"]
    if sweep.trigger == "video":
        commands.append(f"TRIG:VID:LEV {sweep.trigger_level_dbm:.2f} dBm")
    if sweep.trigger != "free":
        commands += [
            f"TRIG:{source}:SLOP {'POS' if sweep.trigger_slope == 'rising' else 'NEG'}",
            f"TRIG:{source}:DEL {sweep.trigger_delay_s:.9g}",
            f"TRIG:{source}:DEL:STAT ON",
        ]
    return commands
