"""Growth and natural mortality. Specimens have sex, age (y), length (cm) and weight (kg)."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.optimize import least_squares

from pop_assess.analyses.tidy import AMOUNT, POSITIVE, SEX, Column, checked, doubt, name_of
from pop_assess.errors import InputError

__all__ = [
    "length_at_age",
    "length_weight",
    "natural_mortality",
    "schnute_length",
    "von_bertalanffy",
    "walford",
]

# Parameters, residuals, and the Jacobian of the fitted values.
Fit = tuple[np.ndarray, np.ndarray, np.ndarray]
_LENGTH = POSITIVE.measured_in("cm")
#: A curve through fewer fish than this says little about the stock.
FEW_FISH = 20


def length_at_age(ages: ArrayLike, l_infinity: float, k: float, t0: float) -> np.ndarray:
    """Von Bertalanffy length."""
    return -l_infinity * np.expm1(-k * (np.asarray(ages, dtype=float) - t0))


def schnute_length(
    ages: ArrayLike, young_age: float, old_age: float, young: float, old: float, k: float
) -> np.ndarray:
    """The same curve, given by its lengths at a young and an old age."""
    grown = np.expm1(-k * (np.asarray(ages, dtype=float) - young_age))
    return young + (old - young) * grown / np.expm1(-k * (old_age - young_age))


def length_weight(specimens: pd.DataFrame, *, outlier_limit: float | None = 3.0) -> pd.DataFrame:
    """Weight = a length^b by regression on logarithms: a row for each sex, and one for `both`.

    Fish whose studentised residual in a first fit reaches `outlier_limit` are dropped, once.
    """

    def fit(length: np.ndarray, weight: np.ndarray) -> Fit:
        design = np.column_stack([np.ones(len(length)), np.log(length)])
        parameters = np.linalg.lstsq(design, np.log(weight))[0]
        return parameters, np.log(weight) - design @ parameters, design

    table = _measured(specimens, {"length": _LENGTH, "weight": POSITIVE.measured_in("kg")})
    fits = _fit_by_sex(table, "length", "weight", fit, ("log_a", "b"), outlier_limit)
    return fits.assign(a=np.exp(fits["log_a"]))


def von_bertalanffy(specimens: pd.DataFrame, *, outlier_limit: float | None = 3.0) -> pd.DataFrame:
    """l_infinity, k and t0 by least squares, with the rows and outlier rule of `length_weight`."""

    def fit(age: np.ndarray, length: np.ndarray) -> Fit:
        start = _growth_start(age, length)
        found = least_squares(lambda p: length_at_age(age, *p) - length, start, x_scale="jac")
        l_infinity, k, _ = found.x
        if not (found.success and k > 0 and 0 < l_infinity < 10 * length.max()):
            raise ArithmeticError("length does not level off with age, so no curve can be fitted")
        return found.x, -found.fun, found.jac

    table = _measured(specimens, {"age": AMOUNT, "length": _LENGTH})
    return _fit_by_sex(table, "age", "length", fit, ("l_infinity", "k", "t0"), outlier_limit)


def _measured(specimens: pd.DataFrame, rules: dict[str, Column]) -> pd.DataFrame:
    """The columns must be there, although any fish may lack a value."""
    optional = {name: rule.or_blank for name, rule in (rules | {"sex": SEX}).items()}
    table = checked(specimens, "specimens", optional)
    if absent := [name for name in rules if name not in specimens]:
        cause = f"no column {', '.join(absent)}; it has {', '.join(map(str, specimens.columns))}"
        raise InputError(name_of(table), "", cause)
    return table


def _growth_start(age: np.ndarray, length: np.ndarray) -> list[float]:
    """Given k the curve is linear in the rest, so a grid on k finds a start for any species."""
    trials = []
    for k in np.geomspace(0.1, 30, 25) / np.ptp(age):
        decay = np.exp(-k * (age - age.min()))
        slope, l_infinity = np.polyfit(decay, length, 1)
        if slope < 0 < l_infinity:
            misfit = np.sum((l_infinity + slope * decay - length) ** 2)
            trials.append((misfit, [l_infinity, k, age.min() + np.log(-slope / l_infinity) / k]))
    if not trials:
        raise ArithmeticError("length does not increase with age")
    return min(trials)[1]


def _by_sex(table: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    for sex in ("female", "male"):
        if (table["sex"] == sex).any():
            yield sex, table[table["sex"] == sex]
    yield "both", table


def _fit_by_sex(
    table: pd.DataFrame,
    x_name: str,
    y_name: str,
    fit: Callable[[np.ndarray, np.ndarray], Fit],
    names: tuple[str, ...],
    outlier_limit: float | None,
) -> pd.DataFrame:
    if outlier_limit is not None and not outlier_limit > 0:
        raise InputError("outlier_limit", "", f"{outlier_limit} must be above 0")

    def attempt(sex: str, x: np.ndarray, y: np.ndarray) -> tuple[Fit, float]:
        try:
            if len(x) <= len(names) or len(np.unique(x)) < len(names):
                raise ArithmeticError(
                    f"{len(x)} fish have both {x_name} and {y_name}; the fit needs more than "
                    f"{len(names)}, with at least {len(names)} different values of {x_name}"
                )
            found = fit(x, y)
        except ArithmeticError as error:
            raise InputError(name_of(table), f"sex {sex}", str(error)) from None
        return found, float(np.sqrt(np.sum(found[1] ** 2) / (len(x) - len(names))))

    rows = {}
    for sex, fish in _by_sex(table.dropna(subset=[x_name, y_name])):
        x, y = fish[x_name].to_numpy(), fish[y_name].to_numpy()
        (parameters, residuals, jacobian), sd = attempt(sex, x, y)
        kept = np.ones(len(x), dtype=bool)
        # Data that lie on the curve leave only rounding error, in which nothing is an outlier.
        if outlier_limit is not None and sd > 1e-7:
            leverage = np.sum(np.linalg.qr(jacobian)[0] ** 2, axis=1)
            kept = np.abs(residuals) < outlier_limit * sd * np.sqrt(np.maximum(1 - leverage, 1e-9))
            (parameters, _, jacobian), sd = attempt(sex, x[kept], y[kept])
        if kept.sum() < FEW_FISH:
            cause = f"the fit of {y_name} to {x_name} rests on only {kept.sum()} fish"
            doubt(table, f"sex {sex}", cause, "few-fish")
        errors = sd * np.sqrt(np.diag(np.linalg.pinv(jacobian.T @ jacobian)))
        rows[sex] = (
            {"n": int(kept.sum()), "outliers": int((~kept).sum())}
            | dict(zip(names, parameters, strict=True))
            | {f"{name}_se": error for name, error in zip(names, errors, strict=True)}
            | {"residual_sd": sd}
        )
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("sex")


def walford(weights: ArrayLike) -> dict[str, float]:
    """The Ford-Walford line w[a+1] = alpha + rho w[a], and the weight at recruitment.

    `weights` are mean weights at successive ages, starting at the age of recruitment.
    """
    weights = np.asarray(weights, dtype=float)
    if weights.ndim != 1 or len(weights) < 3 or not np.all(np.isfinite(weights) & (weights > 0)):
        raise InputError("weights", "", "expected positive weights at three or more ages")
    if np.ptp(weights[:-1]) == 0:
        raise InputError("weights", "", "they do not change with age, so they define no line")
    rho, alpha = np.polyfit(weights[:-1], weights[1:], 1)
    return {"alpha": float(alpha), "rho": float(rho), "recruit_weight": float(weights[0])}


def natural_mortality(
    oldest_age: float, *, sample_size: int | None = None, first_age: float = 0.0
) -> dict[str, float]:
    """Estimates of M (per year) from longevity.

    `one_percent` leaves 1% alive at the oldest age (Quinn and Deriso 1999). `hoenig` is the
    regression for fish of Hoenig (1983), and `then` that of Then et al. (2015). Given the number
    of fish aged and the first fully selected age, `sample_size` is Hoenig's total mortality.
    """
    if not 0 <= first_age < oldest_age < np.inf:
        raise InputError("oldest_age", "", f"{oldest_age} must be above the first age, {first_age}")
    estimates = {
        "one_percent": -np.log(0.01) / oldest_age,
        "hoenig": np.exp(1.46 - 1.01 * np.log(oldest_age)),
        "then": 4.899 * oldest_age**-0.916,
    }
    if sample_size is not None:
        if not sample_size >= 1:
            raise InputError("sample_size", "", f"{sample_size} must be at least 1")
        estimates["sample_size"] = np.log(2 * sample_size + 1) / (oldest_age - first_age)
    return {name: float(value) for name, value in estimates.items()}
