"""Checks of a delay-difference assessment that those of any model do not cover."""

from __future__ import annotations

import math
from collections.abc import Mapping
from pathlib import Path

from pop_assess.assessment import Assessment
from pop_assess.report import names
from pop_assess.verification.comparison import Comparison
from pop_assess.verification.model import is_comparable

__all__ = ["objective_terms", "overfishing"]


def objective_terms(
    folder: Path,
    *,
    tolerance: float,
    source: str,
    exceptions: Mapping[str, float] | None = None,
    note: str = "",
) -> list[Comparison]:
    """The worst term of each run in published/objective.csv. `exceptions` are other tolerances."""
    assessment, rows = Assessment(folder), []
    for name, terms in assessment.table("published/objective").groupby("run", sort=False):
        run, published = assessment.run(str(name)), terms.set_index("name")["value"]
        ours = published.index.to_series().map(run.components)
        worst = str((ours - published).abs().fillna(math.inf).idxmax())
        rows.append(
            Comparison(
                f"{name}: objective, worst of {len(terms)} terms ({worst})",
                published[worst],
                ours[worst] if run.mode.converged else math.nan,
                (exceptions or {}).get(run.name, tolerance),
                "refit",
                relative=False,
                source=source,
                note=note,
                symbol=names.term(worst, run.stock),
            )
        )
    return rows


def overfishing(
    folder: Path, *, composite: str, published: float, tolerance: float, source: str, note: str = ""
) -> list[Comparison]:
    """The chance that the last year's exploitation rate was above that at MSY."""
    pooled = Assessment(folder).composite(composite)
    ours = (pooled.quantities["u_over_u_MSY"] > 1).mean() if is_comparable(pooled) else math.nan
    year = pooled.stock.last_year
    return [
        Comparison(
            f"{composite}: u>uMSY in {year}",
            published,
            ours,
            tolerance,
            "refit",
            relative=False,
            source=source,
            note=note,
            symbol=f"{names.criterion('u>uMSY', pooled.stock)}, {year}",
        )
    ]
