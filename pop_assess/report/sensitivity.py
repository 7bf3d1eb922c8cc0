"""What each sensitivity run does to the fit, and to the parameters that matter most."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pop_assess.report import comparisons, names, numbers, style
from pop_assess.report.language import translate

if TYPE_CHECKING:
    from pop_assess.assessment import Run


def parameters(runs: Sequence[Run], shown: Sequence[str]) -> style.Chart:
    """A panel for each parameter, with its median, quartiles and 90% interval in each run."""
    chart, panels = style.panels(len(shown), len(shown), height=1.0 + 0.22 * len(runs), sharey=True)
    said = []
    for axes, name in zip(panels, shown, strict=True):
        for row, run in enumerate(runs):
            if name in run.quantiles:
                comparisons.interval_bar(axes, row, run, run.quantities[name])
        axes.axvline(runs[0].median(name), color=style.GREY, linestyle=":", linewidth=0.8)
        axes.set_xlabel(names.label(name, runs[0].stock))
        axes.locator_params(axis="x", nbins=4)
        medians = [run.median(name) for run in runs if name in run.quantiles]
        said.append(f"{name}: {numbers.span(*(names.value(name, f(medians)) for f in (min, max)))}")
    comparisons.name_rows(panels[0], runs, briefly=True)
    alt = translate("The range of the runs' medians. {values}.", values="; ".join(said))
    return style.describe(chart, alt, marks=comparisons.marks_of(runs))


def index_fits(runs: Sequence[Run]) -> style.Chart:
    """A panel for each index, with the fit at the mode of every run that has it."""
    fits = [{fit.series.name: fit for fit in run.index_fits} for run in runs]
    series = {name: at for at, each in reversed(list(enumerate(fits))) for name in each}
    shown = list(dict.fromkeys(name for each in fits for name in each))
    chart, panels = style.panels(len(shown), 3, height=1.0 + 1.9 * -(-len(shown) // 3))
    for axes, name in zip(panels, shown, strict=True):
        first = series[name]
        observed = fits[first][name].series
        axes.plot(
            observed.years, observed.values, "o", color=style.BLACK, label=translate("Observed")
        )
        for at, (run, own) in enumerate(zip(runs, fits, strict=True)):
            if name in own:
                axes.plot(
                    own[name].series.years,
                    own[name].predicted,
                    color=style.COLOURS[at % len(style.COLOURS)],
                    linestyle=style.LINE_STYLES[at % len(style.LINE_STYLES)],
                    label=style.literal(names.run(run.name, run.label)),
                )
        axes.set(title=style.literal(runs[first].stock.label(name)), ylim=(0, None))
        axes.locator_params(axis="x", nbins=4)
    chart.supxlabel(translate("Year"))
    chart.supylabel(translate("Index (relative)"))
    style.legend(chart, 3)
    worst = max(np.abs(fit.residuals).max(initial=0) for each in fits for fit in each.values())
    alt = translate(
        "Each run's fit to the indices. The largest standardised residual is {value}.",
        value=numbers.number(worst, 1),
    )
    return style.describe(chart, alt, marks=[mark for run in runs for mark in run.input_marks])
