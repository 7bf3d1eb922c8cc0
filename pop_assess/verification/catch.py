"""Catch reconstructions beside the published ones."""

from __future__ import annotations

from pathlib import Path

import pandas as pd

from pop_assess.analyses import catch
from pop_assess.inputs.records import Records
from pop_assess.verification.comparison import Comparison

__all__ = ["reconstruction", "species_shares", "split_species"]


def rebuilt_beside_published(folder: Path, published: str, column: str) -> pd.DataFrame:
    """By year: the `published` catch, the `rebuilt` one, and the `observed_discards` within it."""
    stock = Records(folder)
    records = stock.assembled("catch")
    rebuilt = catch.reconstruct(records, stock.table("catch_ratios.csv"))
    table = {
        "published": stock.table(published).set_index("year")[column],
        "rebuilt": rebuilt.groupby("year")["catch"].sum(),
        "observed_discards": records.groupby("year")["discarded"].sum(),
    }
    return pd.DataFrame(table)


def reconstruction(
    folder: Path,
    *,
    published: str,
    column: str,
    tolerance: float,
    source: str,
    discards_counted_twice: bool = False,
) -> list[Comparison]:
    """Every year's catch from its components, at the published ratios."""
    table = rebuilt_beside_published(folder, published, column)
    repeated = table["observed_discards"] * discards_counted_twice
    note = "The paper counts observed discards twice, and so does this comparison."
    yearly = [
        Comparison(
            f"catch[{year}]",
            row["published"],
            row["rebuilt"] + repeated[year],
            tolerance,
            "replay",
            relative=False,
            source=source,
            note=note if discards_counted_twice else "",
            series="catch",
        )
        for year, row in table.iterrows()
    ]
    totals = table["published"].sum(), table["rebuilt"].sum()
    note = "Each year is judged, and not the total."
    note += " Ours counts discards once." * discards_counted_twice
    return [*yearly, Comparison("catch[all]", *totals, None, "replay", source=source, note=note)]


def species_shares(
    folder: Path, *, published: dict[str, float], tolerance: float, source: str
) -> list[Comparison]:
    """The species' share of the aggregate landings in each area, pooled over years."""
    records = Records(folder).assembled("species_composition")
    gamma = catch.ratios(records, by=["area"], pooled=True).set_index("area")["gamma"]
    return [
        Comparison(
            f"gamma[{area}]", value, gamma[area], tolerance, "refit", False, source, series="gamma"
        )
        for area, value in published.items()
    ]


def split_species(
    folder: Path,
    *,
    table: str,
    years: str,
    other_discard_rates: dict[str, float],
    quantities: dict[str, str],
    tolerance: float,
    source: str,
) -> list[Comparison]:
    """A species' share of a two-species catch, from its share of the landings and the discard
    rates. `quantities` gives the table's names for landed_share, discard_rate and catch_share."""
    rows = Records(folder).table(table)
    rows = rows[rows["years"].astype(str) == str(years)]
    printed = rows.pivot(index="area", columns="quantity", values="proportion")
    printed = printed.rename(columns={theirs: ours for ours, theirs in quantities.items()})
    comparisons = []
    for area, other_rate in other_discard_rates.items():
        share, rate = printed.loc[area, ["landed_share", "discard_rate"]]
        shares = pd.DataFrame(
            {"species": ["assessed", "other"], "area": area, "share": [share, 1 - share]}
        ).assign(discard_rate=[rate, other_rate])
        one_tonne = pd.DataFrame({"year": [0], "area": area, "landed": 1.0})
        split = catch.split_species(one_tonne, shares).set_index("species")["catch"]
        values = printed.loc[area, "catch_share"], split["assessed"] / split.sum()
        name = f"share of catch[{area}]"
        comparisons.append(
            Comparison(name, *values, tolerance, "replay", False, source, series="share of catch")
        )
    return comparisons
