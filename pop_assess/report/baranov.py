"""Figures and tables that belong to the Baranov model."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pop_assess.advice import projections, stock_size
from pop_assess.cache import stored
from pop_assess.inputs.stock import Stock
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.report import names, numbers, style
from pop_assess.report.fits import Z90
from pop_assess.report.language import translate
from pop_assess.report.markup import escape, unique_marks
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run


def _msy() -> str:
    return r"\mathrm{" + translate("MSY") + "}"


def _policy(name: str) -> str:
    """Maths for the F of a policy: `none`, `MSY` or `SPR40`."""
    if name == "none":
        return "$F = 0$"
    return f"$F_{{{_msy()}}}$" if name == "MSY" else rf"$F_{{{name.removeprefix('SPR')}\%}}$"


def symbol(name: str, stock: Stock, horizon: int = 0) -> str:
    """Markdown for a quantity, or for an outcome under a policy, such as `catch[MSY]`."""
    kind, _, policy = name.removesuffix("]").partition("[")
    last, end = stock.last_year, f"B_{{{stock.current_year + horizon}}}"
    own = {
        "start": f"$B_{{{last}}}$",
        "B_last_year": f"$B_{{{last}}}$",
        "catch": f"$C_{{{stock.current_year}}}$",
        "end": f"${end}$",
        "end_over_B_MSY": f"${end}/B_{{{_msy()}}}$",
        "F_over_F_MSY": f"$F_{{{last}}}/F_{{{_msy()}}}$",
    }
    if kind in own:
        return ", ".join([own[kind], *([_policy(policy)] if policy else [])])
    return _policy(name[2:]) if name[:5] in ("F_MSY", "F_SPR") else names.symbol(name, stock).source


def biomass(run: Run, replayed: pd.Series, published: pd.Series) -> style.Chart:
    """Spawning biomass at the mode, with its delta-method interval, beside a replay."""
    fitted = run.mode_trajectory("spawning_biomass").set_index("year")
    middle, spread = fitted["estimate"], np.exp(Z90 * fitted["error"] / fitted["estimate"])
    chart, axes = style.figure(height=3.2)
    label = translate("Refit, with 90% interval")
    style.band(axes, fitted.index, middle / spread, middle, middle * spread, label=label)
    axes.plot(replayed, "--", color=style.VERMILION, label=translate("Replay"))
    axes.plot(published, "o", color=style.BLACK, markersize=3, label=translate("Published"))
    axes.set(xlabel=translate("Year"), ylabel=translate("Spawning biomass (t)"), ylim=(0, None))
    style.legend(chart)
    year = published.index[-1]
    alt = translate(
        "In {year} the refit has {refit} t, the replay {replay} t and the paper {published} t.",
        year=year,
        refit=numbers.significant(middle[year]),
        replay=numbers.significant(replayed[year]),
        published=numbers.significant(published[year]),
    )
    return style.describe(chart, alt, marks=run.mode_marks)


def selectivity(run: Run) -> style.Chart:
    """Each curve at the mode, with a line for each period."""
    stock = run.fitted_stock
    assert isinstance(stock, AgeStructuredStock)
    chart, panels = style.panels(len(stock.curves), height=3.2, sharey=True)
    peaks = []
    for axes, (name, curve) in zip(panels, stock.curves.items(), strict=True):
        by_year = run.mode_selectivity[name][:, 0]
        starts = [stock.first_year, *curve.change_years]
        for number, year in enumerate(starts):
            look: dict[str, Any] = {
                "color": style.COLOURS[number % 7],
                "linestyle": style.LINE_STYLES[number % 4],
            }
            label = translate("From {year}", year=year) if curve.change_years else None
            axes.plot(stock.ages, by_year[year - stock.first_year], label=label, **look)
        axes.set(title=style.literal(stock.label(name)), xlabel=translate("Age (years)"))
        peaks.append(f"{stock.label(name)}: {stock.ages[by_year[-1].argmax()]}")
    panels[0].set(ylabel=translate("Selectivity (mean of one)"), ylim=(0, None))
    if any(curve.change_years for curve in stock.curves.values()):
        style.legend(chart, columns=5)
    alt = translate("The most selected age in the last year. {values}.", values="; ".join(peaks))
    return style.describe(chart, alt, marks=run.mode_marks)


def reference_points(run: Run) -> Table:
    shown = ["F_MSY", "F_SPR40", "F_SPR35", "F_SPR30", "MSY", "B_MSY"]
    rows = [
        (symbol(name, run.stock), run.estimates[name], run.standard_errors[name]) for name in shown
    ]
    frame = pd.DataFrame(rows, columns=["quantity", "mode", "error"])
    frame[["q05", "q50", "q95"]] = [run.quantiles[name] for name in shown]
    posterior = translate("Posterior")
    headers: dict[str, Any] = {
        "quantity": translate("Quantity"),
        "mode": translate("Mode"),
        "error": translate("Standard error"),
        "q05": (posterior, numbers.percent(0.05)),
        "q50": (posterior, translate("Median")),
        "q95": (posterior, numbers.percent(0.95)),
    }
    formats = dict.fromkeys(frame.columns[1:], numbers.significant)
    marks = unique_marks((*run.mode_marks, *run.marks))
    return Table(frame, headers, formats, ["quantity"], marks=marks)


def variants(runs: Mapping[str, Run], published: pd.DataFrame) -> Table:
    """Each run's mode beside the published one, which has columns run, name and value."""
    theirs = published.set_index(["run", "name"])["value"]
    frame = pd.DataFrame({"run": list(runs)})
    headers: dict[str, Any] = {"run": translate("Run")}
    formats: dict[str, Any] = {}
    for name, digits in {"M": 3, "h": 2, "MSY": 0, "B_last_year": 0}.items():
        group = symbol(name, next(iter(runs.values())).stock)
        frame[name] = [run.estimates[name] for run in runs.values()]
        frame[f"{name} published"] = [theirs[run.name, name] for run in runs.values()]
        headers |= {name: (group, translate("Ours"))}
        headers |= {f"{name} published": (group, escape(translate("Paper")))}
        formats |= {name: digits, f"{name} published": digits}
    marks = unique_marks(mark for run in runs.values() for mark in run.mode_marks)
    return Table(frame, headers, formats, marks=marks)


def stock_size_outcomes(run: Run) -> pd.DataFrame:
    """`advice.stock_size.by_tercile` of the run's posterior, over its years of projection."""
    run.verdict.require(run.name)
    config, draws = run.config, run.draws
    largest, years, seed = (
        config.reference_points.max_rate,
        config.projections.years,
        config.sampling.seed,
    )

    def compute() -> pd.DataFrame:
        normals = projections.recruitment_normals(seed, len(draws), years + 1)
        return stock_size.by_tercile(stock_size.outcomes(run.model, draws, largest, normals))  # type: ignore[arg-type]

    return stored("terciles", (run.fitted_stock, draws, largest, years, seed), compute)


def stock_size_table(run: Run, published: pd.DataFrame) -> Table:
    """The decision table by thirds of stock size, for the rows that `published` has."""
    keys, horizon = ["quantity", "policy"], run.config.projections.years
    frame = stock_size_outcomes(run).merge(published, on=keys, suffixes=("", " published"))
    frame = frame[(frame["quantity"] != "catch") | (frame["policy"] != "none")]
    frame["quantity"] = [
        symbol(name if name == "start" else f"{name}[{policy}]", run.stock, horizon)
        for name, policy in frame[keys].to_numpy()
    ]
    states = {
        "low": translate("Low"),
        "middle": translate("Middle"),
        "high": translate("High"),
        "all": translate("All"),
    }
    headers: dict[str, Any] = {"quantity": translate("Quantity")}
    for suffix, group in (("", translate("Ours")), (" published", translate("Published"))):
        headers |= {state + suffix: (group, title) for state, title in states.items()}
    formats = dict.fromkeys(list(headers)[1:], lambda x: numbers.number(x, 2 if x < 10 else -1))
    return Table(frame[list(headers)], headers, formats, ["quantity"], marks=run.marks)


def recruitment_errors(recruits: pd.DataFrame) -> pd.Series:
    """The root mean square error of log recruitment in each column, against column `true`."""
    logs = recruits.map(np.log)
    return (logs.sub(logs["true"], axis=0) ** 2).mean() ** 0.5


def length_recovery(recruits: pd.DataFrame) -> style.Chart:
    """Recruitment by year: `true`, and as estimated `without` and `with` simulated lengths."""
    chart, axes = style.figure(height=3.0)
    axes.plot(recruits["true"], "o", color=style.BLACK, label=translate("True"))
    axes.plot(recruits["without"], "--", color=style.VERMILION, label=translate("Without lengths"))
    axes.plot(recruits["with"], color=style.BLUE, label=translate("With simulated lengths"))
    axes.set(xlabel=translate("Year"), ylabel=translate("Recruits (thousands)"), ylim=(0, None))
    style.legend(chart)
    errors = recruitment_errors(recruits)
    alt = translate(
        "The error of log recruitment is {without} without lengths, and {added} with them.",
        without=numbers.number(errors["without"], 2),
        added=numbers.number(errors["with"], 2),
    )
    mark = translate("Rests on simulated {name}", name=translate("lengths"))
    return style.describe(chart, alt, marks=[mark])
