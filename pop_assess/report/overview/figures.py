"""Figures of the mode, and of several runs at once. The book's own figures show the rest.

`runs` maps the name in the legend to a run.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes

from pop_assess.inputs.stock import Floats, Parameter
from pop_assess.inputs.streams import areas_of
from pop_assess.models import priors
from pop_assess.models.observations import AgeFit
from pop_assess.models.stock_recruitment import beverton_holt
from pop_assess.report import names, numbers, style
from pop_assess.report.fits import Z90, index_limits
from pop_assess.report.overview import records, wording

if TYPE_CHECKING:
    from pop_assess.assessment import Run

__all__ = [
    "bubbles",
    "catch",
    "fitted",
    "lengths",
    "parameters",
    "selectivity",
    "series",
    "stock_recruitment",
]

Runs = Mapping[str, Any]
#: With more runs than this, their intervals would hide one another, so only the first's is shaded.
MOST_BANDS = 3
SERIES = {
    "spawning_biomass": "Spawning biomass",
    "depletion": "Spawning biomass over B0",
    "recruitment": "Recruits",
    "recruitment_deviation": "Log recruitment deviation",
    "exploitation": "Exploitation rate",
}


def _looks(runs: Runs) -> Iterator[tuple[str, Any, dict[str, Any]]]:
    for at, (name, run) in enumerate(runs.items()):
        look = {"color": style.COLOURS[at % 7], "linestyle": style.LINE_STYLES[at % 4]}
        yield style.literal(name), run, look


def marks(runs: Runs, posterior: bool = False) -> list[str]:
    return wording.shared_marks(
        {n: x.marks if posterior else x.mode_marks for n, x in runs.items()}
    )


def _panels(count: int, columns: int, height: float, **options: Any) -> tuple[style.Chart, Any]:
    return style.panels(count, columns, height=0.8 + height * -(-count // columns), **options)


def catch(run: Run) -> style.Chart:
    stock, (chart, axes) = run.stock, style.figure(height=2.8)
    edges, tops = np.append(stock.years, stock.current_year) - 0.5, stock.catch.cumsum(axis=0)
    for at, (name, top, own) in enumerate(zip(stock.fleets, tops, stock.catch, strict=True)):
        look = {"facecolor": style.COLOURS[at % 8], "hatch": "///" * (at // 8 % 2), "linewidth": 0}
        axes.stairs(
            top,
            edges,
            baseline=top - own,
            fill=True,
            label=style.literal(stock.label(name)),
            **look,
        )
    axes.set(xlabel="Year", ylabel="Catch (t)")
    style.legend(chart)
    peak = f"{numbers.significant(tops[-1].max())} t in {stock.years[tops[-1].argmax()]}"
    return style.describe(chart, f"The catch peaks at {peak}.", marks=run.input_marks)


def _spread(run: Any, name: str, posterior: bool) -> tuple[Any, ...] | None:
    """The years, and the low, middle and high values of a 90% interval."""
    found = (records.posterior_series if posterior else records.mode_series)(run).get(name)
    if found is None:
        return None
    if posterior:
        return found.columns.to_numpy(), *np.quantile(found, [0.05, 0.5, 0.95], axis=0)
    years, middle, error = (found[each].to_numpy() for each in ("year", "estimate", "error"))
    if "deviation" in name:
        return years, middle - Z90 * error, middle, middle + Z90 * error
    factor = np.exp(Z90 * np.sqrt(np.log1p((error / np.maximum(middle, 1e-100)) ** 2)))
    return years, middle / factor, middle, middle * factor


def _references(axes: Axes, run: Any, name: str, area: str, posterior: bool) -> None:
    found = {n: q[1] for n, q in run.quantiles.items()} if posterior else run.estimates
    zones = run.config.reference_points
    if name == "recruitment_deviation":
        axes.axhline(0, color=style.GREY, linewidth=0.6)
    elif name == "exploitation" and f"u_MSY{area}" in found:
        label = names.label("u_MSY", run.stock)
        axes.axhline(
            found[f"u_MSY{area}"], color=style.BLACK, linestyle=":", linewidth=1, label=label
        )
    elif name in ("spawning_biomass", "depletion") and zones.basis + area in found:
        scale = found[zones.basis + area] / (found[f"B0{area}"] if name == "depletion" else 1)
        for multiple, title, dashes in (
            (zones.limit, "LRP", ":"),
            (zones.upper, "USR", (0, (6, 3))),
        ):
            label = f"{title}, ${names.reference(multiple, zones.basis, run.stock)}$"
            axes.axhline(
                multiple * scale, color=style.BLACK, linestyle=dashes, linewidth=0.8, label=label
            )


def series(runs: Runs, name: str, posterior: bool = False, by_area: bool = False) -> style.Chart:
    """One of `SERIES`, with 90% intervals and the first run's reference points."""
    first = next(iter(runs.values()))
    areas = [f"[{area}]" for area in areas_of(first.stock)] if by_area else [""]
    chart, panels = _panels(len(areas), 2, 2.3, sharex=True)
    unit, ends = records.unit(name, first.stock.spawning_unit), []
    for axes, area in zip(panels, areas, strict=True):
        tallest = 0.0
        for at, (label, run, look) in enumerate(_looks(runs)):
            same_unit = records.unit(name, run.stock.spawning_unit) == unit
            if not same_unit or not (spread := _spread(run, name + area, posterior)):
                ends.append(f"{label} is not shown")
                continue
            years, low, middle, high = spread
            if at == 0 or len(runs) <= MOST_BANDS:
                axes.fill_between(years, low, high, color=look["color"], alpha=0.2, linewidth=0)
            alone = f"{'Median' if posterior else 'Mode'} and 90% interval"
            axes.plot(years, middle, label=label if len(runs) > 1 else alone, **look)
            tallest = max(tallest, float(middle.max()))
            ends.append(f"{label}{area} ends at {numbers.significant(middle[-1])} in {years[-1]}")
        _references(axes, first, name, area, posterior)
        if "deviation" not in name:
            # One vast interval must not flatten the estimates.
            axes.set_ylim(
                0,
                min(axes.get_ylim()[1], 3 * tallest)
                if tallest and name != "exploitation"
                else None,
            )
        axes.set(xlabel="Year", title=style.literal(area[1:-1]))
    title = SERIES[name].replace("biomass", records.spawning_noun(first.stock))
    chart.supylabel(title + f" ({style.literal(unit)})" * bool(unit))
    style.legend(chart)
    return style.describe(
        chart, f"{SERIES[name]}: {'; '.join(ends)}.", marks=marks(runs, posterior)
    )


def _observed(fit: Any) -> tuple[Floats, Floats, Floats, Floats]:
    """The observations, the ends of their 90% intervals, and the fit."""
    if not isinstance(fit, AgeFit):
        low, high = index_limits(fit)
        return fit.series.values, low, high, fit.predicted
    # A length bin goes by its lower edge, and its fish are at its middle on average.
    shift = np.median(np.diff(fit.series.classes)) / 2 * (fit.series.kind == "lengths")
    seen, reach = (
        fit.observed_mean_age + shift,
        Z90 * np.sqrt(fit.age_variance / fit.effective_sample_sizes),
    )
    return seen, seen - reach, seen + reach, fit.predicted_mean_age + shift


def fitted(runs: Runs, kind: str) -> style.Chart:
    """Each run's fit to the `index`, or the mean of the `ages` or `lengths`, of every series.

    The observations are those of the first run that has the series.
    """
    found: dict[str, list[tuple[str, Any, Any, dict[str, Any]]]] = {}
    for label, run, look in _looks(runs):
        for fit in (*run.index_fits, *run.composition_fits):
            if fit.series.term.startswith(f"{kind}[") and len(fit.series.years):
                found.setdefault(fit.series.name, []).append((label, run, fit, look))
    chart, panels = _panels(len(found), 2, 2.0)
    for axes, (name, fits) in zip(panels, found.items(), strict=True):
        _, run, fit, _ = fits[0]
        seen, low, high, _ = _observed(fit)
        axes.vlines(fit.series.years, low, high, color=style.GREY, linewidth=0.9)
        axes.plot(
            fit.series.years, seen, "o", color=style.BLACK, label="Observed, with 90% interval"
        )
        for label, _, fit, look in fits:
            shown = label if len(runs) > 1 else "Fitted"
            axes.plot(fit.series.years, _observed(fit)[3], marker=".", label=shown, **look)
        axes.set(
            title=style.literal(run.stock.label(name)), ylim=(0 if kind == "index" else None, None)
        )
    title = {
        "index": "Index (relative)",
        "ages": "Mean age (years)",
        "lengths": "Mean length (cm)",
    }[kind]
    chart.supxlabel("Year")
    chart.supylabel(title)
    style.legend(chart)
    return style.describe(
        chart, f"{title}, observed and fitted, for {', '.join(found)}.", marks=marks(runs)
    )


def _sexes(run: Run, fit: AgeFit) -> list[str]:
    sexes = getattr(run.stock, "sexes", ())
    return [names.sex(x) for x in (sexes if len(sexes) == fit.predicted.shape[1] else ["combined"])]


def lengths(run: Run, fit: AgeFit, samples: Sequence[int]) -> style.Chart:
    """A panel for each sample; males, where they are apart, hang below the axis."""
    series, (chart, panels) = fit.series, _panels(len(samples), 3, 1.15, sharex=True, sharey=True)
    edges = np.append(series.classes, 2 * series.classes[-1] - series.classes[-2])
    for axes, sample in zip(panels, samples, strict=True):
        for at, sex in enumerate(_sexes(run, fit)):
            sign, colour = (-1) ** at, (style.SKY, style.ORANGE)[at]
            axes.stairs(
                sign * series.proportions[sample, at],
                edges,
                fill=True,
                color=colour,
                label=f"Observed, {sex}",
            )
            axes.plot(
                (edges[1:] + edges[:-1]) / 2,
                sign * fit.predicted[sample, at],
                color=style.BLACK,
                linewidth=0.8,
                label="Fitted",
            )
        axes.set_title(str(series.years[sample]), fontsize=8, pad=2)
        axes.yaxis.set_major_formatter(lambda y, _: names.trimmed(round(abs(y), 4)))
    chart.supxlabel("Length (cm)")
    chart.supylabel("Proportion")
    style.legend(chart)
    return style.describe(
        chart, "Fitted lines over observed proportions at length.", marks=run.mode_marks
    )


def bubbles(run: Run, fit: AgeFit) -> style.Chart:
    """Pearson residuals by year and class. A bubble's area is the size of its residual."""
    series, residuals, sexes = fit.series, fit.pearson_residuals, _sexes(run, fit)
    chart, panels = style.panels(len(sexes), height=3.4, sharex=True, sharey=True)
    years, classes = np.meshgrid(series.years, series.classes, indexing="ij")
    area = float(np.clip(700 / max(len(series.classes), int(np.ptp(series.years)) + 1), 4, 25))
    for axes, sex, own in zip(panels, sexes, residuals.swapaxes(0, 1), strict=True):
        for sign, fill in ((1, style.BLUE), (-1, style.VERMILION)):
            kept = sign * own > 0
            look: dict[str, Any] = {"facecolors": fill, "alpha": 0.8, "linewidths": 0}
            axes.scatter(years[kept], classes[kept], area * np.abs(own[kept]).clip(max=10), **look)
            axes.scatter(
                [],
                [],
                2 * area,
                label=f"{2 * sign:+}: {'more' if sign > 0 else 'fewer'} fish than fitted",
                **look,
            )
        axes.set(title=sex.capitalize(), xlabel="Year")
    panels[0].set_ylabel("Age (years)" if series.kind == "ages" else "Length (cm)")
    style.legend(chart)
    alt = f"Residuals range from {residuals.min():.1f} to {residuals.max():.1f}."
    return style.describe(chart, alt, marks=run.mode_marks)


def selectivity(runs: Runs) -> style.Chart:
    """At the mode, in the last year. A single run also shows its earlier curves, and maturity."""
    curves = {name: run.mode_selectivity for name, run in runs.items()}
    gears = list(dict.fromkeys(gear for each in curves.values() for gear in each))
    chart, panels = _panels(len(gears), 3, 1.6, sharex=True)
    for axes, gear in zip(panels, gears, strict=True):
        for (label, run, look), own in zip(_looks(runs), curves.values(), strict=True):
            if gear not in own:
                continue
            stock, by_year = run.stock, own[gear]
            axes.set_title(style.literal(stock.label(gear)))
            if len(runs) == 1:
                for earlier in np.unique(by_year[:, 0], axis=0):
                    if not np.array_equal(earlier, by_year[-1, 0]):
                        axes.plot(
                            stock.ages,
                            earlier,
                            color=style.GREY,
                            linewidth=0.4,
                            label="Earlier years",
                        )
                maturity = stock.with_growth_at(run.mode.values).maturity
                axes.plot(stock.ages, maturity, ":", color=style.BLACK, label="Maturity")
            for at, sex in enumerate(stock.sexes):
                words = names.sex(sex) if len(runs) == 1 else f"{label}, males" if at else label
                colour = style.COLOURS[at] if len(runs) == 1 else look["color"]
                axes.plot(
                    stock.ages,
                    by_year[-1, at],
                    "--" if at else "-",
                    color=colour,
                    label=words.capitalize() if len(runs) == 1 else words,
                )
        axes.set_ylim(0, None)
    chart.supxlabel("Age (years)")
    chart.supylabel("Selectivity")
    style.legend(chart)
    return style.describe(chart, f"Selectivity at age of {', '.join(gears)}.", marks=marks(runs))


def stock_recruitment(run: Run) -> style.Chart:
    """At the mode, for a stock that is one population."""
    stock: Any = run.stock
    lag = int(stock.ages[0]) if hasattr(stock, "ages") else stock.recruitment_age
    recruits = run.mode_trajectory("recruitment")["estimate"].to_numpy()[lag:]
    spawners = run.mode_trajectory("spawning_biomass")["estimate"].to_numpy()[: len(recruits)]
    R0, B0, h = (run.estimates[name] for name in ("R0", "B0", "h"))
    grid, (chart, axes) = (
        np.linspace(0, 1.05 * max(B0, spawners.max()), 200),
        style.figure(height=3.2),
    )
    axes.plot(grid, beverton_holt(grid, R0, B0, h), color=style.BLACK, label="Beverton-Holt curve")
    axes.plot(B0, R0, "D", color=style.VERMILION, label="Unfished", zorder=4)
    dots = axes.scatter(spawners, recruits, 14, stock.years[: len(recruits)], zorder=3)
    unit = style.literal(stock.spawning_unit)
    axes.set(
        xlabel=f"Spawning {records.spawning_noun(stock)} ({unit})",
        ylabel="Recruits (thousands)",
        xlim=(0, None),
        ylim=(0, None),
    )
    chart.colorbar(dots, label="Year of birth", shrink=0.8)
    style.legend(chart)
    return style.describe(
        chart, f"Recruits against their parents; steepness is {h:.2f}.", marks=run.mode_marks
    )


def _window(parameter: Parameter, estimates: list[tuple[float, float]]) -> tuple[float, float]:
    """The bounds, or where there is none, a little beyond the estimates."""
    reach = [(x, 5 * (error if error > 0 else abs(x) / 10 or 1.0)) for x, error in estimates]
    low = parameter.lower if np.isfinite(parameter.lower) else min(x - r for x, r in reach)
    high = parameter.upper if np.isfinite(parameter.upper) else max(x + r for x, r in reach)
    return low, high


def parameters(runs: Runs, shown: Sequence[str]) -> style.Chart:
    """Each mode and its normal approximation, between the bounds and over the prior of the first
    run that estimates it. Every curve is scaled to the same height."""
    chart, panels = _panels(len(shown), 3, 1.1)
    for axes, name in zip(panels, shown, strict=True):
        having = [each for each in _looks(runs) if name in each[1].stock.positions]
        first = next(run for _, run, _ in having if run.stock.parameter(name).estimated)
        estimates = [(run.estimates[name], run.standard_errors[name]) for _, run, _ in having]
        parameter = first.stock.parameter(name)
        low, high = _window(parameter, estimates)
        in_logs = low > 0 and high > 100 * low
        grid = (np.geomspace if in_logs else np.linspace)(low, high, 402)[1:-1]
        # On a log scale, a log-uniform prior is the flat one.
        logs = -np.asarray(priors.penalty(parameter, grid)) + (np.log(grid) if in_logs else 0)
        axes.fill_between(
            grid,
            np.exp(logs - np.nanmax(logs)),
            color=style.GREY,
            alpha=0.25,
            linewidth=0,
            label="Prior",
        )
        for bound in filter(np.isfinite, (parameter.lower, parameter.upper)):
            axes.axvline(bound, color=style.BLACK, linewidth=1.5, label="Bound")
        for (label, _, look), (value, error) in zip(having, estimates, strict=True):
            axes.plot(
                [value] * 2,
                [0, 1],
                label=label if len(runs) > 1 else "Mode, with its normal approximation",
                **look,
            )
            if error > 0:
                z = np.linspace(-3.5, 3.5, 57)
                near = value * np.exp(z * error / value) if in_logs else value + z * error
                inside = (near > low) & (near < high)
                axes.plot(
                    near[inside], np.exp(-(z[inside] ** 2) / 2), color=look["color"], linewidth=0.8
                )
        bounded = any(name in run.mode.at_bounds for run in runs.values())
        title = style.literal(name) + ": ON A BOUND" * bounded
        axes.set_title(title, fontsize=8, color=style.VERMILION if bounded else style.BLACK)
        axes.set(yticks=[], ylim=(0, 1.05), xscale="log" if in_logs else "linear")
        axes.spines["left"].set_visible(False)
        axes.minorticks_off()
        axes.locator_params(axis="x", **{"numticks" if in_logs else "nbins": 4})
    style.legend(chart)
    alt = f"Estimates against their priors and bounds, for {', '.join(shown)}."
    return style.describe(chart, alt, marks=marks(runs))
