"""Operating models and closed-loop performance, beside those of a published evaluation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from pop_assess.assessment import Assessment
from pop_assess.assessment.evaluation import Evaluation
from pop_assess.models.age_structured.equilibrium import Equilibria
from pop_assess.mse import rules
from pop_assess.mse.monitoring import Data
from pop_assess.mse.settings import ENSEMBLE
from pop_assess.verification.comparison import Comparison

__all__ = ["generation_time", "performance", "reference_points", "scenarios", "tuned_tacs"]

#: The column of `published/mp_performance.csv` that holds each measure, and what it is called.
MEASURES = {
    "p_above_limit": ("p_b2076_above_lrp", "P(final B > LRP)"),
    "p_decline": ("p_b2029_below_b2020", "P(decline)"),
    "final_depletion": ("b2076_over_b0", "final depletion"),
    "catch_10": ("median_catch_10yr_t", "ten-year catch"),
    "aav_10": ("aav_10yr_pct", "ten-year AAV"),
    "first_tac": ("tac_2020_t", "first TAC"),
    "first_catch": ("catch_2020_t", "first catch"),
}


def _evaluations(folder: Path, replicates: int = 2) -> list[Evaluation]:
    assessment = Assessment(folder)
    areas = assessment.run().config.mse.areas
    return [Evaluation(assessment, area, replicates=replicates) for area in areas]


def _published(evaluation: Evaluation, name: str) -> pd.DataFrame:
    table = evaluation.ensemble.assessment.table(f"published/{name}")
    return table[table["area"] == evaluation.area]


def reference_points(folder: Path, tolerance: float, source: str) -> list[Comparison]:
    """The published B0, M and steepness, through our equilibrium."""
    found = []
    for evaluation in _evaluations(folder):
        table = _published(evaluation, "om_estimates").set_index("om")
        for name, model in evaluation.operating_models.items():
            points, row = {key: each[0] for key, each in model.points.items()}, table.loc[name]
            pairs = {
                "BMSY": (1000 * row["bmsy_kt"], points["B_MSY"]),
                "FMSY": (row["fmsy_per_yr"], -np.log1p(-points["u_MSY"])),
                "MSY": (1000 * row["msy_kt"], points["MSY"]),
            }
            found += [
                Comparison(
                    f"{evaluation.area} {name} {what}",
                    *pair,
                    tolerance,
                    "replay",
                    True,
                    source,
                    series=f"{what} of the operating models",
                )
                for what, pair in pairs.items()
            ]
    return found


def scenarios(folder: Path, tolerance: float, source: str) -> list[Comparison]:
    """The same for each row of published/om_grid.csv, with the base model's selectivity.

    The table has few digits, so half of the last one is added to each tolerance.
    """
    found = []
    for evaluation in _evaluations(folder):
        table, model = _published(evaluation, "om_grid"), evaluation.ensemble.reference
        model = model.take(np.zeros(len(table), dtype=np.int64))
        M = table["m_per_yr"].to_numpy()[:, None, None, None] + 0 * model.population.mortality
        population = replace(model.population, mortality=M, h=table[["steepness"]].to_numpy())
        B0 = 1000 * table[["b0_kt"]].to_numpy()
        R0 = B0 / population.spawning(population.per_recruit()[0])
        population = replace(population, R0=R0, B0=B0)
        highest = evaluation.run.config.reference_points.max_rate
        best = Equilibria(population, model.rate_shares).msy(highest)
        columns = {
            "BMSY": (1000 * table["bmsy_kt"], best.spawning, 50),
            "FMSY": (table["fmsy_per_yr"], -np.log1p(-best.exploitation), 0.0005),
            "MSY": (1000 * table["msy_kt"], best.catch, 5),
        }
        found += [
            Comparison(
                f"{evaluation.area} {name} {what}",
                *(printed, value, tolerance + rounding / printed, "replay", True, source),
                note=f"The tolerance is {tolerance:.0%} plus the rounding of the printed value.",
                series=f"{what} of the scenarios",
            )
            for what, (published, ours, rounding) in columns.items()
            for name, printed, value in zip(table["scenario"], published, ours, strict=True)
        ]
    return found


def generation_time(
    folder: Path, published: float, tolerance: float, source: str
) -> list[Comparison]:
    return [
        Comparison(
            f"{each.area} generation time",
            published,
            each.generation_time,
            tolerance,
            "replay",
            True,
            source,
        )
        for each in _evaluations(folder)
    ]


def tuned_tacs(folder: Path, year: int, tolerance: float, source: str) -> list[Comparison]:
    """Baranov's catch at the published tuned F, from the spawning biomass in `year`."""
    found = []
    note = f"The {year} biomass is an input of the operating models."
    for evaluation in _evaluations(folder):
        for family, rows in _published(evaluation, "tuned_tac").groupby("mp_family", sort=False):
            F, ours = rows["f_tune_per_yr"].iloc[0], {}
            for name, model in evaluation.operating_models.items():
                Z = F + model.population.mortality.mean()
                ours[name] = evaluation.history[name][year].iloc[0] * F / Z * -np.expm1(-Z)
            ours[ENSEMBLE] = sum(ours[name] * weight for name, weight in evaluation.weights.items())
            found += [
                Comparison(
                    f"{evaluation.area} {name} TAC at F = {F} ({family})",
                    *(tac, ours[name], tolerance, "calibrated", True, source, note),
                    series="tuned TAC",
                )
                for name, tac in zip(rows["om"], rows["tac_t"], strict=True)
            ]
    return found


def beside_published(
    evaluation: Evaluation, procedures: Sequence[str] | None = None
) -> pd.DataFrame:
    """The ensemble's measures: columns procedure, metric, published, value and error."""
    table = _published(evaluation, "mp_performance")
    columns = {column: metric for metric, (column, _) in MEASURES.items()}
    table = table[table["om"] == ENSEMBLE].rename(columns=columns | {"mp": "procedure"})
    published = table.melt("procedure", list(MEASURES), "metric", "published")
    ours = evaluation.performance(procedures).query("operating_model == @ENSEMBLE")
    return ours.drop(columns="operating_model").merge(published, on=["procedure", "metric"])


def performance(
    folder: Path,
    procedures: Sequence[str],
    replicates: int,
    absolute: Mapping[str, float],
    relative: Mapping[str, float],
    source: str,
) -> list[Comparison]:
    """The weighted measures that have an `absolute` or a `relative` tolerance.

    A first TAC is left out where the procedure is given it as an input.
    """
    tolerances = {**absolute, **relative}
    return [
        Comparison(
            f"{evaluation.area} {row['procedure']} {MEASURES[row['metric']][1]}",
            *(row["published"], row["value"], tolerances[row["metric"]], "calibrated"),
            relative=row["metric"] in relative,
            source=source,
            note=f"Current status is an input; {replicates} replicates of each operating model.",
        )
        for evaluation in _evaluations(folder, replicates)
        for row in beside_published(evaluation, procedures).to_dict("records")
        if row["metric"] in tolerances
        and (
            row["metric"] != "first_tac" or not evaluation.procedures[row["procedure"]].initial_tac
        )
    ]


def add_carried_overage(evaluation: Evaluation, name: str, procedure: str, through: int) -> None:
    """Adds an index procedure that, up to the year `through`, builds on last year's catch and not
    on its TAC. An overage then raises the TACs that follow, which the printed rule does not do."""
    settings = evaluation.procedures[procedure]
    weights = 1 / np.log1p(np.square(list(settings.cvs.values())))

    def rule(data: Data) -> float:
        values = np.array([data.indices[each].values[-2:] for each in settings.cvs])
        trend = np.average(values[:, 1] / values[:, 0] - 1, weights=weights)
        basis = data.catch[:, -1].sum() if data.year <= through else data.last_tac
        return float(basis * rules.trend_multiplier(settings, trend))

    evaluation.add(name, rule, **settings.model_dump(include={"initial_tac", "floor", "overages"}))
