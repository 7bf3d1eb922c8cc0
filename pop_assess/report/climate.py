"""Figures and tables of the regressions of recruitment on climate."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from pop_assess.analyses.climate import Regression
from pop_assess.report import numbers, style
from pop_assess.report.language import translate
from pop_assess.report.markup import escape
from pop_assess.report.table import Table

__all__ = ["correlation_table", "effect_table", "effects", "findings", "indices", "regression"]


def indices(winters: pd.DataFrame) -> style.Chart:
    """A panel of standardised values for each column of `winters`, which is indexed by year."""
    count = len(winters.columns)
    height = 0.9 + 1.1 * np.ceil(count / 2)
    chart, panels = style.panels(count, height=height, sharex=True, sharey=True)
    for axes, (name, values) in zip(panels, winters.items(), strict=True):
        score = ((values - values.mean()) / values.std()).dropna()
        axes.bar(score.index, score, 0.9, color=np.where(score > 0, style.VERMILION, style.BLUE))
        axes.set_title(style.literal(name))
    chart.supxlabel(translate("Year"))
    chart.supylabel(translate("Standard deviations from the mean"))
    alt = translate("Bars of winter values of {names}.", names=numbers.listing(winters.columns))
    return style.describe(chart, alt)


def regression(
    recruitment: pd.DataFrame,
    covariate: pd.Series,
    fit: Regression,
    *,
    lag: int = 1,
    marks: Iterable[str] = (),
) -> style.Chart:
    """Recruitment against a linear model's one covariate, beside the posterior of its effect."""
    years = list(fit.years)
    x = covariate[[year - lag for year in years]].to_numpy()
    low, median, high = recruitment[years].quantile([0.05, 0.5, 0.95]).to_numpy()
    effect = fit.effects.iloc[:, 0].to_numpy()
    chart, (left, right) = style.figure(1, 2, height=2.9, width_ratios=[3, 2])
    left.vlines(x, low, high, color="0.75", linewidth=0.7)
    left.plot(x, median, "o", color=style.GREY, markersize=2.5)
    along = np.linspace(x.min(), x.max(), 25)
    lines = fit.intercept[:, None] + effect[:, None] * (along - x.mean()) / x.std(ddof=1)
    style.draws_band(left, along, np.exp(lines))
    left.set(xlabel=style.literal(covariate.name), yscale="log")
    left.set_ylabel(translate("Recruits (thousands)"))
    right.hist(effect, 50, density=True, color=style.SKY)
    right.axvline(0, color="black", linewidth=0.8)
    right.plot(np.quantile(effect, [0.05, 0.95]), [0, 0], color=style.VERMILION, lw=5)
    right.set(xlabel=translate("Effect on log recruitment"), ylabel=translate("Density"))
    alt = translate(
        "Recruitment against {name}, whose effect is {effect}.",
        name=covariate.name,
        effect=numbers.interval(effect, 2),
    )
    return style.describe(chart, alt, marks=marks)


def _names(results: pd.DataFrame) -> pd.Series:
    together = results["term"] + " (" + results["model"] + ")"
    return results["term"].where(results["covariates"] == 1, together)


def findings(results: pd.DataFrame) -> str:
    """A clause that says which effects in the result of `screen` were detected."""
    detected = results["term"][results["detected"]]
    if detected.empty:
        return translate("all {count} intervals include zero", count=len(results))
    return translate(
        "zero lies outside {detected} of the {count} intervals, for {terms}",
        detected=len(detected),
        count=len(results),
        terms=numbers.listing(detected.unique()),
    )


def effects(results: pd.DataFrame, marks: Iterable[str] = ()) -> style.Chart:
    """Medians and intervals from `screen`: each index alone and in company, then its classes."""
    linear, classes = results[~results["categorical"]], results[results["categorical"]]
    names = list(linear["term"].unique())
    chart, (left, right) = style.figure(1, 2, height=1.2 + 0.42 * len(names), sharey=True)

    def draw(axes: Any, rows: pd.DataFrame, y: Any, position: int, label: str) -> None:
        colour = (style.BLUE, style.GREY, *style.COLOURS[1:])[position % len(style.COLOURS)]
        thin = position == 1
        axes.hlines(y, rows["lower"], rows["upper"], color=colour, linewidth=0.5 if thin else 1.3)
        marker = "|" if thin else style.MARKERS[position % len(style.MARKERS)]
        axes.plot(rows["median"], y, marker, color=colour, markersize=2 if thin else 4, label=label)

    for row, name in enumerate(names):
        own = linear[linear["term"] == name]
        alone, shared = own[own["covariates"] == 1], own[own["covariates"] > 1]
        draw(left, alone, np.full(len(alone), row - 0.2), 0, translate("Alone"))
        if len(shared):
            y = row + np.linspace(0, 0.45, len(shared))
            draw(left, shared, y, 1, translate("With other indices"))
        levels = classes[classes["model"] == name]
        for step, shift in enumerate(np.linspace(-0.2, 0.15, len(levels))):
            label = translate("Class {number}", number=step + 2)
            draw(right, levels.iloc[[step]], [row + shift], step + 2, label)
    left.set_yticks(range(len(names)), map(style.literal, names))
    left.set(ylim=(len(names) - 0.4, -0.6), xlabel=translate("Effect of one standard deviation"))
    right.set(xlabel=translate("Effect relative to the lowest class"))
    for axes in (left, right):
        axes.axvline(0, color="black", linewidth=0.6, zorder=0)
    style.legend(chart)
    alt = translate(
        "Effects of climate on log recruitment. {detected} of {count} intervals exclude zero.",
        detected=int(results["detected"].sum()),
        count=len(results),
    )
    return style.describe(chart, alt, marks=marks)


def effect_table(results: pd.DataFrame, marks: Iterable[str] = ()) -> Table:
    """Rows of the result of `screen`."""
    years = zip(results["first_year"], results["last_year"], strict=True)
    spans = [numbers.span(str(a), str(b)) for a, b in years]
    frame = results.assign(
        term=_names(results), years=pd.Series(spans, results.index, dtype=object)
    )
    group = translate("Effect on log recruitment")
    headers: dict[str, Any] = {
        "term": translate("Term"),
        "years": translate("Recruitment years"),
        "lower": (group, translate("Lower")),
        "median": (group, translate("Median")),
        "upper": (group, translate("Upper")),
        "probability_positive": translate("P(effect > 0)"),
    }
    formats: dict[str, Any] = dict.fromkeys(("lower", "median", "upper"), 2)
    formats["probability_positive"] = numbers.probability
    return Table(frame[list(headers)], headers=headers, formats=formats, marks=tuple(marks))


def correlation_table(winters: pd.DataFrame) -> Table:
    """Pearson correlations between the columns of `winters`, each pair once."""
    matrix = winters.corr()
    lower = matrix.where(np.tri(len(matrix), k=-1, dtype=bool)).iloc[1:, :-1]
    headers = {"index": translate("Index")} | {name: escape(name) for name in lower}
    return Table(lower.rename_axis("index"), headers=headers, formats=dict.fromkeys(lower, 2))
