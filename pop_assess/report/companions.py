"""Tables that set many runs, or a published table, side by side."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd

from pop_assess.report import comparisons, names, numbers, verdict
from pop_assess.report.language import translate
from pop_assess.report.markup import escape, unique_marks
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run
    from pop_assess.assessment.results import Results


def _rounded(name: str) -> Any:
    return lambda amount: names.value(name, amount)


def modes(runs: Sequence[Run] | Mapping[str, Run], shown: Sequence[str]) -> Table:
    """A row for each run, under its own label or the one given, with quantities at the mode."""
    if not isinstance(runs, Mapping):
        runs = {names.run(run.name, run.label): run for run in runs}
    rows = [(label, *(run.estimates[name] for name in shown)) for label, run in runs.items()]
    stock = next(iter(runs.values())).stock
    headers = {"run": translate("Run")} | {name: names.symbol(name, stock).source for name in shown}
    return Table(
        pd.DataFrame(rows, columns=list(headers)),
        headers,
        {name: _rounded(name) for name in shown},
        marks=verdict.naming_runs({run.name: run.mode_marks for run in runs.values()}),
    )


def intervals(columns: Mapping[str, Results | pd.DataFrame], shown: Sequence[str]) -> Table:
    """Medians and 90% intervals. A published column has rows by name, and q05, q50 and q95."""

    def cell(source: Results | pd.DataFrame, name: str) -> str:
        if isinstance(source, pd.DataFrame):
            return names.interval(name, source.loc[name, ["q05", "q50", "q95"]])
        return names.interval(name, source.quantiles[name])

    ours = [each for each in columns.values() if not isinstance(each, pd.DataFrame)]
    rows = [
        (names.symbol(name, ours[0].stock).source, *(cell(each, name) for each in columns.values()))
        for name in shown
    ]
    headers = {"quantity": translate("Quantity")} | {title: escape(title) for title in columns}
    marks = unique_marks(mark for each in ours for mark in each.marks)
    return Table(
        pd.DataFrame(rows, columns=list(headers), dtype=object),
        headers,
        {},
        ["quantity"],
        marks=marks,
    )


def decisions(
    columns: Mapping[str, Results | pd.DataFrame], events: Sequence[tuple[str, int]]
) -> Table:
    """Each criterion in its year, by catch, from each source. A published one has the columns of
    `Results.decision_table`; results whose chains have not converged are left blank.
    This compares and does not advise, so any other reason against them is only marked."""
    ours = [each for each in columns.values() if not isinstance(each, pd.DataFrame)]
    tables = {
        title: each if isinstance(each, pd.DataFrame) else each.regardless().decision_table()
        for title, each in columns.items()
        if isinstance(each, pd.DataFrame) or each.converged or each.draft
    }
    frame = pd.DataFrame(index=pd.Index(ours[0].policy().levels, name="catch"))
    headers: dict[str, Any] = {"catch": translate("Catch (t)")}
    formats: dict[str, Any] = {}
    for criterion, year in events:
        group = names.criterion(criterion, ours[0].stock).replace("_t", f"_{{{year}}}")
        for title in columns:
            key = f"{criterion} {year} {title}"
            frame[key] = float("nan")
            if (rows := tables.get(title)) is not None:
                rows = rows[(rows["criterion"] == criterion) & (rows["year"] == year)]
                frame[key] = rows.astype({"catch": float}).set_index("catch")["probability"]
            headers[key] = group, escape(title)
            formats[key] = 2 if criterion.startswith("E(") else numbers.probability
    # No column has a dagger, so the reasons stand without one.
    marks = tuple(mark.removeprefix("† ") for mark in comparisons.marks_of(ours))
    return Table(frame, headers, formats, marks=marks)


def selectivity_priors(
    ours: pd.DataFrame, published: pd.DataFrame, labels: Mapping[str, str]
) -> Table:
    """The result of `analyses.selectivity.priors`, beside a published table with a curve column."""
    frame = ours.join(published.set_index("curve"), rsuffix=" published").rename(index=dict(labels))
    symbols = {"mu": r"$\mu$", "delta": r"$\Delta$", "log_v_left": r"$\log v_L$"}
    headers: dict[str, Any] = {"curve": translate("Curve")}
    for suffix, group in (("", translate("Ours")), (" published", translate("Published"))):
        headers |= {name + suffix: (group, symbol) for name, symbol in symbols.items()}
    return Table(frame, headers, dict.fromkeys(frame, 2))
