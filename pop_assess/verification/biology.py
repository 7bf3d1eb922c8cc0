"""Growth, maturity and mortality beside the published values."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np

from pop_assess.analyses import ages, biology
from pop_assess.analyses import maturity as ogives
from pop_assess.assessment import Assessment
from pop_assess.inputs.records import Records
from pop_assess.verification.comparison import Comparison

__all__ = ["growth", "length_weight", "maturity", "mean_age", "mortality", "walford"]

Tolerances = dict[str, float | None]


def growth(folder: Path, *, origin: str, tolerances: Tolerances, source: str) -> list[Comparison]:
    """Von Bertalanffy parameters from the randomly sampled specimens of one origin."""
    fish = Records(folder).specimens()
    ours = biology.von_bertalanffy(fish[(fish["origin"] == origin) & fish["random"]])
    return _by_sex(folder, "published/growth.csv", ours, origin, tolerances, source)


def length_weight(
    folder: Path, *, origin: str, tolerances: Tolerances, source: str
) -> list[Comparison]:
    """The length-weight regression from all the specimens of one origin."""
    fish = Records(folder).specimens()
    ours = biology.length_weight(fish[fish["origin"] == origin])
    return _by_sex(folder, "published/length_weight.csv", ours, origin, tolerances, source)


def _by_sex(
    folder: Path, table: str, ours: Any, origin: str, tolerances: Tolerances, source: str
) -> list[Comparison]:
    printed = Records(folder).table(table).set_index(["origin", "sex"]).loc[origin]
    return [
        Comparison(
            f"{name}[{origin} {sex}]",
            printed.loc[sex, name],
            ours.loc[sex, name],
            tolerance,
            "refit",
            source=source,
            note=f"From {ours.loc[sex, 'n']} fish; the paper had {printed.loc[sex, 'n']}.",
        )
        for sex in ("female", "male")
        for name, tolerance in tolerances.items()
    ]


def maturity(
    folder: Path,
    *,
    table: str,
    fitted: str,
    tolerance: float,
    source: str,
    fitted_table: str | None = None,
    columns: dict[str, str] | None = None,
    sex: str | None = None,
    age_50: tuple[float, float] | None = None,
) -> list[Comparison]:
    """The double normal through the printed proportions, at the age where it agrees least.

    `columns` gives the table's names for age, fish and proportion. `age_50` is the published age
    at 50% maturity, and its tolerance.
    """
    stock = Records(folder)
    rows = stock.table(table).rename(columns={old: new for new, old in (columns or {}).items()})
    rows = rows[rows["sex"] == sex] if sex else rows
    ogive = ogives.fit(rows)
    printed = (stock.table(fitted_table) if fitted_table else rows).set_index("age")[fitted]
    age = (printed - ogive(printed.index)).abs().idxmax()
    who = f"{sex} " if sex else ""
    name = f"{who}maturity, worst of {len(printed)} ages (age {age})"
    found = [Comparison(name, printed[age], float(ogive(age)), tolerance, "refit", False, source)]
    if age_50:
        name = f"{who}age at 50% maturity"
        found.append(Comparison(name, age_50[0], ogive.age_50, age_50[1], "refit", False, source))
    return found


def mean_age(
    folder: Path, *, series: str, quarters: str, minimum_samples: int, source: str
) -> list[Comparison]:
    """Mean age from our weighting of the commercial specimens, beside that of the assessment's
    own compositions. Not judged, since the public specimens do not identify trips."""
    records = Records(folder)
    fish = records.specimens().query("origin == 'commercial' and random")
    fish = fish.dropna(subset=["age", "sample_catch"]).rename(columns={"quarter": "stratum"})
    strata = records.table(quarters).rename(columns={"quarter": "stratum", "catch": "size"})
    stock = Assessment(folder).run().stock
    (given,) = (each for each in stock.age_series if each.name == series)
    weighted = ages.weighted_proportions(
        fish, strata, given.ages[-1], minimum_samples=minimum_samples
    )
    ours = ages.mean_age(weighted)
    theirs = given.proportions.sum(axis=1) @ given.ages
    return [
        Comparison(
            f"mean age[{series} {year}]",
            value,
            ours[year],
            None,
            "refit",
            relative=False,
            source=source,
            note="The public specimens do not identify trips, so the weighting cannot be repeated.",
            simulated="ages" in stock.simulated_inputs,
            series=f"mean age[{series}]",
        )
        for year, value in zip(given.years, theirs, strict=True)
        if year in ours.index
    ]


def mortality(
    folder: Path, *, cases: list[dict[str, Any]], tolerance: float, source: str
) -> list[Comparison]:
    """Each case names an `estimator`, its `published` value and the estimator's arguments."""
    comparisons = []
    for case in cases:
        arguments = {key: case[key] for key in case.keys() - {"estimator", "published"}}
        ours = biology.natural_mortality(**arguments)[case["estimator"]]
        name = f"mortality[{case['estimator']}, oldest age {case['oldest_age']}]"
        comparisons.append(
            Comparison(name, case["published"], ours, tolerance, "replay", False, source)
        )
    return comparisons


def walford(
    folder: Path,
    *,
    table: str,
    growth: str,
    length: dict[str, float],
    weight: tuple[float, float],
    last_age: int,
    tolerance: float,
    source: str,
) -> list[Comparison]:
    """The Walford line at each printed age of recruitment, for one growth curve.

    `length` holds the arguments of `length_at_age` or of `schnute_length`; `weight` is a and b.
    """
    curve: Any = biology.length_at_age if "l_infinity" in length else biology.schnute_length
    rows = Records(folder).table(table)
    columns = {"alpha": "alpha_kg", "rho": "rho", "recruit_weight": "weight_at_k_kg"}
    comparisons = []
    for _, row in rows[rows["growth"] == growth].iterrows():
        ages = np.arange(row["k_years"], last_age + 1)
        ours = biology.walford(weight[0] * curve(ages, **length) ** weight[1])
        for name, column in columns.items():
            label = f"Walford {name}[{growth}, k={ages[0]}]"
            values = row[column], ours[name]
            comparisons.append(
                Comparison(
                    label, *values, tolerance, "replay", False, source, series=f"Walford[{growth}]"
                )
            )
    return comparisons
