"""The search for effects of climate on recruitment, beside the published finding."""

from __future__ import annotations

from pathlib import Path

from pop_assess.analyses import climate
from pop_assess.assessment import Assessment
from pop_assess.inputs.records import Records
from pop_assess.verification.comparison import Comparison

__all__ = ["effects_detected"]


def effects_detected(
    folder: Path, *, years: tuple[int, int], published: int, source: str
) -> list[Comparison]:
    """How many of the 90% intervals exclude zero, with recruitment from the base run."""
    winters = climate.winter_means(Records(folder).climate())
    base = Assessment(folder).run()
    recruitment = base.trajectories["recruitment"]
    results = climate.screen(recruitment, winters, years=range(years[0], years[1] + 1))
    notes = (f"Of {len(results)} intervals, from {len(winters.columns)} indices", *base.marks)
    return [
        Comparison(
            "climate effects detected",
            published,
            int(results["detected"].sum()),
            None,
            "refit",
            relative=False,
            source=source,
            note="; ".join(notes) + ".",
            simulated=bool(base.stock.simulated_inputs),
        )
    ]
