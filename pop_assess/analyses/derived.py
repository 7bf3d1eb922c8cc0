"""Model inputs computed from records, in place of printed tables.

Each function takes `file`, the name by which its errors refer to the records.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pop_assess.analyses import biology, cpue, surveys, tidy
from pop_assess.analyses import maturity as ogives
from pop_assess.errors import InputError

__all__ = ["cpue_index", "growth", "index", "maturity"]


def index(
    records: pd.DataFrame,
    strata: pd.DataFrame,
    *,
    file: str = "",
    cv: str = "bootstrap",
    **options: Any,
) -> pd.DataFrame:
    """year, index (t) and its `bootstrap` or `analytic` cv. `options` go to `swept_area`."""
    tidy.choose("cv", cv, ("bootstrap", "analytic"))
    _known(options, surveys.swept_area)
    table = surveys.swept_area(_named(records, file), strata, **options)
    table = table.assign(
        index=table["biomass"], cv=table["cv" if cv == "analytic" else "bootstrap_cv"]
    )
    for year in table["year"][~(table["cv"] > 0)]:
        cause = "its tows give no biomass or no variance, so a model cannot take it as an index"
        raise InputError(file or "tows", f"year {year}", cause)
    return table[["year", "index", "cv"]]


def cpue_index(
    records: pd.DataFrame,
    *,
    file: str = "",
    factors: Sequence[str] = (),
    continuous: Sequence[str] = (),
    model: str = "delta",
    threshold: float = 0.01,
    **options: Any,
) -> pd.DataFrame:
    """year, index and cv of the `delta` or `lognormal` model. `options` go to `cpue.delta`."""
    tidy.choose("model", model, ("delta", "lognormal"))
    _known(options, cpue.delta)
    offered = (_named(records, file), factors, continuous)
    rates = cpue.standardise(*offered, threshold=threshold)
    if model == "lognormal" or (rates.records["catch"] > 0).all():
        table = rates.index.assign(cv=np.sqrt(np.expm1(rates.index["se"] ** 2)))
    else:
        odds = cpue.standardise(*offered, family="binomial", threshold=threshold)
        table = cpue.delta(rates, odds, **options)
    return table[["year", "index", "cv"]]


def growth(
    specimens: pd.DataFrame, *, file: str = "", outlier_limit: float | None = 3.0, **options: Any
) -> dict[str, dict[str, float]]:
    """l_infinity, k, t0, weight_a and weight_b (cm, kg) for each sex present, and `combined`."""
    _known(options, biology.von_bertalanffy)
    specimens = _named(specimens, file)
    lengths = biology.von_bertalanffy(specimens, outlier_limit=outlier_limit)
    weights = biology.length_weight(specimens, outlier_limit=outlier_limit)
    for sex in lengths.index.symmetric_difference(weights.index):
        cause = "it needs fish with age and length, and fish with length and weight"
        raise InputError(file or "specimens", f"sex {sex}", cause)
    table = lengths[["l_infinity", "k", "t0"]].assign(weight_a=weights["a"], weight_b=weights["b"])
    return table.rename(index={"both": "combined"}).to_dict("index")


def maturity(
    specimens: pd.DataFrame,
    ages: ArrayLike,
    *,
    file: str = "",
    sex: str = "female",
    curve: str = "double_normal",
    observed_below: float | None = None,
    **options: Any,
) -> np.ndarray:
    """Proportions mature at `ages`, from specimens or from a table of age, fish and proportion.

    Only rows of `sex` are used, if the table has that column. `options` go to `maturity.fit`.
    """
    tidy.choose("sex", sex, ("female", "male", "combined"))
    _known(options, ogives.fit)
    table = _named(specimens, file)
    if "sex" in table and sex != "combined":
        sexes = tidy.checked(table, "specimens", {"sex": tidy.SEX.or_blank})["sex"]
        table = table[(sexes == sex).to_numpy()]
        if table.empty:
            raise InputError(file or "specimens", "column sex", f"no fish is {sex}")
    observed = table if "proportion" in table else ogives.proportions(table)
    ogive = ogives.fit(observed, curve, **options)
    return ogives.schedule(ogive, observed, ages, observed_below=observed_below)


def _named(table: pd.DataFrame, file: str) -> pd.DataFrame:
    table = table.copy()
    table.attrs["file"] = file or tidy.name_of(table)
    return table


def _known(options: Mapping[str, Any], function: Callable[..., Any]) -> None:
    parameters = inspect.signature(function).parameters.values()
    names = [each.name for each in parameters if each.kind is each.KEYWORD_ONLY]
    for option in options:
        tidy.choose("options", option, names)
