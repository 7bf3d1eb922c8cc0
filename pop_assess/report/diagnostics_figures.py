"""Figures of a run's diagnostics."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import ndtri

from pop_assess.diagnostics import profiles, self_test
from pop_assess.diagnostics.retrospective import COMPARED
from pop_assess.report import diagnostics_tables as tables
from pop_assess.report import names, numbers, sizes, style
from pop_assess.report.language import translate

if TYPE_CHECKING:
    from pop_assess.assessment.diagnosis import Diagnosis

#: The lower panels of the retrospective figure reach back this many years before the first peel.
CLOSE_UP = 12


def _rows_high(panels: int, each: float = 2.1) -> float:
    return 0.6 + each * -(-panels // 2)


def _nothing(axes: Axes) -> None:
    axes.text(0.5, 0.5, translate("No fit converged"), ha="center", transform=axes.transAxes)


def retrospective(diagnosis: Diagnosis) -> style.Chart:
    stock, rho, full = diagnosis.stock, diagnosis.mohns_rho, diagnosis.trajectories
    chart, panels = style.panels(4, height=4.4)
    titles = {
        "depletion": translate("Depletion"),
        "recruitment": translate("Recruitment (thousands)"),
        "spawning_biomass": style.literal(names.spawning(stock)),
        "exploitation": translate("Exploitation rate"),
    }
    recent = max(diagnosis.peels[-1]["year"] - CLOSE_UP - stock.first_year, 0)
    for axes, (name, title), start in zip(
        panels, titles.items(), (0, 0, recent, recent), strict=True
    ):
        years = stock.first_year + np.arange(len(full[name]))
        look = {"color": style.BLACK, "zorder": 3, "label": translate("All data")}
        axes.plot(years[start:], full[name][start:], **look)  # type: ignore[arg-type]
        for number, peel in enumerate(diagnosis.peels):
            end = peel["year"] + COMPARED[name][1] - stock.first_year + 1
            label = translate("Data to {year}", year=peel["year"])
            axes.plot(
                years[start:end],
                peel["trajectories"][name][start:end],
                color=style.COLOURS[number % 6],
                linestyle="-" if peel["converged"] else ":",
                linewidth=0.9,
                marker=style.MARKERS[number % len(style.MARKERS)],
                markevery=[-1],
                label=label if peel["converged"] else f"{label} ({translate('not converged')})",
            )
        heading = f"ρ = {numbers.number(rho[name], 3)}"
        axes.set(xlabel=translate("Year"), ylabel=title, title=heading, ylim=(0, None))
    style.legend(chart, columns=3)
    alt = translate(
        "Trajectories from {count} peels beside the full fit. Mohn's rho for spawning biomass is {rho}.",
        count=len(diagnosis.peels),
        rho=numbers.number(rho["spawning_biomass"], 2),
    )
    return style.describe(chart, alt, marks=diagnosis.marks)


def likelihood_profiles(diagnosis: Diagnosis) -> style.Chart:
    stock, found = diagnosis.stock, diagnosis.profiles
    shown = list(dict.fromkeys(key for each in found.values() for key in profiles.sources(each)))
    chart, panels = style.panels(len(found), columns=3, height=1.1 + 2.5 * -(-len(found) // 3))
    said = []
    for axes, (name, table) in zip(panels, found.items(), strict=True):
        kept, (low, high) = table[table["converged"]], profiles.interval(table)
        axes.set(xlabel=names.label(name, stock), ylim=(-0.1, 6))
        axes.locator_params(axis="x", nbins=4)
        if kept.empty:
            _nothing(axes)
        rises = kept[["total", *shown]] - kept[["total", *shown]].min()
        axes.axhline(profiles.RISE, color=style.GREY, linewidth=0.6, linestyle=":")
        axes.plot(kept["value"], rises["total"], color=style.BLACK, lw=2, label=translate("Total"))
        for number, key in enumerate(shown):
            axes.plot(
                kept["value"],
                rises[key],
                color=(*style.COLOURS[:6], style.GREY)[number % 7],
                linestyle=style.LINE_STYLES[number // 7 % 4],
                marker=style.MARKERS[number % len(style.MARKERS)],
                markersize=2.5,
                linewidth=0.9,
                label=style.literal(tables.source(key, stock)),
            )
        said.append(f"{name}: {numbers.span(names.value(name, low), names.value(name, high))}")
    panels[0].set_ylabel(translate("Rise in the negative log density"))
    style.legend(chart)
    alt = translate(
        "Profiles by source, with 95% limits of {limits}.", limits=numbers.listing(said)
    )
    return style.describe(chart, alt, marks=diagnosis.marks)


def hindcast(diagnosis: Diagnosis) -> style.Chart:
    stock, skill, said = diagnosis.stock, diagnosis.skill, []
    chart, panels = style.panels(len(skill), height=_rows_high(len(skill)))
    fits = {fit.series.name: fit for fit in diagnosis.run.index_fits}
    for axes, name, mase in zip(panels, skill["series"], skill["mase"], strict=True):
        series, made = fits[name].series, diagnosis.forecasts
        made = made[(made["series"] == name) & made["converged"]]
        axes.plot(series.years, series.values, "o", color=style.BLACK, label=translate("Observed"))
        axes.plot(series.years, fits[name].predicted, color=style.GREY, label=translate("Fitted"))
        for column, marker, colour, label in (
            ("forecast", "D", style.VERMILION, translate("Forecast")),
            ("previous", "x", style.BLUE, translate("Previous value")),
        ):
            axes.plot(made["year"], made[column], marker, color=colour, markersize=5, label=label)
        said.append(f"{stock.label(name)}, MASE = {numbers.number(mase, 2)}")
        axes.set(title=style.literal(said[-1]), ylim=(0, None))
        axes.set(xlabel=translate("Year"), ylabel=translate("Index (relative)"))
    style.legend(chart)
    alt = translate("Forecasts beside the observations: {skill}.", skill="; ".join(said))
    return style.describe(chart, alt, marks=diagnosis.marks)


def _bubbles(axes: Axes, cells: pd.DataFrame, area: float) -> None:
    for sign, label, look in (
        (1, translate("More fish than predicted"), {"color": style.VERMILION, "linewidths": 0}),
        (
            -1,
            translate("Fewer"),
            {"facecolors": "none", "edgecolors": style.BLUE, "linewidths": 0.4},
        ),
    ):
        side = cells[sign * cells["residual"] > 0]
        axes.scatter(side["year"], side["age"], area * side["residual"] ** 2, label=label, **look)  # type: ignore[arg-type]
    if np.ptp(cells["year"]) < 4:
        axes.set_xlim(cells["year"].min() - 2, cells["year"].max() + 2)
    axes.locator_params(axis="x", nbins=4)


def age_residuals(diagnosis: Diagnosis, name: str) -> style.Chart:
    """Bubbles for each sex, and a plot of the quantiles against the standard normal's."""
    stock, cells = diagnosis.stock, diagnosis.age_residuals[name]
    count = next(each.proportions.shape[1] for each in stock.age_series if each.name == name)
    sexes = getattr(stock, "sexes", ()) if count > 1 else ["combined"]
    chart, panels = style.figure(1, count + 1, height=3.0, width_ratios=[3 / count] * count + [1])
    area = np.clip(150 / (np.ptp(cells["age"]) + 1), 1.5, 12)
    for place, sex in enumerate(sexes):
        if len(of_sex := cells[cells["sex"] == place]):
            _bubbles(panels[place], of_sex, area)
        panels[place].set(title=names.sex(sex).capitalize(), xlabel=translate("Year"))
        panels[place].set_ylim(cells["age"].min() - 1, cells["age"].max() + 1)
    panels[0].set_ylabel(translate("Age (years)"))
    normal = ndtri((np.arange(len(cells)) + 0.5) / len(cells))
    panels[-1].axline((0, 0), slope=1, color=style.GREY, linewidth=0.6)
    panels[-1].plot(normal, np.sort(cells["residual"]), ".", color=style.BLACK, markersize=2)
    panels[-1].set(xlabel=translate("Normal quantile"), ylabel=translate("Residual"))
    style.legend(chart)
    for handle in chart.legends[0].legend_handles:
        handle.set_sizes([4 * area])  # type: ignore[union-attr]
    alt = translate(
        "Residuals by year and age. Their mean is {mean} and their standard deviation {sd}.",
        mean=numbers.number(cells["residual"].mean(), 2),
        sd=numbers.number(cells["residual"].std(), 2),
    )
    return style.describe(chart, alt, marks=diagnosis.marks)


def predictive(diagnosis: Diagnosis) -> style.Chart:
    intervals = diagnosis.predictive["intervals"]
    groups = intervals.groupby("source", sort=False)
    chart, panels = style.panels(len(groups), height=_rows_high(len(groups), 1.4))
    titles = {each.term: sizes.axis_title(each.quantity) for each in diagnosis.stock.measurements}
    for each in diagnosis.stock.compositions:
        is_length = each.kind == "lengths"
        titles[each.term] = (
            sizes.axis_title("length") if is_length else translate("Mean age (years)")
        )
    for axes, (key, rows) in zip(panels, groups, strict=True):
        label, years = translate("Replicates: median and 90%"), rows["year"]
        spread = [rows["median"] - rows["low"], rows["high"] - rows["median"]]
        axes.errorbar(years, rows["median"], spread, fmt="_", ms=7, color=style.SKY, label=label)
        axes.plot(
            years, rows["observed"], "o", color=style.BLACK, zorder=3, label=translate("Observed")
        )
        axes.set(
            title=style.literal(tables.source(str(key), diagnosis.stock)),
            xlabel=translate("Year"),
            ylabel=titles.get(str(key), translate("Index (relative)")),
        )
        if np.ptp(years) < 4:
            axes.set_xlim(years.min() - 2, years.max() + 2)
    style.legend(chart)
    alt = translate(
        "{count} of {total} observations are within the 90% intervals of the replicates.",
        count=int(intervals["observed"].between(intervals["low"], intervals["high"]).sum()),
        total=len(intervals),
    )
    return style.describe(chart, alt, marks=diagnosis.posterior_marks)


def recovery(diagnosis: Diagnosis) -> style.Chart:
    fits = diagnosis.refits.assign(error=100 * self_test.relative_errors(diagnosis.refits))
    order = list(dict.fromkeys(fits["quantity"]))
    chart, axes = style.figure(height=2.8)
    axes.axhline(0, color=style.BLACK, linewidth=0.6)
    methods = list(dict.fromkeys(fits["method"]))
    for number, method in enumerate(methods):
        colour, marker = style.COLOURS[number], style.MARKERS[number]
        errors = fits[fits["method"] == method].groupby("quantity")["error"]
        at = np.arange(len(order)) + 0.2 * (number - (len(methods) - 1) / 2)
        point = {share: errors.quantile(share)[order] for share in (0.05, 0.25, 0.5, 0.75, 0.95)}
        axes.vlines(at, point[0.05], point[0.95], color=colour, linewidth=0.9)
        axes.vlines(at, point[0.25], point[0.75], color=colour, linewidth=3)
        label = tables.method(method)
        axes.plot(at, point[0.5], marker, color=colour, markerfacecolor="white", ms=5, label=label)
    labels = [names.label(name.removeprefix("log_"), diagnosis.stock) for name in order]
    axes.set_xticks(range(len(order)), labels)
    axes.set_ylabel(translate("Error (% of the truth)"))
    style.legend(chart)
    bias = diagnosis.self_test["bias"]
    alt = translate(
        "Median errors run from {low} to {high}.",
        low=numbers.percent(bias.min(), sign=True),
        high=numbers.percent(bias.max(), sign=True),
    )
    return style.describe(chart, alt, marks=tables.self_test_marks(diagnosis))
