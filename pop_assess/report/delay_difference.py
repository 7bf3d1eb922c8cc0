"""Figures that belong to the delay-difference model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from pop_assess.models.delay_difference.stock import DelayDifferenceStock
from pop_assess.report import names, numbers, style
from pop_assess.report.fits import Z90
from pop_assess.report.language import translate
from pop_assess.report.markup import unique_marks

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.results import Results


def mean_weights(runs: Mapping[str, Run]) -> style.Chart:
    """The first run's observed mean weights, and each run's at its mode."""
    stock = next(iter(runs.values())).stock
    assert isinstance(stock, DelayDifferenceStock)
    chart, axes = style.figure(height=3.0)
    if (seen := stock.mean_weight) is not None:
        low, high = (seen.values * np.exp(z * seen.log_sd) for z in (-Z90, Z90))
        axes.vlines(seen.years, low, high, color=style.GREY, linewidth=0.9)
        label = translate("Observed, with 90% interval")
        axes.plot(seen.years, seen.values, "o", color=style.BLACK, label=label)
    ends = []
    for (label, run), look in zip(runs.items(), style.LINE_STYLES, strict=False):
        fitted = run.mode_trajectory("mean_weight")
        axes.plot(fitted["year"], fitted["estimate"], linestyle=look, label=style.literal(label))
        ends.append(f"{label}: {numbers.number(fitted['estimate'].iloc[-1], 2)}")
    axes.set(xlabel=translate("Year"), ylabel=translate("Mean weight (kg)"), ylim=(0, None))
    style.legend(chart)
    alt = translate("Fitted mean weight in the last year (kg). {values}.", values="; ".join(ends))
    marks = unique_marks(mark for run in runs.values() for mark in run.mode_marks)
    return style.describe(chart, alt, marks=marks)


def depletions(readings: Mapping[str, Results]) -> style.Chart:
    """Biomass over B0 in each posterior, as a median with its 90% interval."""
    chart, axes = style.figure(height=3.2)
    looks = zip(readings.items(), style.COLOURS, style.LINE_STYLES, strict=False)
    for (label, results), colour, line in looks:
        draws = results.trajectories["spawning_biomass"].div(results.quantities["B0"], axis=0)
        style.draws_band(
            axes, draws.columns, draws, colour=colour, linestyle=line, label=style.literal(label)
        )
    axes.set(xlabel=translate("Year"), ylabel="$B_t/B_0$", ylim=(0, None))
    style.legend(chart)
    ends = "; ".join(
        f"{label}: {names.value('depletion', each.median('depletion'))}"
        for label, each in readings.items()
    )
    alt = translate("Median depletion in the last year. {values}.", values=ends)
    marks = unique_marks(mark for each in readings.values() for mark in each.marks)
    return style.describe(chart, alt, marks=marks)
