"""Projections and decision tables."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pop_assess.report import names, numbers, population, style
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment.results import Results

YEARS_OF_HISTORY = 25
#: A longer projection is tabulated at this many evenly spread years.
MOST_YEARS = 12
#: A probability's cell is shaded one step deeper from each of these.
SHADE_STEPS = (0.5, 0.75, 0.95)


def _level_heading(kind: str) -> str:
    return translate("Catch (t)") if kind == "catch" else translate("Harvest rate")


def level(kind: str, amount: float) -> str:
    """`2,500 t`, or a harvest rate."""
    if kind != "catch":
        return numbers.number(amount, 3)
    return f"{numbers.number(amount) if amount == round(amount) else numbers.significant(amount)}{numbers.NO_BREAK}t"


def _shading(table: Table, probabilities: list[Any]) -> Table:
    """The steps are taken after rounding, so that equal numbers on the page have equal shades."""
    if not probabilities:
        return table
    shades = {
        name: np.searchsorted(SHADE_STEPS, table.frame[name] + 0.005 + 1e-9, "right").tolist()
        for name in probabilities
    }
    steps = numbers.listing(numbers.number(each, 2) for each in SHADE_STEPS)
    note = translate("The shading deepens at probabilities of {steps}.", steps=steps)
    return replace(table, shades=shades, note=note)


def projections(results: Results, panels: int = 6) -> style.Chart:
    """Spawning biomass under levels spread evenly over those of the policy."""
    stock, policy, projected = (
        results.stock,
        results.policy(),
        results.projection().spawning_biomass,
    )
    chosen = np.unique(np.linspace(0, len(policy.levels) - 1, panels).round().astype(int))
    history = results.trajectories["spawning_biomass"].iloc[:, -YEARS_OF_HISTORY:]
    past, years = (
        history.quantile([0.05, 0.5, 0.95]).to_numpy(),
        stock.current_year + np.arange(projected.shape[2]),
    )
    chart, grid = style.panels(
        len(chosen), 3, height=0.8 + 1.75 * -(-len(chosen) // 3), sharex=True, sharey=True
    )
    for axes, at in zip(grid, chosen, strict=True):
        style.band(
            axes, history.columns, *past, colour=style.GREY, label=translate("Reconstructed")
        )
        style.draws_band(axes, years, projected[at], label=translate("Projected"))
        population.reference_lines(axes, results)
        axes.set_title(level(policy.kind, policy.levels[at]))
        axes.locator_params(axis="x", nbins=4)
    grid[0].set_ylim(0, None)
    chart.supxlabel(translate("Year"))
    chart.supylabel(style.literal(names.spawning(stock)))
    style.legend(chart)
    alt = translate(
        "By {year} the median is {first} under {low} and {last} under {high}.",
        year=years[-1],
        first=numbers.significant(np.median(projected[0, :, -1])),
        last=numbers.significant(np.median(projected[-1, :, -1])),
        low=level(policy.kind, policy.levels[0]),
        high=level(policy.kind, policy.levels[-1]),
    )
    return style.describe(chart, alt, marks=results.marks)


def table(results: Results, criterion: str, **policy: Any) -> Table:
    """One criterion by level and year. `policy` is as for `Results.decision_table`."""
    rows = results.decision_table(criteria=[criterion], **policy)
    kind = rows.columns[1]
    wide = rows.pivot(index=kind, columns="year", values="probability")
    every = -(-(wide.shape[1] - 1) // (MOST_YEARS - 1)) or 1
    wide = wide.iloc[:, sorted({*range(0, wide.shape[1], every), wide.shape[1] - 1})]
    headers = {kind: _level_heading(kind)} | {year: str(year) for year in wide}
    formats: dict[Any, Any] = dict.fromkeys(
        wide, 2 if criterion.startswith("E(") else numbers.probability
    )
    shaded = [] if criterion.startswith("E(") else list(wide)
    return _shading(Table(wide, headers, formats, marks=results.marks), shaded)


def final_year_table(results: Results, **policy: Any) -> Table:
    """Every criterion by level, in the last year of the projection."""
    rows = results.decision_table(**policy)
    kind, criteria = rows.columns[1], list(dict.fromkeys(rows["criterion"]))
    wide = rows[rows["year"] == rows["year"].max()].pivot(
        index=kind, columns="criterion", values="probability"
    )
    headers: dict[str, str | tuple[str, str]] = {kind: _level_heading(kind)}
    for each in criteria:
        # "P(B_t > X)" splits into a heading that its neighbours share, and its own "X".
        written = names.criterion(each, results.stock)
        sign = next((sign for sign in "<>" if f" {sign} " in written), None)
        group, _, own = written.partition(f" {sign} ")
        headers[each] = (f"{group} {sign} x)$", f"${own.removesuffix(')$')}$") if sign else written
    ordered = sorted(criteria, key=lambda each: (each[0], each[1]))
    formats: dict[Any, Any] = {
        each: 2 if each.startswith("E(") else numbers.probability for each in criteria
    }
    shaded = [each for each in criteria if not each.startswith("E(")]
    return _shading(Table(wide[ordered], headers, formats, marks=results.marks), shaded)


def risk_curves(results: Results) -> style.Chart:
    """The final year's probabilities against the level, with Monte Carlo error."""
    rows = results.decision_table()
    kind, last = (
        rows.columns[1],
        rows[(rows["year"] == rows["year"].max()) & ~rows["criterion"].str.startswith("E(")],
    )
    chart, axes = style.figure(height=3.6)
    for number, (criterion, curve) in enumerate(last.groupby("criterion", sort=False)):
        chance = curve["probability"]
        error = 2 * np.sqrt(chance * (1 - chance) / len(results.quantities))
        look = {"colour": style.COLOURS[number % 8], "linestyle": style.LINE_STYLES[number % 4]}
        label = names.criterion(str(criterion), results.stock)
        style.band(axes, curve[kind], chance - error, chance, chance + error, label=label, **look)
    axes.set(
        xlabel=_level_heading(kind),
        ylabel=translate("Probability in {year}", year=rows["year"].max()),
        ylim=(0, 1.02),
    )
    style.legend(chart)
    ends = last.groupby("criterion", sort=False)["probability"].agg(["first", "last"])
    changes = (
        f"{name}: {numbers.probability(a)} → {numbers.probability(b)}"
        for name, (a, b) in ends.iterrows()
    )
    alt = translate("From the lowest level to the highest: {changes}.", changes="; ".join(changes))
    return style.describe(chart, alt, marks=results.marks)


def capped(results: Results) -> pd.DataFrame:
    """For each level that the stock cannot always supply, its worst year."""
    rows = results.shortfalls()
    worst = rows.loc[rows.groupby(rows.columns[0])["probability_capped"].idxmax()]
    return worst[worst["probability_capped"] > 0].drop(columns="mean_shortfall")


def shortfall_table(results: Results) -> Table:
    rows = capped(results)
    headers = {
        rows.columns[0]: _level_heading(rows.columns[0]),
        "year": translate("Worst year"),
        "probability_capped": translate("Probability capped"),
        "mean_catch": translate("Mean catch taken (t)"),
    }
    return Table(
        rows,
        headers,
        {"probability_capped": numbers.probability, "mean_catch": 0},
        marks=results.marks,
    )


def trigger_table(power: pd.DataFrame) -> Table:
    """The result of `advice.monitoring.trigger_power`, with a column for each number of surveys."""
    wide = power.pivot(index="decline", columns="surveys", values="power")
    headers: dict[Any, str | tuple[str, str]] = {
        count: (translate("New surveys"), str(count)) for count in wide
    }
    formats: dict[Any, Any] = dict.fromkeys(wide, numbers.probability) | {
        "decline": numbers.percent
    }
    return Table(wide, headers | {"decline": translate("Decline")}, formats)
