"""Tables of a run's diagnostics."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from pop_assess.diagnostics import profiles
from pop_assess.inputs.stock import Stock
from pop_assess.report import names, numbers, verdict
from pop_assess.report.language import translate
from pop_assess.report.table import Format, Table

if TYPE_CHECKING:
    from pop_assess.assessment.diagnosis import Diagnosis

_signed = partial(numbers.percent, sign=True)


def source(key: str, stock: Stock) -> str:
    """Plain text for a term of the objective, such as `index[synoptic]`."""
    kind, _, name = key.removesuffix("]").partition("[")
    known = {
        "index": translate("Index, {name}", name=stock.label(name)),
        "ages": translate("Ages, {name}", name=stock.label(name)),
        "lengths": translate("Lengths, {name}", name=stock.label(name)),
        "prior": translate("Priors"),
        "recruitment": translate("Recruitment deviations"),
        "penalty": translate("Penalty"),
    }
    other = kind.replace("_", " ").capitalize()
    return known.get(kind) or (f"{other}, {stock.label(name)}" if name else other)


def statistic(name: str) -> str:
    return {
        "spread": translate("Size of residuals"),
        "persistence": translate("Their persistence"),
        "oldest": translate("Share in the last class"),
        "first_sex": translate("Share of females"),
    }[name]


def method(name: str) -> str:
    known = {"mode": translate("Mode"), "posterior": translate("Posterior median")}
    return known.get(name) or translate("Mode, multinomial")


def self_test_marks(diagnosis: Diagnosis) -> tuple[str, ...]:
    return (translate("Simulated data"), *diagnosis.posterior_marks)


def modes(diagnosis: Diagnosis) -> Table:
    symbols = {name: str(names.symbol(name, diagnosis.stock)) for name in ("B0", "depletion")}
    return Table(
        diagnosis.modes,
        headers=symbols
        | {"excess": translate("Objective above the fit's"), "starts": translate("Starts")},
        formats={"excess": 3, "B0": numbers.significant, "depletion": 3},
        marks=diagnosis.marks,
    )


def across_runs(diagnoses: Sequence[Diagnosis]) -> Table:
    rows = [
        {"run": names.run(each.run.name, each.run.label)}
        | {key: each.jitter_tally[key] for key in ("same", "worse", "better", "failed")}
        | {"rho": each.mohns_rho["spawning_biomass"], "mase": each.mase}
        for each in diagnoses
    ]
    ended = translate("Jittered starts, by where they ended")
    return Table(
        pd.DataFrame(rows),
        headers={
            "run": translate("Run"),
            "same": (ended, translate("Same mode")),
            "worse": (ended, translate("Worse")),
            "better": (ended, translate("Better")),
            "failed": (ended, translate("Failed")),
            "rho": translate("Mohn's rho"),
            "mase": "MASE",
        },
        formats={"rho": 2, "mase": 2},
        marks=verdict.naming_runs({each.run.name: each.marks for each in diagnoses}),
    )


def retrospective(diagnosis: Diagnosis) -> Table:
    peels = diagnosis.retrospective
    labels = [
        str(year) if converged else f"{year} ({translate('not converged')})"
        for year, converged in zip(peels["year"], peels["converged"], strict=True)
    ]
    rows = peels.assign(year=labels).drop(columns="converged").to_dict("records")
    table = pd.DataFrame([*rows, {"year": translate("Mohn's rho")} | diagnosis.mohns_rho])
    return Table(
        table,
        headers={
            "year": translate("Last year of data, $y$"),
            "spawning_biomass": "$B_{y+1}$",
            "spawning_biomass_last_data_year": "$B_y$",
            "depletion": "$B_{y+1}/B_0$",
            "exploitation": "$u_y$",
            "recruitment": "$R_y$",
        },
        formats=dict.fromkeys(diagnosis.mohns_rho, 3),
        marks=diagnosis.marks,
    )


def runs_tests(diagnosis: Diagnosis) -> Table:
    tests = diagnosis.runs_tests
    return Table(
        tests.assign(source=[source(key, diagnosis.stock) for key in tests["source"]]),
        headers={
            "source": translate("Series"),
            "observations": translate("Years"),
            "above": (translate("Above the fit"), translate("Years")),
            "p_balance": (translate("Above the fit"), "$p$"),
            "runs": (translate("Runs of one sign"), translate("Observed")),
            "expected": (translate("Runs of one sign"), translate("Expected")),
            "p": (translate("Runs of one sign"), "$p$"),
        },
        formats={"expected": 1, "p": numbers.probability, "p_balance": numbers.probability},
        marks=diagnosis.marks,
    )


def profile_limits(diagnosis: Diagnosis) -> Table:
    rows = []
    for name, table in diagnosis.profiles.items():
        kept, value = table[table["converged"]], partial(names.value, name)
        low, high = profiles.interval(table)
        rows.append(
            {
                "parameter": names.symbol(name, diagnosis.stock),
                "mode": value(diagnosis.run.mode.values[diagnosis.stock.positions[name]]),
                "low": value(low),
                "high": value(high),
                "range": numbers.span(value(kept["value"].min()), value(kept["value"].max())),
                "depletion": numbers.span(
                    *(numbers.number(each, 2) for each in kept["depletion"].agg(["min", "max"]))
                ),
                "failed": len(table) - len(kept),
            }
        )
    limits, whole = translate("95% limits"), translate("Over the whole profile")
    return Table(
        pd.DataFrame(rows, dtype=object),
        headers={
            "parameter": translate("Parameter"),
            "mode": translate("Mode"),
            "low": (limits, translate("Lower")),
            "high": (limits, translate("Upper")),
            "range": (whole, translate("Range")),
            "depletion": (whole, translate("Depletion")),
            "failed": (whole, translate("Failed fits")),
        },
        markdown=["parameter"],
        marks=diagnosis.marks,
    )


def age_residuals(diagnosis: Diagnosis) -> Table:
    neighbours = {"next_age": translate("Next age"), "cohort": translate("Same cohort")}
    return _residuals(diagnosis, diagnosis.residual_summary, neighbours)


def length_residuals(diagnosis: Diagnosis) -> Table:
    neighbours = {"next_length": translate("Next length")}
    return _residuals(diagnosis, diagnosis.length_residual_summary, neighbours)


def age_at_length_residuals(diagnosis: Diagnosis) -> Table:
    neighbours = {"next_age": translate("Next age")}
    return _residuals(diagnosis, diagnosis.age_at_length_residual_summary, neighbours)


def _residuals(diagnosis: Diagnosis, table: pd.DataFrame, neighbours: dict[str, str]) -> Table:
    return Table(
        table.assign(series=table["series"].map(diagnosis.stock.label)),
        headers={
            "series": translate("Series"),
            "count": translate("Residuals"),
            "mean": translate("Mean"),
            "sd": translate("SD"),
            "p": "$p$",
            **{key: (translate("Correlation with"), each) for key, each in neighbours.items()},
        },
        formats={"mean": 2, "sd": 2, "p": numbers.probability, **dict.fromkeys(neighbours, 2)},
        marks=diagnosis.marks,
    )


def predictive(diagnosis: Diagnosis) -> Table:
    found = diagnosis.predictive["p_values"]
    rows, columns = (list(dict.fromkeys(found[key])) for key in ("source", "statistic"))
    table = found.pivot(index="source", columns="statistic", values="p").loc[rows, columns]
    table.index = pd.Index([source(key, diagnosis.stock) for key in rows], name="source")
    return Table(
        table,
        headers={"source": translate("Series")} | {name: statistic(name) for name in columns},
        formats=dict.fromkeys(columns, numbers.probability),
        marks=diagnosis.posterior_marks,
    )


def recovery(diagnosis: Diagnosis) -> Table:
    found = diagnosis.self_test.set_index(["method", "quantity"])
    order = list(found.loc["mode"].index)
    measures: dict[str, tuple[str, Format]] = {
        "bias": (translate("Bias"), _signed),
        "coverage": (translate("Coverage"), numbers.percent),
    }
    columns = {f"{way}_{key}": (way, key) for way in found.index.unique(0) for key in measures}
    symbols = [names.symbol(name.removeprefix("log_"), diagnosis.stock) for name in order]
    return Table(
        pd.DataFrame(
            {"quantity": symbols}
            | {name: found.loc[way][key].to_numpy() for name, (way, key) in columns.items()}
        ),
        headers={"quantity": translate("Quantity")}
        | {name: (method(way), measures[key][0]) for name, (way, key) in columns.items()},
        formats={name: measures[key][1] for name, (_, key) in columns.items()},
        markdown=["quantity"],
        marks=self_test_marks(diagnosis),
    )
