"""A projection beside the index values that came after it."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from pop_assess.report import numbers, style
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment.outcome import Outcome


def against_forecast(outcome: Outcome) -> style.Chart:
    fitted, table = outcome.fitted, outcome.table
    shown = outcome.predicted.loc[:, int(fitted.years[0]) :]
    chart, axes = style.figure(height=3.1)
    style.draws_band(
        axes, shown.columns, shown, label=translate("Expected index, with 90% interval")
    )
    axes.axvline(outcome.run.stock.last_year + 0.5, color=style.GREY, linewidth=0.6, linestyle=":")
    spread = [table["median"] - table["low"], table["high"] - table["median"]]
    label = translate("90% forecast of the survey")
    bars = {"fmt": "none", "ecolor": "0.25", "elinewidth": 0.8, "capsize": 3, "label": label}
    axes.errorbar(table["year"], table["median"], spread, **bars)
    axes.plot(
        fitted.years, fitted.values, "o", color=style.BLACK, label=translate("Observed, in the fit")
    )
    look = {"color": style.VERMILION, "markersize": 5, "label": translate("Observed later")}
    axes.plot(table["year"], table["observed"], "D", **look)
    axes.set(xlabel=translate("Year"), ylabel=translate("Index (relative)"), ylim=(0, None))
    style.legend(chart, columns=2)
    alt = translate(
        "{count} of {total} later values are within the 90% intervals of the forecast.",
        count=outcome.summary["inside"],
        total=len(table),
    )
    return style.describe(chart, alt, marks=outcome.run.marks)


def by_year(outcome: Outcome) -> Table:
    forecast, amounts = translate("Forecast"), ("observed", "low", "median", "high")
    return Table(
        outcome.table,
        headers={
            "year": translate("Year"),
            "observed": translate("Observed"),
            "cv": translate("CV"),
            "low": (forecast, "5%"),
            "median": (forecast, translate("Median")),
            "high": (forecast, "95%"),
            "as_high": translate("Probability of a value as high"),
        },
        formats=dict.fromkeys(amounts, numbers.significant)
        | {"cv": 2, "as_high": numbers.probability},
        marks=outcome.run.marks,
    )


def by_catch(outcomes: Sequence[Outcome], year: int) -> Table:
    healthy = translate("Probability of the healthy zone in {year}", year=year)
    table = pd.DataFrame([each.summary | each.status(year) for each in outcomes])
    return Table(
        table.assign(ratio=table["ratio"] - 1),
        headers={
            "catch": translate("Catch assumed (t)"),
            "inside": translate("Values within their forecasts"),
            "ratio": translate("Mean excess over the forecast"),
            "as_high": translate("Probability of so large an excess"),
            "projected": (healthy, translate("Projected")),
            "updated": (healthy, translate("Updated")),
            "draws": translate("Draws left after weighting"),
        },
        formats={"catch": 0, "ratio": partial(numbers.percent, sign=True), "draws": 0}
        | dict.fromkeys(("as_high", "projected", "updated"), numbers.probability),
        marks=outcomes[0].run.marks,
    )
