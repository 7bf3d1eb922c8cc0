"""Lays a figure out once and draws it once for each file, where Matplotlib would draw it twice."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure


def each_axis(chart: Figure) -> Iterator[Any]:
    for axes in chart.axes:
        for each in (axes, *axes.child_axes):
            yield from (each.xaxis, each.yaxis)


def _keep_ticks(axis: Any) -> None:
    """Matplotlib finds an axis's ticks a dozen times, but they change only with its range or length."""
    find = axis._update_ticks
    kept = functools.lru_cache(1)(lambda *state: find())
    axis._update_ticks = lambda: kept(*axis.get_view_interval(), axis.get_tick_space())


@contextlib.contextmanager
def laid_out(chart: Figure, dots_per_inch: float) -> Iterator[None]:
    """Within this, saving the figure does not first draw it for nothing, to lay it out again."""
    engine, screen = chart.get_layout_engine(), chart.dpi
    axes = {each for each in each_axis(chart) if hasattr(each, "_update_ticks")}
    try:
        for axis in axes:
            _keep_ticks(axis)
        # Letters are a little wider at some resolutions than at others.
        chart.set_dpi(dots_per_inch)
        # As in Matplotlib, a layout that fails leaves the panels where they are.
        with contextlib.suppress(ValueError):
            if engine and chart.axes:
                engine.execute(chart)
        chart.set_dpi(screen)
        with rc_context({"figure.autolayout": False, "figure.constrained_layout.use": False}):
            chart.set_layout_engine(None)
        yield
    finally:
        chart.set_dpi(screen)
        chart.set_layout_engine(engine)
        for axis in axes:
            del axis._update_ticks
