"""Results by area, for a stock that has several."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from pop_assess.advice import quantities
from pop_assess.inputs.streams import areas_of
from pop_assess.report import names, numbers, style
from pop_assess.report.language import translate
from pop_assess.report.markup import escape
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment.results import Results

SHOWN = ("B0", "B_current", "depletion", "u_current", "MSY", "B_MSY", "B_over_B_MSY", "u_MSY")


def of(results: Results) -> tuple[str, ...]:
    """The stock's areas, or none if it has only one."""
    return tuple(areas_of(results.stock))


def _without_unit(name: str, quantiles: Sequence[float]) -> str:
    low, median, high = (names.value(name, each) for each in quantiles)
    text = f"{median} ({numbers.span(low, high)})"
    return numbers.printed(text, quantiles[1], q05=quantiles[0], q95=quantiles[2])


def quantile_table(results: Results) -> Table:
    """Medians and 90% intervals. An area that nobody fishes has no reference points."""
    stock, found = results.stock, results.quantiles
    rows: list[dict[str, str | None]] = [
        {
            "quantity": names.symbol(name, stock).source,
            "meaning": names.meaning(name, stock),
            **{
                f"area {area}": _without_unit(key, found[key]) if key in found else None
                for area in of(results)
                for key in [f"{name}[{area}]"]
            },
        }
        for name in SHOWN
    ]
    headers = {"quantity": translate("Quantity"), "meaning": translate("Meaning")}
    headers |= {f"area {area}": escape(stock.label(area)) for area in of(results)}
    return Table(pd.DataFrame(rows, dtype=object), headers, {}, ["quantity"], marks=results.marks)


def status_table(results: Results) -> Table:
    """The probability of each zone, against each area's own reference points."""
    rows = [{"area": results.stock.label(x)} | zones for x, zones in results.status_by_area.items()]
    zones = {
        zone: (translate("Probability of zone"), names.zone(zone).capitalize())
        for zone in quantities.ZONES
    }
    headers: dict[str, Any] = {"area": translate("Area"), **zones}
    formats = dict.fromkeys(zones, numbers.probability)
    return Table(pd.DataFrame(rows), headers, formats, marks=results.marks)


def depletion(results: Results) -> style.Chart:
    areas, stock, ends = of(results), results.stock, []
    chart, panels = style.panels(len(areas), 3, height=0.8 + 1.8 * -(-len(areas) // 3), sharey=True)
    for axes, area in zip(panels, areas, strict=True):
        draws = results.trajectories[f"spawning_biomass[{area}]"]
        draws = draws.div(results.quantities[f"B0[{area}]"], axis=0)
        style.draws_band(axes, draws.columns, draws, label=translate("Median and 90% interval"))
        axes.set(title=style.literal(stock.label(area)), xlabel=translate("Year"))
        axes.locator_params(axis="x", nbins=4)
        ends.append(f"{stock.label(area)}: {numbers.number(draws.iloc[:, -1].median(), 2)}")
    panels[0].set(ylabel="$B_t/B_0$", ylim=(0, None))
    style.legend(chart)
    alt = translate("Median depletion in the last year. {values}.", values="; ".join(ends))
    return style.describe(chart, alt, marks=results.marks)
