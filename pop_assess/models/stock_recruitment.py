"""The Beverton-Holt curve, in terms of steepness. Plain arithmetic, so every model can share it."""

from __future__ import annotations

from typing import Any


def beverton_holt(spawners: Any, R0: Any, B0: Any, h: Any) -> Any:
    return 4 * h * R0 * spawners / ((1 - h) * B0 + (5 * h - 1) * spawners)


def equilibrium_recruits(spawners_per_recruit: Any, R0: Any, B0: Any, h: Any) -> Any:
    """The recruitment that replaces itself. It is negative where the stock cannot persist."""
    return (4 * h * R0 - (1 - h) * B0 / spawners_per_recruit) / (5 * h - 1)
