"""The parts of an analyzer's command set that the three makers share."""

from giteki_sim import mixer
from giteki_sim.instruments.analyzer import SimAnalyzer
from giteki_sim.scpi_syntax import ScpiError, block, first, parse_choice, parse_number
from giteki_sim.signals import Array, Signal

_MIXER_TOP_HZ = {"A": 40e9, "KA": 40e9, "Q": 50e9, "U": 60e9, "V": 75e9, "E": 90e9, "W": 110e9}


def bandwidths_hz(steps: str, widest_hz: float) -> list[float]:
    return [hz for power in range(8) for step in steps.split() if (hz := float(f"{step}e{power}")) <= widest_hz]


class DialectAnalyzer(SimAnalyzer):
    def reset(self) -> None:
        super().reset()
        self.mixer_band: str | None = None
        self.image_rejection = False
        self.data_bits, self.byte_order = 0, "NORM"
        """No bits is ASCII."""

    def signals(self, since_s: float) -> list[Signal]:
        rejecting = self.image_rejection and self.span_hz > 0
        return mixer.at_analyzer(self.world, self.name, since_s, self.mixer_band, rejecting)

    def define_frequencies(self, lowest_hz: float) -> None:
        def top_hz() -> float:
            return _MIXER_TOP_HZ[self.mixer_band] if self.mixer_band else self.high_hz

        for node, name in (("CENTer", "center_hz"), ("STARt", "start_hz"), ("STOP", "stop_hz")):
            self.ranged(f"[SENSe]:FREQuency:{node}", name, "HZ", lambda: (lowest_hz, top_hz()))
        self.ranged("[SENSe]:FREQuency:SPAN", "span_hz", "HZ", lambda: (0, top_hz()), lambda hz: hz and max(10.0, hz))

    def couple_sweep_time(self, swept_s: float, zero_span_s: float) -> None:
        header = "[SENSe]:SWEep:TIME"
        self.ranged(header, "sweep_time_s", "S", lambda: (1e-3, swept_s) if self.span_hz else (1e-6, zero_span_s))
        self.couple(header, "sweep_time_s", "S", 1e-6, zero_span_s)

    def step_attenuation(self, step_db: int) -> None:
        if "attenuation_db" in self.fixed:
            self.fixed["attenuation_db"] = float(step_db * round(self.fixed["attenuation_db"] / step_db))

    def define_format(self, header: str, *sizes: int) -> None:
        def parse(arguments: list[str]) -> int:
            if parse_choice(first(arguments), ("ASCii", "REAL")) == "ASC":
                return 0
            if (bits := round(parse_number(first(arguments[1:])))) not in sizes:
                raise ScpiError(-224)
            return bits

        self.query(f"{header}?", lambda: f"REAL,{self.data_bits}" if self.data_bits else "ASC,0")
        self.setting(header, "data_bits", parse)

    def encoded(self, values: Array, ascii_format: str) -> bytes:
        if not self.data_bits:
            return ",".join(format(value, ascii_format) for value in values).encode()
        return block(values.astype(f"{'<' if self.byte_order == 'SWAP' else '>'}f{self.data_bits // 8}").tobytes())
