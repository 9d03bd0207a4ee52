"""A stored run judged again, under corrected losses or other limits, as a new revision."""

import datetime
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import tomlkit

from giteki_methods.campaign import Campaign
from giteki_methods.judging import describe_campaign, judge_again
from giteki_methods.loading import load_campaign
from giteki_methods.paths import RfPath
from giteki_methods.records import Revision, Run, RunHeader
from giteki_methods.registry import Registry
from giteki_methods.standard_files import read_standard
from giteki_methods.tables import overlay
from giteki_methods.uncertainty import read_uncertainty
from giteki_protocols.errors import InputError
from giteki_protocols.files.settings import parse_toml
from giteki_reports.verify import stored_campaign

_LIMIT_KEYS = {"low", "high", "confidence"}
_WORDING_KEYS = {"source", "title", "clause", "listing", "text", "method", "method_en", "edition", "name"}


@dataclass
class Corrections:
    origin: str = ""
    """The files that they come from, for messages."""
    paths: Mapping[str, RfPath] | None = None
    uncertainty: dict[str, Any] | None = None
    limits: dict[str, Any] | None = None
    """Like an equipment file's `[limits]`, and laid over those."""
    installed: bool = False
    """Use the standard as it is installed now, not the run's copy."""


def rejudge(run: Run, digest: str, corrections: Corrections, registry: Registry, who: str, reason: str) -> Run:
    """The raw evidence stays as it is."""
    header = run.header.model_copy(deep=True)
    before = stored_campaign(header, registry)
    campaign = _corrected_campaign(header, corrections, registry)
    changes = list(_limit_changes(before, campaign, corrections.origin))
    if corrections.paths is not None:
        changes += _correct_losses(run, header, corrections.paths, corrections.origin)
    if corrections.uncertainty is not None and corrections.uncertainty != header.uncertainty:
        rules = (
            read_uncertainty(each, corrections.origin).rule for each in (header.uncertainty, corrections.uncertainty)
        )
        changes.append("uncertainty budgets or decision rule: {} → {}".format(*rules))
        header.uncertainty = corrections.uncertainty
    if campaign.standard_data != before.standard_data:
        changes.append(f"the standard is now the installed {header.standard}")
    header = header.model_copy(update=describe_campaign(campaign))
    by_key = {step.plan.key: step for step in run.steps}
    try:
        steps = [judge_again(campaign, header, step, by_key) for step in run.steps]
    except (LookupError, ValueError) as error:  # A changed limit or procedure may ask for a reading that was not taken.
        raise InputError(
            f"run {header.id} lacks the evidence to be judged so ({error!r}): it needs a new run"
        ) from None
    if not changes:
        if [step.results for step in steps] == [step.results for step in run.steps]:
            raise InputError(f"nothing differs from what run {header.id} was judged by, so no revision was made")
        changes.append("the software now judges the same evidence differently")
    time = datetime.datetime.now().astimezone().isoformat(timespec="seconds")
    header.revisions.append(
        Revision(
            time=time, who=who, reason=reason, changes=changes, previous_digest=digest, previous_verdict=run.verdict
        )
    )
    return Run(header=header, steps=steps)


def _corrected_campaign(header: RunHeader, corrections: Corrections, registry: Registry) -> Campaign:
    text = header.equipment_text
    if corrections.limits is not None:
        tables = parse_toml(text, header.equipment_file)
        text = tomlkit.dumps(overlay(tables, {"limits": corrections.limits}))
    data = read_standard(header.standard, registry) if corrections.installed else header.standard_data
    return load_campaign(text, corrections.origin, registry, data)


def _limit_changes(before: Campaign, after: Campaign, origin: str) -> Iterator[str]:
    """Only a limit's ends may change. Bands, bandwidths and the like decided what was measured."""
    old, new = (
        dict(_leaves({name: item.model_dump(by_alias=True) for name, item in each.items.items()}))
        | dict(_leaves(each.standard.model_dump(by_alias=True, exclude={"items", "choices"})))
        for each in (before, after)
    )
    for path in old | new:
        if old.get(path) == new.get(path) or any(str(key).removesuffix("_ja") in _WORDING_KEYS for key in path):
            continue
        name = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")
        if path[-1] not in _LIMIT_KEYS or path not in old or path not in new:
            raise InputError(f"{origin}: {name}: this changes what must be measured, so it needs a new run")
        ends = (f"{end:.10g}" if isinstance(end, float) else end or "none" for end in (old[path], new[path]))
        yield "limit {}: {} → {}".format(name, *ends)


def _leaves(data: Any, path: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], Any]]:
    if isinstance(data, dict | list | tuple):
        for key, value in data.items() if isinstance(data, dict) else enumerate(data, 1):
            yield from _leaves(value, (*path, key))
    else:
        yield path, data


def _correct_losses(run: Run, header: RunHeader, paths: Mapping[str, RfPath], origin: str) -> Iterator[str]:
    used = {step.path for step in header.plan} | {
        each.path for step in run.steps for each in step.evidence.captures.values()
    }
    for name, path in header.paths.items():
        if name in paths and path.antenna_gain_dbi and (gains := paths[name].antenna_gain_dbi) != path.antenna_gain_dbi:
            if not gains:
                raise InputError(f"{origin}: paths.{name}.antenna_gain: run {header.id} had it, so it is required")
            path.antenna_gain_dbi = gains
            yield f"antenna gain of path {name}: changed"
        for instrument, old in path.losses.items():
            new = paths[name].losses.get(instrument) if name in paths else None
            if new is None and name in used:
                raise InputError(
                    f"{origin}: paths.{name}.loss.{instrument}: run {header.id} used it, so it is required"
                )
            if new is None or new == old:
                continue
            path.losses[instrument] = new
            shared_hz = [
                hz for hz in old.frequencies_hz + new.frequencies_hz if old.covers(hz, hz) and new.covers(hz, hz)
            ]
            if not shared_hz:
                raise InputError(f"{origin}: paths.{name}.loss.{instrument}: it covers none of the earlier frequencies")
            moved_db = new.over(shared_hz) - old.over(shared_hz)
            yield f"loss of path {name} to {instrument}: changed by up to {moved_db[np.abs(moved_db).argmax()]:+.2f} dB"
