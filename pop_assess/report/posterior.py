"""A run's posterior: its chains, its marginals against the priors, and its quantiles."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pop_assess.models import priors
from pop_assess.report import comparisons, names, numbers, style
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.results import Results

MOST_PANELS = 18
POINTS_IN_A_TRACE = 400
LAGS = 20


def _panel_height(count: int) -> float:
    return 0.7 + 1.4 * -(-count // 3)


def traces(run: Run) -> style.Chart:
    shown, posterior = names.leading(run.stock)[:MOST_PANELS], run.posterior
    chart, panels = style.panels(len(shown), 3, height=_panel_height(len(shown)), sharex=True)
    kept = np.arange(
        0, posterior.values.shape[1], -(-posterior.values.shape[1] // POINTS_IN_A_TRACE)
    )
    for axes, name in zip(panels, shown, strict=True):
        for chain, values in enumerate(posterior.values[:, kept, run.stock.positions[name]], 1):
            axes.plot(
                kept,
                values,
                linewidth=0.35,
                alpha=0.8,
                label=translate("Chain {number}", number=chain),
            )
        axes.set_title(names.label(name, run.stock), fontsize=8)
    chart.supxlabel(translate("Draw"))
    style.legend(chart)
    for line in chart.legends[0].get_lines():
        line.set_linewidth(1.5)
    alt = translate(
        "Overlaid chains for each parameter. The highest R-hat is {rhat} and the lowest effective sample size {ess}.",
        rhat=numbers.number(posterior.max_rhat, 3),
        ess=numbers.number(posterior.min_ess),
    )
    return style.describe(chart, alt, marks=run.marks)


def depletion_traces(runs: Sequence[Run]) -> style.Chart:
    """Depletion in each run's draws, in the order of its chains."""
    chart, panels = style.panels(len(runs), 3, height=_panel_height(len(runs)))
    for axes, run in zip(panels, runs, strict=True):
        chains = np.array_split(run.quantities["depletion"].to_numpy(), len(run.posterior.values))
        for number, values in enumerate(chains, 1):
            kept = np.arange(0, len(values), -(-len(values) // POINTS_IN_A_TRACE))
            label = translate("Chain {number}", number=number)
            axes.plot(kept, values[kept], linewidth=0.35, alpha=0.8, label=label)
        axes.set_title(style.literal(names.run(run.name, run.label)), fontsize=8)
    chart.supxlabel(translate("Draw"))
    chart.supylabel(translate("Depletion"))
    style.legend(chart)
    for line in chart.legends[0].get_lines():
        line.set_linewidth(1.5)
    alt = translate(
        "Overlaid chains for each run. The highest R-hat is {rhat}.",
        rhat=numbers.number(max(run.posterior.max_rhat for run in runs), 3),
    )
    return style.describe(chart, alt, marks=comparisons.marks_of(runs))


def autocorrelations(run: Run) -> style.Chart:
    """Of the leading parameters' draws, averaged over the chains."""
    shown, lags = names.leading(run.stock)[:MOST_PANELS], np.arange(1, LAGS + 1)
    draws = run.posterior.values[:, :, [run.stock.positions[name] for name in shown]]
    draws = draws - draws.mean(axis=(0, 1))
    lags = lags[lags < draws.shape[1]]
    products = [(draws[:, lag:] * draws[:, :-lag]).mean(axis=(0, 1)) for lag in lags]
    found = np.array(products) / np.maximum(draws.var(axis=(0, 1)), 1e-300)
    rows = -(-len(shown) // 5)
    chart, panels = style.panels(len(shown), 5, height=0.5 + 0.9 * rows, sharex=True, sharey=True)
    for axes, name, each in zip(panels, shown, found.T, strict=True):
        axes.axhline(0, color=style.GREY, linewidth=0.6)
        axes.vlines(lags, 0, each, color=style.BLUE)
        axes.set_title(names.label(name, run.stock).replace("$, ", "$,\n", 1), fontsize=8)
    panels[0].set_ylim(-0.5, 1)
    chart.supxlabel(translate("Lag (draws)"))
    chart.supylabel(translate("Autocorrelation"))
    alt = translate(
        "Bars by lag for each parameter. The highest autocorrelation is {value}.",
        value=numbers.number(found.max(), 2),
    )
    return style.describe(chart, alt, marks=run.marks)


def pairs(run: Run, shown: Sequence[str]) -> style.Chart:
    """The draws of each of these quantities against each other one."""
    draws, count = (
        run.quantities.iloc[:: -(-len(run.quantities) // POINTS_IN_A_TRACE)],
        len(shown) - 1,
    )
    chart, grid = style.figure(
        count, count, height=0.5 + 0.85 * count, sharex="col", sharey="row", squeeze=False
    )
    for (row, column), axes in np.ndenumerate(grid):
        if column > row:
            axes.remove()
            continue
        axes.plot(draws[shown[column]], draws[shown[row + 1]], ".", markersize=2, alpha=0.5)
        axes.locator_params(nbins=3)
    for at in range(count):
        grid[-1, at].set_xlabel(names.label(shown[at], run.stock))
        grid[at, 0].set_ylabel(names.label(shown[at + 1], run.stock).replace("$, ", "$,\n", 1))
    alt = translate("Clouds of draws for each pair of {values}.", values=", ".join(shown))
    return style.describe(chart, alt, marks=run.marks)


def prior_overlap(run: Run, name: str) -> float:
    """The posterior's SD over the prior's: near one, the data have said little."""
    parameter, draws = run.stock.parameter(name), run.quantities[name]
    reach = 50 * draws.std()
    grid = np.linspace(
        max(parameter.lower, draws.min() - reach), min(parameter.upper, draws.max() + reach), 4001
    )[1:-1]
    density = priors.density(parameter, grid)
    return float(draws.std() / np.sqrt(np.cov(grid, aweights=density))) if density.any() else 0.0


def marginals(run: Run) -> style.Chart:
    shown = names.leading(run.stock)[:MOST_PANELS]
    chart, panels = style.panels(len(shown), 3, height=_panel_height(len(shown)))
    for axes, name in zip(panels, shown, strict=True):
        draws, parameter = run.quantities[name], run.stock.parameter(name)
        low, high = np.quantile(draws, [0.002, 0.998])
        margin = (high - low) / 4 or 1.0
        grid = np.linspace(
            max(low - margin, parameter.lower), min(high + margin, parameter.upper), 202
        )
        axes.stairs(
            *np.histogram(draws, 35, (grid[0], grid[-1]), density=True),
            fill=True,
            color=style.SKY,
            label=translate("Posterior"),
        )
        axes.plot(
            grid[1:-1],
            priors.density(parameter, grid[1:-1]),
            color=style.BLACK,
            linewidth=1,
            label=translate("Prior"),
        )
        axes.axvline(
            run.estimates[name],
            color=style.VERMILION,
            linestyle="--",
            linewidth=1,
            label=translate("Mode"),
        )
        axes.set_title(names.label(name, run.stock), fontsize=8)
        axes.set_yticks([])
        axes.locator_params(axis="x", nbins=4)
    chart.supylabel(translate("Density"))
    style.legend(chart)
    informed = sum(prior_overlap(run, name) < 0.5 for name in shown)
    alt = translate(
        "Histograms under prior curves. {count} of the {total} posteriors are less than half as wide as their priors.",
        count=informed,
        total=len(shown),
    )
    return style.describe(chart, alt, marks=run.marks)


def correlations(run: Run) -> style.Chart:
    shown = [*names.leading(run.stock)[:MOST_PANELS], "depletion"]
    matrix = run.quantities[shown].corr(method="spearman").fillna(0).to_numpy()
    labels = [names.label(name, run.stock) for name in shown]
    chart, axes = style.figure(height=2.2 + 0.21 * len(shown))
    below = np.where(np.tri(len(shown), k=-1, dtype=bool), matrix, np.nan)[1:, :-1]
    image = axes.imshow(below, cmap="PuOr_r", vmin=-1, vmax=1, aspect="auto")
    axes.set_xticks(
        range(len(shown) - 1), labels[:-1], rotation=50, ha="right", rotation_mode="anchor"
    )
    axes.set_yticks(range(len(shown) - 1), labels[1:])
    chart.colorbar(image, label=translate("Rank correlation"), shrink=0.7)
    row, column = np.unravel_index(np.nanargmax(np.abs(below)), below.shape)
    alt = translate(
        "A triangle of shaded squares. The strongest correlation, {value}, is between {first} and {second}.",
        value=numbers.number(below[row, column], 2),
        first=shown[row + 1],
        second=shown[column],
    )
    return style.describe(chart, alt, marks=run.marks)


def quantile_table(results: Results, shown: Sequence[str] | None = None) -> Table:
    """The 5%, 50% and 95% points of the named quantities; by default, of the derived ones."""
    with_points, stock = shown is None, results.stock
    shown = [name for name in shown or names.DERIVED if name in results.quantiles]
    rows = [
        (
            names.symbol(name, results.stock).source,
            names.meaning(name, stock),
            *(names.value(name, each) for each in results.quantiles[name]),
        )
        for name in shown
    ]
    points, unit = results.config.reference_points, names.spawning_unit(stock)
    references = {
        points.limit: translate("Limit reference point ({unit})", unit=unit),
        points.upper: translate("Upper stock reference ({unit})", unit=unit),
    }
    rows += [
        (
            f"${names.reference(multiple, points.basis, stock)}$",
            meaning,
            *(names.value(points.basis, multiple * x) for x in results.quantiles[points.basis]),
        )
        for multiple, meaning in references.items()
        if with_points
    ]
    headers = {
        "symbol": translate("Quantity"),
        "meaning": translate("Meaning"),
        "q05": numbers.percent(0.05),
        "q50": translate("Median"),
        "q95": numbers.percent(0.95),
    }
    frame = pd.DataFrame(rows, columns=list(headers), dtype=object)
    if not frame["meaning"].all():
        frame = frame.drop(columns="meaning")
    return Table(frame, headers, markdown=["symbol"], marks=results.marks)


def parameter_table(run: Run) -> Table:
    """The leading parameters' quantiles, beside their convergence diagnostics."""
    shown = names.leading(run.stock)
    table = quantile_table(run, [names.natural(name) for name in shown])
    rhat, bulk, tail = run.posterior.diagnostics[:, [run.stock.positions[name] for name in shown]]
    headers = {"rhat": r"$\hat{R}$", "bulk": translate("Bulk ESS"), "tail": translate("Tail ESS")}
    frame = table.frame.assign(rhat=rhat, bulk=bulk, tail=tail)
    return Table(
        frame,
        {**table.headers, **headers},
        {"rhat": 3, "bulk": 0, "tail": 0},
        ["symbol"],
        marks=run.marks,
    )
