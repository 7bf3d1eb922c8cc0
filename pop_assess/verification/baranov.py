"""Published parameters run through the Baranov model, and lengths simulated from them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pop_assess.advice import stock_size
from pop_assess.assessment import Assessment
from pop_assess.cache import stored
from pop_assess.errors import InputError
from pop_assess.inputs import life_history
from pop_assess.inputs.stock import Floats, LengthSeries
from pop_assess.models.age_structured.model import AgeStructured
from pop_assess.models.age_structured.settings import Schema
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.report import baranov as show
from pop_assess.verification.comparison import Comparison

__all__ = ["replayed_biomass", "replayed_numbers", "replayed_quantities"]


def _base(folder: Path) -> tuple[Assessment, AgeStructuredStock, Schema]:
    run = (assessment := Assessment(folder)).run()
    if not (
        isinstance(run.stock, AgeStructuredStock)
        and isinstance(run.config, Schema)
        and run.stock.fishing == "estimated_F"
    ):
        raise InputError(folder, "model", "this check is for a model that estimates F")
    return assessment, run.stock, run.config


def replay(folder: Path, horizon: int = 10) -> dict[str, Any]:
    """What published/parameters.csv implies: `values`, `numbers`, `trajectories`, `quantities`.

    The table names every parameter, with `log_F[YEAR]` in place of each F deviation.
    """
    assessment, stock, config = _base(folder)
    given = assessment.table("published/parameters").set_index("name")["value"]
    names = [each.name.replace("F_deviation", "log_F") for each in stock.parameters]
    if absent := [name for name in names if name not in given]:
        raise InputError(folder / "published" / "parameters.csv", "", f"lacks {absent[0]}")
    largest = config.reference_points.max_rate

    def compute() -> dict[str, Any]:
        model = AgeStructured(stock)
        F = np.exp(given.reindex([f"log_F[{year}]" for year in stock.years]).to_numpy())
        draws = model.with_F(given[names].to_numpy(), F[None])[None]
        points = model.reference_points(draws, np.array([0, largest]))
        ahead = stock_size.outcomes(model, draws, largest, np.zeros((1, horizon + 1)))
        points |= {f"{name}[{policy}]": each for (name, policy), each in ahead.items()}
        points["F_over_F_MSY"] = F[-1] / points["F_MSY"]
        trajectories = model.states(draws).trajectories
        return {
            "values": draws[0],
            "numbers": model.at(draws[0], ["numbers"])["numbers"][:, 0, 0],
            "trajectories": pd.DataFrame(
                {name: each[0, : len(stock.years)] for name, each in trajectories.items()},
                index=stock.years,
            ),
            "quantities": {name: float(each[0]) for name, each in points.items()},
        }

    key = (stock, given, largest, horizon)
    return stored("replays", key, compute)


def replayed_numbers(
    folder: Path,
    *,
    fish_per_unit: float,
    margin: float,
    relative_margin: float,
    tolerance: float,
    source: str,
    note: str = "",
) -> list[Comparison]:
    """The share of published/numbers_at_age.csv that is matched to within the two margins' sum."""
    assessment, stock, _ = _base(folder)
    printed = assessment.table("published/numbers_at_age").set_index("year")
    ours = replay(folder)["numbers"][printed.index - stock.first_year] * 1e3 / fish_per_unit
    close = np.abs(ours - printed.to_numpy()) <= margin + relative_margin * printed.to_numpy()
    quantity = f"share of {close.size} numbers at age matched"
    return [Comparison(quantity, 1, close.mean(), tolerance, "replay", False, source, note)]


def replayed_biomass(
    folder: Path, *, tolerance: float, source: str, note: str = ""
) -> list[Comparison]:
    """The worst year of each series in published/biomass.csv."""
    printed = Assessment(folder).table("published/biomass").set_index("year")
    ours, rows = replay(folder)["trajectories"].loc[printed.index], []
    for name in printed:
        year = (ours[name] / printed[name] - 1).abs().idxmax()
        quantity = f"{str(name).replace('_', ' ')}, worst of {len(printed)} years ({year})"
        values = printed[name][year], ours[name][year]
        rows.append(Comparison(quantity, *values, tolerance, "calibrated", True, source, note))
    return rows


def replayed_quantities(
    folder: Path,
    *,
    horizon: int,
    published: Mapping[str, Sequence[float]],
    source: str,
    note: str = "",
) -> list[Comparison]:
    """`published` gives each quantity's value and relative tolerance."""
    ours, stock = replay(folder, horizon)["quantities"], _base(folder)[1]
    return [
        Comparison(
            f"replayed {name}",
            value,
            ours[name],
            tolerance,
            "replay",
            source=source,
            note=note,
            symbol=show.symbol(name, stock, horizon),
        )
        for name, (value, tolerance) in published.items()
    ]


def length_recovery(
    folder: Path, design: Mapping[str, tuple[Sequence[int], float]], bins: Sequence[float]
) -> dict[str, Any]:
    """Adds lengths drawn from the replayed population to the real data, and fits again.

    `design` gives each gear's years and sample size. The result has `recruitment` by year (true,
    without and with the lengths), the reduced `deviance` of the lengths, and `converged`.
    """
    assessment, stock, config = _base(folder)
    truth, run, edges = replay(folder), assessment.run(), np.array(bins, dtype=float)
    matrix = life_history.length_matrix(config.biology.growth["combined"], stock.ages, edges)
    blank = tuple(
        LengthSeries(
            name,
            np.array(years),
            edges,
            np.full((len(years), 1, len(edges)), 1 / len(edges)),
            np.full(len(years), float(size)),
            "multinomial",
            key=matrix[None],
        )
        for name, (years, size) in design.items()
    )

    def compute() -> dict[str, Any]:
        from pop_assess.inference.mode import refit

        generator = np.random.default_rng(config.sampling.seed)
        drawn = AgeStructured(replace(stock, length_series=blank)).simulate(
            truth["values"], generator
        )
        model = AgeStructured(replace(stock, length_series=drawn.length_series))
        mode = refit(model, run.mode.values, run.mode.axes)
        terms = model.components(mode.values)
        freedom = sum(len(each.years) * (len(edges) - 1) for each in blank)
        recruits: dict[str, Floats] = {
            "true": truth["trajectories"]["recruitment"].to_numpy(),
            "without": run.mode_trajectory("recruitment")["estimate"].to_numpy(),
            "with": model.states(mode.values[None]).trajectories["recruitment"][0],
        }
        return {
            "recruitment": pd.DataFrame(recruits, index=stock.years),
            "deviance": 2 * sum(terms[f"lengths[{name}]"] for name in design) / freedom,
            "converged": mode.converged,
        }

    key = (stock, blank, truth["values"], run.mode.values, config.sampling.seed)
    return stored("length recoveries", key, compute)
