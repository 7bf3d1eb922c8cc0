"""One look for every figure: colour-blind safe, sized for the printed page, in its language."""

from __future__ import annotations

import base64
import functools
import io
import math
import os
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from importlib import resources
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, rcsetup, ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pop_assess.report import drawing, labels, markup, numbers

__all__ = ["COLOURS", "band", "describe", "draws_band", "figure", "legend", "literal", "panels"]

# Okabe and Ito's palette, in an order that keeps neighbours apart.
BLUE, VERMILION, GREEN, ORANGE = "#0072B2", "#D55E00", "#009E73", "#E69F00"
PURPLE, SKY, BLACK, YELLOW = "#CC79A7", "#56B4E9", "#000000", "#F0E442"
GREY = "#767676"
COLOURS = (BLUE, VERMILION, GREEN, ORANGE, PURPLE, SKY, BLACK, GREY)
LINE_STYLES = ("-", "--", "-.", ":")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")

TEXT_WIDTH = 6.5  # inches between the margins of US Letter
MAX_HEIGHT = 7.8  # leaves room for a caption of five lines
DOTS_PER_INCH = 200
#: In a vector figure, a set of more points than this is drawn as an image.
MOST_POINTS = 3000

_SETTINGS: dict[Any, Any] = {
    "font.family": ["Arimo", "DejaVu Sans"],
    "font.size": 9,
    "mathtext.fontset": "custom",
    "mathtext.rm": "Arimo",
    "mathtext.it": "Arimo:italic",
    "mathtext.cal": "Arimo:italic",
    "axes.prop_cycle": rcsetup.cycler(color=COLOURS),
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.labelsize": 9,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.labelsize": 9,
    "figure.titlesize": 10,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "legend.fontsize": 8,
    "legend.title_fontsize": 8,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 3.5,
    "image.cmap": "viridis",
}


class Chart(Figure):
    """A figure with its own words. Unknown to pyplot, it shows once and needs no closing."""

    alt: str = ""
    caption: str = ""
    marks: tuple[str, ...] = ()

    def draw(self, renderer: Any) -> None:
        _localise(self)
        super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with _ready(self, options.get("dpi")):
            super().savefig(*arguments, **options)

    def _ipython_display_(self) -> None:
        display(self)


def figure(
    rows: int = 1,
    columns: int = 1,
    *,
    height: float | None = None,
    width: float = TEXT_WIDTH,
    **options: Any,
) -> tuple[Chart, Any]:
    """As `pyplot.subplots`, at the size in inches at which it will be printed."""
    _apply_settings()
    height = min(height or (3.4 if rows == 1 else 0.6 + 1.8 * rows), MAX_HEIGHT)
    chart = Chart(figsize=(width, height), dpi=100, layout="constrained")
    FigureCanvasAgg(chart)
    return chart, chart.subplots(rows, columns, **options)


def panels(count: int, columns: int = 2, **options: Any) -> tuple[Chart, list[Axes]]:
    """A figure with exactly `count` panels, as a flat list in reading order."""
    columns = max(1, min(columns, count))
    # Nothing is drawn above a panel, so its title need not search for a place.
    _apply_settings()
    with mpl.rc_context({"axes.titley": 1.0}):
        chart, grid = figure(max(1, math.ceil(count / columns)), columns, squeeze=False, **options)
    axes = list(grid.flat)
    for position in range(count, len(axes)):
        axes[position].remove()
        if position >= columns:
            axes[position - columns].tick_params(labelbottom=True)
    return chart, axes[:count]


def band(
    axes: Axes,
    x: Any,
    low: Any,
    middle: Any,
    high: Any,
    *,
    colour: str = BLUE,
    label: str | None = None,
    **line: Any,
) -> None:
    """A line through `middle`, shaded from `low` to `high`."""
    axes.fill_between(x, low, high, color=colour, alpha=0.22, linewidth=0)
    axes.plot(x, middle, color=colour, label=label, **line)


def draws_band(axes: Axes, x: Any, draws: Any, **options: Any) -> None:
    """The median and 5–95% interval of `draws`, which has a row for each draw."""
    low, median, high = np.nanquantile(np.asarray(draws, float), [0.05, 0.5, 0.95], axis=0)
    band(axes, x, low, median, high, **options)


def legend(chart: Figure, columns: int = 4) -> None:
    """One legend above all the panels, where it can hide no data, with each label once."""
    entries: dict[str, Any] = {}
    for axes in chart.axes:
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True):
            entries.setdefault(label, handle)
    for fewer in range(min(columns, len(entries)), 0, -1):
        drawn = chart.legend(entries.values(), entries, loc="outside upper center", ncols=fewer)
        if fewer == 1 or drawn.get_window_extent().width <= chart.bbox.width:
            return
        drawn.remove()


def describe(chart: Chart, alt: str, *, caption: str = "", marks: Iterable[str] = ()) -> Chart:
    """Attach what the figure shows (plain text), a default caption (Markdown) and its marks."""
    chart.alt, chart.caption, chart.marks = alt, caption, markup.unique_marks(marks)
    return chart


def literal(text: object) -> str:
    """A user's text for a label: Matplotlib reads `$` as maths and hides `_name` from legends."""
    shown = str(text).replace("$", r"\$")
    return "\N{ZERO WIDTH SPACE}" + shown if shown.startswith("_") else shown


def display(
    chart: Figure, caption: str = "", alt: str = "", marks: Sequence[str] = (), label: str = ""
) -> None:
    """Send a figure and its words to the notebook."""
    from IPython.display import publish_display_data

    alt = alt or getattr(chart, "alt", "")
    image = io.BytesIO()
    # The inline backend's tight cropping would change the printed size, and draws twice.
    with mpl.rc_context({"savefig.bbox": "standard"}), _ready(chart, DOTS_PER_INCH):
        Figure.savefig(chart, image, format="png", dpi=DOTS_PER_INCH, facecolor="white")
        width, height = (round(96 * inches) for inches in chart.get_size_inches())
        size: dict[str, Any] = {"width": width, "height": height}
        # The renderer asks for this when it makes a PDF. It is no output, or Jupyter would show it.
        if os.environ.get("POP_ASSESS_VECTOR"):
            size["vector"] = _as_svg(chart)
    data = {"image/png": base64.b64encode(image.getvalue()).decode(), "text/plain": "<Figure>"}
    publish_display_data(data, {"image/png": size})
    marks = (*getattr(chart, "marks", ()), *marks)
    words = markup.description(caption or getattr(chart, "caption", ""), marks, label, alt)
    publish_display_data({"text/markdown": words})


def _ready(chart: Figure, dots_per_inch: Any) -> AbstractContextManager[None]:
    if isinstance(chart, Chart):
        labels.fit(chart, MAX_HEIGHT)
        _localise(chart)
    is_given = isinstance(dots_per_inch, int | float)
    return drawing.laid_out(chart, dots_per_inch if is_given else chart.dpi)


def _as_svg(chart: Figure) -> str:
    """With its letters as outlines."""
    for axes in chart.axes:
        for points in axes.collections:
            points.set_rasterized(np.shape(points.get_offsets())[0] > MOST_POINTS)
        for line in axes.lines:
            line.set_rasterized(np.size(line.get_xdata()) > MOST_POINTS)
    text = io.StringIO()
    with mpl.rc_context({"svg.hashsalt": "", "svg.fonttype": "path"}):
        Figure.savefig(chart, text, format="svg", dpi=DOTS_PER_INCH, metadata={"Date": None})
    return text.getvalue()


def _apply_settings() -> None:
    _register_font()
    mpl.rcParams.update(_SETTINGS)


@functools.cache
def _register_font() -> None:
    for file in (resources.files("fontpkg_arimo") / "files").iterdir():
        font_manager.fontManager.addfont(str(file))


class _Ticks(ticker.Formatter):
    """Ticks written out in full, with no offset or multiplier in a corner to be missed."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return numbers.significant(x)

    def format_ticks(self, values: Any) -> list[str]:
        largest = max(map(abs, values), default=0)
        if largest >= 1e9 or 0 < largest < 1e-4:
            return [numbers.significant(v if abs(v) > 1e-9 * largest else 0, 2) for v in values]
        decimals = _decimals_needed(values, 1e-6 * (np.ptp(values) or largest) if largest else 0)
        # Four digits go without a separator, since they may be years.
        return [numbers.number(value, decimals, grouped=largest >= 1e4) for value in values]


class _LogTicks(ticker.LogFormatter):
    """Labels the ticks that Matplotlib would, as plain numbers."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        if not super().__call__(x, pos):
            return ""
        if not 1e-4 <= x < 1e9:
            return numbers.significant(x, 1).removeprefix(f"1{numbers.NO_BREAK}×{numbers.NO_BREAK}")
        return numbers.number(x, _decimals_needed([x], 1e-6 * x))


def _decimals_needed(values: Any, tolerance: float) -> int:
    fits = (d for d in range(10) if all(abs(round(v, d) - v) <= tolerance for v in values))
    return next(fits, 3)


def _localise(chart: Figure) -> None:
    for axis in drawing.each_axis(chart):
        _localise_ticks(axis)


def _localise_ticks(axis: Axis) -> None:
    formatter = axis.get_major_formatter()
    if type(formatter) is ticker.ScalarFormatter:
        axis.set_major_formatter(_Ticks())
        low, high = sorted(axis.get_view_interval())
        locator = axis.get_major_locator()
        if type(locator) is ticker.AutoLocator and low > 1800 and high < 2300:
            locator.set_params(integer=True, steps=[1, 2, 5, 10])
    elif type(formatter) is ticker.LogFormatterSciNotation and axis.get_scale() == "log":
        axis.set_major_formatter(_LogTicks())
        if type(axis.get_minor_formatter()) is ticker.LogFormatterSciNotation:
            axis.set_minor_formatter(_LogTicks())
