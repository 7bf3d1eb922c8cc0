"""Figures and tables of growth, maturity and mortality.

Fits are tables with a row for each sex, as `analyses.biology` returns them.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from pop_assess.analyses import biology
from pop_assess.analyses.maturity import Ogive
from pop_assess.report import numbers, style
from pop_assess.report.language import translate
from pop_assess.report.table import Table

__all__ = ["curves", "fit_table", "growth", "length_weight", "maturity", "mortality_table"]
__all__ += ["walford"]

_SYMBOLS = {"l_infinity": r"$L_\infty$ (cm)", "k": "$k$", "t0": "$t_0$", "log_a": r"$\log \alpha$"}
_SYMBOLS |= {"b": r"$\beta$"}
_DECIMALS = {"n": 0, "l_infinity": 2, "k": 4, "t0": 3, "log_a": 3, "b": 4}


def sex_name(sex: str) -> str:
    names = {"female": translate("Female"), "male": translate("Male")}
    return names.get(sex, translate("Both sexes"))


def _sexes(fits: pd.DataFrame) -> list[str]:
    return [sex for sex in fits.index if sex in ("female", "male")] or list(fits.index)


def _length(fit: pd.Series, ages: np.ndarray) -> np.ndarray:
    return biology.length_at_age(ages, fit["l_infinity"], fit["k"], fit["t0"])


def _weight(fit: pd.Series, lengths: np.ndarray) -> np.ndarray:
    return np.exp(fit["log_a"]) * lengths ** fit["b"]


def _asymptotes(fits: pd.DataFrame) -> str:
    lengths = (f"{numbers.number(fits['l_infinity'][s], 1)} ({sex_name(s)})" for s in _sexes(fits))
    return translate("Length levels off at {lengths} cm.", lengths=numbers.listing(lengths))


def curves(lengths: pd.DataFrame, weights: pd.DataFrame, last_age: int) -> style.Chart:
    """Length and weight at age, from fitted parameters alone."""
    chart, (left, right) = style.figure(1, 2, height=2.7)
    ages = np.linspace(1, last_age, 200)
    for sex, look in zip(_sexes(lengths), style.LINE_STYLES, strict=False):
        length = _length(lengths.loc[sex], ages)
        left.plot(ages, length, look, label=sex_name(sex))
        right.plot(ages, _weight(weights.loc[sex], length), look)
    left.set(xlabel=translate("Age (years)"), ylabel=translate("Length (cm)"), ylim=(0, None))
    right.set(xlabel=translate("Age (years)"), ylabel=translate("Weight (kg)"), ylim=(0, None))
    style.legend(chart)
    return style.describe(chart, _asymptotes(lengths))


def _fitted(
    specimens: pd.DataFrame,
    columns: Mapping[str, str],
    curve: Callable[[pd.Series, np.ndarray], np.ndarray],
    fits: pd.DataFrame,
    published: pd.DataFrame | None,
) -> style.Chart:
    x, y = columns
    chart, panels = style.panels(len(_sexes(fits)), height=2.9, sharex=True, sharey=True)
    for axes, sex in zip(panels, _sexes(fits), strict=True):
        fish = specimens if sex == "both" else specimens[specimens["sex"] == sex]
        fish = fish.dropna(subset=[x, y])
        along = np.linspace(fish[x].min(), fish[x].max(), 200)
        axes.plot(fish[x], fish[y], ".", color=style.SKY, markersize=2, alpha=0.3, mew=0)
        axes.plot(along, curve(fits.loc[sex], along), color=style.BLUE, label=translate("Fitted"))
        if published is not None:
            printed = curve(published.loc[sex], along)
            axes.plot(along, printed, "--", color=style.VERMILION, label=translate("Published"))
        axes.set(title=sex_name(sex), xlabel=columns[x])
    panels[0].set(ylabel=columns[y], ylim=(0, None))
    style.legend(chart)
    return chart


def growth(
    specimens: pd.DataFrame, fits: pd.DataFrame, published: pd.DataFrame | None = None
) -> style.Chart:
    """Length against age by sex, with the fitted curves."""
    columns = {"age": translate("Age (years)"), "length": translate("Length (cm)")}
    return style.describe(_fitted(specimens, columns, _length, fits, published), _asymptotes(fits))


def length_weight(
    specimens: pd.DataFrame, fits: pd.DataFrame, published: pd.DataFrame | None = None
) -> style.Chart:
    """Weight against length by sex, with the fitted curves."""
    columns = {"length": translate("Length (cm)"), "weight": translate("Weight (kg)")}
    powers = numbers.listing(numbers.number(fits["b"][sex], 2) for sex in _sexes(fits))
    alt = translate("Weight rises with length to the power {powers}.", powers=powers)
    return style.describe(_fitted(specimens, columns, _weight, fits, published), alt)


def fit_table(fits: Mapping[str, pd.DataFrame]) -> Table:
    """The parameters of several growth or length-weight fits, each under its name."""
    parts = [
        table.loc[[sex]].assign(fit=name)
        for sex in _sexes(next(iter(fits.values())))
        for name, table in fits.items()
    ]
    frame = pd.concat(parts).rename(index=sex_name).rename_axis("sex")
    headers = {"fit": translate("Fit"), "n": translate("Fish")} | _SYMBOLS
    frame = frame[[column for column in headers if column in frame]]
    return Table(frame, headers=headers | {"sex": translate("Sex")}, formats=_DECIMALS)


def maturity(
    observed: pd.DataFrame, *ogives: Ogive, schedule: pd.Series | None = None
) -> style.Chart:
    """Observed proportions (area by number of fish), ogives, and the model's `schedule` by age."""
    names = {
        "double_normal": translate("Left half of a normal curve"),
        "logistic": translate("Logistic"),
    }
    chart, axes = style.figure(height=2.9)
    area = 4 + 70 * observed["fish"] / observed["fish"].max()
    look: dict[str, Any] = {"color": "0.8", "edgecolor": style.GREY, "linewidth": 0.5}
    seen = observed["proportion"].where(observed["fish"] > 0)
    axes.scatter(observed["age"], seen, area, label=translate("Observed"), **look)
    ages = np.linspace(observed["age"].min(), observed["age"].max(), 200)
    for ogive, line, colour in zip(ogives, style.LINE_STYLES, style.COLOURS, strict=False):
        axes.plot(ages, ogive(ages), line, color=colour, label=names[ogive.curve])
    if schedule is not None:
        axes.plot(schedule.loc[: ages[-1]], "kx", mew=0.8, label=translate("In the model"))
    axes.set(xlabel=translate("Age (years)"), ylabel=translate("Proportion mature"))
    style.legend(chart)
    alt = translate(
        "The proportion mature rises with age, and reaches a half at {age} years.",
        age=numbers.number(ogives[0].age_50, 1),
    )
    return style.describe(chart, alt)


def walford(weights: ArrayLike) -> style.Chart:
    """Each age's weight against that of the age before, with the Walford line."""
    weights = np.asarray(weights)
    line = biology.walford(weights)
    chart, axes = style.figure(height=3.0, width=4.2)
    span = np.array([0, weights.max()])
    axes.plot(span, span, ":", color=style.GREY, label=translate("No growth"))
    axes.plot(span, line["alpha"] + line["rho"] * span, label=translate("Fitted"))
    axes.plot(weights[:-1], weights[1:], "o", color=style.VERMILION, markersize=2.5)
    axes.set(xlabel=translate("Weight (kg)"), ylabel=translate("Weight a year later (kg)"))
    style.legend(chart)
    alt = translate(
        "A Walford plot with intercept {alpha} kg and slope {rho}.",
        alpha=numbers.significant(line["alpha"]),
        rho=numbers.significant(line["rho"]),
    )
    return style.describe(chart, alt)


def mortality_table(*oldest_ages: float) -> Table:
    """Natural mortality by each longevity estimator, for each of `oldest_ages`."""
    frame = pd.DataFrame([{"age": age} | biology.natural_mortality(age) for age in oldest_ages])
    group = translate("Natural mortality (per year)")
    estimators = {
        "one_percent": (group, translate("1% survive")),
        "hoenig": (group, "Hoenig (1983)"),
        "then": (group, "Then et al. (2015)"),
    }
    headers: dict[str, Any] = {"age": translate("Oldest age"), **estimators}
    return Table(frame, headers=headers, formats={"age": 0} | dict.fromkeys(estimators, 3))
