"""Low-power radios and RFID readers at 920 MHz, on the same bench as those at 950 MHz."""

from typing import Any, ClassVar

from giteki_sim.radios.listening import ListeningTruth
from giteki_sim.scenarios.tags import Product, Tags950
from giteki_sim.truth import Truth
from giteki_sim.world import Loss, Path, World

_NARROW_FROM_HZ = 928.1e6
_ONE_MW_DBM, _TEN_MW_DBM, _TWENTY_MW_DBM, _QUARTER_WATT_DBM = 0.01, 10.01, 13.02, 23.99
_FREE_READER_CHANNELS = ["916.8 MHz", "918 MHz", "919.2 MHz", "920.4 MHz"]


class Truth920(ListeningTruth):
    declared_hopping: bool = False


class Band920(Tags950):
    """Left alone: a 20 mW meter that senses for 5 ms, and a 250 mW reader. The declared keys choose another class."""

    standards: ClassVar[tuple[str, ...]] = ("active920", "tag920")
    truth_type = Truth920
    truth: Truth920
    notch: ClassVar[Loss] = [
        (895e6, 0.5),
        (912e6, 1.5),
        (915e6, 3),
        (915.8e6, 38),
        (929.8e6, 38),
        (930e6, 3),
        (933e6, 1.5),
        (950e6, 0.5),
    ]

    def __init__(self, standard: str, truth: Truth, world: World) -> None:
        super().__init__(standard, truth, world)
        self.is_reader = standard == "tag920"
        usual_dbm = 23.979 if self.is_reader else 13.0103
        self.power_dbm = usual_dbm if self.truth.declared_power_dbm is None else self.truth.declared_power_dbm
        usual_s = 0.005 if self.is_reader or (self.power_dbm > _ONE_MW_DBM and not self.truth.declared_hopping) else 0.0
        self.sense_s = usual_s if self.truth.declared_sense_time_s is None else self.truth.declared_sense_time_s
        if min(truth.declared_frequency_hz, default=0.0) > _NARROW_FROM_HZ:
            self.unit_hz = 100e3

    def product(self) -> Product:
        power_dbm, sense_s = self.power_dbm, self.sense_s
        if self.is_reader:
            strong = power_dbm > _QUARTER_WATT_DBM
            band_hz, level_dbm = (920.4e6, 920.8e6 if strong else 923.4e6), -74 if power_dbm > _TEN_MW_DBM else -64
            statements = ("enclosure", "tag_reception")
            return Product("RFID reader", power_dbm, 5.5 if strong else 2.5, band_hz, level_dbm, sense_s, statements)
        if self.truth.declared_hopping:
            return Product("Hopping node", power_dbm, 2.1, (920.6e6, 925e6), -80, sense_s, ("enclosure", "hopping"))
        if 0 < sense_s < 0.005:
            band_hz = (922.4e6, 928e6 if power_dbm <= _TWENTY_MW_DBM else 923.4e6)
        else:
            band_hz = (916e6, 928e6) if not sense_s and power_dbm <= _ONE_MW_DBM else (920.6e6, 923.4e6)
        return Product("Smart meter", power_dbm, 2.1, band_hz, -80, sense_s, ("enclosure",))

    def timing(self, sense_time_s: float) -> tuple[float, float, float | None]:
        if self.is_reader or sense_time_s >= 0.005:
            return 4.0, 0.05, None
        if sense_time_s:
            channels = self.truth.declared_channels if self.power_dbm <= _TWENTY_MW_DBM else 1
            return {1: 0.4, 2: 0.2}.get(channels, 0.1), 0.002, 360.0
        if self.truth.declared_hopping:
            return 0.4, 4.0, None
        if self.power_dbm > _ONE_MW_DBM:
            return 4.0, 0.05, 36.0
        return (0.05, 0.05, None) if self.unit_hz < 200e3 else (0.1, 0.1, 3.6)

    def paths(self) -> dict[str, Path]:
        return {name: path for name, path in super().paths().items() if not path.radiated}

    def declaration(self) -> dict[str, Any]:
        free = self.is_reader and not self.sense_s
        return super().declaration() | ({"frequencies": _FREE_READER_CHANNELS} if free else {})
