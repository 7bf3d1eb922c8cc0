"""Whether the data, and not the bounds on unfished recruitment, say how large the stock is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from pop_assess.advice.verdict import Finding, amount, percent
from pop_assess.diagnostics.tail.marginal import FAR, Marginal, Scale
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Floats, Parameter, Stock

#: The shares of the posterior in the far tail that mark advice, and that refuse it. The second
#: takes over the upper limit of every 90% interval.
TAIL_MARKS, TAIL_REFUSES = 0.01, 0.05
#: The same for the share that a bound keeps out, which limits how far any probability could move.
BOUND_MARKS, BOUND_REFUSES = 0.025, 0.1
#: A far tail ends at the ceiling, and not of itself, if this share of it would lie just beyond.
CUT_SHORT = 0.02
#: The size is not identified if the 90% interval of B0 spans this factor, or its CV is this high.
WIDEST_INTERVAL, LARGEST_CV = 10, 1.0
#: The shares of the posterior, beyond the range of the draws, that mark advice and that refuse it.
#: They are high because Laplace's method weighs separate peaks only roughly.
MISSED_MARKS, MISSED_REFUSES = 0.1, 0.5

_MORE_DATA = "an informative prior on a survey's catchability, or age samples"


def _limit(value: float) -> str:
    return f"{value:,.10g}"


def _far_tail(scale: Scale, share: float) -> Iterator[Finding]:
    if share < TAIL_MARKS:
        return
    parameter, refuses = scale.parameter, share >= TAIL_REFUSES
    remedy = f"Give {parameter.name} a prior that you can defend"
    if parameter.prior == "uniform" and not scale.is_logarithm:
        remedy = f"A uniform prior favours a large stock, so set `prior: log_uniform` on {parameter.name}"
    yield Finding(
        "far_tail",
        refuses,
        "No advice: the ceiling on R0 decides the answer"
        if refuses
        else "Depends a little on the ceiling on R0",
        f"The ceiling on R0 {'decides' if refuses else 'affects'} the answer. The data cannot rule "
        f"out a stock too large for the catch to matter. By Laplace's method, {percent(share)} of "
        f"the posterior lies on a plateau between {FAR} times the mode and the upper bound of "
        f"{parameter.name}, {_limit(parameter.upper)}.",
        f"{remedy}, or add what measures the stock's size: {_MORE_DATA}.",
    )


def _bound(scale: Scale, upper: bool, share: float, holds_mode: bool) -> Iterator[Finding]:
    if share < BOUND_MARKS and not holds_mode:
        return
    parameter, refuses = scale.parameter, holds_mode or share >= BOUND_REFUSES
    side, value = ("upper", parameter.upper) if upper else ("lower", parameter.lower)
    evidence = ["the mode lies on it"] * holds_mode + [
        f"{percent(share)} of the posterior would lie beyond it if the stock could be "
        f"{'twice as large' if upper else 'half as large'}"
    ] * (share >= BOUND_MARKS)
    headings = {
        (True, True): "No advice: the upper bound of R0 decides the answer",
        (True, False): "No advice: the lower bound of R0 decides the answer",
        (False, True): "R0 is near its upper bound",
        (False, False): "R0 is near its lower bound",
    }
    yield Finding(
        f"{side}_bound",
        refuses,
        headings[refuses, upper],
        f"The {side} bound of {parameter.name}, {_limit(value)}, "
        f"{'decides' if refuses else 'affects'} the answer: {', and '.join(evidence)}.",
        f"{'Raise' if upper else 'Lower'} it in `parameters.{parameter.name}.bounds`, and check "
        "the units of the catches and weights."
        + f" If the posterior follows the bound up, add {_MORE_DATA}."
        * upper,
    )


def _unidentified(evidence: str) -> Finding:
    return Finding(
        "size",
        True,
        "No advice: the stock's size is not identified",
        f"The stock's size is not identified: {evidence}.",
        f"Add what measures it: {_MORE_DATA}. Failing that, give R0 a prior that you can defend.",
    )


def _spread(limits: Floats) -> Iterator[Finding]:
    low, high = sorted(limits.tolist())
    if high > WIDEST_INTERVAL * low:
        yield _unidentified(f"the 90% interval of B0 is about {amount(low)} to {amount(high)}")


def at_mode(
    scale: Scale, mode: Mode, marginal: Marginal | None, B0: float, error: float
) -> Iterator[Finding]:
    """`error` is the standard error of `B0`."""
    below, above = marginal.kept_out if marginal else (0.0, 0.0)
    far_tail = marginal.far_tail if marginal and above > CUT_SHORT * marginal.far_tail else 0.0
    value, parameter = mode.values[scale.place], scale.parameter
    held = parameter.name in mode.at_bounds
    on_ceiling = bool(held and parameter.upper - value < value - parameter.lower)
    yield from _far_tail(scale, far_tail)
    # Raising the ceiling is no remedy for a plateau.
    if far_tail < (TAIL_REFUSES if above >= BOUND_REFUSES else TAIL_MARKS):
        yield from _bound(scale, True, above, on_ceiling)
    yield from _bound(scale, False, below, held and not on_ceiling)
    if error > LARGEST_CV * B0:
        yield _unidentified(f"B0 is {amount(B0)} with a standard error of {amount(error)}")
    if marginal:
        yield from _spread(marginal.B0_quantiles((0.05, 0.95)))
    elif mode.converged:
        yield Finding(
            "unweighed",
            False,
            "The far tail of R0 could not be weighed",
            "The posterior could not be followed away from the mode, so a plateau at a high R0 "
            "may have gone unseen.",
            f"Check that the results hold with other bounds on {parameter.name}.",
        )


def floored_catchabilities(stock: Stock, mode: Mode) -> list[Parameter]:
    """Those whose mode lies on their lower bound, which is then a ceiling on the stock's size."""
    return [
        each
        for each, value in zip(stock.parameters, mode.values, strict=True)
        if each.name.startswith("log_q[")
        and each.name in mode.at_bounds
        and each.prior != "beta"
        and value - each.lower < each.upper - value
    ]


def without_floors(floored: Sequence[Parameter], freed: Marginal) -> Iterator[Finding]:
    """`freed` is the marginal once the `floored` catchabilities may fall as far as they like."""
    low, high = freed.B0_quantiles((0.05, 0.95))
    if freed.kept_out[1] >= BOUND_REFUSES or high > WIDEST_INTERVAL * low:
        names = " and ".join(each.name for each in floored)
        yield _unidentified(f"only the lower bound of {names} stops it from growing")


def in_draws(
    scale: Scale, marginal: Marginal | None, draws: Floats, B0: Floats
) -> Iterator[Finding]:
    """Chains may find what Laplace's method missed, and miss what it found."""
    yield from _spread(np.quantile(B0, (0.05, 0.95)))
    logs = scale.logarithm(draws[:, scale.place])
    if marginal and (missed := marginal.outside(logs.min(), logs.max())) >= MISSED_MARKS:
        refuses = missed >= MISSED_REFUSES
        yield Finding(
            "missed",
            refuses,
            "No advice: the chains missed much of the posterior"
            if refuses
            else "The chains may have missed part of the posterior",
            f"The chains kept to {scale.parameter.name.removeprefix('log_')} from {amount(np.exp(logs.min()))} to "
            f"{amount(np.exp(logs.max()))}, but about {percent(missed)} of the posterior lies "
            "outside that range.",
            "`pop-assess diagnose --only jitter` lists the peaks. Rule out the implausible ones "
            "with priors, or report each as a run of its own.",
        )
