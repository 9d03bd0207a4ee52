"""What drivers of SCPI spectrum analyzers share. A subclass gives the dialect."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from typing import ClassVar

import numpy as np

from giteki_plugins.roles.analyzer import Analyzer, AnalyzerCapabilities, Sweep, Trace
from giteki_plugins.scpi import ScpiDriver
from giteki_protocols.errors import InstrumentError, InstrumentTimeout, LinkError
from giteki_protocols.scpi import parse_number

Groups = Mapping[str, Sequence[str]]


def coupled(header: str, value: float | None) -> str:
    return f"{header}:AUTO ON" if value is None else f"{header} {value:.12g}"


def slope_of(sweep: Sweep) -> str:
    return "POS" if sweep.trigger_slope == "rising" else "NEG"


def bandwidths_hz(steps: Sequence[float], widest_hz: float) -> list[float]:
    """The steps of each decade, from 1 Hz."""
    return [hz for decade in range(9) for step in steps if (hz := round(step * 10**decade, 3)) <= widest_hz]


def tuning_groups(sweep: Sweep) -> Groups:
    """Frequency, bandwidths and time, which every maker spells alike."""
    center, span, zero_span = f"FREQ:CENT {sweep.center_hz:.3f}", f"FREQ:SPAN {sweep.span_hz:.3f}", sweep.span_hz == 0
    return {
        # The centre comes twice, because the old span can push it and the old centre can clip the span.
        "frequency": (center, span, center),
        # A change of span can move the others, and zero span has no automatic RBW or sweep time.
        "sweep": (
            span,
            f"SWE:POIN {sweep.points}",
            coupled("BAND", sweep.rbw_hz or (1e6 if zero_span else None)),
            coupled("BAND:VID", sweep.vbw_hz),
            coupled("SWE:TIME", sweep.sweep_time_s or (0.01 if zero_span else None)),
        ),
    }


class ScpiAnalyzer(ScpiDriver, Analyzer):
    detectors: ClassVar[Mapping[str, str]]
    triggers: ClassVar[Mapping[str, str]]
    """These two give the dialect's word for each value of `Sweep.detector` and `Sweep.trigger`."""
    attenuation_header: ClassVar[str]
    detector_header: ClassVar[str]
    start_command: ClassVar[str] = "INIT:IMM"
    trace_query: ClassVar[str] = "TRAC:DATA? TRACE1"
    """Its reply is a block of little-endian 32-bit floats, in dBm."""
    max_input_dbm = 30.0
    capabilities = AnalyzerCapabilities(0.0, 0.0, [2], [1.0], [0.0])
    """Nothing, until it is opened. Even so it can be made safe."""
    _settings: Sweep | None = None
    _hurried = False

    @abstractmethod
    def setting_groups(self, sweep: Sweep) -> Groups:
        """Every command that the sweep needs, grouped for `update`."""

    @abstractmethod
    def safe_input(self) -> Sequence[str]:
        """The commands for the RF input with no preamplifier and `SAFE_ATTENUATION_DB`."""

    @abstractmethod
    def delay_header(self, sweep: Sweep) -> str: ...

    @abstractmethod
    async def read_overload(self) -> bool: ...

    async def read_uncalibrated(self) -> bool:
        """With no status bit for this, a time that was set by hand is held against the filters' settling."""
        return self._hurried

    async def read_trigger(self) -> str:
        return await self.link.query("TRIG:SOUR?")

    def forget(self) -> None:
        super().forget()
        self._settings = None

    async def configure(self, sweep: Sweep) -> Sweep:
        name, able = self.context.name, self.capabilities
        if sweep.mixer_band and sweep.mixer_band not in able.mixer_bands:
            raise InstrumentError(f"{name} has no external mixer for band {sweep.mixer_band}")
        if sweep.preamp and not able.has_preamp:
            raise InstrumentError(f"{name} has no preamplifier")
        if self._settings and self._settings.mixer_band != sweep.mixer_band:
            self.forget()  # A change of input moves the other settings.
        self._settings = None
        await self.update(self.setting_groups(sweep))
        try:
            self._settings = settings = await self.read_back(sweep)
        except BaseException:
            self.forget()
            raise
        self._hurried = bool(sweep.sweep_time_s) and (settings.sweep_time_s or 0.0) < 0.999 * settings.settling_s
        return settings

    def number_queries(self, asked: Sweep) -> dict[str, str]:
        """By field of `Sweep`."""
        return {
            "center_hz": "FREQ:CENT?",
            "span_hz": "FREQ:SPAN?",
            "rbw_hz": "BAND?",
            "vbw_hz": "BAND:VID?",
            "sweep_time_s": "SWE:TIME?",
            "points": "SWE:POIN?",
            "attenuation_db": f"{self.attenuation_header}?",
            "reference_dbm": "DISP:WIND:TRAC:Y:RLEV?",
        } | ({} if asked.trigger == "free" else {"trigger_delay_s": f"{self.delay_header(asked)}?"})

    async def read_back(self, asked: Sweep) -> Sweep:
        queries = self.number_queries(asked)
        *numbers, detector = await self.ask(*queries.values(), f"{self.detector_header}?")
        trigger = await self.read_trigger()
        if (detector, trigger) != (self.detectors[asked.detector], self.triggers[asked.trigger]):
            raise InstrumentError(f"{self.context.name} reports detector {detector!r} and trigger {trigger!r}")
        try:
            return Sweep.model_validate(dict(asked) | dict(zip(queries, map(parse_number, numbers), strict=True)))
        except ValueError:
            raise LinkError(f"{self.context.name} reports impossible settings: {numbers}") from None

    async def arm(self) -> None:
        await self.start(self.start_command)

    async def fetch(self, trigger_wait_s: float = 0.0) -> Trace | None:
        settings = self._settings
        if settings is None:
            raise InstrumentError(f"{self.context.name} is not configured")
        expected_s = (settings.sweep_time_s or 0.0) * settings.max_hold_sweeps * (1 + settings.image_rejection)
        # Retrace, band changes and self-alignment come on top of the sweep time.
        timeout_s = 1.1 * expected_s + (30.0 if settings.trigger == "free" else trigger_wait_s + 1.0)
        if not await self.finished(expected_s=expected_s, timeout_s=timeout_s):
            await self.send("ABOR")
            if settings.trigger == "free":
                raise InstrumentTimeout(f"{self.context.name} did not finish its sweep in {timeout_s:.0f} s")
            return None
        block = await self.link.query_block(self.trace_query)
        if len(block) != 4 * settings.points:
            raise LinkError(f"{self.context.name} sent {len(block)} bytes for {settings.points} points")
        overloaded, uncalibrated = await self.read_overload(), await self.read_uncalibrated()
        levels_dbm = np.frombuffer(block, "<f4")
        return Trace(settings=settings, levels_dbm=levels_dbm, overloaded=overloaded, uncalibrated=uncalibrated)

    async def make_safe(self) -> None:
        """Anyone may use the front panel from now on, so the next sweep starts from a preset."""
        self.forget()
        await self.send("ABOR", *self.safe_input())
