"""Figures and tables of trawl surveys."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.collections import PolyCollection
from matplotlib.path import Path

from pop_assess.report import maps, numbers, style
from pop_assess.report.language import translate
from pop_assess.report.markup import escape
from pop_assess.report.table import Table

__all__ = ["biomass", "biomass_table", "comparison", "comparison_table", "depth", "occurrence"]
__all__ += ["strata_table", "tow_map"]

LARGEST_CIRCLE = 220  # square points


def _points(axes: Any, table: pd.DataFrame, shift: float = 0.0, **look: Any) -> None:
    years = table["year"] + shift
    axes.vlines(years, table["lower"], table["upper"], color=look["color"], linewidth=0.9)
    axes.plot(years, table["biomass"], linestyle="none", **({"marker": "o"} | look))


def biomass(table: pd.DataFrame, labels: Mapping[str, str] | None = None) -> style.Chart:
    """A panel for each series, from series, year, biomass, lower and upper."""
    groups = list(table.groupby("series", sort=False))
    chart, panels = style.panels(len(groups), columns=1, height=0.8 + 1.3 * len(groups))
    ends = []
    for axes, (series, rows) in zip(panels, groups, strict=True):
        name = (labels or {}).get(series, series)
        _points(axes, rows, color=style.BLUE)
        axes.set(title=style.literal(name), ylim=(0, None))
        ends.append(
            translate(
                "{name} goes from {first} t to {last} t",
                name=name,
                first=numbers.number(rows["biomass"].iloc[0]),
                last=numbers.number(rows["biomass"].iloc[-1]),
            )
        )
    panels[-1].set_xlabel(translate("Year"))
    chart.supylabel(translate("Biomass (t)"))
    alt = translate("Survey biomass with intervals: {ends}.", ends=numbers.listing(ends))
    return style.describe(chart, alt)


def comparison(ours: pd.DataFrame, published: pd.DataFrame) -> style.Chart:
    """Swept-area estimates beside published ones."""
    chart, axes = style.figure(height=2.9)
    _points(axes, published, -0.13, color=style.GREY, marker="s", label=translate("Published"))
    _points(axes, ours, 0.13, color=style.BLUE, label=translate("From the tows"))
    axes.set(xlabel=translate("Year"), ylabel=translate("Biomass (t)"), ylim=(0, None))
    style.legend(chart)
    gap = comparison_table(ours, published).frame["difference"].abs().max()
    alt = translate(
        "Survey biomass from the tows beside the published values, which differ by at most {gap}.",
        gap=numbers.percent(gap, 1),
    )
    return style.describe(chart, alt)


def biomass_table(table: pd.DataFrame, labels: Mapping[str, str] | None = None) -> Table:
    """Biomass with its limits and CVs, for one series or several."""
    bootstrap = translate("Bootstrap")
    headers: dict[str, Any] = {
        "series": translate("Survey"),
        "year": translate("Year"),
        "biomass": translate("Biomass (t)"),
        "cv": translate("Analytic CV"),
        "lower": (bootstrap, translate("Lower (t)")),
        "upper": (bootstrap, translate("Upper (t)")),
        "bootstrap_cv": (bootstrap, translate("CV")),
    }
    frame = table[[column for column in headers if column in table]]
    formats = {"biomass": 0, "lower": 0, "upper": 0, "cv": 3, "bootstrap_cv": 3}
    return Table(frame.replace({"series": dict(labels or {})}), headers=headers, formats=formats)


def comparison_table(ours: pd.DataFrame, published: pd.DataFrame) -> Table:
    """Biomass and both CVs beside the published values, in the years that have both."""
    both = ours.merge(published, on="year", suffixes=("", "_published"))
    both["difference"] = both["biomass"] / both["biomass_published"] - 1
    groups = {
        "biomass": translate("Biomass (t)"),
        "cv": translate("Analytic CV"),
        "bootstrap_cv": translate("Bootstrap CV"),
    }
    headers: dict[str, Any] = {"year": translate("Year")}
    formats: dict[str, Any] = {"difference": lambda gap: numbers.percent(gap, 1, sign=True)}
    for column, group in groups.items():
        headers[column] = (group, translate("Here"))
        headers[f"{column}_published"] = (group, translate("Published"))
        formats[column] = formats[f"{column}_published"] = 0 if column == "biomass" else 3
        if column == "biomass":
            headers["difference"] = (group, translate("Difference"))
    return Table(both[list(headers)], headers=headers, formats=formats)


def strata_table(tows: pd.DataFrame, strata: pd.DataFrame) -> Table:
    """Each stratum's region, depth_min, depth_max and area, with its number of `tows` by year."""
    counts = tows.astype({"stratum": str}).pivot(index="stratum", columns="year", values="tows")
    limits = zip(strata["depth_min"], strata["depth_max"], strict=True)
    frame = strata.astype({"stratum": str}).set_index("stratum")
    depths = [numbers.span(numbers.number(a), numbers.number(b)) for a, b in limits]
    frame["depth"] = pd.Series(depths, frame.index, dtype=object)
    headers: dict[Any, Any] = {
        "region": translate("Region"),
        "depth": translate("Depth (m)"),
        "area": translate("Area (km²)"),
    }
    frame = frame[list(headers)].join(counts).reset_index(drop=True)
    headers |= {year: (translate("Tows"), escape(year)) for year in counts}
    return Table(frame, headers=headers, formats=dict.fromkeys(["area", *counts], 0))


def tow_map(
    tows: pd.DataFrame, coastline: pd.DataFrame | None = None, areas: pd.DataFrame | None = None
) -> style.Chart:
    """A map for each year, from longitude, latitude and density. Circle area is density.

    `coastline` and `areas` have polygon, longitude and latitude.
    """
    west, east = tows["longitude"].min() - 0.25, tows["longitude"].max() + 0.25
    south, north = tows["latitude"].min() - 0.15, tows["latitude"].max() + 0.15
    aspect = 1 / np.cos(np.radians((south + north) / 2))
    years = list(tows.groupby("year"))
    columns = min(3, len(years))
    panel_height = 6 / columns * aspect * (north - south) / (east - west) + 0.3
    height = 0.8 + panel_height * np.ceil(len(years) / columns)
    chart, panels = style.panels(len(years), columns, height=height, sharex=True, sharey=True)
    extent = (west, east, south, north)
    land, borders = (maps.outlines(each, extent) for each in (coastline, areas))
    scale = LARGEST_CIRCLE / (tows["density"].max() or 1)
    circle: dict[str, Any] = {
        "facecolor": (style.BLUE, 0.35),
        "edgecolor": style.BLUE,
        "linewidth": 0.4,
    }
    cross: dict[str, Any] = {"s": 4, "marker": "+", "color": style.VERMILION, "linewidth": 0.4}
    for axes, (year, rows) in zip(panels, years, strict=True):
        axes.add_collection(PolyCollection(borders, fc="none", ec=style.GREY, lw=0.4))
        axes.add_collection(PolyCollection(land, fc="0.85", ec="0.6", lw=0.2))
        empty, full = rows[rows["density"] == 0], rows[rows["density"] > 0]
        axes.scatter(empty["longitude"], empty["latitude"], **cross)
        axes.scatter(full["longitude"], full["latitude"], scale * full["density"], **circle)
        axes.set_title(str(year))
        maps.frame(axes, extent)
        axes.locator_params(nbins=4, integer=True)
    for name, points in [] if areas is None else areas.groupby("polygon"):
        # In the middle of the area's stretch of a meridian near the western edge.
        longitude = max(points["longitude"].min(), west) + 0.08
        meridian = np.column_stack([np.full(50, longitude), np.linspace(south, north, 50)])
        inside = meridian[Path(points[["longitude", "latitude"]]).contains_points(meridian), 1]
        if len(inside):
            panels[0].text(longitude, np.median(inside), style.literal(name), size=8, va="center")
    panels[0].scatter([], [], **(cross | {"s": 16, "linewidth": 0.7}), label=translate("No catch"))
    for density in 10 ** np.floor(np.log10(tows["density"].max() or 1)) * np.array([0.1, 1]):
        label = translate("{density} kg/km²", density=numbers.significant(density, 1))
        panels[0].scatter([], [], scale * density, label=label, **circle)
    style.legend(chart)
    alt = translate(
        "Maps of {count} tows by year, with circles for densities of up to {highest} kg/km².",
        count=numbers.number(len(tows)),
        highest=numbers.significant(tows["density"].max()),
    )
    return style.describe(chart, alt)


def depth(bands: pd.DataFrame) -> style.Chart:
    """The result of `catch_by_depth`: where the tows were, and where the catch came from."""
    chart, (effort, catch) = style.figure(1, 2, height=2.7, sharex=True)
    width = 0.9 * min(np.diff(bands["depth"]), default=1)
    effort.bar(bands["depth"], bands["tows"], width, color="0.8", label=translate("All tows"))
    effort.bar(bands["depth"], bands["tows_with_catch"], width, label=translate("Tows with catch"))
    effort.set(xlabel=translate("Depth (m)"), ylabel=translate("Tows"))
    catch.bar(bands["depth"], bands["catch"] / 1000, width)
    catch.set(xlabel=translate("Depth (m)"), ylabel=translate("Catch (t)"))
    style.legend(chart)
    alt = translate(
        "Tows and catch by depth. The catch is greatest near {depth} m.",
        depth=numbers.number(bands.set_index("depth")["catch"].idxmax()),
    )
    return style.describe(chart, alt)


def occurrence(table: pd.DataFrame, group: str | None = None) -> style.Chart:
    """The share of tows with catch by year, with a line for each value of the column `group`."""
    chart, axes = style.figure(height=2.5)
    lines = list(table.groupby(group)) if group else [("", table)]
    for position, (name, rows) in enumerate(lines):
        marker = style.MARKERS[position % len(style.MARKERS)]
        axes.plot(rows["year"], rows["share"], marker=marker, label=style.literal(name))
    axes.set(xlabel=translate("Year"), ylabel=translate("Share of tows with catch"), ylim=(0, 1))
    if group:
        style.legend(chart)
    alt = translate(
        "The share of tows with catch, which lies between {low} and {high}.",
        low=numbers.percent(table["share"].min()),
        high=numbers.percent(table["share"].max()),
    )
    return style.describe(chart, alt)
