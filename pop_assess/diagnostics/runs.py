"""The Wald–Wolfowitz test of whether residuals stay on one side for too long."""

from __future__ import annotations

from math import comb

import numpy as np

from pop_assess.inputs.stock import Floats

LEVEL = 0.05


def chance_of_at_most(runs: int, above: int, below: int) -> float:
    """The exact chance of so few runs, when the signs are in random order."""
    if not above or not below:
        return 1.0

    def ways(first: int, second: int) -> int:
        return comb(above - 1, first - 1) * comb(below - 1, second - 1)

    orders = sum(
        ways(count // 2, (count + 1) // 2) + ways((count + 1) // 2, count // 2)
        for count in range(2, runs + 1)
    )
    return orders / comb(above + below, above)


def runs_test(residuals: Floats) -> dict[str, float]:
    """`p` is NaN where no order of these signs could fail, so that a pass would mean nothing.

    The test takes the number of each sign as given; `p_balance` is a sign test of that number.
    """
    signs = residuals[residuals != 0] > 0
    above, below = int(signs.sum()), int((~signs).sum())
    runs = int(np.count_nonzero(np.diff(signs))) + bool(len(signs))
    testable = chance_of_at_most(2, above, below) < LEVEL
    fewer_ways = sum(comb(len(signs), count) for count in range(min(above, below) + 1))
    return {
        "observations": len(residuals),
        "above": above,
        "p_balance": min(1.0, 2 * fewer_ways / 2 ** len(signs)),
        "runs": runs,
        "expected": 1 + 2 * above * below / len(signs) if len(signs) else np.nan,
        "p": chance_of_at_most(runs, above, below) if testable else np.nan,
    }
