"""A bridge between two assessments, made one change at a time.

A bridge has a row for each step, and the columns unfished, biomass, depletion and change.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import pandas as pd

from pop_assess.report import numbers, style
from pop_assess.report.language import translate
from pop_assess.report.markup import unique_marks
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment.results import Results

__all__ = ["biomass", "steps", "table"]


def table(bridge: pd.DataFrame, marks: Iterable[str] = ()) -> Table:
    headers = {
        "step": translate("Step"),
        "unfished": "$B_0$ (t)",
        "biomass": "$B_t$ (t)",
        "depletion": translate("Depletion"),
        "change": translate("Change"),
    }
    formats: dict[str, Any] = dict.fromkeys(("unfished", "biomass"), numbers.significant)
    formats |= {"depletion": 3, "change": partial(numbers.number, decimals=3, sign=True)}
    return Table(bridge.rename_axis("step"), headers, formats, marks=unique_marks(marks))


def steps(bridge: pd.DataFrame, marks: Iterable[str] = ()) -> style.Chart:
    """A bar for each step, from the depletion before it to that after."""
    after, change = bridge["depletion"].to_numpy(), bridge["change"].fillna(0).to_numpy()
    chart, axes = style.figure(height=0.7 + 0.25 * len(bridge))
    colours = [style.BLUE if each > 0 else style.VERMILION for each in change]
    axes.barh(range(len(after)), change, 0.6, after - change, color=colours)
    axes.plot(after, range(len(after)), "o", color=style.BLACK)
    axes.vlines(after[:-1], range(len(after) - 1), range(1, len(after)), style.GREY, linewidth=0.6)
    axes.set_yticks(range(len(after)), [style.literal(each) for each in bridge.index])
    axes.set(xlabel=translate("Depletion"), ylim=(len(after) - 0.4, -0.6))
    axes.set_xlim(0.9 * after.min(), 1.05 * after.max())
    values = "; ".join(f"{name}: {numbers.number(x, 2)}" for name, x in bridge["depletion"].items())
    return style.describe(
        chart, translate("Depletion after each step. {values}.", values=values), marks=marks
    )


def biomass(assessments: Mapping[str, Results]) -> style.Chart:
    """The weight of the mature females, whatever each assessment's unit of spawning output."""
    chart, (tonnes, relative) = style.figure(1, 2, height=2.9)
    ends = []
    for number, (name, results) in enumerate(assessments.items()):
        counted = results.stock.spawning_unit != "t"
        draws = results.trajectories["mature_biomass" if counted else "spawning_biomass"]
        shares = draws.div(results.quantities["mature_B0" if counted else "B0"], axis=0)
        look = {"colour": style.COLOURS[number], "linestyle": style.LINE_STYLES[number % 4]}
        for axes, shown in ((tonnes, draws), (relative, shares)):
            style.draws_band(axes, shown.columns, shown, label=style.literal(name), **look)
        ends.append(f"{name}: {numbers.number(shares.iloc[:, -1].median(), 2)}")
    tonnes.set(xlabel=translate("Year"), ylabel=translate("Spawning biomass (t)"), ylim=(0, None))
    relative.set(xlabel=translate("Year"), ylabel="$B_t/B_0$", ylim=(0, None))
    style.legend(chart)
    alt = translate("Median depletion in the last year. {values}.", values="; ".join(ends))
    return style.describe(
        chart, alt, marks=[x for each in assessments.values() for x in each.marks]
    )
