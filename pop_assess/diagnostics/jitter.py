"""Fits from jittered starts, to learn whether the mode is the best one."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from pop_assess import models
from pop_assess.inference.fitting import SAME_MODE
from pop_assess.inference.mode import find_mode, jittered_start
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Stock

#: Starts are this many standard errors wide in each parameter.
SPREAD = 3


def fit_from(stock: Stock, mode: Mode, seed: int, numbers: range) -> list[dict[str, Any]]:
    """A row for each start; `excess` is how far its objective ends above that of `mode`."""
    model, rows = models.build(stock), []
    for number in numbers:
        generator = np.random.default_rng([seed, 3, number])
        with np.errstate(all="ignore"):
            found = find_mode(model, jittered_start(model, mode, generator, SPREAD))
            quantities = model.states(found.values[None]).quantities
        rows.append(
            {"excess": found.objective - mode.objective, "converged": found.converged}
            | {name: float(quantities[name][0]) for name in ("B0", "depletion")}
        )
    return rows


def distinct_modes(fits: pd.DataFrame) -> pd.DataFrame:
    """The converged fits, grouped by objective, best first, with the `starts` that reached each."""
    ends = fits[fits["converged"]].drop(columns="converged").sort_values("excess", kind="stable")
    groups = ends.groupby((ends["excess"].diff() > SAME_MODE).cumsum())
    return groups.first().assign(starts=groups.size()).reset_index(drop=True)


def tally(fits: pd.DataFrame) -> dict[str, int]:
    """`better` counts every start that beat the fit, since even a stalled one shows it is not best."""
    better = fits["excess"] < -SAME_MODE
    ended = fits["converged"] & ~better
    return {
        "starts": len(fits),
        "same": int((ended & (fits["excess"] <= SAME_MODE)).sum()),
        "worse": int((ended & (fits["excess"] > SAME_MODE)).sum()),
        "better": int(better.sum()),
        "failed": int((~ended & ~better).sum()),
        "modes": len(distinct_modes(fits)),
    }
