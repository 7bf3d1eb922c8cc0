"""The search for the boldest setting of a procedure that still meets an objective."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

from pop_assess.mse.settings import Tuning


class Tuned(NamedTuple):
    """`met` is false if not even the cautious end met the objective, and `bounded` true if the
    bold end still did. Either way `value` is that end."""

    setting: str
    value: float
    met: bool
    bounded: bool


def bisect(tuning: Tuning, meets: Callable[[float], bool]) -> Tuned:
    cautious, bold = tuning.between
    if meets(bold):
        return Tuned(tuning.setting, bold, True, True)
    if not meets(cautious):
        return Tuned(tuning.setting, cautious, False, False)
    for _ in range(tuning.steps):
        middle = (cautious + bold) / 2
        cautious, bold = (middle, bold) if meets(middle) else (cautious, middle)
    return Tuned(tuning.setting, cautious, True, False)
