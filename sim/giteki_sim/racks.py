"""Which instrument fills each role, by maker."""

from collections.abc import Mapping

from giteki_sim.device import Device
from giteki_sim.instruments.anritsu_analyzer import AnritsuMs2830a, AnritsuMs2840a
from giteki_sim.instruments.anritsu_generator import AnritsuBuiltInGenerator, AnritsuMg3710a
from giteki_sim.instruments.anritsu_power_meter import AnritsuMl2437a
from giteki_sim.instruments.keysight_analyzer import KeysightAnalyzer, KeysightAnalyzer26
from giteki_sim.instruments.keysight_counter import KeysightCounter
from giteki_sim.instruments.keysight_generator import KeysightGenerator
from giteki_sim.instruments.keysight_power_meter import KeysightPeakMeter, KeysightPowerMeter
from giteki_sim.instruments.keysight_pulser import KeysightPulser
from giteki_sim.instruments.keysight_supply import KeysightSupply
from giteki_sim.instruments.kikusui_supply import KikusuiSupply
from giteki_sim.instruments.minicircuits_switch import MiniCircuitsSwitch
from giteki_sim.instruments.rohde_schwarz_analyzer import RohdeSchwarzFsv, RohdeSchwarzFsw
from giteki_sim.instruments.rohde_schwarz_generator import RohdeSchwarzSmb
from giteki_sim.instruments.rohde_schwarz_sensor import RohdeSchwarzNrp
from giteki_sim.instruments.tektronix_pulser import TektronixPulser
from giteki_sim.world import Path, World

_KEYSIGHT: dict[str, type[Device]] = {
    "analyzer": KeysightAnalyzer,
    "counter": KeysightCounter,
    "power-meter": KeysightPowerMeter,
    "peak-meter": KeysightPeakMeter,
    "signal-generator": KeysightGenerator,
    "pulse-generator": KeysightPulser,
    "supply": KeysightSupply,
    "switch": MiniCircuitsSwitch,
}
_MIXED = _KEYSIGHT | {"pulse-generator": TektronixPulser, "supply": KikusuiSupply}
RACKS: dict[str, dict[str, type[Device]]] = {
    "keysight": _KEYSIGHT,
    "rohde-schwarz": _MIXED
    | {"analyzer": RohdeSchwarzFsw, "power-meter": RohdeSchwarzNrp, "signal-generator": RohdeSchwarzSmb},
    "anritsu": _MIXED | {"analyzer": AnritsuMs2840a, "power-meter": AnritsuMl2437a},
}
_SMALLER: dict[tuple[str, str], type[KeysightAnalyzer | RohdeSchwarzFsv | AnritsuMs2830a | AnritsuMg3710a]] = {
    ("keysight", "analyzer"): KeysightAnalyzer26,
    ("rohde-schwarz", "analyzer"): RohdeSchwarzFsv,
    ("anritsu", "analyzer"): AnritsuMs2830a,
    ("anritsu", "signal-generator"): AnritsuMg3710a,
}


def assemble(
    rack: str, kinds: Mapping[str, str | type[Device]], paths: Mapping[str, Path], world: World
) -> dict[str, Device]:
    """As a lab would buy it: the smaller model where that reaches, and a built-in generator before another box."""
    instruments: dict[str, Device] = {}
    for name, kind in kinds.items():
        model = RACKS[rack][kind] if isinstance(kind, str) else kind
        top_hz = max((path.losses[name][-1][0] for path in paths.values() if name in path.losses), default=0.0)
        if isinstance(kind, str) and (smaller := _SMALLER.get((rack, kind))) and top_hz <= smaller.high_hz:
            model = smaller
        hosts = [each for each in instruments.values() if type(each) is AnritsuMs2830a and not each.generator]
        instruments[name] = hosts[0].install(name) if model is AnritsuMg3710a and hosts else model(name, world)
    return instruments


def host_of(device: Device) -> Device | None:
    """The box whose address it shares."""
    return device.host if isinstance(device, AnritsuBuiltInGenerator) else None
