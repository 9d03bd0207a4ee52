"""Parameters that the tests of limits share."""

import pytest

SIDES = pytest.mark.parametrize(("side", "verdict"), [(-1, "pass"), (1, "fail")], ids=["inside", "outside"])
SLOW = pytest.mark.slow


def sampled(names, cases, quick=1):
    """Like `parametrize`, but only the first few cases run by default. The rest are slow."""
    rows = [[each] if isinstance(names, str) else each for each in cases]
    return pytest.mark.parametrize(
        names, [pytest.param(*row, marks=[SLOW] * (index >= quick)) for index, row in enumerate(rows)]
    )
