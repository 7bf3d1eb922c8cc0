"""Whether the model takes the catch, and whether its reference points are what they claim."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from pop_assess.advice import quantities
from pop_assess.advice.projections import RECENT_YEARS
from pop_assess.advice.verdict import Finding, amount, percent
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.models.base import Model

#: A year's catch is not taken if the median draw falls short by this share, and by this many
#: standard deviations more in a model that allows error in the catch.
SHORTFALL, SHORTFALL_SDS = 0.005, 3
#: A model without a cap is at its limit when it takes this share of the stock in a year.
EXHAUSTED = 0.95
#: A limit marks the results if this share of the draws reaches it.
COMMON = 0.05
#: The last year is odd if this much of its catch would have to change fleets to match those before.
ODD_SHARES = 0.15
#: It decides a result if that would move a reference point by this share.
MATERIAL = 0.05
#: A year's total catch is odd if it differs by this factor from those before it.
ODD_CATCH = 2
#: The codes of the tests that take either the mode or the draws.
BY_DRAW = ("catch", "u_MSY", "u_SPR")


def _years(years: Sequence[int]) -> str:
    listed = ", ".join(map(str, years[:5]))
    return f"{listed} and {len(years) - 5} more" if len(years) > 5 else listed


def _where(reached: NDArray[np.bool_]) -> str:
    return (
        "at the mode" if len(reached) == 1 else f"in {percent(float(reached.mean()))} of the draws"
    )


def catch(model: Model, draws: Floats, exploitation: Floats) -> Iterator[Finding]:
    """`exploitation[draw, year]` is that of the same draws."""
    recorded, fit = model.stock.catch.sum(axis=0), model.catch_fit(draws)
    years, fished = model.stock.years, recorded > 0
    taken = np.nan_to_num(fit.taken) / np.where(fished, recorded, 1.0)
    usual = np.where(fished, np.median(taken, axis=0), 1.0)
    short = usual < (1 - SHORTFALL) * np.exp(-SHORTFALL_SDS * fit.log_sd)
    remedy = (
        "Check the catches and their units, and whatever holds the stock down: a fixed or bounded "
        "R0 or catchability, the weights, the fleets' selectivity and the cap on exploitation."
    )
    if short.any():
        worst = int(usual.argmin())
        yield Finding(
            "catch",
            True,
            "No advice: the model cannot take the recorded catch",
            f"The model cannot take the recorded catch of {_years(years[short].tolist())}. In "
            f"{years[worst]} it takes {amount(usual[worst] * recorded[worst])} t of "
            f"{amount(recorded[worst])} t.",
            remedy,
        )
    capped = fished & (taken < 1 - 1e-7) & (fit.log_sd == 0)
    capped |= exploitation[:, : len(years)] > EXHAUSTED
    if capped.any(axis=1).mean() >= COMMON:
        often = capped.mean(axis=0) >= capped.mean(axis=0).max() / 2
        yield Finding(
            "catch",
            False,
            "The stock can barely supply its catch",
            f"Exploitation reaches its limit {_where(capped.any(axis=1))}, in "
            f"{_years(years[often].tolist())}, so that catch props up the estimate of the stock.",
            remedy,
        )


def searches(
    model: Model, found: Mapping[str, Floats], rates: Floats, criteria: Sequence[str]
) -> Iterator[Finding]:
    """Reference rates that lie at an end of their search, among the quantities `found`."""
    highest, highest_spr = (each * (1 - 1e-3) for each in model.highest_rates(rates))
    if (ended := found["u_MSY"] >= highest).mean() >= COMMON:
        yield Finding(
            "u_MSY",
            False,
            "At the end of its search: {subject}",
            f"Yield is still rising at the highest exploitation rate searched {_where(ended)}. "
            "There u_MSY, MSY and B_MSY are limits and not estimates, and so is any zone or "
            "criterion that rests on them.",
            "Raise `reference_points.max_rate`. If yield has no peak, as when fish spawn before "
            "they are caught, use `basis: B0` and criteria in B0.",
            "u_MSY",
        )
    elif (ended := found["u_MSY"] <= rates[1]).mean() >= COMMON:
        yield Finding(
            "u_MSY",
            False,
            "At the end of its search: {subject}",
            f"Yield is greatest at the lowest exploitation rate searched {_where(ended)}, so "
            "u_MSY, MSY and B_MSY are not resolved.",
            "Lower `reference_points.rate_step`, and check the prior on steepness.",
            "u_MSY",
        )
    # A rate that no criterion uses is only printed, so it is marked if its median is a limit.
    ends = {
        name: ended
        for name in found
        if name.startswith("u_SPR")
        for used in [any(name.replace("_", "") in each for each in criteria)]
        if (ended := found[name] >= highest_spr).mean() >= (COMMON if used else 0.5)
    }
    if ends:
        yield Finding(
            "u_SPR",
            False,
            "At the end of its search: {subject}",
            "No exploitation rate that was searched leaves as little spawning potential as "
            + ", or ".join(f"{name} asks {_where(ended)}" for name, ended in ends.items())
            + ". The rate shown there is the highest searched.",
            "Raise `reference_points.max_rate`, or do not use that rate.",
            ", ".join(ends),
        )


def allocation(model: Model, values: Floats, rates: Floats) -> Iterator[Finding]:
    """For a stock that states no allocation, and so takes that of its last year with a catch."""
    stock = model.stock
    fished = np.flatnonzero(stock.catch.sum(axis=0))[-RECENT_YEARS:]
    if len(fished) < 2:
        return
    shares = stock.catch[:, fished] / stock.catch[:, fished].sum(axis=0)
    last, usual = shares[:, -1], shares[:, :-1].mean(axis=1)
    # A change that the year before shares is a new pattern, and not an odd year.
    if min(np.abs(last - each).sum() / 2 for each in (usual, shares[:, -2])) < ODD_SHARES:
        return
    ours, other = (
        quantities.reference_points(model, values[None], rates, tuple(each.tolist()))
        for each in (last, usual)
    )
    changes = {
        name: float(other[name][0] / max(ours[name][0], 1e-9) - 1)
        for name in ("MSY", "B_MSY", "u_MSY")
    }
    name = max(changes, key=lambda each: abs(changes[each]))
    if abs(changes[name]) >= MATERIAL:
        year = stock.years[fished[-1]]
        now, before = (
            ", ".join(
                f"{fleet} {share:.0%}" for fleet, share in zip(stock.fleets, row, strict=True)
            )
            for row in (last, usual)
        )
        yield Finding(
            "allocation",
            False,
            "The allocation is that of an odd year, {subject}",
            f"By default the fleets share the catch as in {year} ({now}), which is unlike the years "
            f"before it ({before}). Their shares would change {name} by {changes[name]:+.0%}.",
            "State the shares in `projections.allocation`.",
            str(year),
        )


def starting_catch(stock: Stock) -> Iterator[Finding]:
    """For a closed loop whose procedures move the TAC on from the last year's catch."""
    *before, last = stock.catch.sum(axis=0)[-RECENT_YEARS:].tolist()
    usual = float(np.median(before))
    if all(max(last, each) > ODD_CATCH * min(last, each) for each in (usual, before[-1])):
        yield Finding(
            "starting_catch",
            False,
            "The first TAC follows an odd year, {subject}",
            f"Procedures that adjust the last TAC start from the {amount(last)} t caught in "
            f"{stock.last_year}, where the years before it had about {amount(usual)} t.",
            "Give the catch that they should start from in `mse.interim_catch`.",
            str(stock.last_year),
        )
