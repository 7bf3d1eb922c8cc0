"""The US stock, with Baranov's equation and free selectivity, beside the flagship."""

from __future__ import annotations

from benchmarks import timing
from benchmarks.timing import Row, row

FLAGSHIP, US = "pop-5abc-2017", "pop-us-1998"


def fits() -> list[Row]:
    # In turn, so that both meet the same load. The best of each leaves out any compiling.
    rounds = [[timing.on_one_core("fit", each).cpu for each in (FLAGSHIP, US)] for _ in range(3)]
    flagship, us = map(min, zip(*rounds, strict=True))
    return [
        row("Whole `fit` of the flagship, nothing stored", flagship, "CPU s"),
        row("Whole `fit` of the US stock, nothing stored", us, "CPU s"),
        row("The US stock's `fit`, over the flagship's", us / flagship, "×", "≤ 2"),
    ]


def measure() -> list[Row]:
    name = "Whole `diagnose` of the US stock, nothing stored"
    return [*fits(), row(name, timing.command("diagnose", US).wall, "s", "≤ 60")]
