"""What a standard asks of a saved trace: limits, and the analyzer's settings."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from giteki_methods.campaign import Campaign
from giteki_methods.limits import Limit, Row
from giteki_methods.loading import load_campaign
from giteki_methods.procedure import Procedure
from giteki_methods.procedures.band_edges import BandEdges
from giteki_methods.procedures.bandwidth import OccupiedBandwidth
from giteki_methods.procedures.burst_spurious import BurstSpurious
from giteki_methods.procedures.channel_leakage import AdjacentChannel
from giteki_methods.procedures.emissions import TableSearch
from giteki_methods.procedures.near_carrier import NearCarrier
from giteki_methods.procedures.slot_receiver import SlotReceiver
from giteki_methods.procedures.transmit_time import TransmitTime
from giteki_methods.procedures.wide_search import WideSearch
from giteki_methods.registry import load_registry
from giteki_methods.standard_files import read_standard
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import MAX_SETTINGS_BYTES, unknown
from giteki_protocols.files.text import read_text
from giteki_protocols.quantities import format_quantity

_PROCEDURES: dict[str, type[Procedure] | tuple[type[Procedure], ...]] = {
    "obw": OccupiedBandwidth,
    "acp": AdjacentChannel,
    "spurious": (TableSearch, NearCarrier),
    "bursts": TransmitTime,
}
_NEED_DECLARATION = (BandEdges, WideSearch, BurstSpurious, SlotReceiver, NearCarrier)
_WIDEST_RBW_SHARE = 0.03
_PLACEHOLDER = """
purpose = "unit"
name = "a saved trace"
power = "1 mW"
antenna_gain = "0 dBi"
supply.voltage = "1 V"
"""


@dataclass(frozen=True)
class Clause:
    name: str
    campaign: Campaign
    detectors: tuple[str, ...] = ("peak",)
    rbw_hz: tuple[float, float] | None = None
    """The narrowest and the widest that it allows."""
    limits: dict[str, Limit] = field(default_factory=dict)
    rows: list[Row] = field(default_factory=list)
    excluded_hz: tuple[float, float] | None = None
    resend_window_s: float = 0.0


def find_clause(
    analysis: str,
    standard: str | None,
    equipment: Path | None,
    item: str | None,
    center_hz: float | None,
    channels: int,
    span_hz: tuple[float, float],
) -> Clause:
    if analysis not in _PROCEDURES:
        raise InputError(f"a standard has limits for {', '.join(_PROCEDURES)}, but not for {analysis}")
    if equipment:
        campaign = load_campaign(read_text(equipment, MAX_SETTINGS_BYTES), str(equipment), load_registry())
        if center_hz is None and len(set(campaign.equipment.frequencies_hz)) == 1:
            center_hz = campaign.equipment.frequencies_hz[0]
    else:
        campaign = _undeclared(str(standard), analysis, item, center_hz, channels)
    procedure = campaign.items[_item(analysis, {name: type(each) for name, each in campaign.items.items()}, item)]
    name = f"{campaign.equipment.standard} {procedure.clause}"
    if isinstance(procedure, OccupiedBandwidth):
        limit = procedure.per_channel.scaled(campaign.equipment.channels)
        widest_hz = _WIDEST_RBW_SHARE * (limit.high or campaign.channel_width_hz)
        edges = _edge_limits(procedure, center_hz or sum(span_hz) / 2)
        return Clause(name, campaign, rbw_hz=(0.0, widest_hz), limits=edges or {"bandwidth": limit})
    if isinstance(procedure, AdjacentChannel):
        widest_hz = _WIDEST_RBW_SHARE * campaign.standard.channel_plan.width_hz
        return Clause(name, campaign, ("rms", "sample", "peak"), (0.0, widest_hz), {"channel": procedure.limit})
    if isinstance(procedure, TransmitTime):
        window_s = (procedure.send.high or 0.0) if procedure.resend else 0.0
        limits: dict[str, Limit] = {"transmit": procedure.send, "pause": procedure.pause}
        return Clause(name, campaign, rbw_hz=(campaign.channel_width_hz, 1e12), limits=limits, resend_window_s=window_s)
    if isinstance(procedure, NearCarrier):
        if center_hz is None:
            raise InputError("these limits lie around the carrier: give its frequency with --center")
        sides = ((row, *ends_hz) for row in procedure.rows for ends_hz in row.sides_hz(center_hz).values())
        rows: list[Row] = [row.model_copy(update={"above_hz": low, "upto_hz": high}) for row, low, high in sides]
        return Clause(name, campaign, rows=[row for row in rows if row.above_hz < row.upto_hz])
    assert isinstance(procedure, TableSearch)
    if center_hz is None and isinstance(procedure, WideSearch):
        raise InputError("these limits depend on the carrier's frequency: give it with --center")
    if center_hz is None:
        for ends_hz in campaign.standard.channel_plan.centres_hz:
            near_hz = [hz for each in ends_hz for hz in procedure.excluded_hz(campaign, each) or ()]
            if near_hz and span_hz[0] < max(near_hz) and min(near_hz) < span_hz[1]:
                raise InputError("the trace reaches the radio's band: give the carrier's frequency with --center")
    excluded_hz = procedure.excluded_hz(campaign, center_hz) if center_hz else None
    point = {"frequency_hz": center_hz} if center_hz else None
    return Clause(name, campaign, rows=procedure.table(campaign, point), excluded_hz=excluded_hz)


def _edge_limits(procedure: OccupiedBandwidth, center_hz: float) -> dict[str, Limit]:
    if not (isinstance(procedure, BandEdges) and procedure.bands):
        return {}
    band = min(procedure.bands, key=lambda each: abs((each.low or 0.0) + (each.high or 0.0) - 2 * center_hz))
    ends = {"lower frequency": "high", "upper frequency": "low"}
    return {quantity: band.model_copy(update={far: None}) for quantity, far in ends.items()}


def _item(analysis: str, procedures: dict[str, type[Procedure]], wanted: str | None) -> str:
    fitting = [name for name, each in procedures.items() if issubclass(each, _PROCEDURES[analysis])]
    if not fitting:
        raise InputError(f"this standard has no item that `analyze {analysis}` can judge")
    if wanted not in (None, *fitting):
        raise InputError(f"--item: {unknown('item', str(wanted), fitting)}")
    return wanted or (analysis if analysis in fitting else fitting[0])


def _undeclared(standard: str, analysis: str, item: str | None, center_hz: float | None, channels: int) -> Campaign:
    """A campaign of one item, for a radio of which nothing is known but its channel."""
    registry = load_registry()
    data = read_standard(standard, registry)
    item = _item(analysis, {name: registry.procedures[each["procedure"]] for name, each in data["items"].items()}, item)
    if issubclass(registry.procedures[data["items"][item]["procedure"]], _NEED_DECLARATION):
        raise InputError(f"under {standard}, the limits of {item} depend on the declaration: give --equipment")
    needed = {item, data["items"][item].get("same_as", item)}
    for group, choices in data.pop("choices", {}).items():
        if any(needed & choice.get("items", {}).keys() for choice in choices):
            raise InputError(f"under {standard}, the limits of {item} depend on the radio's {group}: give --equipment")
    data["items"] = {name: table for name, table in data["items"].items() if name in needed}
    plan = data["channel_plan"]
    if center_hz is None:
        data["channel_plan"] = plan | {"centres": [["1 Hz", "1000 GHz"]], "step": None}
    frequency = format_quantity(center_hz or 1e11, "Hz")
    text = f'standard = "{standard}"\nfrequencies = ["{frequency}"]\nchannels = {channels}{_PLACEHOLDER}'
    campaign = load_campaign(text, "--center and --channels", registry, data)
    lawful = campaign.standard.channel_plan.model_validate(plan)
    return replace(campaign, standard=campaign.standard.model_copy(update={"channel_plan": lawful}))
