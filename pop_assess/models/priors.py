"""Prior distributions. As is usual in assessments, the penalties leave out constants."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.inputs.stock import Floats, Parameter
from pop_assess.models import arrays as xp
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named

SOFTNESS, SOFT_MARGIN = 1e-3, 1e-4


def _penalty(
    kind: str, value: Array, first: Array, second: Array, low: Array, high: Array
) -> Array:
    if kind == "normal":
        return ((value - first) / second) ** 2 / 2
    if kind == "lognormal":
        return (xp.log(value / first) / second) ** 2 / 2 + xp.log(value)
    if kind == "gamma":
        return (1 - (first / second) ** 2) * xp.log(value) + value * (first / second**2)
    if kind == "beta":
        return (1 - first) * xp.log(value - low) + (1 - second) * xp.log(high - value)
    return xp.log(value) if kind == "log_uniform" else 0.0 * value


def penalty(parameter: Parameter, value: Array) -> Array:
    """The negative log prior density at `value`."""
    return _penalty(parameter.prior, value, *parameter.arguments, *parameter.beta_support)


def total_penalty(parameters: Sequence[Parameter], get: Named) -> Array:
    """That of the estimated parameters. Those with one kind of prior are scored together."""
    kinds: dict[str, list[Parameter]] = {}
    for each in parameters:
        if each.estimated and each.prior != "uniform":
            kinds.setdefault(each.prior, []).append(each)
    terms = [
        _penalty(
            kind,
            get.several([p.name for p in group]),
            *np.array([(*p.arguments, *p.beta_support) for p in group]).T,
        )
        for kind, group in kinds.items()
    ]
    return xp.concatenate(terms).sum() if terms else 0.0


def soft_bounds(parameters: Sequence[Parameter], get: Named) -> Array:
    """A penalty that is zero midway between each parameter's bounds, and rises close to them."""
    low, high = np.array([(each.lower, each.upper) for each in parameters]).T
    values, half = get.several([each.name for each in parameters]), (high - low) / 2
    room = (values - (low - SOFT_MARGIN)) * (high + SOFT_MARGIN - values)
    return -SOFTNESS * xp.log(room / half**2).sum()


def density(parameter: Parameter, at: Floats) -> Floats:
    """The prior density within the bounds, scaled to integrate to one where that is possible."""
    from scipy import stats

    first, second = parameter.arguments
    low, high = parameter.lower, parameter.upper
    if parameter.prior == "normal":
        distribution = stats.norm(first, second)
    elif parameter.prior == "lognormal":
        distribution = stats.lognorm(second, scale=first)
    elif parameter.prior == "gamma":
        distribution = stats.gamma((first / second) ** 2, scale=second**2 / first)
    elif parameter.prior == "beta":
        start, end = parameter.beta_support
        distribution = stats.beta(first, second, start, end - start)
    elif not np.isfinite(high - low):
        return np.zeros_like(at)
    elif parameter.prior == "log_uniform":
        distribution = stats.loguniform(low, high)
    else:
        distribution = stats.uniform(low, high - low)
    inside = distribution.cdf(high) - distribution.cdf(low)
    return np.where((at >= low) & (at <= high), distribution.pdf(at) / inside, 0.0)
