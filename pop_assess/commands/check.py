"""Validate a stock, and show what was read from each table and what was not."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pop_assess.commands import options, text
from pop_assess.errors import InputError, InputWarning, MissingSourceError, Problem

if TYPE_CHECKING:
    from pop_assess.inputs.account import Account
    from pop_assess.inputs.stock import Stock


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_input(parser)
    parser.add_argument("--run", metavar="R", help="check this run alone (default: all)")


def run(arguments: argparse.Namespace) -> dict[str, Any]:
    from pop_assess.inputs.account import merged

    assessment = options.open_assessment(arguments)
    names = [arguments.run] if arguments.run else assessment.run_names
    runs = []
    problems: list[Problem] = []
    warnings: list[Problem] = []
    skipped: list[Problem] = []
    for name in names:
        try:
            runs.append(assessment.run(name))
            warnings += runs[-1].warnings
        except MissingSourceError as error:
            if name == names[0]:
                raise
            absent = error.problems[0]
            cause = f"run {name} was not checked: {absent.cause}"
            skipped.append(Problem(absent.file, "", cause))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError.of(problems)
    first, stock = runs[0], runs[0].stock
    readings = [assessment.reading(each.name) for each in runs]
    accounts = merged(account for reading in readings for account in reading.tables)
    silenced = dict(pair for reading in readings for pair in reading.silenced)
    notes = dict.fromkeys([*(note for reading in readings for note in reading.notes), *skipped])
    return options.heading(first, first.input_marks) | {
        "ok": True,
        "model": first.config.model,
        "engine": getattr(stock, "engine", "jax"),
        "years": [stock.first_year, stock.last_year],
        "total_catch": float(stock.catch.sum()),
        "estimated_parameters": sum(parameter.estimated for parameter in stock.parameters),
        "data": list(_data(stock)),
        "tables": [_table(account, assessment.folder) for account in accounts],
        "runs": names,
        "warnings": [vars(warning) for warning in dict.fromkeys(warnings)],
        "silenced": [vars(warning) | {"reason": reason} for warning, reason in silenced.items()],
        "notes": [vars(note) for note in notes],
    }


def _data(stock: Stock) -> Iterator[dict[str, Any]]:
    """Each series as the model will have it."""
    for name, catch in zip(stock.fleets, stock.catch, strict=True):
        fished = catch > 0
        years = stock.years[fished].tolist()
        yield {"kind": "catch", "name": name, "years": years, "values": catch[fished].tolist()}
    weights = getattr(stock, "mean_weight", None)
    for kind, indices in (
        ("index", stock.index_series),
        ("mean weight", [weights] if weights else []),
    ):
        for index in indices:
            yield {"kind": kind, "name": index.name, "years": index.years.tolist()} | {
                "values": index.values.tolist(),
                "cv": index.cv.tolist(),
            }
    for each in stock.measurements:
        kind, years = each.kind.replace("_", " "), each.years.tolist()
        yield {"kind": kind, "name": each.name, "years": years, "values": each.values.tolist()}
    for series in stock.compositions:
        by_sex, classes = series.proportions, series.classes
        kind = series.kind.replace("_", " ")
        yield {"kind": kind, "name": series.name, "years": series.years.tolist()} | {
            "classes": [classes[0].item(), classes[-1].item()],
            "sexes": by_sex.shape[1],
            "sample_sizes": series.sample_sizes.tolist(),
            "means": (by_sex.sum(axis=1) @ classes).tolist(),
            "female_shares": by_sex[:, 0].sum(axis=1).tolist() if by_sex.shape[1] > 1 else None,
        }


def _table(account: Account, folder: Path) -> dict[str, Any]:
    path = Path(account.file)
    return {
        "file": (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix(),
        "sheet": account.sheet or None,
        "used": account.used,
        "unused": account.unused,
        "quantities": [vars(use) for use in account.uses],
    }


def _range(values: list[float | None]) -> str:
    known = [each for each in values if each is not None and each == each]
    return " to ".join(dict.fromkeys(map(text.number, (min(known), max(known))))) if known else ""


def _series_rows(data: list[dict[str, Any]]) -> Iterator[tuple[Any, ...]]:
    for each in data:
        years, held = each["years"], _range(each.get("values", []))
        if "cv" in each:
            held += f", CV {_range([round(cv, 3) for cv in each['cv']])}"
        if "classes" in each:
            mean = _range([round(value, 1) for value in each["means"]])
            sexes = "by sex" if each["sexes"] > 1 else "sexes pooled"
            held = (
                f"{_range(each['classes'])}+, {sexes}, sample size {_range(each['sample_sizes'])}"
            )
            held += f", mean {mean}" * bool(mean)
        yield each["kind"], each["name"], _range(years), str(len(set(years))), held


def _table_rows(tables: list[dict[str, Any]]) -> Iterator[tuple[Any, ...]]:
    for table in tables:
        name = Path(table["file"]).name + (f" ({table['sheet']})" if table["sheet"] else "")
        for use in table["quantities"]:
            stated = use["stated_unit"] not in ("", use["unit"])
            unit = f"{use['unit']} from {use['stated_unit']}".strip() if stated else use["unit"]
            quantity = use["quantity"] + f" of {use['series']}" * bool(use["series"])
            yield (
                name,
                use["column"],
                quantity,
                unit,
                _range([use["low"], use["high"]]),
                use["rows"],
            )
            name = ""


def describe(result: dict[str, Any]) -> str:
    summary = (
        f"Model {result['model']} on {result['engine']}, {result['years'][0]}-{result['years'][1]}, "
        f"{result['estimated_parameters']} estimated parameters, {result['total_catch']:,.0f} t caught.\n"
        f"Runs: {', '.join(result['runs'])}"
    )
    series = text.table(
        ("Data", "Series", "Span", "Years", "Values"), _series_rows(result["data"]), 5
    )
    header = ("Table", "Column", "Read as", "Unit", "Range", "Rows")
    read = text.table(header, _table_rows(result["tables"]), left=5)
    remarks = [
        f"unused: {each['file']}: {'; '.join(each['unused'])}"
        for each in result["tables"]
        if each["unused"]
    ]
    remarks += [f"note: {Problem(**each)}" for each in result["notes"]]
    remarks += [
        f"silenced: {each['file']}: {each['name']}: {each['reason']}" for each in result["silenced"]
    ]
    remarks += [f"warning: {InputWarning(**each)}" for each in result["warnings"]]
    verdict = "No errors."
    if count := len(result["warnings"]):
        verdict = (
            f"No errors, but {count} warning{'s' * (count > 1)}, which every result will carry. Mend "
            "the input or, if it is right, add `silence: {NAME: the reason}` to stock.yml."
        )
    return text.report(result, summary, series, read, "\n".join(dict.fromkeys(remarks)), verdict)
