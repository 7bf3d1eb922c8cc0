"""Standardised commercial catch rates: stepwise lognormal and binomial models, and their product.

Records are tows, with year, catch, effort and any explanatory columns. Every index is scaled to a
geometric mean of 1.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import expit, logit

from pop_assess import jobs
from pop_assess.analyses import glm, tidy
from pop_assess.analyses.tidy import AMOUNT, LABEL, NUMBER, POSITIVE, YEAR, checked, name_of
from pop_assess.errors import InputError

__all__ = ["Standardisation", "combine", "delta", "nominal", "standardise"]

_RECORDS = {"year": YEAR, "catch": AMOUNT, "effort": POSITIVE}
_REPLICATES_PER_JOB = 50


@dataclass(frozen=True)
class Standardisation:
    """A selected model.

    `index`      year, index, se (of its logarithm) and 95% limits; for `binomial`, relative odds,
                 which are infinite in a year with no empty tow
    `steps`      every candidate at every step: explained deviance, AIC, and whether it entered
    `step_indices`  the index as each variable entered, one column each
    `effects`    each accepted variable's canonical effects by level
    `influence`  the factor by which each variable moves the raw index in each year
    `distribution`  each variable's share of records by year (rows) and level (columns)
    """

    family: str
    accepted: tuple[str, ...]
    explained: float
    index: pd.DataFrame
    steps: pd.DataFrame
    step_indices: pd.DataFrame
    effects: dict[str, pd.DataFrame]
    influence: pd.DataFrame
    distribution: dict[str, pd.DataFrame]
    records: pd.DataFrame
    response: np.ndarray
    design: np.ndarray
    parameters: np.ndarray


def relative(values: ArrayLike) -> np.ndarray:
    """`values` over their geometric mean."""
    logarithm = np.log(np.asarray(values, dtype=float))
    return np.exp(logarithm - logarithm.mean(axis=-1, keepdims=True))


def nominal(records: pd.DataFrame) -> pd.DataFrame:
    """The `arithmetic` and `geometric` mean rates of the tows with catch, and the `zero_share`."""
    records = checked(records, "CPUE records", _RECORDS)
    _check_years(records, "lognormal")
    caught = records[records["catch"] > 0]
    sums = caught.groupby("year")[["catch", "effort"]].sum()
    mean_log = np.log(caught["catch"] / caught["effort"]).groupby(caught["year"]).mean()
    columns = {
        "arithmetic": relative(sums["catch"] / sums["effort"]),
        "geometric": relative(np.exp(mean_log)),
        "zero_share": (records["catch"] == 0).groupby(records["year"]).mean(),
    }
    return pd.DataFrame(columns, index=sums.index).reset_index()


def standardise(
    records: pd.DataFrame,
    factors: Sequence[str] = (),
    continuous: Sequence[str] = (),
    *,
    family: str = "lognormal",
    threshold: float = 0.01,
) -> Standardisation:
    """Start from year alone, and add the variable with the lowest AIC for as long as that raises
    the explained share of deviance by at least `threshold`.

    `continuous` variables enter as cubics. `lognormal` models log(catch / effort) in the tows with
    catch, or log(catch) if `effort` is a candidate; `binomial` models whether a tow had any catch.
    """
    tidy.choose("family", family, ("lognormal", "binomial"))
    for name in {"year", "catch"} & {*factors, *continuous} | {"effort"} & {*factors}:
        raise InputError("variables", name, "it cannot be offered to the model in this way")
    rules = dict.fromkeys(factors, LABEL) | dict.fromkeys(continuous, NUMBER) | _RECORDS
    everything = checked(records, "CPUE records", rules)
    _check_years(everything, family)
    caught = everything["catch"] > 0
    # A year with no empty tow has infinite odds, and says nothing of the other variables.
    full = caught.groupby(everything["year"]).transform("all")
    used = everything[~full if family == "binomial" else caught]
    if family == "binomial":
        y = (used["catch"] > 0).to_numpy(dtype=float)
    else:
        y = np.log(used["catch"] / (1 if "effort" in continuous else used["effort"])).to_numpy()
    candidates = {name: glm.factor(_in_natural_order(used[name])) for name in factors}
    candidates |= {name: glm.polynomial(used[name], name == "effort") for name in continuous}

    terms = {"year": glm.factor(used["year"])}
    result = glm.fit(family, y, glm.design(terms))
    steps = [(0, "year", glm.explained(family, result), result.aic, True)]
    indices = {"year": glm.canonical(terms, "year", result)["effect"].to_numpy()}
    while candidates:
        trials = {
            name: glm.fit(family, y, glm.design(terms | {name: term}))
            for name, term in candidates.items()
        }
        best = min(trials, key=lambda name: trials[name].aic)
        gain = glm.explained(family, trials[best]) - glm.explained(family, result)
        enters = bool(gain >= threshold)
        steps += [
            (len(terms), name, glm.explained(family, trial), trial.aic, enters and name == best)
            for name, trial in trials.items()
        ]
        if not enters:
            break
        terms[best], result = candidates.pop(best), trials[best]
        if not _years_estimable(glm.design(terms), len(terms["year"].labels)):
            cause = "it is confounded with year, so the year effects cannot be estimated"
            raise InputError(name_of(everything), f"column {best}", cause)
        indices[best] = glm.canonical(terms, "year", result)["effect"].to_numpy()
    return _summarise(family, terms, result, steps, indices, everything)


def _in_natural_order(labels: pd.Series) -> pd.Series:
    numbers = pd.to_numeric(labels, errors="coerce")
    return numbers if numbers.nunique() == labels.nunique() else labels


def _check_years(records: pd.DataFrame, family: str) -> None:
    share = (records["catch"] > 0).groupby(records["year"]).mean()
    if len(share) < 2:
        raise InputError(name_of(records), "", "an index needs at least two years")
    for year in share.index[share == 0]:
        raise InputError(name_of(records), f"year {year}", "no tow has any catch")
    if family == "binomial" and (share == 1).all():
        cause = "every tow has catch, so the lognormal index is the whole of the delta index"
        raise InputError(name_of(records), "", cause)


def _years_estimable(design: np.ndarray, years: int) -> bool:
    others = np.delete(design, slice(1, years), axis=1)
    return bool(np.linalg.matrix_rank(design) - np.linalg.matrix_rank(others) == years - 1)


def _summarise(
    family: str,
    terms: dict[str, glm.Term],
    result: Any,
    steps: list[Any],
    indices: dict[str, np.ndarray],
    records: pd.DataFrame,
) -> Standardisation:
    years = pd.Index(terms["year"].labels, name="year")
    year = years[terms["year"].level]
    accepted = tuple(terms)[1:]
    influence, distribution = {}, {}
    for name in accepted:
        term = terms[name]
        part = pd.Series(term.columns @ result.params[glm.position(terms, name)])
        influence[name] = np.exp(part.groupby(year).mean() - part.mean())
        shares = pd.crosstab(year, term.level, normalize="index")
        distribution[name] = shares.set_axis(term.labels, axis=1).set_axis(years)
    index = glm.canonical(terms, "year", result).set_index("level")
    index = index.reindex(pd.Index(np.unique(records["year"]), name="year")).reset_index()
    index.loc[~index["year"].isin(years), "effect"] = np.inf
    return Standardisation(
        family=family,
        accepted=accepted,
        explained=glm.explained(family, result),
        index=index.rename(columns={"effect": "index"}),
        steps=pd.DataFrame(steps, columns=["step", "variable", "explained", "aic", "accepted"]),
        step_indices=pd.DataFrame(indices, index=years),
        effects={name: glm.canonical(terms, name, result) for name in accepted},
        influence=pd.DataFrame(influence, index=years),
        distribution=distribution,
        records=records[list(_RECORDS)],
        response=result.model.endog,
        design=result.model.exog,
        parameters=result.params,
    )


def combine(lognormal: ArrayLike, binomial: ArrayLike, zero_share: float) -> np.ndarray:
    """The delta index (Vignaux 1994). `binomial` holds the odds of a catch, relative to those of
    a base in which `zero_share` of tows have none."""
    if not 0 <= zero_share < 1:
        raise InputError("zero_share", "", f"{zero_share} must be at least 0 and below 1")
    rate, odds = np.asarray(lognormal, dtype=float), np.asarray(binomial, dtype=float)
    if rate.shape != odds.shape or not (np.all(rate > 0) and np.all(odds > 0)):
        raise InputError("indices", "", "both must be positive, and cover the same years")
    return relative(rate / (1 - zero_share * (1 - 1 / odds)))


def delta(
    lognormal: Standardisation,
    binomial: Standardisation,
    *,
    base_year: int | None = None,
    replicates: int = 500,
    seed: int = 1,
) -> pd.DataFrame:
    """The combined index, with a CV and 95% limits from resampling tows within years.

    Each replicate refits both models with the variables already chosen. The share of empty tows is
    that of `base_year`, or by default that of the average year, to which the canonical odds refer.
    In a year with no empty tow the chance of a catch is one, in every replicate too.
    """
    tidy.at_least("replicates", replicates, 2)
    records = binomial.records
    families = (lognormal.family, binomial.family)
    if families != ("lognormal", "binomial") or not records.equals(lognormal.records):
        raise InputError(
            "models", "", "expected a lognormal and a binomial fit of the same records"
        )
    years = binomial.index["year"].tolist()
    if base_year is not None and base_year not in years:
        raise InputError("base_year", "", f"{base_year} is not a year of the records")
    base = None if base_year is None else years.index(base_year)
    if base is not None and np.isinf(binomial.index["index"].iloc[base]):
        raise InputError("base_year", "", f"{base_year} has no empty tow; choose another year")
    level = np.searchsorted(years, records["year"])
    caught = (records["catch"] > 0).to_numpy(dtype=float)
    models = (lognormal.response, lognormal.design, binomial.design, binomial.parameters)
    arguments = [
        (
            level,
            caught,
            models,
            base,
            seed,
            range(replicates)[i : i + _REPLICATES_PER_JOB],
        )
        for i in range(0, replicates, _REPLICATES_PER_JOB)
    ]
    draws = np.concatenate(jobs.run_stored("cpue", _resample, arguments, "CPUE bootstrap"))
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    zero_share = _zero_share(level, caught, base)
    index = combine(lognormal.index["index"], binomial.index["index"], zero_share)
    cv = draws.std(axis=0, ddof=1) / draws.mean(axis=0)
    return pd.DataFrame({"year": years, "index": index, "cv": cv, "lower": lower, "upper": upper})


def _zero_share(level: np.ndarray, caught: np.ndarray, base: int | None) -> float:
    empty = 1 - np.bincount(level, caught) / np.bincount(level)
    return float(expit(logit(empty[empty > 0]).mean()) if base is None else empty[base])


def _resample(
    level: np.ndarray,
    caught: np.ndarray,
    models: tuple[np.ndarray, ...],
    base: int | None,
    seed: int,
    replicates: range,
) -> np.ndarray:
    log_rate, rate_design, odds_design, start = models
    by_year = [np.flatnonzero(level == each) for each in range(level.max() + 1)]
    row_among_caught = np.cumsum(caught).astype(int) - 1
    mixed = np.array([not caught[rows].all() for rows in by_year])
    row_among_mixed = np.cumsum(mixed[level]) - 1

    def year_effects(result: Any, years: int) -> np.ndarray:
        return relative(np.exp(np.append(0, result.params[1:years])))

    def drawn(rows: np.ndarray, random: np.random.Generator) -> np.ndarray:
        # A year that has both full and empty tows is drawn again until it keeps both.
        while np.ptp(caught[chosen := random.choice(rows, len(rows))]) < np.ptp(caught[rows]):
            pass
        return chosen

    draws = []
    for replicate in replicates:
        random = np.random.default_rng([seed, replicate])
        rows = np.concatenate([drawn(each, random) for each in by_year])
        full = row_among_caught[rows[caught[rows] > 0]]
        rate = year_effects(glm.fit("lognormal", log_rate[full], rate_design[full]), len(by_year))
        varied, odds = rows[mixed[level[rows]]], np.full(len(by_year), np.inf)
        fitted = glm.fit("binomial", caught[varied], odds_design[row_among_mixed[varied]], start)
        odds[mixed] = year_effects(fitted, mixed.sum())
        draws.append(combine(rate, odds, _zero_share(level[rows], caught[rows], base)))
    return np.array(draws)
