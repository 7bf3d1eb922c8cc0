"""The reconstructed population: biomass, recruitment, exploitation, selectivity and yield."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pop_assess.models.stock_recruitment import beverton_holt
from pop_assess.report import names, numbers, style
from pop_assess.report.language import translate
from pop_assess.report.markup import escape
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.results import Results


def reference_lines(
    axes: Axes, results: Results, scale: float | None = None, *, vertical: bool = False
) -> None:
    """The limit and upper stock reference points, at the median of their basis unless scaled."""
    settings = results.config.reference_points
    scale = results.median(settings.basis) if scale is None else scale
    draw = axes.axvline if vertical else axes.axhline
    for multiple, colour, dashes in (
        (settings.limit, style.VERMILION, "--"),
        (settings.upper, style.GREEN, "-."),
    ):
        label = f"${names.reference(multiple, settings.basis, results.stock)}$"
        draw(multiple * scale, color=colour, linestyle=dashes, linewidth=1, label=label)


def _course(draws: pd.DataFrame) -> str:
    medians = draws.median()
    return translate(
        "The median peaks at {high} in {high_year}, is lowest at {low} in {low_year}, and ends at {last}.",
        high=numbers.significant(medians.max()),
        high_year=medians.idxmax(),
        low=numbers.significant(medians.min()),
        low_year=medians.idxmin(),
        last=numbers.significant(medians.iloc[-1]),
    )


def _trajectory(draws: pd.DataFrame, label: str, height: float = 3.1) -> tuple[style.Chart, Any]:
    chart, axes = style.figure(height=height)
    style.draws_band(axes, draws.columns, draws, label=translate("Median and 90% interval"))
    axes.set(xlabel=translate("Year"), ylabel=label, ylim=(0, None))
    return chart, axes


def biomass(results: Results) -> style.Chart:
    draws = results.trajectories["spawning_biomass"]
    chart, axes = _trajectory(draws, style.literal(names.spawning(results.stock)))
    reference_lines(axes, results)
    style.legend(chart)
    return style.describe(chart, _course(draws), marks=results.marks)


def depletion(results: Results) -> style.Chart:
    draws = results.trajectories["spawning_biomass"].div(results.quantities["B0"], axis=0)
    chart, _ = _trajectory(draws, "$B_t/B_0$", 2.8)
    style.legend(chart)
    return style.describe(chart, _course(draws), marks=results.marks)


def vulnerable_biomass(results: Results) -> style.Chart:
    draws, stock = results.trajectories["vulnerable_biomass"], results.stock
    chart, axes = _trajectory(draws, translate("Vulnerable biomass and catch (t)"))
    axes.bar(stock.years, stock.catch.sum(axis=0), color=style.VERMILION, label=translate("Catch"))
    style.legend(chart)
    return style.describe(chart, _course(draws), marks=results.marks)


def recruitment(results: Results) -> style.Chart:
    panels = [("recruitment", translate("Recruits (thousands)"))]
    deviations = results.trajectories.get("recruitment_deviation")
    if deviations is not None and deviations.to_numpy().any():
        panels.append(("recruitment_deviation", translate("Log deviation")))
    chart, grid = style.panels(len(panels), 1, height=0.7 + 1.9 * len(panels), sharex=True)
    for axes, (name, label) in zip(grid, panels, strict=True):
        spread = results.trajectories[name].quantile([0.05, 0.5, 0.95])
        axes.axhline(0, color=style.GREY, linewidth=0.6)
        axes.vlines(
            spread.columns,
            spread.iloc[0],
            spread.iloc[2],
            color=style.SKY,
            label=translate("90% interval"),
        )
        axes.plot(spread.columns, spread.iloc[1], "o", markersize=2.5, label=translate("Median"))
        axes.set_ylabel(label)
    grid[-1].set_xlabel(translate("Year of recruitment"))
    style.legend(chart)
    return style.describe(chart, _course(results.trajectories["recruitment"]), marks=results.marks)


def stock_recruit(run: Run) -> style.Chart:
    """Each year's median recruits against their parents, with the curve. For one population."""
    stock: Any = run.stock
    found, lag = run.quantities, int(stock.ages[0])
    recruits = run.trajectories["recruitment"].median().iloc[lag:]
    parents = run.trajectories["spawning_biomass"].median()[recruits.index - lag]
    grid = np.linspace(0, 1.05 * max(parents.max(), run.median("B0")), 60)
    R0, B0, h = (found[name].to_numpy()[:, None] for name in ("R0", "B0", "h"))
    chart, axes = style.figure()
    label = translate("Expected recruitment, with 90% interval")
    style.draws_band(axes, grid, beverton_holt(grid, R0, B0, h), label=label)
    axes.plot(parents, recruits, "o", color=style.BLACK, label=translate("Median of each year"))
    for year in recruits.nlargest(4).index:
        point = parents[year - lag], recruits[year]
        axes.annotate(str(year), point, (4, 0), textcoords="offset points", size=8, va="center")
    axes.set(xlabel=style.literal(names.spawning(stock)), ylabel=translate("Recruits (thousands)"))
    axes.set(xlim=(0, None), ylim=(0, None))
    style.legend(chart)
    return style.describe(chart, _course(run.trajectories["recruitment"]), marks=run.marks)


def exploitation(results: Results) -> style.Chart:
    draws = results.trajectories["exploitation"]
    chart, axes = _trajectory(draws, translate("Exploitation rate"), 2.8)
    label = names.label("u_MSY", results.stock)
    axes.axhline(
        results.median("u_MSY"), color=style.VERMILION, linestyle="--", linewidth=1, label=label
    )
    axes.set_ylim(0, max(axes.get_ylim()[1], 1.1 * results.median("u_MSY")))
    style.legend(chart)
    return style.describe(chart, _course(draws), marks=results.marks)


def _zones(axes: Axes, results: Results) -> None:
    """Shade and name the three zones, along an axis of biomass over its basis."""
    settings = results.config.reference_points
    edges = (0, settings.limit, settings.upper, axes.get_xlim()[1])
    colours = {"critical": style.VERMILION, "cautious": style.YELLOW, "healthy": style.GREEN}
    for (zone, colour), left, right in zip(colours.items(), edges, edges[1:], strict=False):
        axes.axvspan(left, right, color=colour, alpha=0.14, linewidth=0, zorder=0)
        place = {"ha": "center", "va": "top", "transform": axes.get_xaxis_transform()}
        upright = right - left > 0.09 * edges[-1]
        name = names.zone(zone).capitalize()
        axes.text((left + right) / 2, 0.98, name, size=8, rotation=0 if upright else 90, **place)  # type: ignore[arg-type]


def _label_years(axes: Axes, years: Any, x: Any, y: Any) -> None:
    """The first year, the highest rate and round years, where they do not crowd each other."""
    places = np.column_stack([x / axes.get_xlim()[1] / 0.07, y / axes.get_ylim()[1] / 0.06])
    labelled = [len(x) - 1]
    for at in [0, int(y.argmax()), *np.flatnonzero(years % 5 == 0)[::-1]]:
        if np.abs(places[labelled] - places[at]).max(axis=1).min() > 1:
            labelled.append(at)
            axes.annotate(
                str(years[at]), (x[at], y[at]), (3, 3), textcoords="offset points", size=7
            )


def phase_plot(results: Results) -> style.Chart:
    """Each year's biomass against the exploitation rate of the year before."""
    stock, found, basis = results.stock, results.quantities, results.config.reference_points.basis
    rate = results.trajectories["exploitation"].div(found["u_MSY"].clip(lower=1e-9), axis=0)
    status = results.trajectories["spawning_biomass"].div(found[basis], axis=0)[rate.columns + 1]
    x, y = status.median().to_numpy(), rate.median().to_numpy()
    chart, axes = style.figure(height=3.9)
    axes.axhline(1, color=style.GREY, linewidth=0.8)
    axes.plot(x, y, color=style.GREY, linewidth=0.6)
    look = {"cmap": "viridis_r", "edgecolor": "0.2", "linewidth": 0.3, "zorder": 3}
    dots = axes.scatter(x, y, c=status.columns, s=16, **look)
    (left, right), (bottom, top) = (
        each.iloc[:, -1].quantile([0.05, 0.95]) for each in (status, rate)
    )
    reach = {"xerr": [[x[-1] - left], [right - x[-1]]], "yerr": [[y[-1] - bottom], [top - y[-1]]]}
    label = translate("{year}, with 90% intervals", year=stock.current_year)
    axes.errorbar(
        x[-1],
        y[-1],
        **reach,
        fmt="D",
        color=style.BLACK,
        markersize=5,
        linewidth=1,
        zorder=4,
        label=label,
    )
    axes.set_xlabel(f"$B_t/{names.reference(None, basis, stock)}$")
    axes.set_ylabel(f"$u_{{t-1}}/{names.reference(None, 'u_MSY', stock)}$")
    widest = 1.08 * max(x.max(), right, results.config.reference_points.upper)
    axes.set(xlim=(0, widest), ylim=(0, max(1.1, min(1.05 * max(top, y.max()), 5 * y.max()))))
    _zones(axes, results)
    _label_years(axes, status.columns.to_numpy(), x, y)
    chart.colorbar(dots, label=translate("Year"), shrink=0.8)
    style.legend(chart)
    alt = translate(
        "The path starts at a relative biomass of {first} and ends at {last}, with a relative exploitation rate of {rate}.",
        first=numbers.number(x[0], 2),
        last=numbers.number(x[-1], 2),
        rate=numbers.number(y[-1], 2),
    )
    return style.describe(chart, alt, marks=results.marks)


def selectivity(run: Run) -> style.Chart:
    """For the age-structured model, in the last year. It ends where every curve has levelled off."""
    stock: Any = run.stock
    curves, said = run.schedules["selectivity"], []
    chart, panels = style.panels(
        len(stock.gears), 3, height=0.8 + 1.9 * -(-len(stock.gears) // 3), sharey=True
    )
    lines = np.vstack([np.median(curves, axis=0).reshape(-1, len(stock.ages)), stock.maturity])
    moving = stock.ages[(np.abs(lines - lines[:, -1:]) > 0.01).any(axis=0)]
    oldest = min(1.3 * moving.max(initial=stock.ages[2]), stock.ages[-1])
    for gear, (axes, name) in enumerate(zip(panels, stock.gears, strict=True)):
        for number, sex in enumerate(stock.sexes):
            look = {"colour": style.COLOURS[number], "linestyle": style.LINE_STYLES[number]}
            style.draws_band(
                axes, stock.ages, curves[:, gear, number], label=names.sex(sex).capitalize(), **look
            )
        axes.plot(stock.ages, stock.maturity, ":", color=style.BLACK, label=translate("Maturity"))
        axes.set(title=style.literal(stock.label(name)), xlabel=translate("Age (years)"))
        axes.set(xlim=(0, oldest), ylim=(0, 1.03 * max(1, np.quantile(curves, 0.95, axis=0).max())))
        half = stock.ages[np.argmax(np.median(curves[:, gear, 0], axis=0) >= 0.5)]
        said.append(
            translate(
                "{series} selects half of the fish by age {age}.",
                series=stock.label(name),
                age=half,
            )
        )
    chart.supylabel(translate("Selectivity"))
    style.legend(chart)
    return style.describe(chart, " ".join(said), marks=run.marks)


def yield_curve(run: Run) -> style.Chart:
    """For the age-structured model."""
    rates, yields = run.schedules["rates"], run.schedules["yield"]
    shown = rates <= max(2 * run.quantiles["u_MSY"][2], 10 * rates[1])
    chart, axes = style.figure()
    style.draws_band(
        axes, rates[shown], yields[:, shown], label=translate("Median and 90% interval")
    )
    label = names.label("u_current", run.stock)
    axes.axvline(
        run.median("u_current"), color=style.BLACK, linestyle=":", linewidth=1, label=label
    )
    axes.set(
        xlabel=translate("Exploitation rate"),
        ylabel=translate("Equilibrium yield (t)"),
        ylim=(0, None),
    )
    style.legend(chart)
    median = np.median(yields, axis=0)
    alt = translate(
        "Median yield rises to {peak} t at an exploitation rate of {rate}.",
        peak=numbers.significant(median.max()),
        rate=numbers.number(rates[median.argmax()], 3),
    )
    return style.describe(chart, alt, marks=run.marks)


def yearly_table(results: Results) -> Table:
    """Catch, and the median and 90% interval of biomass, by year, with other medians."""
    stock, series = results.stock, results.trajectories
    spawning = series["spawning_biomass"]
    frame = pd.DataFrame(
        {
            "catch": pd.Series(stock.catch.sum(axis=0), stock.years),
            **{f"spawning_q{100 * q:02.0f}": spawning.quantile(q) for q in (0.05, 0.5, 0.95)},
            "depletion": spawning.div(results.quantities["B0"], axis=0).median(),
            "recruitment": series["recruitment"].median(),
            "exploitation": series["exploitation"].median(),
        }
    ).rename_axis("year")
    group = escape(names.spawning(stock))
    headers: dict[str, str | tuple[str, str]] = {
        "year": translate("Year"),
        "catch": translate("Catch (t)"),
        "spawning_q05": (group, numbers.percent(0.05)),
        "spawning_q50": (group, translate("Median")),
        "spawning_q95": (group, numbers.percent(0.95)),
        "depletion": "$B_t/B_0$",
        "recruitment": translate("Recruits (thousands)"),
        "exploitation": "$u_t$",
    }
    formats: dict[str, Any] = {
        name: numbers.significant for name in frame if name.startswith(("spawning", "recruit"))
    }
    return Table(
        frame,
        headers,
        formats | {"catch": 0, "depletion": 2, "exploitation": 3},
        marks=results.marks,
    )
