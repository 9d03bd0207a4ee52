"""Contenders take turns, so that whatever else the machine does falls on all alike."""

import statistics
import time
from collections.abc import Callable, Mapping


def interleaved(contenders: Mapping[str, Callable[[], object]], rounds: int, turn_s: float = 0.02) -> dict[str, float]:
    """The median time of one call of each. A turn is an untimed call, then as many as fit, and at least one."""
    times_s: dict[str, list[float]] = {name: [] for name in contenders}
    for _ in range(rounds):
        for name, call in contenders.items():
            call()
            spent_s = 0.0
            while spent_s <= turn_s:
                started_s = time.perf_counter()
                call()
                times_s[name].append(time.perf_counter() - started_s)
                spent_s += times_s[name][-1]
    return {name: statistics.median(each) for name, each in times_s.items()}


def shown(time_s: float) -> str:
    return f"{time_s * 1e6:.0f} µs" if time_s < 1e-3 else f"{time_s * 1e3:.3g} ms"
