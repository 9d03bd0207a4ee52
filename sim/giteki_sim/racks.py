"""Which instrument fills each role, by maker."""

from giteki_sim.device import Device
from giteki_sim.instruments.keysight_analyzer import KeysightAnalyzer
from giteki_sim.instruments.keysight_counter import KeysightCounter
from giteki_sim.instruments.keysight_generator import KeysightGenerator
from giteki_sim.instruments.keysight_power_meter import KeysightPeakMeter, KeysightPowerMeter
from giteki_sim.instruments.keysight_pulser import KeysightPulser
from giteki_sim.instruments.keysight_supply import KeysightSupply
from giteki_sim.instruments.minicircuits_switch import MiniCircuitsSwitch

RACKS: dict[str, dict[str, type[Device]]] = {
    "keysight": {
        "analyzer": KeysightAnalyzer,
        "counter": KeysightCounter,
        "power-meter": KeysightPowerMeter,
        "peak-meter": KeysightPeakMeter,
        "signal-generator": KeysightGenerator,
        "pulse-generator": KeysightPulser,
        "supply": KeysightSupply,
        "switch": MiniCircuitsSwitch,
    },
}
