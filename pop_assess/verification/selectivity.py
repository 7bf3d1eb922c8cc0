"""Selectivity priors beside the published ones."""

from __future__ import annotations

from pathlib import Path

from pop_assess.analyses import selectivity
from pop_assess.inputs.records import Records
from pop_assess.verification.comparison import Comparison

__all__ = ["priors"]


def priors(
    folder: Path, *, table: str, published: str, tolerance: float, source: str
) -> list[Comparison]:
    stock = Records(folder)
    ours = selectivity.priors(stock.table(f"{table}.csv"))
    return [
        Comparison(
            f"{name}[{row['curve']}]",
            row[name],
            value,
            tolerance,
            "refit",
            False,
            source,
            series=f"selectivity[{row['curve']}]",
        )
        for row in stock.table(f"{published}.csv").to_dict("records")
        for name, value in ours.loc[row["curve"]].items()
    ]
