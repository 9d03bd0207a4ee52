"""What a procedure uses to lay out its steps on a given bench."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from giteki_methods.campaign import Campaign
from giteki_methods.paths import RfPath
from giteki_methods.records import StepPlan
from giteki_methods.results import condition_text
from giteki_methods.rig import AnyRole, Fittings
from giteki_plugins.roles.analyzer import Analyzer
from giteki_plugins.roles.base import Role
from giteki_plugins.roles.radio import Conditions
from giteki_protocols.files.settings import Settings
from giteki_protocols.quantities import format_quantity

ASKING_STAGE = -1
"""For steps that need the operator, who may leave once they are done."""
SILENT_DBM = -100.0
"""The carrier of a route on which the radio does not send."""
_MIXER_LEVEL_DBM = -10.0
_HEADROOM_DB = 1.0  # A lawful radio may be 20 % over its rating.


class Missing(Exception):
    """The bench cannot do the item. The message says what it lacks."""


class Repeat(Settings):
    """Which of the declared frequencies, modulations and slot counts an item is measured with."""

    frequencies: Literal["three", "each"] = "three"
    modulations: Literal["each", "first"] = "each"
    slots: Literal["one", "most", "each"] = "one"


def attenuation_for(carrier_dbm: float) -> float:
    return max(0.0, carrier_dbm + _HEADROOM_DB - _MIXER_LEVEL_DBM)


class Route(NamedTuple):
    """A path, with the instruments on it that fill the roles asked for."""

    path: RfPath
    instruments: dict[str, list[str]]
    carrier_dbm: float

    def name_of(self, role: type[Role]) -> str:
        return self.instruments[role.role][0]

    def dullness_db(self, carrier_hz: float | None, band_hz: tuple[float, float]) -> float:
        """What the path adds to the analyzer's noise, with the attenuation that a carrier forces."""
        name = self.name_of(Analyzer)
        loss_db = self.path.losses[name].extremes_db(*band_hz)[1]
        if carrier_hz is None:
            return loss_db
        return loss_db + attenuation_for(self.carrier_dbm - self.path.least_loss_db(name, carrier_hz))


@dataclass
class Planner:
    campaign: Campaign
    fittings: Fittings
    item: str
    planned: list[StepPlan] = field(default_factory=list)
    """The steps of the items that this one needs."""

    def points(self, each_port: bool = True) -> Iterator[dict[str, float | int | str]]:
        """Each test voltage and frequency, and each direction, modulation, slot count and port that is declared."""
        equipment, repeat = self.campaign.equipment, self.campaign.items[self.item].repeat
        names, counts = [each.name for each in equipment.modulations], sorted({1, *equipment.slots})
        ports = range(1, equipment.antenna_ports + 1)
        varied: dict[str, Sequence[float | int | str]] = {
            "direction": ["down", "up"] if equipment.station == "repeater" else [],
            "modulation": names if repeat.modulations == "each" else names[:1],
            "slots": {"one": [1], "most": counts[-1:], "each": counts}[repeat.slots] if equipment.slots else [],
            "port": ports if each_port and len(ports) > 1 else [],
        }
        varied = {name: values for name, values in varied.items() if values}
        every_hz = sorted(set(equipment.frequencies_hz))
        frequencies_hz = every_hz if repeat.frequencies == "each" else equipment.test_frequencies_hz()
        for voltage_v, frequency_hz in itertools.product(equipment.test_voltages_v(), frequencies_hz):
            for values in itertools.product(*varied.values()):
                yield {"frequency_hz": frequency_hz, "voltage_v": voltage_v, **dict(zip(varied, values, strict=True))}

    def has(self, role: type[Role]) -> bool:
        return bool(self.fittings.roles.get(role.role))

    def find(self, role: type[Role]) -> dict[str, list[str]]:
        """An instrument that needs no RF path, for a step's `instruments`."""
        if not self.has(role):
            raise Missing(f"the bench has no {role.role}")
        return {role.role: self.fittings.roles[role.role][:1]}

    def instrument(self, role: type[AnyRole], route: Route) -> AnyRole:
        return self.fittings.instrument(role, route.name_of(role))

    def route(self, point: Conditions, *roles: type[Role], **options: Any) -> Route:
        """The first of `routes`, in the bench file's order."""
        return self.routes(point, *roles, **options)[0]

    def routes(
        self,
        point: Conditions,
        *roles: type[Role],
        band_hz: tuple[float, float] | None = None,
        kind: str = "conducted",
        carrier_dbm: float | None = None,
        or_amplified: bool = False,
        burst_trigger: bool = False,
    ) -> list[Route]:
        """Every path that safely reaches the roles over the band, by default the radio's channel.

        A role named twice needs two instruments. Paths that suppress the band come last.
        `or_amplified` also admits amplifiers that the carrier would harm, on routes where the radio must not send.
        """
        carrier_hz, half_hz = float(point["frequency_hz"]), self.campaign.channel_width_hz / 2
        band_hz = band_hz or (carrier_hz - half_hz, carrier_hz + half_hz)
        carrier_dbm = self.campaign.carrier_dbm if carrier_dbm is None else carrier_dbm
        wanted = {role.role: roles.count(role) for role in roles}
        for role, count in wanted.items():
            if (present := len(self.fittings.roles.get(role, []))) < count:
                raise Missing(
                    f"it needs {count} × {role}, and the bench has {present}" if present else f"the bench has no {role}"
                )
        found, objections = [], []
        for path in self.fittings.paths.values():
            on_path = {
                role: [n for n in self.fittings.roles[role] if n in path.losses][: wanted[role]] for role in wanted
            }
            reaches = all(len(on_path[role]) == count for role, count in wanted.items())
            if reaches and path.kind == kind and (kind != "conducted" or path.port == point.get("port", 1)):
                route = Route(path, on_path, carrier_dbm)
                if or_amplified and _amplifies(route) and self._objection(route, carrier_hz, band_hz):
                    route = route._replace(carrier_dbm=SILENT_DBM)
                if burst_trigger and not path.burst_trigger:
                    objections.append(f"path '{path.name}' has no burst_trigger")
                elif objection := self._objection(route, carrier_hz, band_hz):
                    objections.append(f"path '{path.name}' {objection}")
                else:
                    found.append(route)
        if not found:
            port = f" from port {point['port']}" if "port" in point else ""
            raise Missing("; ".join(objections) or f"no {kind} path{port} leads to {' and '.join(wanted)}")
        return sorted(found, key=lambda route: _suppresses(route, roles[0], band_hz))

    def _objection(self, route: Route, carrier_hz: float, band_hz: tuple[float, float]) -> str | None:
        path, strongest_dbm = route.path, route.carrier_dbm + _HEADROOM_DB
        band = " to ".join(format_quantity(hz, "Hz") for hz in band_hz)
        if path.max_input_dbm is not None and strongest_dbm > path.max_input_dbm:
            return f"takes at most {path.max_input_dbm:.1f} dBm, and the radio may send {strongest_dbm:.1f} dBm"
        for name in path.losses.keys() & self.fittings.max_inputs_dbm.keys():
            safe_dbm = self.fittings.max_inputs_dbm[name]
            arriving_dbm = strongest_dbm - path.least_loss_db(name, carrier_hz)
            if arriving_dbm > safe_dbm:
                return f"would put {arriving_dbm:.1f} dBm into {name}, which takes at most {safe_dbm:.1f} dBm"
        for name in (name for names in route.instruments.values() for name in names):
            if not path.losses[name].covers(*band_hz):
                return f"has no loss figures for {name} over {band}"
        for name in route.instruments.get(Analyzer.role, []):
            able = self.fittings.instrument(Analyzer, name).capabilities
            if path.mixer_band and path.mixer_band not in able.mixer_bands:
                return f"needs an external mixer for band {path.mixer_band}, which {name} cannot drive"
            if not path.mixer_band and not able.low_hz <= band_hz[0] <= band_hz[1] <= able.high_hz:
                return f"leads to {name}, which does not cover {band}"
        return None

    def step(
        self,
        point: Conditions,
        route: Route | None = None,
        *,
        part: str = "",
        after: Sequence[StepPlan] = (),
        instruments: dict[str, list[str]] | None = None,
        **fields: Any,
    ) -> StepPlan:
        """Other keywords are fields of `StepPlan`."""
        labels = [self.item, part, *(condition_text(name, value) for name, value in point.items())]
        return StepPlan(
            key=", ".join(filter(None, labels)),
            item=self.item,
            part=part,
            conditions=dict(point),
            path=route.path.name if route else None,
            instruments=(route.instruments if route else {}) | (instruments or {}),
            carrier_dbm=route.carrier_dbm if route else self.campaign.carrier_dbm,
            after=[step.key for step in after],
            **fields,
        )


def _amplifies(route: Route) -> bool:
    return max(route.path.losses[route.name_of(Analyzer)].losses_db) < 0


def _suppresses(route: Route, role: type[Role], band_hz: tuple[float, float]) -> bool:
    table = route.path.losses[route.name_of(role)]
    return table.extremes_db(*band_hz)[1] > min(table.losses_db) + 20
