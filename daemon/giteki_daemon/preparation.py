"""Everything that is checked and planned before a run switches anything on."""

import asyncio
import platform
from dataclasses import dataclass
from typing import Any

import numpy as np
from pydantic import Field

from giteki_daemon.bench import Bench
from giteki_daemon.config import RADIO, InstrumentSettings
from giteki_daemon.instrument import Instrument
from giteki_methods.calibration import lapses
from giteki_methods.campaign import Campaign
from giteki_methods.judging import describe_campaign
from giteki_methods.loading import load_campaign
from giteki_methods.plan import make_plan
from giteki_methods.records import RunHeader
from giteki_methods.registry import Registry
from giteki_methods.uncertainty import read_uncertainty
from giteki_plugins.roles.supply import Supply
from giteki_plugins.roles.switch import Switch
from giteki_protocols.errors import BenchError, InputError
from giteki_protocols.files.settings import Settings, parse_toml


class RunOptions(Settings):
    only: list[str] = Field(default_factory=list)
    operator: str = Field(default="", max_length=200)
    """Who signs the report. By default, the client's name."""
    override_calibration: str = Field(default="", max_length=1000)
    """A reason to run although a calibration is overdue, or will lapse before the end."""


@dataclass
class Prepared:
    campaign: Campaign
    header: RunHeader
    instruments: dict[str, Instrument]
    """All that the run uses, the radio and its supply included."""
    supply: str

    def outline(self) -> dict[str, Any]:
        """What a dry run shows."""
        roles: dict[str, set[str]] = {}
        for step in self.header.plan:
            for role, names in step.instruments.items():
                roles.setdefault(role, set()).update(names)
        for instrument in self.instruments.values():
            for role in {Supply.role, Switch.role}.intersection(instrument.roles):
                roles.setdefault(role, set()).add(instrument.name)
        estimate_s = sum(step.estimate_s for step in self.header.plan)
        return {
            **self.header.model_dump(include={"standard", "standard_title", "simulated", "not_run", "chosen", "items"}),
            "steps": self.header.plan,
            "roles": {role: sorted(names) for role, names in roles.items()},
            "estimate_s": estimate_s,
            "calibration": lapses(self.header, estimate_s),
            "unbudgeted": self._unbudgeted(),
        }

    def _unbudgeted(self) -> list[str]:
        """Items whose values cannot pass, because the guard band has no budget for them."""
        uncertainty = read_uncertainty(self.header.uncertainty, "the bench file")
        measured = list(dict.fromkeys(step.item for step in self.header.plan if step.instruments))
        return uncertainty.unbudgeted(measured) if uncertainty.rule == "guard-band" else []


async def prepare(bench: Bench, registry: Registry, text: str, origin: str, options: RunOptions) -> Prepared:
    campaign = await asyncio.to_thread(load_campaign, text, origin, registry)
    read_uncertainty(bench.file.settings.uncertainty, str(bench.file.path))
    await bench.connect()
    fittings = bench.fittings()
    plan = await asyncio.to_thread(make_plan, campaign, fittings, options.only)
    for instrument in bench.instruments.values():
        # Doing without it is no excuse for skipping items, or for quietly asking the operator instead.
        if plan.not_run or not instrument.roles or {Supply.role, Switch.role} & set(instrument.roles):
            instrument.require_online()
    names = {name for step in plan.steps for names in step.instruments.values() for name in names}
    for path in {step.path for step in plan.steps if step.path}:
        for switch in fittings.paths[path].switches:
            if switch not in fittings.roles.get(Switch.role, []):
                raise InputError(f"{bench.file.path}: paths.{path}.switches: {switch} is not a switch")
            names.add(switch)
    supply = await _supply(bench, campaign)
    instruments = {name: each for name, each in bench.instruments.items() if name in names}
    instruments |= {supply.name: supply, RADIO: await _radio(bench, campaign)}
    recorded = {name: each for name, each in instruments.items() if name != RADIO}
    if sensor := bench.file.settings.room:
        recorded[sensor.instrument] = bench[sensor.instrument]
    header = RunHeader(
        **describe_campaign(campaign),
        equipment_file=origin,
        only=options.only,
        not_run=plan.not_run,
        plan=plan.steps,
        simulated=bench.simulated,
        paths=dict(fittings.paths),
        instruments=[each.record() for each in recorded.values()],
        uncertainty=bench.file.settings.uncertainty,
        calibration_override=options.override_calibration.strip(),
        versions=registry.versions | {"numpy": np.__version__, "python": platform.python_version()},
    )
    return Prepared(campaign, header, instruments, supply.name)


async def _supply(bench: Bench, campaign: Campaign) -> Instrument:
    supplies = [each for each in bench.instruments.values() if Supply.role in each.roles]
    by_hand = InstrumentSettings(driver="manual-supply")
    supply = supplies[0] if supplies else Instrument("manual supply", by_hand, bench.services, "")
    await supply.connect()
    assert isinstance(supply.driver, Supply)
    if (needed_v := max(campaign.equipment.test_voltages_v())) > supply.driver.max_voltage_v:
        raise BenchError(
            f"{supply.name} gives at most {supply.driver.max_voltage_v:g} V, and the run needs {needed_v:g} V"
        )
    return supply


async def _radio(bench: Bench, campaign: Campaign) -> Instrument:
    control = campaign.equipment.control
    options = parse_toml(campaign.equipment_text, campaign.origin).get("control", {})
    settings = InstrumentSettings.model_construct(
        address=control.address, driver=RADIO, timeout_s=control.timeout_s, options=options
    )
    radio = Instrument(RADIO, settings, bench.services, f"{campaign.origin}: control")
    await radio.connect()
    return radio
