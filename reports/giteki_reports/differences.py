"""Names where what is written departs from what was computed."""

import math
from collections.abc import Iterator
from typing import Any


def differences(written: Any, computed: Any, where: str = "", whole: bool = True) -> Iterator[str]:
    """Unless `whole`, keys may be missing from `written`, as they are when an older version wrote it."""
    if isinstance(written, dict) and isinstance(computed, dict):
        for key in computed | written if whole else filter(written.__contains__, computed):
            yield from differences(written.get(key), computed.get(key), f"{where}.{key}".lstrip("."), whole)
    elif isinstance(written, list | tuple) and isinstance(computed, list | tuple) and len(written) == len(computed):
        for index, (one, other) in enumerate(zip(written, computed, strict=True), 1):
            yield from differences(one, other, f"{where}[{index}]", whole)
    elif written != computed and not _close(written, computed):
        yield f"{where} is {written!r:.80}, but the evidence gives {computed!r:.80}"


def result_differences(written: Any, computed: list[dict[str, Any]], whole: bool = True) -> Iterator[str]:
    """Results are paired by what they are of, so that one that is missing does not shift the rest."""
    waiting: dict[str, list[dict[str, Any]]] = {}
    for each in reversed(written) if isinstance(written, list) else ():
        fields = each if isinstance(each, dict) else {}
        waiting.setdefault(_name(fields), []).append(fields)
    for result in computed:
        if candidates := waiting.get(name := _name(result)):
            yield from (f"{name}: {each}" for each in differences(candidates.pop(), result, whole=whole))
        else:
            yield f"{name}: this result ({result['verdict']}) is missing"
    for name, left in waiting.items():
        yield from [f"{name}: the evidence gives no such result"] * len(left)


def _name(result: dict[str, Any]) -> str:
    details = result.get("details")
    above_hz = details.get("above_hz") if isinstance(details, dict) else None
    band = f" above {above_hz / 1e6:.10g} MHz" if isinstance(above_hz, float) else ""
    return f"{result.get('step')}: {result.get('quantity')}{band}"


def _close(one: Any, other: Any) -> bool:
    """Processors round differently, and traces hold only seven digits. Times are small, and are held closer."""
    if not (isinstance(one, float) and isinstance(other, float)):
        return False
    return math.isclose(one, other, rel_tol=1e-12, abs_tol=max(1e-9, 1e-5 * min(1.0, abs(other))))
