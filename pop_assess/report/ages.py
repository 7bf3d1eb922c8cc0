"""Figures of age compositions, which have year, sex, age and proportion."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pop_assess.analyses import ages
from pop_assess.analyses.ageing_error import AgeingError
from pop_assess.inputs.stock import AgeSeries
from pop_assess.report import numbers, style
from pop_assess.report.biology import sex_name
from pop_assess.report.language import translate

__all__ = ["ageing_error", "bubbles", "mean_ages", "tidy"]

LARGEST_BUBBLE = 110  # square points


def tidy(series: AgeSeries, sexes: Sequence[str] = ("female", "male")) -> pd.DataFrame:
    """The composition table of one of a stock's age series."""
    names = list(sexes) if series.proportions.shape[1] > 1 else ["combined"]
    cells = pd.MultiIndex.from_product(
        [series.years, names, series.ages], names=["year", "sex", "age"]
    )
    return pd.DataFrame({"proportion": series.proportions.ravel()}, cells).reset_index()


def bubbles(
    composition: pd.DataFrame, *, cohorts: Iterable[int] = (), marks: Iterable[str] = ()
) -> style.Chart:
    """Age against year for each sex, with area by proportion and `cohorts` traced by birth year."""
    sexes = list(composition.groupby("sex", sort=False))
    years, oldest = composition["year"], composition["age"].max()
    first, last = years.min() - 1, years.max() + 1
    if last - first > 20:
        layout: dict[str, Any] = {"columns": 1, "height": 0.7 + 3.2 * len(sexes)}
    else:
        layout = {"columns": len(sexes), "height": 3.8}
    chart, panels = style.panels(len(sexes), sharex=True, sharey=True, **layout)
    largest = composition["proportion"].max()
    look: dict[str, Any] = {
        "facecolor": (style.BLUE, 0.35),
        "edgecolor": style.BLUE,
        "linewidth": 0.3,
    }
    cohorts = sorted(year for year in cohorts if first - oldest < year < last)
    for axes, (sex, cells) in zip(panels, sexes, strict=True):
        cells = cells[cells["proportion"] > 0]
        area = LARGEST_BUBBLE * cells["proportion"] / largest
        axes.scatter(cells["year"], cells["age"], area, **look)
        for born in cohorts:
            ends = np.array([max(first, born), min(last, born + oldest)])
            axes.plot(ends, ends - born, "--", color=style.VERMILION, linewidth=0.7)
            end = (ends[1], ends[1] - born)
            offset = (2, 0) if ends[1] == last else (0, 7)
            axes.annotate(str(born), end, offset, textcoords="offset points", size=7, va="center")
        axes.set(title=sex_name(sex), xlim=(first, last), ylim=(0, oldest * 1.06))
    for share in float(f"{largest:.0e}") * np.array([0.1, 1]):
        label = translate("Proportion {share}", share=numbers.significant(share, 1))
        panels[0].scatter([], [], LARGEST_BUBBLE * share / largest, label=label, **look)
    style.legend(chart)
    chart.supxlabel(translate("Year"))
    chart.supylabel(translate("Age (years)"))
    mean = ages.mean_age(composition)
    alt = translate(
        "Bubbles of proportion by age and year. Mean age lies between {low} and {high} years.",
        low=numbers.number(mean.min(), 1),
        high=numbers.number(mean.max(), 1),
    )
    return style.describe(chart, alt, marks=marks)


def mean_ages(compositions: Mapping[str, pd.DataFrame], marks: Iterable[str] = ()) -> style.Chart:
    """Mean age by year, with a line for each named composition table."""
    means = pd.DataFrame({name: ages.mean_age(each) for name, each in compositions.items()})
    means = means.reindex(range(means.index.min(), means.index.max() + 1))
    chart, axes = style.figure(height=2.7)
    looks = zip(itertools.cycle(style.MARKERS), itertools.cycle(style.LINE_STYLES))
    for (name, mean), (marker, line) in zip(means.items(), looks, strict=False):
        axes.plot(mean, marker=marker, linestyle=line, linewidth=0.9, label=style.literal(name))
    axes.set(xlabel=translate("Year"), ylabel=translate("Mean age (years)"), ylim=(0, None))
    style.legend(chart)
    alt = translate(
        "Mean age by year, which lies between {low} and {high} years.",
        low=numbers.number(means.min(axis=None), 1),
        high=numbers.number(means.max(axis=None), 1),
    )
    return style.describe(chart, alt, marks=marks)


def ageing_error(error: AgeingError, plus_age: int, mortality: float = 0.0) -> style.Chart:
    """The SD of a reading by true age, beside the matrix that follows from it."""
    matrix, sd = error.matrix(plus_age, mortality), error.sd().loc[:plus_age]
    chart, (left, right) = style.figure(1, 2, height=2.7)
    left.plot(sd)
    left.set(xlabel=translate("True age"), ylabel=translate("SD of a reading"), ylim=(0, None))
    extent = (0.5, plus_age + 0.5) * 2
    image = right.imshow(matrix.T, "Blues", vmin=0, vmax=0.4, origin="lower", extent=extent)
    right.set(xlabel=translate("True age"), ylabel=translate("Age read"))
    chart.colorbar(image, label=translate("Probability"), extend="max")
    alt = translate(
        "The SD of an age reading goes from {first} to {last} years.",
        first=numbers.number(sd.iloc[0], 1),
        last=numbers.number(sd.iloc[-1], 1),
    )
    return style.describe(chart, alt)
