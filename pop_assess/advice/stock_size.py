"""A decision table by stock size: what each harvest policy brings if the stock is now small,
middling or large. It needs one fleet under Baranov's equation, since its policies are each draw's own F."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pop_assess.inputs.stock import Floats
from pop_assess.models.age_structured.future import at_rates

if TYPE_CHECKING:
    from pop_assess.models.age_structured.model import AgeStructured

POLICIES = ("none", "MSY", "SPR40", "SPR35", "SPR30")
STATES = ("low", "middle", "high")


def outcomes(
    model: AgeStructured, draws: Floats, largest_rate: float, normals: Floats
) -> dict[tuple[str, str], Floats]:
    """By quantity and policy: each draw's spawning biomass in the last year with data (`start`)
    and the last of the projection (`end`), and its first year's `catch`."""
    points = model.reference_points(draws, np.array([0, largest_rate]))
    F = [points.get(f"F_{policy}", np.zeros(len(draws)))[:, None] for policy in POLICIES]
    biomass, catch = at_rates(model, draws, F, normals)
    end = biomass[:, :, -1]
    found = {"catch": catch[:, :, 0], "end": end, "end_over_B_MSY": end / points["B_MSY"]}
    return {("start", "none"): model.states(draws).quantities["B_last_year"]} | {
        (quantity, policy): values
        for quantity, by_policy in found.items()
        for policy, values in zip(POLICIES, by_policy, strict=True)
    }


def by_tercile(results: dict[tuple[str, str], Floats]) -> pd.DataFrame:
    """Columns quantity and policy, the mean in each third of the draws by `start`, and in `all`."""
    thirds = np.array_split(np.argsort(results["start", "none"]), len(STATES))
    rows = [
        (*key, *(values[third].mean() for third in thirds), values.mean())
        for key, values in results.items()
    ]
    return pd.DataFrame(rows, columns=["quantity", "policy", *STATES, "all"])
