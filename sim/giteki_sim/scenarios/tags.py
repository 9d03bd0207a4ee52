"""Tag readers and low-power radios below 1 GHz, on a switched bench."""

from dataclasses import dataclass
from typing import Any, ClassVar

from giteki_sim.antennas import Pattern, SiteTruth, site_instruments, site_path, substitution_path
from giteki_sim.device import Device
from giteki_sim.radios.listening import Design, ListeningRadio, ListeningTruth
from giteki_sim.scenarios.base import Scenario, in_series
from giteki_sim.world import Loss, Path

_LOW_HZ, _HIGH_HZ = 9e6, 6e9
_SITE_LOSS = [(_LOW_HZ, -12.0), (30e6, -11.0), (300e6, -6.0), (1e9, 1.5), (3e9, 9.0), (_HIGH_HZ, 14.0)]
_FEEDER_LOSS = [(_LOW_HZ, 0.3), (1e9, 1.6), (_HIGH_HZ, 4.1)]
_SUBSTITUTE_DBI = [(30e6, -12.0), (200e6, 1.5), (1e9, 5.0), (_HIGH_HZ, 6.0)]


class TagTruth(SiteTruth, ListeningTruth):
    pass


@dataclass(frozen=True)
class Product:
    name: str
    power_dbm: float
    gain_dbi: float
    band_hz: tuple[float, float]
    """Its lowest and highest unit channels."""
    sense_level_dbm: float
    sense_time_s: float
    statements: tuple[str, ...]


class Tags950(Scenario):
    standards: ClassVar[tuple[str, ...]] = ("active950", "tag950-low", "tag950-mid", "tag950-high")
    truth_type: ClassVar[type[ListeningTruth]] = TagTruth
    truth: ListeningTruth
    unit_hz = 200e3
    notch: ClassVar[Loss] = [
        (930e6, 0.5),
        (948e6, 1.5),
        (950e6, 6),
        (950.7e6, 38),
        (957.7e6, 38),
        (958e6, 9),
        (960e6, 1.5),
        (980e6, 0.5),
    ]

    def product(self) -> Product:
        tag = ("enclosure", "tag_reception")
        fast_or_strong = (self.truth.declared_power_dbm or 0) > 0, 0 < (self.truth.declared_sense_time_s or 0) < 0.01
        active_hz = 954.2e6 if fast_or_strong[0] else 951e6
        low_hz = 954e6 if fast_or_strong[1] else 952.2e6
        return {
            "active950": Product("Sensor node", 0, 2.1, (active_hz, 957.4e6), -75, 0.01, ("enclosure", "id_code")),
            "tag950-low": Product("Hand-held reader", 10, 2.5, (low_hz, 957.4e6), -64, 0.01, tag),
            "tag950-mid": Product("Shelf reader", 23.979, 2.5, (952.2e6, 956.2e6), -74, 0.005, tag),
            "tag950-high": Product("Gate reader", 30, 5.5, (952.2e6, 956.2e6), -74, 0.005, (*tag, "exposure")),
        }[self.standard]

    def timing(self, sense_time_s: float) -> tuple[float, float, float | None]:
        """The sending time, pause and hourly sum that its maker designed to."""
        if self.standard in ("tag950-mid", "tag950-high"):
            return 4.0, 0.05, None
        return (1.0, 0.1, None) if sense_time_s >= 0.01 else (0.1, 0.1, 360.0 if sense_time_s else 3.6)

    @property
    def design(self) -> Design:
        product, truth = self.product(), self.truth
        power_dbm = product.power_dbm if truth.declared_power_dbm is None else truth.declared_power_dbm
        sense_s = product.sense_time_s if truth.declared_sense_time_s is None else truth.declared_sense_time_s
        return Design(power_dbm, self.unit_hz, product.sense_level_dbm, sense_s, *self.timing(sense_s))

    def radio(self) -> ListeningRadio:
        return ListeningRadio(self.world, self.truth, self.design)

    @property
    def _site(self) -> SiteTruth:
        return self.truth if isinstance(self.truth, SiteTruth) else SiteTruth(positioner="none")

    def instruments(self) -> dict[str, str | type[Device]]:
        meter = "peak-meter" if self.truth.declared_power_kind == "peak" else "power-meter"
        others = {"sg": "signal-generator", "pg": "pulse-generator", "psu": "supply", "sw": "switch"}
        turntable = site_instruments(self.world, self._site)
        return {"sa": "analyzer", "counter": "counter", "pm": meter, **others, **turntable}

    def paths(self) -> dict[str, Path]:
        pad_db = 20 if self.design.power_dbm > 15 else 10

        def cable(loss_db: float) -> Loss:
            return self.cable(loss_db, _LOW_HZ, _HIGH_HZ)

        pattern = Pattern(self.world)
        description = "terminated radio on the turntable; antenna at 3 m, preamplifier, analyzer"
        site = site_path(description, {"sa": _SITE_LOSS}, pattern, self._site)
        substitute = substitution_path(self.world, "site", site, _FEEDER_LOSS, _SUBSTITUTE_DBI, pattern, self._site)
        return {
            "padded": Path(f"radio, {pad_db} dB pad, analyzer", {"sa": cable(pad_db)}, {"A": 1, "B": 1}),
            "notch": Path(
                "radio, 6 dB pad, notch filter, analyzer", {"sa": in_series(cable(6), self.notch)}, {"A": 2, "B": 1}
            ),
            "direct": Path("radio, 3 dB pad, analyzer", {"sa": cable(3)}, {"A": 3, "B": 1}),
            "counter": Path(f"radio, {pad_db} dB pad, counter", {"counter": cable(pad_db)}, {"A": 1, "B": 2}),
            "meter": Path(f"radio, {pad_db} dB pad, power sensor", {"pm": cable(pad_db)}, {"A": 1, "B": 3}),
            "sense": Path(
                f"radio, {pad_db} dB pad, splitter, then analyzer and generator",
                {"sa": cable(pad_db + 6), "sg": cable(pad_db + 6)},
                {"A": 4, "B": 1},
            ),
            "site": site,
            "substitute": substitute,
        }

    def declaration(self) -> dict[str, Any]:
        product, truth, design = self.product(), self.truth, self.design
        inset_hz = (truth.declared_channels - 1) * self.unit_hz / 2
        lowest_hz, highest_hz = product.band_hz[0] + inset_hz, product.band_hz[1] - inset_hz
        channels_hz = [
            lowest_hz + index * self.unit_hz for index in range(round((highest_hz - lowest_hz) / self.unit_hz) + 1)
        ]
        bursts = [
            {"length": f"{length_s:g} s", "period": f"{period_s:g} s"} for length_s, period_s in truth.declared_burst_s
        ]
        return {
            "name": product.name,
            "frequencies": [f"{hz / 1e6:.10g} MHz" for hz in channels_hz],
            "channels": truth.declared_channels,
            "power": f"{10 ** (design.power_dbm / 10):.4g} mW",
            "power_kind": truth.declared_power_kind,
            "antenna_gain": f"{product.gain_dbi} dBi",
            **({"sense_time": f"{design.sense_time_s * 1e3:g} ms"} if design.sense_time_s else {}),
            **({"burst": bursts[0]} if bursts else {}),
            "statements": dict.fromkeys(product.statements, True),
        }
