"""Figures of a closed-loop evaluation."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pop_assess.mse.settings import ENSEMBLE
from pop_assess.report import numbers, style
from pop_assess.report.language import translate
from pop_assess.report.mse_tables import model_label, procedure_label, wide

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from pop_assess.assessment.evaluation import Evaluation


def _status_label() -> str:
    return translate("Spawning biomass / $B_\\mathrm{MSY}$")


def _zones(axes: Axes, evaluation: Evaluation) -> None:
    """The reference points, as multiples of BMSY."""
    sticks = evaluation.yardsticks(next(iter(evaluation.scenarios)))
    lines = (
        (sticks.limit, style.BLACK, "--", translate("Limit reference point")),
        (sticks.upper, style.BLACK, ":", translate("Upper stock reference")),
    )
    for level, colour, dashes, label in lines:
        height = float(np.median(level / sticks.B_MSY))
        axes.axhline(height, color=colour, linestyle=dashes, linewidth=0.8, label=label)


def _look(number: int) -> dict[str, str]:
    colours = (*style.COLOURS, "#8C510A")
    return {
        "color": colours[number % len(colours)],
        "marker": style.MARKERS[(number + number // len(style.COLOURS)) % len(style.MARKERS)],
    }


def histories(evaluations: Sequence[Evaluation]) -> style.Chart:
    """The median past of each operating model. Those that differ only in their future show once."""
    chart, panels = style.panels(len(evaluations), sharey=True, height=3.0)
    ends = []
    for axes, evaluation in zip(panels, evaluations, strict=True):
        pasts = {
            (each.run, each.start): name for name, each in reversed(evaluation.scenarios.items())
        }
        for number, name in enumerate(n for n in evaluation.scenarios if n in pasts.values()):
            status = (
                evaluation.history[name].div(evaluation.yardsticks(name).B_MSY, axis=0).median()
            )
            dashes = style.LINE_STYLES[number % len(style.LINE_STYLES)]
            axes.plot(status, linestyle=dashes, label=style.literal(model_label(evaluation, name)))
            ends.append(status.iloc[-1])
        _zones(axes, evaluation)
        title = evaluation.run.config.area if evaluation.area else ""
        axes.set(xlabel=translate("Year"), title=style.literal(title))
    panels[0].set(ylabel=_status_label(), ylim=(0, None))
    style.legend(chart)
    alt = translate(
        "Past spawning biomass in each operating model. It ends between {low} and {high} times BMSY.",
        low=numbers.number(min(ends), 2),
        high=numbers.number(max(ends), 2),
    )
    return style.describe(chart, alt, marks=evaluations[0].marks(()))


def trajectories(
    evaluation: Evaluation, procedures: Sequence[str], operating_model: str = ENSEMBLE
) -> style.Chart:
    """A row for each procedure: status and catch, with two replicates of the heaviest model."""
    chart, grid = style.figure(
        len(procedures),
        2,
        sharex=True,
        sharey="col",
        squeeze=False,
        height=0.8 + 1.3 * len(procedures),
    )
    heaviest = max(evaluation.weights, key=evaluation.weights.__getitem__)
    shown = heaviest if operating_model == ENSEMBLE else operating_model
    years, ends = evaluation.years, []
    for (left, right), name in zip(grid, procedures, strict=True):
        outcome = evaluation.outcomes([name])[name][shown]
        status = outcome.spawning_biomass[:2] / evaluation.yardsticks(shown).B_MSY[:2, None]
        for axes, quantity, examples in (
            (left, "status", status),
            (right, "catch", outcome.catch[:2]),
        ):
            envelope = evaluation.envelope(name, quantity, operating_model)
            style.band(axes, years, *envelope, label=translate("Median and 5–95%"))
            axes.plot(
                years, examples.T, color=style.GREY, linewidth=0.5, label=translate("A replicate")
            )
        _zones(left, evaluation)
        left.set(title=style.literal(procedure_label(evaluation, name)))
        left.set_ylabel(translate("$B/B_\\mathrm{MSY}$"))
        right.set_ylabel(translate("Catch (t)"))
        final = evaluation.envelope(name, "status", operating_model)[1, -1]
        ends.append(f"{procedure_label(evaluation, name)} {numbers.number(final, 1)}")
    # The scale follows the medians, so that the reference points stay clear of zero.
    highest = max(evaluation.envelope(x, "status", operating_model)[1].max() for x in procedures)
    grid[0, 0].set_ylim(0, min(grid[0, 0].get_ylim()[1], max(1.3 * highest, 1.0)))
    grid[0, 1].set_ylim(0, None)
    for axes in grid[-1]:
        axes.set_xlabel(translate("Year"))
    style.legend(chart)
    alt = translate(
        "Simulated biomass and catch. The final median biomass, as a multiple of BMSY, is: {ends}.",
        ends=numbers.listing(ends),
    )
    return style.describe(chart, alt, marks=evaluation.marks(procedures))


def trade_offs(
    evaluation: Evaluation, operating_models: Sequence[str] = (ENSEMBLE,), catch: str = "catch_10"
) -> style.Chart:
    """Catch against the chance of decline and against final status, with two Monte Carlo errors."""
    rows = len(operating_models)
    chart, grid = style.figure(rows, 2, squeeze=False, sharey="row", height=1.0 + 2.1 * rows)
    across = {
        "p_decline": translate("Chance of a ten-year decline"),
        "final_status": translate("Final biomass / $B_\\mathrm{MSY}$"),
    }
    verdicts = evaluation.objectives().groupby("operating_model")["tolerated_decline"].first()
    for pair, model in zip(grid, operating_models, strict=True):
        values, errors = wide(evaluation, model), wide(evaluation, model, "error")
        for axes, (metric, label) in zip(pair, across.items(), strict=True):
            for number, name in enumerate(values.index):
                axes.errorbar(
                    *(values.loc[name, each] for each in (metric, catch)),
                    *(2 * errors.loc[name, each] for each in (catch, metric)),
                    label=style.literal(procedure_label(evaluation, name)),
                    linestyle="none",
                    elinewidth=0.6,
                    markersize=5,
                    **_look(number),
                )
            axes.set_xlabel(label)
        pair[0].axvline(verdicts[model], color=style.GREY, linestyle="--", linewidth=0.8)
        pair[0].set(xlim=(-0.03, 1.03), ylabel=translate("Mean catch over ten years (t)"))
        pair[0].set_title(style.literal(model_label(evaluation, model)))
    style.legend(chart, columns=4)
    values = wide(evaluation, operating_models[0])
    most = values[catch].idxmax()
    alt = translate(
        "Catch against risk for each procedure. {name} takes the most, {catch} t a year, with a "
        "chance of decline of {chance}.",
        name=procedure_label(evaluation, str(most)),
        catch=numbers.number(values[catch].max()),
        chance=numbers.number(values["p_decline"][most], 2),
    )
    return style.describe(chart, alt, marks=evaluation.marks())


def rebuilding(evaluation: Evaluation, operating_model: str) -> style.Chart:
    """By year, the chance of being above each reference point."""
    chart, panels = style.figure(1, 2, sharey=True, height=3.5)
    titles = {
        "limit": translate("Limit reference point"),
        "upper": translate("Upper stock reference"),
    }
    for axes, (target, title) in zip(panels, titles.items(), strict=True):
        for number, name in enumerate(evaluation.procedures):
            chances = evaluation.rebuilding(name, operating_model, target)
            label = style.literal(procedure_label(evaluation, name))
            axes.plot(chances, label=label, linewidth=1, markevery=(number % 5, 5), **_look(number))
        axes.set(title=title, xlabel=translate("Year"), ylim=(-0.02, 1.02))
    panels[0].axhline(
        evaluation.settings.objectives.rebuilt, color=style.GREY, linestyle="--", linewidth=0.8
    )
    panels[0].set_ylabel(translate("Chance of being above it"))
    style.legend(chart, columns=4)
    final = wide(evaluation, operating_model)["p_above_limit"]
    alt = translate(
        "The chance of being rebuilt, by year. In the last year the chance of being above the limit "
        "runs from {low} to {high} among the procedures.",
        low=numbers.number(final.min(), 2),
        high=numbers.number(final.max(), 2),
    )
    return style.describe(chart, alt, marks=evaluation.marks())


def estimation_errors(evaluation: Evaluation, procedure: str, operating_model: str) -> pd.DataFrame:
    """Estimated over true B/BMSY: replicates by the years of advice."""
    outcome = evaluation.outcomes([procedure])[procedure][operating_model]
    true = (
        outcome.spawning_biomass
        / evaluation.yardsticks(operating_model).B_MSY[: len(outcome.catch), None]
    )
    return pd.DataFrame(outcome.estimated_status / true, columns=evaluation.years).dropna(
        axis=1, how="all"
    )


def estimation(
    evaluation: Evaluation, procedures: Sequence[str], operating_models: Sequence[str]
) -> style.Chart:
    """How far the refitted models' status is from the truth."""
    chart, panels = style.panels(len(operating_models), columns=3, sharey=True, height=2.8)
    medians = []
    for axes, model in zip(panels, operating_models, strict=True):
        for name, colour, dashes in zip(procedures, style.COLOURS, style.LINE_STYLES, strict=False):
            ratios = estimation_errors(evaluation, name, model)
            label = style.literal(procedure_label(evaluation, name))
            style.draws_band(
                axes, ratios.columns, ratios, colour=colour, label=label, linestyle=dashes
            )
            medians.append(np.nanmedian(ratios))
        axes.axhline(1, color=style.BLACK, linewidth=0.6)
        axes.set(title=style.literal(model_label(evaluation, model)), xlabel=translate("Year"))
    panels[0].set(
        ylabel=translate("Estimated / true status"), ylim=(0, min(panels[0].get_ylim()[1], 4))
    )
    style.legend(chart)
    alt = translate(
        "The ratio of estimated to true status. Its median runs from {low} to {high} among the "
        "procedures and operating models.",
        low=numbers.number(min(medians), 2),
        high=numbers.number(max(medians), 2),
    )
    return style.describe(chart, alt, marks=evaluation.marks(procedures))
