"""Survey and CPUE indices beside the published ones."""

from __future__ import annotations

from pathlib import Path

from pop_assess.analyses import cpue, surveys
from pop_assess.inputs.records import Records
from pop_assess.verification.comparison import Comparison

__all__ = ["arithmetic_cpue", "combined_cpue", "swept_area"]


def swept_area(
    folder: Path, *, series: str, strata: str, tolerance: float, source: str
) -> list[Comparison]:
    """Biomass from the tows. The CVs are shown without being judged."""
    stock = Records(folder)
    ours = surveys.swept_area(stock.tows(), stock.table(strata)).set_index("year")
    published = stock.table("published/survey_biomass.csv")
    published = published[published["series"] == series].set_index("year")
    quantities = {"biomass": "biomass", "cv": "analytic CV", "bootstrap_cv": "bootstrap CV"}
    return [
        Comparison(
            f"{series} {name}[{year}]",
            float(value),
            ours.loc[year, column],
            tolerance if column == "biomass" else None,
            "refit",
            relative=column == "biomass",
            source=source,
            note="" if column == "biomass" else "Shown for information; the biomass is judged.",
            series=f"{series} {name}",
        )
        for column, name in quantities.items()
        for year, value in published[column].items()
    ]


def combined_cpue(
    folder: Path, *, table: str, zero_share: float, tolerance: float, source: str
) -> list[Comparison]:
    """The delta index from the published lognormal and binomial ones."""
    printed = Records(folder).table(table).pivot(index="year", columns="series", values="index")
    ours = cpue.combine(printed["lognormal"], printed["binomial"], zero_share)
    note = "The base year's share of empty tows is not printed, and was chosen to match."
    return [
        Comparison(
            f"combined CPUE[{year}]",
            value,
            own,
            tolerance,
            "calibrated",
            False,
            source,
            note,
            series="combined CPUE",
        )
        for (year, value), own in zip(printed["combined"].items(), ours, strict=True)
    ]


def arithmetic_cpue(
    folder: Path, *, table: str, totals: str, catch: str, effort: str, tolerance: float, source: str
) -> list[Comparison]:
    """The unstandardised index from each year's total catch and effort."""
    stock = Records(folder)
    printed = stock.table(table).pivot(index="year", columns="series", values="index")
    records = stock.table(totals).rename(columns={catch: "catch", effort: "effort"})
    ours = cpue.nominal(records).set_index("year")["arithmetic"]
    return [
        Comparison(
            f"arithmetic CPUE[{year}]",
            value,
            ours[year],
            tolerance,
            "refit",
            False,
            source,
            series="arithmetic CPUE",
        )
        for year, value in printed["arithmetic"].items()
    ]
