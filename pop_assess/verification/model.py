"""A run's mode, posterior and decision tables against published ones, for any stock."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pop_assess.assessment import Assessment, Run
from pop_assess.assessment.results import Results
from pop_assess.report import names, numbers
from pop_assess.report.language import translate
from pop_assess.report.markup import escape
from pop_assess.verification.comparison import Comparison

__all__ = ["decision_tables", "mode", "objective", "posterior", "sdnr"]

Tolerances = float | Mapping[str, float | None] | None


def is_comparable(results: Results) -> bool:
    """A comparison with a paper is not advice, so of the verdict only convergence matters."""
    return results.converged or results.draft


def _results(assessment: Assessment, name: str) -> Results:
    return (
        assessment.composite(name) if name in assessment.composite_names else assessment.run(name)
    )


def _compare(
    results: Results,
    quantity: str,
    symbol: str,
    values: tuple[float, float],
    tolerance: float | None,
    options: dict[str, Any],
) -> Comparison:
    """`options` are the other fields of a Comparison, as the checks file gives them."""
    fields: dict[str, Any] = {
        "kind": "refit",
        "simulated": bool(results.stock.simulated_inputs),
        "symbol": symbol,
    } | options
    return Comparison(
        f"{results.name}: {quantity}", float(values[0]), float(values[1]), tolerance, **fields
    )


def _tolerance(tolerance: Tolerances, name: str) -> float | None:
    return tolerance.get(name) if isinstance(tolerance, Mapping) else tolerance


def _published(assessment: Assessment, table: str, run: str) -> Any:
    frame = assessment.table(f"published/{table}")
    return (frame[frame["run"] == run] if "run" in frame else frame).set_index("name")


def _if_converged(converged: bool, value: float) -> float:
    return value if converged else float("nan")


def mode(
    folder: Path,
    quantities: Sequence[str],
    tolerance: Tolerances,
    run: str = "base",
    table: str = "mode",
    **options: Any,
) -> list[Comparison]:
    """Against columns name and value (and run, if the table has several)."""
    assessment = Assessment(folder)
    fitted, published = assessment.run(run), _published(assessment, table, run)["value"]
    return [
        _compare(
            fitted,
            f"{name} at the mode",
            names.symbol(name, fitted.stock).source,
            (published[name], _if_converged(fitted.mode.converged, fitted.estimates[name])),
            _tolerance(tolerance, name),
            options,
        )
        for name in quantities
    ]


def objective(
    folder: Path,
    terms: Sequence[str],
    tolerance: float | None,
    run: str = "base",
    table: str = "objective",
    **options: Any,
) -> list[Comparison]:
    """Terms of the objective, by absolute difference."""
    assessment = Assessment(folder)
    fitted, published = assessment.run(run), _published(assessment, table, run)["value"]
    ours, options = (
        fitted.components | {"total": fitted.mode.objective},
        {"relative": False} | options,
    )
    return [
        _compare(
            fitted,
            f"objective, {term}",
            names.term(term, fitted.stock),
            (published[term], ours[term]),
            tolerance,
            options,
        )
        for term in terms
    ]


def posterior(
    folder: Path,
    quantities: Sequence[str],
    tolerance: Tolerances,
    run: str = "base",
    limits_tolerance: float | None = None,
    table: str = "posterior",
    main_peak: bool = False,
    **options: Any,
) -> list[Comparison]:
    """Medians against column q50; with `limits_tolerance`, q05 and q95 too.

    `main_peak` leaves out the far tail of R0. Where a tolerance is set, chains that have not converged fail it.
    """
    assessment = Assessment(folder)
    results = assessment.run(run).main_peak if main_peak else _results(assessment, run)
    published = _published(assessment, table, run)
    points = [("q50", 1, "median", translate("median"))]
    if limits_tolerance is not None:
        points += [
            ("q05", 0, "5%", numbers.percent(0.05)),
            ("q95", 2, "95%", numbers.percent(0.95)),
        ]
    rows = []
    for name in quantities:
        for column, place, word, written in points:
            allowed = _tolerance(tolerance, name) if column == "q50" else limits_tolerance
            ours = _if_converged(
                is_comparable(results) or allowed is None, results.quantiles[name][place]
            )
            symbol = f"{names.symbol(name, results.stock)}, {written}"
            rows.append(
                _compare(
                    results,
                    f"{name}, {word}",
                    symbol,
                    (published.loc[name, column], ours),
                    allowed,
                    options,
                )
            )
    return rows


def decision_tables(
    folder: Path,
    tolerance: float | None,
    run: str = "base",
    table: str = "decision_tables",
    **options: Any,
) -> list[Comparison]:
    """The worst cell of each table, against columns criterion, catch, year and probability."""
    assessment = Assessment(folder)
    results, published = _results(assessment, run), assessment.table(f"published/{table}")
    published = published[published["run"] == run] if "run" in published else published
    criteria, keys = list(dict.fromkeys(published["criterion"])), ["criterion", "catch", "year"]
    cells = published.astype({"catch": float}).assign(ours=float("nan"))
    if is_comparable(results):
        years = int(published["year"].max()) - results.stock.current_year
        ours = results.regardless().decision_table(
            sorted(set(cells["catch"])), years=years, criteria=criteria
        )
        cells = cells.drop(columns="ours").merge(
            ours.rename(columns={"probability": "ours"}), "left", keys
        )
    cells["gap"] = (cells["ours"] - cells["probability"]).abs().fillna(float("inf"))
    return [
        _compare(
            results,
            f"{worst['criterion']}, worst of {count} cells ({worst['catch']:g} t, {worst['year']})",
            f"{names.criterion(worst['criterion'], results.stock)}, {numbers.number(worst['catch'])} t, {worst['year']}",
            (worst["probability"], worst["ours"]),
            tolerance,
            {"relative": False} | options,
        )
        for _, group in cells.groupby("criterion", sort=False)
        for worst, count in [(group.loc[group["gap"].idxmax()], len(group))]
    ]


def sdnr(
    folder: Path, run: str, scales: Mapping[str, float], tolerance: float | None, **options: Any
) -> list[Comparison]:
    """The factors by which `reweighting.indices: sdnr` scales the CVs, against those given."""
    fitted: Run = Assessment(folder).run(run)
    pairs = zip(fitted.stock.index_series, fitted.fitted_stock.index_series, strict=True)
    ours = {given.name: scaled.cv[0] / given.cv[0] for given, scaled in pairs}
    return [
        _compare(
            fitted,
            f"SDNR scale of {name}",
            f"{translate('SDNR')}, {escape(fitted.stock.label(name))}",
            (scale, ours[name]),
            tolerance,
            options,
        )
        for name, scale in scales.items()
    ]
