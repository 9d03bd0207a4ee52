"""The 80 GHz link, the motion sensors and the 23 GHz relay, on benches that are cabled by hand."""

from typing import Any, ClassVar

from giteki_sim.antennas import Pattern, RadiatedPath, site_instruments, site_path, substitution_path
from giteki_sim.device import Device
from giteki_sim.environment import environment_declaration, environment_instruments
from giteki_sim.instruments.by_hand import HandCounter, HandGenerator, HandMeter
from giteki_sim.instruments.keysight_vector_generator import KeysightVectorGenerator
from giteki_sim.radios import relay
from giteki_sim.radios.base import occupying
from giteki_sim.radios.microwave import KeyedLink, LinkTruth, MicrowaveTruth, Sensor, SensorTruth
from giteki_sim.scenarios.base import Scenario
from giteki_sim.signals import Band, milliwatts
from giteki_sim.world import Path

Kinds = dict[str, str | type[Device]]
_LOW_HZ = 9e6
_MIXER_BANDS_HZ = {"Q": (33e9, 50e9), "V": (50e9, 75e9), "E": (60e9, 90e9), "W": (75e9, 110e9)}
_METERS: Kinds = {"rack": "power-meter", "peak": "peak-meter", "manual": HandMeter}
_RECEIVERS = {
    "stops": {},
    "keeps-sending": {"receiver": {"keeps_sending": True}},
    "none": {"receiver": {"present": False}},
}


class Microwave(Scenario):
    def mixer(self, band: str, loss_db: float) -> Path:
        loss = self.cable(loss_db - 2.5, *_MIXER_BANDS_HZ[band])
        return Path(
            f"radio, waveguide, amplifier, band {band} mixer, analyzer", {"sa": loss}, bench_keys={"mixer_band": band}
        )

    def padded(self, pad_db: float, high_hz: float, name: str = "sa", what: str = "analyzer") -> Path:
        return Path(f"radio, {pad_db:g} dB pad, {what}", {name: self.cable(pad_db, _LOW_HZ, high_hz)})


def _declared(truth: MicrowaveTruth) -> dict[str, Any]:
    bursts = [
        {"length": f"{length_s:g} s", "period": f"{period_s:g} s"} for length_s, period_s in truth.declared_burst_s
    ]
    burst = {"burst": bursts[0]} if bursts else {}
    return {"power_kind": truth.declared_power_kind} | burst | _RECEIVERS[truth.declared_receiver]


class Link80(Microwave):
    standards: ClassVar[tuple[str, ...]] = ("link80g",)
    truth_type = LinkTruth
    truth: LinkTruth

    def radio(self) -> KeyedLink:
        return KeyedLink(self.world, self.truth, rated_dbm=23.0103)

    def instruments(self) -> Kinds:
        own: Kinds = {"sa": "analyzer", "pm": _METERS[self.truth.meter], "psu": "supply"}
        return own | environment_instruments(self.world, self.truth, vibration=False)

    def paths(self) -> dict[str, Path]:
        low_pass = [*self.cable(3, _LOW_HZ, 50e9), (60e9, 40.0), (90e9, 40.0)]
        return {
            "coax": Path("radio, waveguide adapter, 3 dB pad, low-pass filter, analyzer", {"sa": low_pass}),
            **{f"band-{band}": self.mixer(band, self.truth.mixer_loss_db) for band in "EVW"},
            "meter": Path("radio, 20 dB attenuator, band E power sensor", {"pm": self.cable(18, 60e9, 90e9)}),
        }

    def declaration(self) -> dict[str, Any]:
        own = {
            "name": "Backhaul link",
            "frequencies": ["73.5 GHz", "83.5 GHz"],
            "power": "200 mW",
            "antenna_gain": "44 dBi",
            "keying": {"sinc_spectrum": True, "symbol_rate": "1.9 GHz"},
            "search": {"cutoff": "48.4 GHz"},
        }
        return own | _declared(self.truth) | environment_declaration(self.truth)


class Sensors(Microwave):
    standards: ClassVar[tuple[str, ...]] = ("sensor10g", "sensor24g")
    truth_type = SensorTruth
    truth: SensorTruth

    @property
    def _high_band(self) -> bool:
        return self.standard == "sensor24g"

    def radio(self) -> Sensor:
        return Sensor(self.world, self.truth, rated_dbm=10.0, band_hz=200e6 if self._high_band else 50e6)

    def instruments(self) -> Kinds:
        truth = self.truth
        meter = "peak" if truth.meter == "rack" and truth.declared_power_kind == "peak" else truth.meter
        kinds: Kinds = {"sa": "analyzer", "pm": _METERS[meter], "psu": "supply"}
        if truth.antenna == "integral":
            kinds |= {"sg": "signal-generator"} | site_instruments(self.world, truth)
        return kinds | environment_instruments(self.world, truth, vibration=True)

    def paths(self) -> dict[str, Path]:
        if self.truth.antenna == "integral":
            return self._radiated_paths()
        paths = {"padded": self.padded(10, 26.5e9), "meter": self.padded(10, 26.5e9, "pm", "power sensor")}
        high_pass = [(23e9, 30.0), (25e9, 30.0), *self.cable(1, 26e9, 40e9)]
        high = {"high": Path("radio, high-pass filter, analyzer", {"sa": high_pass})}
        return paths | (high | {"band-Q": self.mixer("Q", 10)} if self._high_band else {})

    def _radiated_paths(self) -> dict[str, Path]:
        truth, (split_hz, top_hz) = self.truth, (18e9, 50e9) if self._high_band else (6e9, 26.5e9)
        upright = {"vertical": 1.0, "horizontal": 0.0, "circular": 0.5}[truth.polarisation]
        pattern, where = Pattern(self.world, truth.declared_gain_dbi, upright), "radio on the turntable; at 3 m,"
        losses = {name: self.cable(db, split_hz, top_hz, 6) for name, db in {"sa": 16, "pm": 20}.items()}
        site = site_path(f"{where} horn, amplifier, splitter, analyzer and power sensor", losses, pattern, truth)
        low = {"sa": self.cable(8, _LOW_HZ, split_hz, 12)}
        gains_dbi = [(split_hz, 15.0), (min(top_hz, 40e9), 19.0)]
        feeder = self.cable(0.5, split_hz, min(top_hz, 40e9))
        return {
            "site": site,
            "site-low": site_path(f"{where} broadband antenna, amplifier, analyzer", low, pattern, truth),
            "substitute": substitution_path(self.world, "site", site, feeder, gains_dbi, pattern, truth),
            "horn": RadiatedPath(
                "radio, with a horn facing it closely, analyzer",
                {"sa": self.cable(24, split_hz, top_hz)},
                bench_keys={"kind": "coupled"},
                source=lambda: pattern.source,
                antenna_loss_db=lambda _: -truth.declared_gain_dbi,
            ),
        }

    def declaration(self) -> dict[str, Any]:
        own = {
            "name": "Door sensor",
            "frequencies": ["24.15 GHz" if self._high_band else "10.525 GHz"],
            "power": "10 mW",
            "antenna": self.truth.antenna,
            "antenna_gain": f"{self.truth.declared_gain_dbi:g} dBi",
            **({} if self._high_band else {"statements": {"indoors": True}}),
        }
        return own | _declared(self.truth) | environment_declaration(self.truth)


class Relay23(Microwave):
    standards: ClassVar[tuple[str, ...]] = ("relay23g",)
    truth_type = relay.RelayTruth
    truth: relay.RelayTruth
    widths_hz: ClassVar[dict[str, float]] = {"ISDB-T": 5.52e6, "ISDB-C": 5.6e6}

    @property
    def _channels_hz(self) -> list[float]:
        return sorted(self.truth.declared_frequency_hz) or [23.394e9, 23.4e9, 23.406e9]

    @property
    def _pilot_hz(self) -> float:
        return self._channels_hz[-1] + 6e6

    def radio(self) -> relay.Relay:
        center_hz = (self._channels_hz[0] + self._pilot_hz) / 2
        loaded_hz = [hz for number, hz in enumerate(self._channels_hz, 1) if number != self.truth.unloaded_channel]
        pilot = Band(self._pilot_hz - center_hz, milliwatts(relay.PILOT_DBM - relay.RATED_DBM))
        for name, width_hz in self.widths_hz.items():
            band = occupying(0.0, 1.0, self.truth.bandwidth_hz or width_hz, shoulder_share=0.004)
            self.world.waveforms[name] = [band]
            self.world.waveforms[f"{name}-ALL"] = [
                *(band._replace(center_hz=hz - center_hz) for hz in loaded_hz),
                pilot,
            ]
        self.world.chores["input"] = lambda _: (True, 30.0)
        return relay.Relay(self.world, self.truth, self._pilot_hz)

    def instruments(self) -> Kinds:
        generator = HandGenerator if self.truth.generator == "manual" else KeysightVectorGenerator
        kinds: Kinds = {"sa": "analyzer", "pm": _METERS[self.truth.meter], "sg": generator, "psu": "supply"}
        return kinds | ({"counter": HandCounter} if self.truth.counter == "manual" else {})

    def paths(self) -> dict[str, Path]:
        counted = {"counter": self.padded(10, 26.5e9, "counter", "counter")} if self.truth.counter == "manual" else {}
        return counted | {
            "direct": self.padded(3, 26.5e9),
            "high": Path("radio, high-pass filter, amplifier, analyzer", {"sa": self.cable(-8, 26e9, 40e9)}),
            "band-Q": self.mixer("Q", -3),
            "meter": self.padded(10, 26.5e9, "pm", "power sensor"),
        }

    def declaration(self) -> dict[str, Any]:
        def rows(*rows: tuple[float, float, str]) -> dict[str, Any]:
            return {
                "rows": [
                    {"above": f"{a:g} GHz", "upto": f"{b:g} GHz", "high": high, "per": "1 MHz"} for a, b, high in rows
                ]
            }

        limits = {
            "mask": rows((22, 23.2, "-25 dBm"), (23.2, 23.6, "-10 dBm"), (23.6, 25, "-25 dBm")),
            "spurious": rows((1, 22, "50 uW"), (25, 47.2, "50 uW")),
        }
        return {
            "name": "Broadcast relay",
            "frequencies": [f"{hz / 1e9:.9g} GHz" for hz in self._channels_hz],
            "power": "10 mW",
            "antenna_gain": "33 dBi",
            "modulations": [{"name": name} for name in self.widths_hz],
            "relay": {
                "shift": f"{relay.SHIFT_HZ / 1e9:g} GHz",
                "input": ["-46 dBm", "-10 dBm"],
                "pilot": {"frequency": f"{self._pilot_hz / 1e9:.9g} GHz", "power": f"{relay.PILOT_DBM:g} dBm"},
                "waveforms": {
                    name + key: name + end for name in self.widths_hz for key, end in (("", ""), (" loaded", "-ALL"))
                },
            },
            "search": {"cutoff": "14.05 GHz"},
            **_RECEIVERS[self.truth.declared_receiver],
            **({"limits": limits} if self.truth.declared_limits else {}),
        }
