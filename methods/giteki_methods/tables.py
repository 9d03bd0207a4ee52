"""Standards as plain TOML tables: laying one over another, and keeping track of whose each limit is."""

from collections.abc import Callable, Iterator
from typing import Any

Tables = dict[str, Any]
_LIMIT_KEYS = {"low", "high", "confidence"}
_WORDING_KEYS = {"title", "title_ja", "clause", "listing"}
_DOUBTFUL = ("draft", "unconfirmed")


def overlay(base: Tables, changes: Tables) -> Tables:
    """Tables merge key by key. Anything else, lists included, is replaced."""
    merged = dict(base)
    for key, value in changes.items():
        both_tables = isinstance(value, dict) and isinstance(base.get(key), dict)
        merged[key] = overlay(base[key], value) if both_tables else value
    return merged


def without(base: Tables, changes: Tables) -> Tables:
    """What is left of `base` once every value that `changes` also has is taken out."""
    return {
        key: without(value, changes[key]) if key in changes else value
        for key, value in base.items()
        if key not in changes or (isinstance(value, dict) and isinstance(changes[key], dict))
    }


def is_limit(data: Any) -> bool:
    return isinstance(data, dict) and not _LIMIT_KEYS.isdisjoint(data)


def limits_in(data: Any, key: str = "") -> Iterator[tuple[str, Tables]]:
    """Each limit, with its dotted key."""
    if is_limit(data):
        yield key.lstrip("."), data
    if isinstance(data, dict):
        for name, value in data.items():
            yield from limits_in(value, f"{key}.{name}")
    elif isinstance(data, list):
        for number, value in enumerate(data, 1):
            yield from limits_in(value, f"{key}[{number}]")


def _each_limit(data: Any, change: Callable[[Tables], Tables]) -> Any:
    if isinstance(data, list):
        return [_each_limit(each, change) for each in data]
    if not isinstance(data, dict):
        return data
    changed = {key: _each_limit(value, change) for key, value in data.items()}
    return change(changed) if is_limit(changed) else changed


def spread_citations(data: Any) -> Any:
    """A table's `cite` gives its confidence and source to each limit inside it that states none."""
    if isinstance(data, list):
        return [spread_citations(each) for each in data]
    if not isinstance(data, dict):
        return data
    spread = {key: spread_citations(value) for key, value in data.items() if key != "cite"}
    if not isinstance(cite := data.get("cite"), dict):
        return spread | ({} if cite is None else {"cite": cite})  # The model refuses it, and says where.
    return _each_limit(spread, lambda limit: cite | limit)


def marked_as_users(data: Any, source: str) -> Any:
    """The same tables, with each limit in them marked as the user's, unless the user calls it doubtful."""

    def mark(limit: Tables) -> Tables:
        return {"source": source} | limit | ({} if limit.get("confidence") in _DOUBTFUL else {"confidence": "user"})

    return _each_limit(data, mark)


def changes_method(changes: Any) -> bool:
    """Whether an item's changes go beyond its limits and its wording."""
    if isinstance(changes, dict):
        return not is_limit(changes) and any(changes_method(changes[key]) for key in changes.keys() - _WORDING_KEYS)
    return not changes or any(map(changes_method, changes)) if isinstance(changes, list) else True


def taken_over(item: Tables, source: str, default_confidence: str) -> Tables:
    """An item that the user measures differently no longer rests on the rules alone, and its limits say so."""

    def mark(limit: Tables) -> Tables:
        if limit.get("confidence", default_confidence) in _DOUBTFUL:
            return limit
        return limit | {"confidence": "user", "source": f"measured as changed by {source}"}

    return dict(_each_limit(item, mark))


def half_confirmed(item: Tables, changes: Tables) -> str | None:
    """A limit is the user's as a whole, so giving one end of an unconfirmed one would bring the other into force."""
    before = dict(limits_in({key: value for key, value in item.items() if not isinstance(value, list)}))
    for key, limit in limits_in(changes):
        old = before.get(key, {})
        if old.get("confidence") == "unconfirmed" and (left := old.keys() & {"low", "high"} - limit.keys()):
            return f"{key}: the standard's figures are unconfirmed, so give {min(left)} too"
    return None
