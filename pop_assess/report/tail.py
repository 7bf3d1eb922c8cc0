"""Figures and tables of the far tail of unfished recruitment."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pop_assess.report import names, numbers, style, verdict
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.tail import Tail


def _marks(tails: Sequence[Tail]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(mark for tail in tails for mark in tail.marks))


def _name(tail: Tail) -> str:
    return names.run(tail.run.name, tail.run.label)


def _prior(kind: str) -> str:
    return translate("uniform") if kind == "uniform" else translate("log-uniform")


def _scale_axis(tail: Tail) -> str:
    return translate("{symbol} (thousands)", symbol=names.label(tail.scale, tail.run.stock))


def mass(share: float) -> str:
    """Two decimals, or one digit of a share too small for them, since its size is the point."""
    return numbers.probability(share) if share >= 0.005 else numbers.significant(share, 1)


def shape(tails: Sequence[Tail]) -> style.Chart:
    """The profile of the objective, and the marginal density, out to the ceiling."""
    chart, (left, right) = style.figure(1, 2, height=3.4, sharex=True)
    for number, tail in enumerate(tails):
        look = {"color": style.COLOURS[number], "linestyle": style.LINE_STYLES[number % 4]}
        ridge, bins = tail.ridge, tail.histogram(36)
        left.plot(ridge[tail.scale], ridge["rise"], label=style.literal(_name(tail)), **look)
        right.plot(ridge[tail.scale], ridge["density"], linewidth=0.9, **look)
        marker = style.MARKERS[number]
        right.plot(bins[tail.scale], bins["density"], marker, color=look["color"], markersize=2.5)
    left.set(xscale="log", xlabel=_scale_axis(tails[0]), ylabel=translate("Rise in the objective"))
    right.set(yscale="log", xlabel=_scale_axis(tails[0]))
    right.set_ylabel(translate("Posterior density of the logarithm"))
    style.legend(chart)
    alt = translate(
        "The objective levels off as the stock grows. The far tail holds {shares} of the posterior.",
        shares=numbers.listing(f"{mass(t.summary()['mass'])} ({t.run.name})" for t in tails),
    )
    return style.describe(chart, alt, marks=_marks(tails))


def dependence(tails: Sequence[Tail], lowest: float) -> style.Chart:
    """Depletion against the ceiling, from `lowest` up, under each form of the prior."""
    chart, panels = style.panels(len(tails), height=4.2, sharex=True, sharey=True)
    said = []
    for axes, tail in zip(panels, tails, strict=True):
        ceilings = np.geomspace(lowest, tail.ceiling, 25).clip(max=tail.ceiling)
        table = tail.sensitivity(ceilings.tolist())
        for (prior, rows), colour, line in zip(
            table.groupby("prior", sort=False), style.COLOURS, style.LINE_STYLES, strict=False
        ):
            low, median, high = np.stack(rows["depletion"].tolist()).T
            label = _prior(str(prior)).capitalize()
            style.band(
                axes, rows["ceiling"], low, median, high, colour=colour, label=label, ls=line
            )
        axes.set(xscale="log", title=style.literal(_name(tail)))
        medians = [each[1] for each in table["depletion"]]
        limits = (numbers.number(pick(medians), 2) for pick in (min, max))
        said.append(f"{numbers.span(*limits)} ({tail.run.name})")
    panels[0].set_ylim(0, None)
    chart.supxlabel(translate("Ceiling on {scale}", scale=_scale_axis(tails[0])))
    chart.supylabel(names.label("depletion", tails[0].run.stock))
    style.legend(chart)
    alt = translate(
        "Across the priors, median depletion is {ranges}.", ranges=numbers.listing(said)
    )
    return style.describe(chart, alt, marks=_marks(tails))


def by_prior(tails: Sequence[Tail], ceilings: Sequence[float]) -> Table:
    """Each run under a uniform prior with each of `ceilings`, then a log-uniform with its own."""
    rows = []
    for tail in tails:
        table = tail.sensitivity(ceilings)
        table = table[(table["prior"] == "uniform") | (table["ceiling"] == table["ceiling"].max())]
        for number, row in enumerate(table.to_dict("records")):
            rows.append(
                {"run": "" if number else names.run(tail.run.name, tail.run.name)}
                | {"prior": _prior(row["prior"]), "ceiling": row["ceiling"]}
                | {"mass": row["mass"] if row["ceiling"] > tail.far else np.nan, "B0": row["B0"][1]}
                | {"depletion": names.interval("depletion", row["depletion"])}
                | {"healthy": row["healthy"]}
            )
    stock = tails[0].run.stock
    prior = translate("Prior on {symbol}", symbol=str(names.symbol(tails[0].scale, stock)))
    return Table(
        pd.DataFrame(rows, dtype=object),
        headers={
            "run": translate("Run"),
            "prior": (prior, translate("Form")),
            "ceiling": (prior, translate("Ceiling")),
            "mass": translate("Far tail"),
            "B0": "$B_0$ (t)",
            "depletion": str(names.symbol("depletion", stock)),
            "healthy": translate("P(healthy)"),
        },
        formats={"mass": mass, "B0": numbers.significant, "healthy": numbers.probability},
        marks=_marks(tails),
    )


def peaks(runs: Sequence[Run], published: pd.Series, shown: Sequence[str]) -> Table:
    """Medians of each run and of its main peak, beside those `published[run, quantity]`."""
    rows = []
    for run in runs:
        peak = run.main_peak
        for part, ceiling, median in (
            (translate("Whole posterior"), run.stock.parameter("R0").upper, run.median),
            (translate("Main peak"), peak.ceiling, peak.median),
            (translate("Published"), np.nan, published[run.name].get),
        ):
            medians = {name: names.value(name, median(name)) for name in shown}
            rows.append({"run": run.name, "part": part, "ceiling": ceiling} | medians)
    headers = {"run": translate("Run"), "part": "", "ceiling": translate("Ceiling")}
    headers |= {name: str(names.symbol(name, runs[0].stock)) for name in shown}
    marks = verdict.naming_runs({run.name: (*run.marks, *run.main_peak.marks) for run in runs})
    return Table(
        pd.DataFrame(rows, dtype=object), headers, {"ceiling": numbers.significant}, marks=marks
    )


def chains(tails: Sequence[Tail]) -> Table:
    rows = [
        {"run": _name(tail)} | tail.convergence | {k: tail.summary()[k] for k in ("mass", "error")}
        for tail in tails
    ]
    columns = ["run", "draw_count", "max_rhat", "min_ess", "divergences", "converged"]
    return Table(
        pd.DataFrame(rows)[[*columns, "mass", "error"]],
        headers={
            "run": translate("Run"),
            "draw_count": translate("Draws"),
            "max_rhat": translate("Highest R-hat"),
            "min_ess": translate("Lowest ESS"),
            "divergences": translate("Divergent"),
            "converged": translate("Converged"),
            "mass": (translate("Far tail"), translate("Mass")),
            "error": (translate("Far tail"), translate("Error")),
        },
        formats={"max_rhat": 3, "min_ess": 0, "mass": mass, "error": mass},
        marks=_marks(tails),
    )
