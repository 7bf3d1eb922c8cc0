"""How a run fits its data at the posterior mode."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pop_assess.inputs.stock import Floats, Integers
from pop_assess.models.observations import AgeFit, IndexFit
from pop_assess.report import names, numbers, style
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run

#: Half the width of a 90% normal interval, in standard deviations.
Z90 = 1.6449
SAMPLES_PER_FIGURE = 20
#: A sample's highest proportion is cut off at this many times the series' usual one.
TALLEST = 2.5


def _against(
    axes: Axes, years: Integers, observed: Floats, low: Floats, high: Floats, fitted: Floats
) -> int:
    """Draw observations with their intervals and the fit; count the intervals that hold the fit."""
    axes.vlines(years, low, high, color=style.GREY, linewidth=0.9)
    axes.plot(
        years, observed, "o", color=style.BLACK, label=translate("Observed, with 90% interval")
    )
    axes.plot(years, fitted, "-D", color=style.VERMILION, markersize=2.5, label=translate("Fitted"))
    axes.set_xlabel(translate("Year"))
    if np.ptp(years) < 4:
        axes.set_xlim(years[0] - 2, years[-1] + 2)
    return int(((low <= fitted) & (fitted <= high)).sum())


def within_intervals(label: str, count: int, total: int) -> str:
    return translate(
        "{series}: the fit is within {count} of {total} intervals.",
        series=label,
        count=count,
        total=total,
    )


def index_limits(fit: IndexFit) -> list[Floats]:
    """Each observation's 90% interval, with any error that the model estimates."""
    seen, sd = fit.series.values, fit.log_sd
    if fit.series.likelihood == "normal":
        return [seen * (1 + z * sd) for z in (-Z90, Z90)]
    bias = sd**2 / 2 * (fit.series.likelihood == "lognormal_mean")
    return [seen * np.exp(bias + z * sd) for z in (-Z90, Z90)]


def indices(run: Run) -> style.Chart:
    fits, said = run.index_fits, []
    chart, panels = style.panels(len(fits), height=0.6 + 2.2 * -(-len(fits) // 2))
    for axes, fit in zip(panels, fits, strict=True):
        series, label = fit.series, run.stock.label(fit.series.name)
        low, high = index_limits(fit)
        count = _against(axes, series.years, series.values, low, high, fit.predicted)
        axes.set(title=style.literal(label), ylabel=translate("Index (relative)"))
        if high.max() > 4 * series.values.max() and low.min() > 0:
            # Such wide intervals would flatten the observations on a linear scale.
            axes.set_yscale("log")
        else:
            axes.set_ylim(0, None)
        said.append(within_intervals(label, count, len(low)))
    style.legend(chart)
    return style.describe(chart, " ".join(said), marks=run.mode_marks)


def index_residuals(run: Run) -> style.Chart:
    fits = run.index_fits
    chart, panels = style.panels(len(fits), height=0.4 + 1.8 * -(-len(fits) // 2), sharey=True)
    for axes, fit in zip(panels, fits, strict=True):
        axes.axhspan(-Z90, Z90, color=style.GREY, alpha=0.15, linewidth=0)
        axes.axhline(0, color=style.GREY, linewidth=0.6)
        axes.vlines(fit.series.years, 0, fit.residuals, color=style.BLUE, linewidth=0.9)
        axes.plot(fit.series.years, fit.residuals, "o")
        axes.set(title=style.literal(run.stock.label(fit.series.name)), xlabel=translate("Year"))
    chart.supylabel(translate("Standardised residual"))
    residuals = np.concatenate([fit.residuals for fit in fits])
    alt = translate(
        "Residuals range from {low} to {high}; {count} of {total} lie outside the 90% band.",
        low=numbers.number(residuals.min(), 1),
        high=numbers.number(residuals.max(), 1),
        count=int((np.abs(residuals) > Z90).sum()),
        total=len(residuals),
    )
    return style.describe(chart, alt, marks=run.mode_marks)


def mean_ages(run: Run) -> style.Chart:
    fits, said = run.age_fits, []
    columns = 3 if len(fits) % 3 == 0 else 2
    chart, panels = style.panels(len(fits), columns, height=0.5 + 1.9 * -(-len(fits) // columns))
    for axes, fit in zip(panels, fits, strict=True):
        observed, label = fit.observed_mean_age, run.stock.label(fit.series.name)
        reach = Z90 * np.sqrt(fit.age_variance / fit.effective_sample_sizes)
        count = _against(
            axes,
            fit.series.years,
            observed,
            observed - reach,
            observed + reach,
            fit.predicted_mean_age,
        )
        axes.set(title=style.literal(label), ylabel=translate("Mean age (years)"))
        said.append(within_intervals(label, count, len(reach)))
    style.legend(chart)
    return style.describe(chart, " ".join(said), marks=run.mode_marks)


def _sexes(run: Run, fit: AgeFit) -> list[str]:
    sexes = getattr(run.stock, "sexes", ())
    return [
        names.sex(sex) for sex in (sexes if len(sexes) == fit.predicted.shape[1] else ["combined"])
    ]


def age_pages(fit: AgeFit) -> list[Integers]:
    """The samples that each figure of a long series shows."""
    count = len(fit.series.years)
    return np.array_split(np.arange(count), -(-count // SAMPLES_PER_FIGURE))


def age_compositions(run: Run, fit: AgeFit, samples: Integers | None = None) -> style.Chart:
    """A panel for each year; males, where they are apart, hang below the axis."""
    series, sexes = fit.series, _sexes(run, fit)
    samples = np.arange(len(series.years)) if samples is None else samples
    columns = min(3 if len(samples) <= 9 else 4, len(samples))
    rows = -(-len(samples) // columns)
    chart, panels = style.panels(
        len(samples),
        columns,
        height=0.9 + 1.35 * rows,
        sharex=True,
        sharey=True,
    )
    step = series.classes[-1] - series.classes[-2]
    edges = np.append(series.classes, series.classes[-1] + step) - step / 2
    for axes, sample in zip(panels, samples, strict=True):
        for number, sex in enumerate(sexes):
            sign, colour = (-1) ** number, (style.SKY, style.ORANGE)[number]
            label = translate("Observed, {sex}", sex=sex)
            axes.stairs(
                sign * series.proportions[sample, number],
                edges,
                fill=True,
                color=colour,
                label=label,
            )
            axes.plot(
                series.classes,
                sign * fit.predicted[sample, number],
                color=style.BLACK,
                linewidth=0.8,
                label=translate("Fitted"),
            )
        size = numbers.significant(fit.effective_sample_sizes[sample], 2)
        axes.set_title(f"{series.years[sample]}, n = {size}", fontsize=8, pad=2)
        axes.yaxis.set_major_formatter(lambda y, _: names.trimmed(round(abs(y), 4)))
    # Every figure of a series has one scale, which one odd year must not flatten.
    peaks = np.maximum(series.proportions, fit.predicted).max(axis=2)
    reach = 1.05 * np.minimum(peaks.max(axis=0), TALLEST * np.median(peaks, axis=0))
    for axes, sample in zip(panels, samples, strict=True):
        if (peaks[sample] > reach).any():
            note = translate("cut off; peak {value}", value=numbers.number(peaks[sample].max(), 2))
            axes.text(1, 1, note, transform=axes.transAxes, ha="right", va="top", fontsize=7)
    panels[0].set_ylim(-reach[1] if len(sexes) == 2 else 0, reach[0])
    is_ages = series.kind == "ages"
    chart.supxlabel(translate("Age (years)") if is_ages else translate("Length (cm)"))
    chart.supylabel(translate("Proportion"))
    style.legend(chart)
    misfit = np.abs(series.proportions - fit.predicted)[samples].sum(axis=(1, 2))
    alt = translate(
        "Fitted lines over observed proportions at age. The fit is closest in {best} and poorest in {worst}.",
        best=series.years[samples][misfit.argmin()],
        worst=series.years[samples][misfit.argmax()],
    )
    return style.describe(chart, alt, marks=run.mode_marks)


def age_residuals(run: Run, fit: AgeFit) -> style.Chart:
    """The median and central 90% of the residuals, by age, by year and by year of birth."""
    series, residuals = fit.series, fit.pearson_residuals
    years, _, ages = np.meshgrid(
        series.years, np.arange(residuals.shape[1]), series.classes, indexing="ij"
    )
    cells = pd.DataFrame(
        {"age": ages.ravel(), "year": years.ravel(), "residual": residuals.ravel()}
    )
    # The pooled classes at either end belong to no one cohort.
    cells["cohort"] = (cells["year"] - cells["age"]).where(
        cells["age"].between(series.classes[1], series.classes[-2])
    )
    chart, panels = style.figure(1, 3, height=2.2, sharey=True)
    titles = {
        "age": translate("Age (years)"),
        "year": translate("Year"),
        "cohort": translate("Year of birth"),
    }
    for axes, (column, title) in zip(panels, titles.items(), strict=True):
        spread = cells.groupby(column)["residual"].quantile([0.05, 0.5, 0.95]).unstack()
        axes.axhline(0, color=style.BLACK, linewidth=0.6)
        if len(spread):
            axes.vlines(spread.index, spread[0.05], spread[0.95], color=style.SKY, linewidth=0.9)
            axes.plot(spread.index, spread[0.5], "o", markersize=1.8)
        axes.set_xlabel(title)
        axes.locator_params(axis="x", nbins=4)
    panels[0].set_ylabel(translate("Pearson residual"))
    worst = cells.loc[cells["residual"].abs().idxmax()]
    alt = translate(
        "The residuals have standard deviation {sd}. The largest, {size}, is at age {age} in {year}.",
        sd=numbers.number(residuals.std(), 2),
        size=numbers.number(worst["residual"], 1),
        age=int(worst["age"]),
        year=int(worst["year"]),
    )
    return style.describe(chart, alt, marks=run.mode_marks)


def estimates_table(run: Run) -> Table:
    """Parameters and derived quantities at the mode, with delta-method standard errors."""
    estimates, errors = run.estimates, run.standard_errors
    shown = [
        *map(names.natural, names.leading(run.stock)),
        *(each for each in names.DERIVED if each in estimates),
    ]
    rows = [
        (names.symbol(name, run.stock).source, estimates[name], errors[name] or None)
        for name in dict.fromkeys(shown)
    ]
    headers = {
        "quantity": translate("Quantity"),
        "mode": translate("Mode"),
        "error": translate("Standard error"),
    }
    formats = {
        "mode": lambda x: numbers.significant(x, 4),
        "error": lambda x: numbers.significant(x, 2),
    }
    frame = pd.DataFrame(rows, columns=list(headers))
    return Table(frame, headers, formats, markdown=["quantity"], marks=run.mode_marks)


def objective_table(run: Run) -> Table:
    """Each term of the objective, with the weighting of its data."""
    stock = run.stock
    sdnr = {f"index[{fit.series.name}]": fit.sdnr for fit in run.index_fits}
    weights = {f"ages[{name}]": weight for name, weight in run.age_weights.items()}
    terms = run.components | {"total": run.mode.objective}
    rows = [
        (names.term(key, stock), term, sdnr.get(key), weights.get(key))
        for key, term in terms.items()
    ]
    headers = {
        "term": translate("Term"),
        "value": translate("Negative log density"),
        "sdnr": translate("SDNR"),
        "weight": translate("Weight on sample sizes"),
    }
    frame = pd.DataFrame(rows, columns=list(headers))
    return Table(
        frame,
        headers,
        {"value": 2, "sdnr": 2, "weight": 3},
        markdown=["term"],
        marks=run.mode_marks,
    )
