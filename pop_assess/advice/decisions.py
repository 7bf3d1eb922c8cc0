"""Decision tables: how likely each criterion is to be met, by policy and year."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pop_assess.deferred import pd
from pop_assess.errors import InputError
from pop_assess.inputs.schema import CRITERION, REFERENCES
from pop_assess.inputs.stock import Floats
from pop_assess.models.projection import Policy, Projection

#: Biomass must exceed a reference by more than rounding error, so that B is not above itself.
MARGIN = 1 + 1e-9


def evaluate(criterion: str, projection: Projection, quantities: Mapping[str, Floats]) -> Floats:
    """`[level, year]`: a probability, or for `E(B/B0)` and the like, a mean ratio."""
    parts = CRITERION.fullmatch(criterion)
    subject = (parts["subject"] or "B") if parts else ""
    name = REFERENCES[subject].get(parts["reference"] or parts["divisor"]) if parts else None
    if parts is None or name is None or name not in quantities:
        cause = "this model, or this area of it, has no such reference point"
        raise InputError("projections.criteria", criterion, cause)
    reference = np.asarray(quantities[name])[:, None] * float(parts["multiple"] or 1)
    value = projection.spawning_biomass if subject == "B" else projection.exploitation
    if parts["mean"]:
        return (value / reference).mean(axis=1)
    met = value > reference * MARGIN if parts["sign"] == ">" else value < reference / MARGIN
    return met.mean(axis=1)


def of_area(quantities: Mapping[str, Floats], area: str | None) -> Mapping[str, Floats]:
    """An area's own quantities, by the names of the whole stock's."""
    if area is None:
        return quantities
    own = f"[{area}]"
    return {name.removesuffix(own): x for name, x in quantities.items() if name.endswith(own)}


def _by_level_and_year(policy: Policy, first_year: int, years: int) -> dict[str, np.ndarray]:
    return {
        policy.kind: np.repeat(
            np.array(policy.levels, object if policy.kind == "stream" else float), years
        ),
        "year": np.tile(np.arange(first_year, first_year + years), len(policy.levels)),
    }


def decision_table(
    projection: Projection,
    policy: Policy,
    quantities: Mapping[str, Floats],
    criteria: Sequence[str],
    first_year: int,
) -> pd.DataFrame:
    """Columns criterion, catch (or harvest_rate, stream or rule), year and probability."""
    places = _by_level_and_year(policy, first_year, projection.catch.shape[2])
    tables = [
        pd.DataFrame(
            {
                "criterion": each,
                **places,
                "probability": evaluate(each, projection, quantities).ravel(),
            }
        )
        for each in criteria
    ]
    return pd.concat(tables, ignore_index=True)


def shortfalls(projection: Projection, policy: Policy, first_year: int) -> pd.DataFrame:
    """How often the cap on exploitation cut the policy short, and the mean catch that was taken."""
    return pd.DataFrame(
        {
            **_by_level_and_year(policy, first_year, projection.catch.shape[2]),
            "probability_capped": (projection.shortfall > 0).mean(axis=1).ravel(),
            "mean_shortfall": projection.shortfall.mean(axis=1).ravel(),
            "mean_catch": projection.catch.mean(axis=1).ravel(),
        }
    )


def outlook(projection: Projection, policy: Policy, first_year: int) -> pd.DataFrame:
    """By level and year: the median, 5% and 95% points of biomass, exploitation and catch."""
    columns = _by_level_and_year(policy, first_year, projection.catch.shape[2])
    for name in ("spawning_biomass", "exploitation", "catch"):
        points = np.quantile(getattr(projection, name), [0.5, 0.05, 0.95], axis=1)
        # `catch` may be the column of levels.
        title = "catch_taken" if name == "catch" else name
        columns |= zip((title, f"{title}_q05", f"{title}_q95"), points.reshape(3, -1), strict=True)
    return pd.DataFrame(columns)


def pooled_counts(weights: Sequence[float], available: Sequence[int], most: int) -> list[int]:
    """How many draws to take from each run, without repeats, to give each its weight."""
    shares = np.array(weights) / np.sum(weights)
    total = min(most, int((np.array(available) / shares).min() + 1e-9))
    edges = np.rint(np.cumsum([0, *shares]) * total).astype(int)
    return np.minimum(np.diff(edges), available).tolist()  # type: ignore[no-any-return]
