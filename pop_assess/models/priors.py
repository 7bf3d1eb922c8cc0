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


def _log_area(parameter: Parameter) -> float:
    """Of the area under exp(-penalty), between the bounds."""
    from scipy import special

    (first, second), ends = parameter.arguments, np.array([parameter.lower, parameter.upper])
    log_whole, below = 0.0, np.log(ends) if parameter.prior == "log_uniform" else ends
    if parameter.prior in ("normal", "lognormal"):
        gaps = ends - first if parameter.prior == "normal" else np.log(ends.clip(0) / first)
        log_whole, below = np.log(second * np.sqrt(2 * np.pi)), special.ndtr(gaps / second)
    elif parameter.prior == "gamma":
        shape, scale = (first / second) ** 2, second**2 / first
        log_whole = special.gammaln(shape) + shape * np.log(scale)
        below = special.gammainc(shape, ends.clip(0) / scale)
    elif parameter.prior == "beta":
        start, end = parameter.beta_support
        log_whole = special.betaln(first, second) + (first + second - 1) * np.log(end - start)
        below = special.betainc(first, second, ((ends - start) / (end - start)).clip(0, 1))
    return float(log_whole + np.log(below[1] - below[0]))


def density(parameter: Parameter, at: Floats) -> Floats:
    """The prior density within the bounds. It is zero where no scaling can make it integrate to one."""
    with np.errstate(all="ignore"):
        found = np.nan_to_num(np.exp(-penalty(parameter, at) - _log_area(parameter)), posinf=np.inf)
    return np.where((at >= parameter.lower) & (at <= parameter.upper), found, 0.0)
