"""Whether the inputs were read cleanly, and the search and the chains did their work."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from pop_assess.advice.verdict import Finding
from pop_assess.diagnostics.tail.marginal import Scale
from pop_assess.errors import Problem
from pop_assess.inference.posterior import Posterior
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Stock


def inputs(warnings: Sequence[Problem]) -> Iterator[Finding]:
    if warnings:
        count = "a warning" if len(warnings) == 1 else f"{len(warnings)} warnings"
        yield Finding(
            "inputs",
            False,
            "The inputs drew warnings",
            f"The inputs drew {count}, so something may have been misread.",
            "`pop-assess check` lists what to correct.",
        )


def search(mode: Mode) -> Iterator[Finding]:
    if not mode.converged:
        yield Finding(
            "mode",
            True,
            "Mode not converged",
            f"The search for the mode has not converged: {mode.fault}.",
            "Try other initial values or `search.starts`, or fix what the data cannot determine.",
        )


def bounds(stock: Stock, mode: Mode) -> Iterator[Finding]:
    """Of every parameter but the one that sets the stock's size."""
    scale = Scale.of(stock)
    names = [name for name in mode.at_bounds if not (scale and name == scale.parameter.name)]
    if not names:
        return
    places = []
    for name in names[:5]:
        parameter, value = stock.parameter(name), mode.values[stock.positions[name]]
        upper = parameter.upper - value < value - parameter.lower
        side, bound = ("upper", parameter.upper) if upper else ("lower", parameter.lower)
        places.append(f"{name} is on its {side} bound of {bound:g}")
    yield Finding(
        "bounds",
        False,
        "On a bound: {subject}",
        f"At the mode, {', and '.join(places)}"
        + (f", and {len(names) - 5} more are on theirs." if len(names) > 5 else "."),
        "Widen the bounds, or fix the value or give it a prior if the data cannot determine it.",
        ", ".join(names[:2]) + ", …" * (len(names) > 2),
    )


def chains(posterior: Posterior, *, draft: bool) -> Iterator[Finding]:
    """A draft's chains are short by design, so they only mark it."""
    if not posterior.converged:
        yield Finding(
            "chains",
            not draft,
            "Chains not converged",
            f"The chains have not converged: after {posterior.draw_count:,} draws the highest "
            f"R-hat is {posterior.max_rhat:.3f}, the lowest effective sample size is "
            f"{posterior.min_ess:,.0f} ({posterior.slowest}), and {posterior.divergences:,} diverged.",
            "Raise `sampling.max_draws`, or clear the obstacles that `pop-assess sample` names.",
        )
