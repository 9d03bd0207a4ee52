"""The bench and equipment files that describe a simulator."""

import datetime
from pathlib import Path
from typing import Any

import tomlkit

from giteki_sim.simulator import Simulator
from giteki_sim.world import Loss


def write_files(simulator: Simulator, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    heading = "# Written by `giteki sim`. The addresses hold only while that simulator runs.\n"
    for name, tables in (("bench", _bench(simulator)), ("equipment", _equipment(simulator))):
        (folder / f"{name}.toml").write_text(heading + tomlkit.dumps(tables), encoding="utf-8")


def _bench(simulator: Simulator) -> dict[str, Any]:
    today = datetime.date.today()
    calibration = {"date": today - datetime.timedelta(60), "due": today + datetime.timedelta(305), "by": "simulated"}
    instruments = {
        name: ({} if device.driver.startswith("manual") else {"address": simulator.addresses[name]})
        | {"driver": device.driver, "roles": list(device.roles)}
        | {"calibration": _inline(calibration)}
        | device.bench_keys()
        for name, device in simulator.instruments.items()
    }
    switch = next((name for name, device in simulator.instruments.items() if "switch" in device.roles), None)
    paths = {
        name: {"description": path.description}
        | ({"switches": _inline({switch: _inline(path.switch_ports)})} if switch and path.switch_ports else {})
        | path.bench_keys
        | {"loss": {instrument: _rows(loss) for instrument, loss in path.losses.items()}}
        for name, path in simulator.world.paths.items()
    }
    attendant = {
        "address": simulator.addresses["attendant"],
        "answers_prompts": simulator.truth.operator == "attendant",
    }
    tables = {"attendant": attendant, "instruments": instruments, "paths": paths, "uncertainty": _uncertainty()}
    return {"name": "simulated bench", **tables}


def _uncertainty() -> dict[str, Any]:
    """Typical figures. An item that the standard lacks does no harm."""
    path = ("path loss", "0.2 dB", "normal"), ("mismatch", "0.15 dB", "u-shaped")
    levels = "channel-mask acp mask spurious spurious-near out-of-band specific-band carrier-off secondary"
    times = {"quantities": ["transmit", "pause", "hourly sum", "sense time"]}
    budgets = {
        "frequency": _budget(
            "frequency temperature-humidity vibration bit-rate", ("time base", "0.05 ppm", "rectangular")
        ),
        "bandwidth": _budget("obw", ("span and point spacing", "1 %", "rectangular")),
        "power": _budget("power", ("power sensor", "0.1 dB", "normal"), *path),
        "level": _budget(
            f"{levels} secondary-in-band carrier-sense", ("amplitude accuracy", "0.6 dB", "rectangular"), *path
        ),
        "radiated": _budget("cabinet", ("site", "3 dB", "triangular"), ("antenna gain", "1 dB", "normal"), *path),
        "time": _budget("transmit-time carrier-sense", ("sweep time", "0.1 %", "rectangular")) | times,
    }
    return {"rule": "simple", "budgets": budgets}


def _budget(items: str, *contributions: tuple[str, str, str]) -> dict[str, Any]:
    rows = tomlkit.array()
    for name, value, distribution in contributions:
        row = {"name": name, "value": value, "distribution": distribution}
        rows.append(_inline(row | ({"k": 2} if distribution == "normal" else {})))
    return {"items": items.split(), "contributions": rows.multiline(True)}


def _equipment(simulator: Simulator) -> dict[str, Any]:
    scenario, truth, radio = simulator.scenario, simulator.truth, simulator.world.radio
    tables: dict[str, Any] = {
        "standard": truth.declared_standard or scenario.standard,
        "purpose": truth.declared_purpose,
        "maker": "Giteki simulator",
    }
    tables |= {"serial": radio.serial, "supply": {"voltage": f"{radio.rated_v:g} V", "current_limit": "1 A"}}
    tables |= scenario.declaration()
    if truth.declared_frequency_hz:
        tables["frequencies"] = [f"{hz / 1e6:.12g} MHz" for hz in truth.declared_frequency_hz]
    if truth.control == "commands":
        commands = {
            mode: " ".join(["MODE", mode, *(f"{key}={{{key}}}" for key in scenario.placeholders(mode))])
            for mode in radio.modes
        }
        tables["control"] = {
            "address": simulator.addresses["radio"],
            "reply": "OK",
            "commands": commands | {"off": "MODE off"},
        }
    return tables


def _inline(values: dict[str, Any]) -> Any:
    table = tomlkit.inline_table()
    table.update(values)
    return table


def _rows(loss: Loss) -> Any:
    rows = tomlkit.array()
    rows.extend([f"{hz / 1e6:.12g} MHz", f"{db:g} dB"] for hz, db in loss)
    return rows.multiline(True)
