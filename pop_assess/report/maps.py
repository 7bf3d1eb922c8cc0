"""Maps of a stock's areas. Outlines have the columns polygon, longitude and latitude."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.collections import PolyCollection

from pop_assess.report import names, numbers, style
from pop_assess.report.language import translate

__all__ = ["stock_area"]

Extent = tuple[float, float, float, float]
_LETTERING: dict[str, dict[str, Any]] = {
    "area": {"size": 11},
    "water": {"size": 8.5, "style": "italic", "color": "#004a75"},
    "land": {"size": 8, "color": "0.25"},
}


def outlines(points: pd.DataFrame | None, extent: Extent) -> list[np.ndarray]:
    """The polygons that come near the west, east, south and north of `extent`."""
    if points is None:
        return []
    west, east, south, north = extent
    near = points["longitude"].between(west - 1, east + 1)
    near &= points["latitude"].between(south - 1, north + 1)
    shown = points[points["polygon"].isin(points["polygon"][near])]
    return [each[["longitude", "latitude"]].to_numpy() for _, each in shown.groupby("polygon")]


def frame(axes: Any, extent: Extent) -> None:
    """Set the limits and the aspect, and label the ticks in degrees east or west, north or south."""

    def degrees(positive: str, negative: str) -> ticker.FuncFormatter:
        return ticker.FuncFormatter(
            lambda x, _: f"{names.trimmed(round(abs(x), 3))}°{negative if x < 0 else positive}"
        )

    axes.set(xlim=extent[:2], ylim=extent[2:], aspect=1 / np.cos(np.radians(np.mean(extent[2:]))))
    axes.xaxis.set_major_formatter(degrees("E", translate("W")))
    axes.yaxis.set_major_formatter(degrees("N", "S"))


def stock_area(
    coastline: pd.DataFrame,
    areas: pd.DataFrame,
    places: pd.DataFrame,
    extent: Extent,
    tows: pd.DataFrame | None = None,
) -> style.Chart:
    """The stock's `areas`, shaded, with the density of its catch in `tows`.

    `places` has name, kind (`area`, `water` or `land`), and the longitude and latitude of the
    label. Where it also has to_longitude and to_latitude, a line leads there.
    """
    chart, axes = style.figure(height=4.9)
    shaded = PolyCollection(outlines(areas, extent), fc=(style.SKY, 0.16), ec="0.25", lw=0.7)
    axes.add_collection(shaded)
    axes.add_collection(PolyCollection(outlines(coastline, extent), fc="0.86", ec="0.55", lw=0.3))
    if tows is not None:
        scale = 260 / tows["density"].max()
        look: dict[str, Any] = {"color": style.VERMILION, "alpha": 0.35, "linewidth": 0}
        axes.scatter(tows["longitude"], tows["latitude"], scale * tows["density"], **look)
        for density in 10 ** np.floor(np.log10(tows["density"].max())) * np.array([0.1, 1]):
            label = translate("{density} kg/km²", density=numbers.significant(density, 1))
            axes.scatter([], [], scale * density, label=label, **look)
        title = translate("Density in survey tows")
        axes.legend(loc="lower left", title=title, labelspacing=0.9, frameon=True, framealpha=1)
    for place in places.to_dict("records"):
        at, to = ((place.get(f"{x}longitude"), place.get(f"{x}latitude")) for x in ("", "to_"))
        leads = not numbers.is_missing(to[0])
        axes.annotate(
            style.literal(place["name"]).replace(" / ", "\n"),
            to if leads else at,
            at,
            ha="center",
            va="center",
            arrowprops={"arrowstyle": "-", "linewidth": 0.6} if leads else None,
            **_LETTERING[place["kind"]],
        )
    frame(axes, extent)
    axes.spines[:].set_visible(True)
    named = numbers.listing(name.replace(" / ", " ") for name in places["name"])
    return style.describe(chart, translate("A map that names {places}.", places=named))
