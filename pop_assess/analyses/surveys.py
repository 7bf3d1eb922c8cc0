"""Biomass from a stratified trawl survey, by the swept-area method.

A table of tows has year, stratum and catch (kg), and says how much ground each tow covered:
either area_swept (km²), or doorspread (m) with distance (km) or with speed (km/h) and duration (h).
A table of strata has stratum and area (km²).
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from pop_assess.analyses import tidy
from pop_assess.analyses.tidy import AMOUNT, LABEL, POSITIVE, YEAR, checked, name_of
from pop_assess.errors import InputError

__all__ = ["catch_by_depth", "densities", "occurrence", "swept_area"]

#: Each measure's unit, and a size that a usual tow reaches only in some smaller unit.
_MEASURES = {
    "area_swept": ("km²", 5),
    "distance": ("km", 100),
    "doorspread": ("m", 500),
    "speed": ("km/h", 25),
    "duration": ("h", 8),
}
_GROUND = {name: POSITIVE.or_blank.measured_in(unit) for name, (unit, _) in _MEASURES.items()}
#: Square kilometres. No stratum is as large as a sea.
_LARGEST_STRATUM = 1e6


def densities(tows: pd.DataFrame, *, doorspread: float | None = None) -> pd.DataFrame:
    """The tows with their area_swept, density (kg/km²), and whether a gap had to be `filled`.

    A missing distance is speed times duration. Any gap that remains takes the mean of its year;
    `doorspread` (m) serves for years in which it was never measured.
    """
    tows = checked(tows, "tows", {"year": YEAR, "catch": AMOUNT.measured_in("kg")} | _GROUND)
    if doorspread is not None and not doorspread > 0:
        raise InputError("doorspread", "", f"{doorspread} must be above 0")
    for name, (unit, most) in _MEASURES.items():
        usual = tows[name].groupby(tows["year"]).median()
        if (usual > most).any():
            cause = f"the usual tow of {usual.idxmax()} has {usual.max():g}; it should be in {unit}"
            tidy.doubt(tows, f"column {name}", cause, "tow-size")

    def filled(values: pd.Series) -> pd.Series:
        return values.fillna(values.groupby(tows["year"]).transform("mean"))

    distance = tows["distance"].fillna(tows["speed"] * tows["duration"])
    measured = tows["area_swept"].fillna(distance * tows["doorspread"] / 1000)
    distance = filled(distance.fillna(filled(tows["speed"]) * tows["duration"]))
    width = filled(tows["doorspread"]).fillna(doorspread or np.nan)
    swept = filled(measured.fillna(distance * width / 1000))
    for year in tows["year"][swept.isna()]:
        cause = "no tow has an area_swept, or a doorspread and a distance (or speed and duration)"
        raise InputError(name_of(tows), f"year {year}", cause)
    return tows.assign(area_swept=swept, density=tows["catch"] / swept, filled=measured.isna())


def swept_area(
    tows: pd.DataFrame,
    strata: pd.DataFrame,
    *,
    doorspread: float | None = None,
    empty_strata: str = "error",
    single_tow: str = "pool",
    replicates: int = 1000,
    level: float = 0.95,
    seed: int = 1,
) -> pd.DataFrame:
    """Each year's biomass (t), analytic CV, and bootstrap mean, CV and bias-corrected limits.

    A stratum with no tow in some year is an `error`, counts as `zero`, or takes the mean density
    of the area that was sampled (`scale`). A stratum with one tow has no variance of its own: it
    takes the mean squared CV of that year's other strata (`pool`), adds none (`zero`), or is an
    `error`. The result counts both kinds of strata, and the tows whose swept area was filled in.
    """
    tidy.choose("empty_strata", empty_strata, ("error", "zero", "scale"))
    tidy.choose("single_tow", single_tow, ("pool", "zero", "error"))
    tidy.at_least("replicates", replicates, 2)
    tidy.at_least("seed", seed, 0)
    if not 0 < level < 1:
        raise InputError("level", "", f"{level} is not between 0 and 1")
    tows = checked(densities(tows, doorspread=doorspread), "tows", {"stratum": LABEL})
    strata = checked(
        strata, "strata", {"stratum": LABEL, "area": POSITIVE.measured_in("km²")}, ["stratum"]
    )
    if strata["area"].max() > _LARGEST_STRATUM:
        cause = f"a stratum has {strata['area'].max():g}; it should be in km²"
        tidy.doubt(strata, "column area", cause, "tow-size")
    areas = strata.set_index("stratum")["area"]
    file = name_of(tows)
    for stratum in sorted(set(tows["stratum"]) - set(areas.index)):
        raise InputError(file, f"stratum {stratum}", f"it has no area in {name_of(strata)}")

    rows = []
    for year, hauls in tows.groupby("year"):
        empty = sorted(set(areas.index) - set(hauls["stratum"]))
        if empty and empty_strata == "error":
            cause = "it has no tow: set empty_strata to zero or scale, or leave the year out"
            raise InputError(file, f"year {year}, stratum {empty[0]}", cause)
        raising = areas.sum() / areas.drop(empty).sum() if empty_strata == "scale" else 1.0
        # What each tow says its stratum holds, in tonnes. Sorted, so that row order cannot matter.
        samples = {
            stratum: np.sort(density.to_numpy()) * areas[stratum] * raising / 1000
            for stratum, density in hauls.groupby("stratum")["density"]
        }
        lone = [stratum for stratum, sample in samples.items() if len(sample) == 1]
        if lone and single_tow == "error":
            cause = "one tow gives no variance: set single_tow to pool or zero"
            raise InputError(file, f"year {year}, stratum {lone[0]}", cause)
        pooled = _pooled_squared_cv(list(samples.values())) if single_tow == "pool" else 0.0
        if np.isnan(pooled) and any(samples[stratum][0] for stratum in lone):
            cause = "no stratum has both fish and two tows, so there is no variance to pool"
            raise InputError(file, f"year {year}", cause)
        # A generator for each year: adding a survey leaves the earlier intervals as they were.
        random = np.random.default_rng([seed, year])
        rows.append(
            {"year": year}
            | _estimate(list(samples.values()), np.nan_to_num(pooled), replicates, level, random)
            | {"tows": len(hauls), "tows_with_catch": int((hauls["catch"] > 0).sum())}
            | {"filled_tows": int(hauls["filled"].sum()), "empty_strata": len(empty)}
            | {"single_tow_strata": len(lone)}
        )
    return pd.DataFrame(rows)


def _pooled_squared_cv(samples: Sequence[np.ndarray]) -> float:
    known = [
        each.var(ddof=1) / each.mean() ** 2 for each in samples if len(each) > 1 and each.any()
    ]
    return float(np.mean(known)) if known else np.nan


def _estimate(
    samples: Sequence[np.ndarray],
    lone_squared_cv: float,
    replicates: int,
    level: float,
    random: np.random.Generator,
) -> dict[str, float]:
    biomass, variance, draws = 0.0, 0.0, np.zeros(replicates)
    for sample in samples:
        biomass += sample.mean()
        if len(sample) > 1:
            variance += sample.var(ddof=1) / len(sample)
            draws += random.choice(sample, (replicates, len(sample))).mean(axis=1)
        elif lone_squared_cv:
            # One tow cannot be resampled, so it is drawn from a gamma with the borrowed CV.
            variance += lone_squared_cv * sample[0] ** 2
            draws += sample[0] * random.gamma(1 / lone_squared_cv, lone_squared_cv, replicates)
        else:
            draws += sample[0]
    lower, upper = bias_corrected_limits(biomass, draws, level)
    return {
        "biomass": biomass,
        "cv": np.sqrt(variance) / biomass if biomass else np.nan,
        "bootstrap_mean": draws.mean(),
        "bootstrap_cv": draws.std(ddof=1) / draws.mean() if draws.any() else np.nan,
        "lower": lower,
        "upper": upper,
    }


def bias_corrected_limits(estimate: float, draws: np.ndarray, level: float) -> tuple[float, float]:
    """Efron's bias-corrected percentile interval. Draws equal to the estimate count as half."""
    tied = np.isclose(draws, estimate, rtol=1e-12, atol=0)
    below = np.mean((draws < estimate) & ~tied) + np.mean(tied) / 2
    bias = ndtri(np.clip(below, 0.5 / len(draws), 1 - 0.5 / len(draws)))
    lower, upper = np.quantile(draws, ndtr(2 * bias + ndtri([(1 - level) / 2, (1 + level) / 2])))
    return float(lower), float(upper)


def occurrence(tows: pd.DataFrame, by: Sequence[str] = ("year",)) -> pd.DataFrame:
    """The number of tows in each group, and the number and share that caught the species."""
    rules = {key: YEAR if key == "year" else LABEL for key in by}
    tows = checked(tows, "tows", rules | {"catch": AMOUNT})
    caught = (tows["catch"] > 0).groupby([tows[key] for key in by])
    return caught.agg(tows="size", tows_with_catch="sum", share="mean").reset_index()


def catch_by_depth(tows: pd.DataFrame, width: float = 25) -> pd.DataFrame:
    """Tows, catch and its cumulative share in bands `width` metres deep, named by their middle.

    Tows without a depth are left out.
    """
    tows = checked(tows, "tows", {"depth": AMOUNT.or_blank, "catch": AMOUNT})
    if not width > 0:
        raise InputError("width", "", f"{width} must be above 0")
    if tows["depth"].isna().all():
        raise InputError(name_of(tows), "column depth", "no tow has a depth")
    bands = tows.assign(depth=(tows["depth"] // width + 0.5) * width, caught=tows["catch"] > 0)
    result = bands.groupby("depth").agg(
        tows=("catch", "size"), tows_with_catch=("caught", "sum"), catch=("catch", "sum")
    )
    return result.assign(cumulative=result["catch"].cumsum() / result["catch"].sum()).reset_index()
