"""Growth, the curves by length, and the fits to sizes and discards, all at the mode."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import stdtrit

from pop_assess.inputs.stock import Floats, SizesAtAge
from pop_assess.models.age_structured import growth, length_selectivity
from pop_assess.models.arrays import distinct_rows
from pop_assess.models.engines import Named
from pop_assess.models.observations import MeasurementFit
from pop_assess.report import names, numbers, style
from pop_assess.report.fits import within_intervals
from pop_assess.report.language import translate

if TYPE_CHECKING:
    from pop_assess.assessment import Run

__all__ = ["ages_at_length", "figures", "growth_curves", "length_curves", "measurements"]

Z90 = 1.6449
CAPTIONS = {
    "discards": "Discards, observed with 90% intervals, and the fit at the mode.",
    "mean_size": "The mean size of one fish, observed with 90% intervals, and the fit at the mode.",
    "sizes_at_age": "Mean size at age, observed with 90% intervals, and the fit at the mode.",
    "deviation_index": "Indices of recruitment deviations with 90% intervals, and the fit at the mode.",
}


def figures(run: Run) -> list[tuple[str, str, Callable[[], style.Chart]]]:
    """The name, caption and drawing of each figure that this run has the parts for."""
    stock: Any = run.stock
    found: list[tuple[str, str, Callable[[], style.Chart]]] = []
    if getattr(stock, "growth", None):
        caption = (
            "Mean length at the start of the year, and the central 90% of the fish, at the mode."
        )
        found.append(("growth", caption, partial(growth_curves, run)))
    if getattr(stock, "length_curves", None):
        caption = (
            "Selectivity by length at the mode, with retention and discard mortality where a fleet "
            "discards. Heavy lines are those of the last year, and faint ones those of earlier periods."
        )
        found.append(("length-selectivity", caption, partial(length_curves, run)))
    if any(len(each.years) for each in stock.age_at_length_series):
        caption = (
            "The mean age of the fish that were aged, with the 90% interval that their number implies, "
            "and the mean that the mode predicts for fish of the same lengths."
        )
        found.append(("ages-at-length", caption, partial(ages_at_length, run)))
    for kind in dict.fromkeys(each.kind for each in stock.measurements if len(each.years)):
        found.append((kind.replace("_", "-"), CAPTIONS[kind], partial(measurements, run, kind)))
    return found


def _panels(count: int, columns: int = 2, **options: Any) -> tuple[style.Chart, list[Axes]]:
    rows = -(-count // columns)
    return style.panels(count, columns, height=0.7 + min(2.0 * rows, 7.2), **options)


def growth_curves(run: Run) -> style.Chart:
    stock: Any = run.stock
    (chart, axes), said = style.figure(height=2.8), []
    for at, (sex, curve) in enumerate(
        zip(stock.sexes, stock.grown(run.mode.values).curves, strict=True)
    ):
        mean, sd = growth.lengths(stock.growth.how, curve, stock.ages, 0.0)
        colour, label = style.COLOURS[at], names.sex(sex).capitalize()
        axes.fill_between(
            stock.ages, mean - Z90 * sd, mean + Z90 * sd, color=colour, alpha=0.15, lw=0
        )
        axes.plot(stock.ages, mean, style.LINE_STYLES[at], color=colour, label=label)
        oldest = numbers.number(mean[-1], 0)
        said.append(translate("{sex}: the oldest average {length} cm.", sex=label, length=oldest))
    axes.set(xlabel=translate("Age (years)"), ylabel=translate("Length (cm)"), ylim=(0, None))
    style.legend(chart)
    return style.describe(chart, " ".join(said), marks=run.mode_marks)


def length_curves(run: Run) -> style.Chart:
    stock: Any = run.stock
    curves = length_selectivity.curves(stock, Named(stock, run.mode.values))
    gears = [gear for gear in stock.gears if any(name.startswith(f"{gear}:") for name in curves)]
    chart, panels = _panels(len(gears), 3 if len(gears) > 4 else 2, sharex=True, sharey=True)
    kinds = {
        "length": translate("Selectivity"),
        "retention": translate("Retention"),
        "discard_mortality": translate("Discard mortality"),
    }
    for axes, gear in zip(panels, gears, strict=True):
        for number, (kind, label) in enumerate(kinds.items()):
            if (by_year := curves.get(f"{gear}:{kind}")) is None:
                continue
            look: dict[str, Any] = {"color": style.COLOURS[number]}
            periods = by_year[distinct_rows(by_year[:-1].reshape(len(by_year) - 1, -1))[0]]
            are_alike = np.allclose(by_year[:, 0], by_year[:, -1])
            for at, sex in enumerate(stock.sexes[:1] if are_alike else stock.sexes):
                look["linestyle"] = style.LINE_STYLES[at]
                axes.plot(stock.growth.middles, periods[:, at].T, linewidth=0.5, alpha=0.4, **look)
                own = f"{label}, {names.sex(sex)}" if at else label
                axes.plot(stock.growth.middles, by_year[-2, at], label=own, **look)
        axes.set(title=style.literal(stock.label(gear)), ylim=(0, 1.03))
    chart.supxlabel(translate("Length (cm)"))
    chart.supylabel(translate("Proportion"))
    style.legend(chart)
    alt = translate("Curves by length for {series}.", series=", ".join(map(stock.label, gears)))
    return style.describe(chart, alt, marks=run.mode_marks)


def _against(axes: Axes, x: Any, observed: Floats, limits: Any, fitted: Floats) -> int:
    """Returns the number of intervals that hold the fit."""
    low, high = limits
    axes.vlines(x, low, high, color=style.GREY, linewidth=0.9)
    label = translate("Observed, with 90% interval")
    axes.plot(x, observed, "o", color=style.BLACK, label=label)
    axes.plot(x, fitted, "D", color=style.VERMILION, markersize=2.5, label=translate("Fitted"))
    if np.ptp(x) < 4:
        axes.set_xlim(min(x) - 2, max(x) + 2)
    return int(((low <= fitted) & (fitted <= high)).sum())


def ages_at_length(run: Run) -> style.Chart:
    fits = [
        x for x in run.composition_fits if x.series.kind == "ages_at_length" and len(x.predicted)
    ]
    (chart, panels), said = _panels(len(fits)), []
    for axes, fit in zip(panels, fits, strict=True):
        (years, observed, predicted, error), label = (
            fit.yearly_means,
            run.stock.label(fit.series.name),
        )
        count = _against(
            axes, years, observed, [observed + z * error for z in (-Z90, Z90)], predicted
        )
        axes.set(
            title=style.literal(label),
            xlabel=translate("Year"),
            ylabel=translate("Mean age (years)"),
        )
        said.append(within_intervals(label, count, len(years)))
    style.legend(chart)
    return style.describe(chart, " ".join(said), marks=run.mode_marks)


def _limits(fit: MeasurementFit) -> list[Floats]:
    series, freedom = fit.series, fit.series.degrees_of_freedom
    reach = fit.sd * (stdtrit(freedom, 0.95) if freedom else Z90)
    if series.lognormal:
        return [series.values * np.exp(-reach), series.values * np.exp(reach)]
    return [series.values - reach, series.values + reach]


def axis_title(quantity: str) -> str:
    titles = {
        "tonnes": translate("Discards (t)"),
        "numbers": translate("Discards (thousands)"),
        "fraction": translate("Share discarded"),
        "weight": translate("Mean weight (kg)"),
        "length": translate("Mean length (cm)"),
    }
    return titles.get(quantity) or translate("Index")


def measurements(run: Run, kind: str) -> style.Chart:
    """`kind` is one of those of `Measurements`. Sizes at age have a panel for each sex."""
    parts: list[tuple[MeasurementFit, str, Any]] = []
    for fit in (x for x in run.measurement_fits if x.series.kind == kind and len(x.predicted)):
        series, label = fit.series, run.stock.label(fit.series.name)
        if isinstance(series, SizesAtAge):
            sexes = enumerate(getattr(run.stock, "sexes", ()))
            parts += [(fit, f"{label}, {names.sex(sex)}", series.sexes == at) for at, sex in sexes]
        else:
            parts.append((fit, label, series.years >= 0))
    parts = [each for each in parts if each[2].any()]
    (chart, panels), said = _panels(len(parts)), []
    for axes, (fit, label, own) in zip(panels, parts, strict=True):
        series, by_age = fit.series, kind == "sizes_at_age"
        x = getattr(series, "ages" if by_age else "years")[own]
        limits = [each[own] for each in _limits(fit)]
        count = _against(axes, x, series.values[own], limits, fit.predicted[own])
        axes.set(
            title=style.literal(label),
            xlabel=translate("Age (years)") if by_age else translate("Year"),
            ylabel=axis_title(series.quantity),
            ylim=(None if kind == "deviation_index" else 0, None),
        )
        said.append(within_intervals(label, count, len(x)))
    style.legend(chart)
    return style.describe(chart, " ".join(said), marks=run.mode_marks)
