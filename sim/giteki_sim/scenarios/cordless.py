"""A cordless telephone, on a switched bench with five signal generators."""

import itertools
from typing import Any, ClassVar

from giteki_sim.device import Device
from giteki_sim.fitted_path import FittedPath
from giteki_sim.radios.tdma import CHANNELS_HZ, FRAME_S, TdmaRadio, TdmaTruth
from giteki_sim.scenarios.base import Scenario, in_series
from giteki_sim.world import Loss, Path

_LOW_HZ, _HIGH_HZ = 9e6, 13e9
_GENERATORS = [f"sg{number}" for number in range(1, 6)]
_NOTCH = [(1870e6, 0.8), (1886e6, 3), (1892e6, 8), (1894e6, 38), (1904e6, 38), (1906e6, 8), (1912e6, 3), (1930e6, 0.8)]
_AMPLIFIER_DB = 28.0
_BITS_PER_SYMBOL = {"GFSK": 1, "DQPSK": 2, "D8PSK": 3, "16QAM": 4, "64QAM": 6}
_SYMBOLS_PER_S = 1152e3
_LINKING_S, _CHECKING_S = 5.0, 120.0


class Cordless(Scenario):
    standards: ClassVar[tuple[str, ...]] = ("dect",)
    truth_type = TdmaTruth
    truth: TdmaTruth

    def radio(self) -> TdmaRadio:
        radio = self._radio = TdmaRadio(self.world, self.truth)

        def rate_bps(details: dict[str, Any]) -> float:
            return _SYMBOLS_PER_S * _BITS_PER_SYMBOL[details["modulation"]] * (1 + radio.bit_rate_error_ppm / 1e6)

        self.world.chores |= {
            "link": lambda _: (self.truth.links_up and radio.mode == "traffic", _LINKING_S),
            "bit-rate": lambda details: (rate_bps(details), _LINKING_S),
            "level-check": lambda _: (0.0, _CHECKING_S),
        }
        return radio

    def instruments(self) -> dict[str, str | type[Device]]:
        others = {"pg": "pulse-generator", "psu": "supply", "sw": "switch"}
        generators = dict.fromkeys(_GENERATORS, "signal-generator")
        return {"sa": "analyzer", "counter": "counter", "pm": "power-meter", **generators, **others}

    def _cable(self, loss_db: float) -> Loss:
        return self.cable(loss_db, _LOW_HZ, _HIGH_HZ)

    def paths(self) -> dict[str, Path]:
        shared = {"sg1": self._cable(0), "sa": self._cable(6), "pm": self._cable(6)}
        description = "generator, splitter, then analyzer and power sensor"
        paths = {"reference": FittedPath(description, shared, bench_keys={"kind": "reference"}, reference=True)}
        for port in range(1, self.truth.declared_ports + 1):
            for name, path in self._port_paths().items():
                path.weaker_db = (port - 1) * self.truth.port_step_db
                path.bench_keys |= {"burst_trigger": True} if path.detector else {}
                path.bench_keys |= {"port": port} if port > 1 else {}
                paths[f"{name}-{port}" if port > 1 else name] = path
        # Any that the switch has no room for are cabled by hand.
        for path, (a, b) in zip(paths.values(), itertools.product(range(1, 5), repeat=2), strict=False):
            path.switch_ports = {"A": a, "B": b}
        return dict(paths)

    def _port_paths(self) -> dict[str, FittedPath]:
        cable, detector = self._cable, "splitter to a wideband detector"
        return {
            "padded": FittedPath(f"radio, 6 dB pad, {detector}, analyzer", {"sa": cable(10)}, detector=True),
            "notch": FittedPath(
                f"radio, 3 dB pad, {detector}, notch filter, analyzer",
                {"sa": in_series(cable(7), _NOTCH)},
                detector=True,
            ),
            "direct": FittedPath("radio, 3 dB pad, analyzer", {"sa": cable(3)}),
            "preamp": FittedPath(
                "radio, low-noise amplifier, analyzer",
                {"sa": cable(-_AMPLIFIER_DB)},
                bench_keys={"max_input": "0 dBm"},
                amplifier_db=_AMPLIFIER_DB - 2,
            ),
            "counter": FittedPath("radio, 20 dB pad, counter", {"counter": cable(20)}),
            "meter": FittedPath("radio, 10 dB pad, power sensor", {"pm": cable(10)}),
            "sense": FittedPath(
                "radio, 10 dB pad, splitter, then analyzer and five combined generators",
                {"sa": cable(16), **{name: cable(24) for name in _GENERATORS}},
            ),
        }

    def placeholders(self, mode: str) -> list[str]:
        return ["frequency_hz", "modulation", "slots", *["direction"] * (self.truth.declared_station == "repeater")]

    def declaration(self) -> dict[str, Any]:
        truth = self.truth
        rates = {name: _SYMBOLS_PER_S * _BITS_PER_SYMBOL[name] for name in truth.declared_modulation}
        period = {"period": f"{truth.declared_receive_period_s * 1e3:g} ms"} if truth.rx_slots == "one" else {}
        return {
            "name": "Cordless telephone",
            "station": truth.declared_station,
            "frequencies": [f"{hz / 1e6:.3f} MHz" for hz in CHANNELS_HZ],
            "power": f"{10 ** (truth.declared_power_dbm / 10):.4g} mW",
            "antenna_gain": "2.1 dBi",
            "antenna_ports": truth.declared_ports,
            "slot_type": truth.declared_slot_type,
            "slots": truth.declared_slots,
            "burst": {
                "length": f"{self._radio.burst_s * 1e6:.1f} us",
                "period": f"{FRAME_S * 1e3:g} ms",
                "continuous_carrier": truth.declared_continuous_carrier,
            },
            "modulations": [{"name": name, "bit_rate": f"{bps / 1e3:g} kbit/s"} for name, bps in rates.items()],
            "receiver": {**period, "keeps_sending": truth.declared_keeps_sending},
            "tester": {"measures_rate": truth.declared_measures_rate},
        }
