"""What stands in the way of chains that have not converged, and the setting that may clear it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.report import numbers

if TYPE_CHECKING:
    from pop_assess.assessment import Run

#: Above this R-hat, longer chains seldom come to agree.
APART = 1.1
#: Below this log v, selectivity falls from one to under 0.001 in a single year of age.
KNIFE_EDGE = -2.0
#: A feature is worth naming when this share of the draws has it.
COMMON = 0.01
#: An index whose residuals are this many times its CVs distorts the posterior to fit them.
OVERFITTED = 1.5


def _of_catch_at_age(run: Run, stock: AgeStructuredStock) -> Iterator[str]:
    sharp = []
    for gear in stock.gears:
        place = stock.positions.get(f"log_v_left[{gear}]")
        if place is None or not stock.parameters[place].estimated:
            continue
        if (share := float((run.draws[:, place] < KNIFE_EDGE).mean())) > COMMON:
            sharp.append(f"{stock.label(gear)} ({numbers.percent(share)} of draws)")
    if sharp:
        yield (
            f"Selectivity is a knife edge for {numbers.listing(sharp)}. A normal prior on "
            "log_v_left would rule that out."
        )
    if (share := float((run.quantities["u_max"] > 0.95 * stock.max_exploitation).mean())) > COMMON:
        yield (
            f"Exploitation reaches its cap in {numbers.percent(share)} of draws, in which the stock "
            "can barely supply its catch. Check the catches and the priors on productivity."
        )


def obstacles(run: Run) -> list[str]:
    """Plain English sentences, and none if the chains have converged."""
    posterior, found = run.posterior, []
    if posterior.converged:
        return []
    if posterior.max_rhat > APART:
        found.append(
            f"The chains disagree (R-hat {numbers.number(posterior.max_rhat, 2)}), so the posterior "
            "may have several peaks."
        )
    if isinstance(run.stock, AgeStructuredStock):
        found += _of_catch_at_age(run, run.stock)
    if tight := [fit for fit in run.index_fits if fit.sdnr > OVERFITTED]:
        series = numbers.listing(
            f"{run.stock.label(fit.series.name)} (SDNR {numbers.number(fit.sdnr, 1)})"
            for fit in tight
        )
        found.append(
            f"The CVs are too small for the residuals of {series}. Setting reweighting.indices to "
            "process_error, with a few iterations, would widen them."
        )
    if posterior.max_rhat <= APART:
        found.append("A higher sampling.max_draws and sampling.max_evaluations may be enough.")
    return found
