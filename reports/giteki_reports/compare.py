"""Two runs side by side, result by result."""

from collections import Counter
from dataclasses import dataclass

from giteki_methods.records import Run
from giteki_methods.results import Result


@dataclass
class Pair:
    """One side is None where only the other run has the result."""

    first: Result | None
    second: Result | None

    @property
    def either(self) -> Result:
        found = self.second or self.first
        assert found
        return found

    @property
    def change(self) -> float | None:
        """Second less first, in the unit of the margin."""
        first, second = self.first, self.second
        if not first or not second or first.value is None or second.value is None:
            return None
        return second.value - first.value

    @property
    def verdict_differs(self) -> bool:
        return not self.first or not self.second or self.first.verdict != self.second.verdict


def compare(first: Run, second: Run) -> list[Pair]:
    ones, others = _keyed(first), _keyed(second)
    order = {item: index for index, item in enumerate(first.header.items | second.header.items)}
    pairs = [Pair(ones.get(key), others.get(key)) for key in ones | others]
    return sorted(pairs, key=lambda pair: order.get(pair.either.item, -1))


def most_telling(pairs: list[Pair]) -> list[Pair]:
    """Every pair whose verdict differs, and of the rest the largest change in each quantity."""
    largest: dict[tuple[str, str], Pair] = {}
    for pair in pairs:
        key = pair.either.item, pair.either.quantity
        if not pair.verdict_differs and (key not in largest or abs(pair.change or 0) > abs(largest[key].change or 0)):
            largest[key] = pair
    return [pair for pair in pairs if pair.verdict_differs or largest[pair.either.item, pair.either.quantity] is pair]


def _keyed(run: Run) -> dict[tuple[object, ...], Result]:
    """Not by step, whose key holds the name that one bench gives a path."""
    keyed: dict[tuple[object, ...], Result] = {}
    seen: Counter[tuple[object, ...]] = Counter()
    for result in run.results:
        band = tuple(result.details.get(name) for name in ("above_hz", "upto_hz", "per_hz"))
        key = result.item, result.quantity, result.unit, frozenset(result.conditions.items()), band
        seen[key] += 1
        keyed[*key, seen[key]] = result
    return keyed
