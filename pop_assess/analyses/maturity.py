"""Maturity at age: observed proportions, fitted ogives, and the schedule that a model takes."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import expit, rel_entr

from pop_assess.analyses import tidy
from pop_assess.analyses.tidy import AMOUNT, COUNT, SHARE, Column, checked, name_of
from pop_assess.errors import InputError

__all__ = ["Ogive", "fit", "proportions", "schedule"]

_OBSERVED = {"age": AMOUNT, "fish": COUNT, "proportion": SHARE.or_blank}
#: Standard errors by which maturity must rise with age, for the rise to be more than chance.
CLEAR_TREND = 2.0
FEW_FISH = 5


@dataclass(frozen=True)
class Ogive:
    """Call it with ages for the proportions mature.

    `double_normal` is exp(-(age - location)² / spread) up to `location`, and 1 beyond.
    `logistic` is 1 / (1 + exp(-(age - location) / spread)).
    """

    curve: str
    location: float
    spread: float

    def __call__(self, ages: ArrayLike) -> np.ndarray:
        beyond = np.asarray(ages, dtype=float) - self.location
        if self.curve == "logistic":
            return expit(beyond / self.spread)
        return np.exp(-(np.minimum(beyond, 0) ** 2) / self.spread)

    @property
    def age_50(self) -> float:
        """The age at which half are mature."""
        if self.curve == "logistic":
            return self.location
        return float(self.location - np.sqrt(self.spread * np.log(2)))


def proportions(specimens: pd.DataFrame) -> pd.DataFrame:
    """age, fish and proportion, from specimens with age and mature (0 or 1; blank if unstaged)."""
    rules = {"age": AMOUNT.or_blank, "mature": Column(whole=True, lowest=0, highest=1).or_blank}
    table = checked(specimens, "specimens", rules)
    staged = table.dropna(subset=list(rules))
    if staged.empty:
        raise InputError(name_of(table), "", "no fish has values in both columns age and mature")
    observed = staged.groupby("age")["mature"].agg(fish="size", proportion="mean").reset_index()
    observed.attrs = table.attrs
    return observed


def fit(
    observed: pd.DataFrame,
    curve: str = "double_normal",
    *,
    method: str = "least_squares",
    minimum_fish: int = 1,
) -> Ogive:
    """Fit to the ages with at least `minimum_fish`. Fish that barely support it draw a warning.

    `least_squares` gives every age the same weight; `binomial` maximises the likelihood.
    """
    tidy.choose("curve", curve, ("double_normal", "logistic"))
    tidy.choose("method", method, ("least_squares", "binomial"))
    tidy.at_least("minimum_fish", minimum_fish, 1)
    table = checked(observed, "maturity", _OBSERVED, ["age"])
    used = table[table["fish"] >= minimum_fish].dropna(subset="proportion")
    age, fish, seen = (used[column].to_numpy(dtype=float) for column in _OBSERVED)
    if len(age) < 3 or not (trend := _trend(age, fish, seen)) > 0:
        cause = "an ogive needs three or more ages, over which the proportion mature rises"
        raise InputError(name_of(table), "", cause)
    ogive = _fitted(age, fish, seen, curve, method)
    if method == "least_squares" and 3 <= (full := fish >= FEW_FISH).sum() < len(age):
        without = _fitted(age[full], fish[full], seen[full], curve, method).age_50
        spanned = age[full].min() <= without <= age[full].max()
        if spanned and abs(without - ogive.age_50) > max(0.5, 0.1 * without):
            cause = (
                f"ages with fewer than {FEW_FISH} fish move the age at 50% maturity from {without:.1f} "
                f"to {ogive.age_50:.1f}; the `binomial` method weights each age by its fish"
            )
            tidy.doubt(table, "", cause, "few-fish")
    unseen = not age.min() <= ogive.age_50 <= age.max()
    sampled = f"{fish.sum():,.0f} fish of ages {age.min():g} to {age.max():g}"
    if trend < CLEAR_TREND and unseen:
        lacking = "young, immature" if ogive.age_50 < age.min() else "old, mature"
        cause = f"these {sampled} say nothing of the age at maturity; add {lacking} fish"
        raise InputError(name_of(table), "", cause)
    if trend < CLEAR_TREND or unseen:
        why = "lies outside those ages" if unseen else "rests on a rise that could be chance"
        cause = f"from {sampled}, the age at 50% maturity of {ogive.age_50:.1f} {why}"
        tidy.doubt(table, "", cause, "few-fish")
    return ogive


def _trend(age: np.ndarray, fish: np.ndarray, seen: np.ndarray) -> float:
    """The Cochran-Armitage statistic: the rise with age, in standard errors, fish by fish."""
    overall, centred = np.average(seen, weights=fish), age - np.average(age, weights=fish)
    variance = overall * (1 - overall) * np.sum(fish * centred**2)
    return float(np.sum(fish * centred * seen) / np.sqrt(variance)) if np.ptp(seen) else 0.0


def _fitted(age: np.ndarray, fish: np.ndarray, seen: np.ndarray, curve: str, method: str) -> Ogive:
    def residuals(values: np.ndarray) -> np.ndarray:
        fitted = Ogive(curve, values[0], np.exp(values[1]))(age)
        if method == "least_squares":
            return fitted - seen
        # One old fish staged as immature has a tiny chance, which 1 - fitted would lose.
        immature = expit((values[0] - age) / np.exp(values[1]))
        chances = (fitted, immature if curve == "logistic" else 1 - fitted)
        mature, immature = np.maximum(chances, 1e-300 if curve == "logistic" else 1e-12)
        deviance = 2 * fish * (rel_entr(seen, mature) + rel_entr(1 - seen, immature))
        return np.sign(fitted - seen) * np.sqrt(np.maximum(deviance, 0))

    # The double normal is flat beyond its peak, where one start can stall.
    bounds = ([-np.inf, -12], [np.inf, 12])
    trials = [
        least_squares(residuals, [location, 1.0], bounds=bounds, xtol=1e-12, ftol=1e-12)
        for location in np.linspace(age.min(), age.max(), 7)[1:]
    ]
    best = min(trials, key=lambda trial: trial.cost).x
    return Ogive(curve, float(best[0]), float(np.exp(best[1])))


def schedule(
    ogive: Ogive, observed: pd.DataFrame, ages: ArrayLike, *, observed_below: float | None = None
) -> np.ndarray:
    """The ogive at `ages`, with the observed proportions in its place under `observed_below`.

    Among those young ages, one with no fish takes the value of the age before it, or zero.
    """
    ages = np.asarray(ages, dtype=float)
    if observed_below is None:
        return ogive(ages)
    table = checked(observed, "maturity", _OBSERVED, ["age"])
    seen = table[table["fish"] > 0].set_index("age")["proportion"].dropna().sort_index()
    young = seen.reindex(ages, method="ffill").fillna(0).to_numpy()
    return np.where(ages < observed_below, young, ogive(ages))
