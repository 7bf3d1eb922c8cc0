"""Curves by length: selectivity, the share of the catch that is landed, and how many discards die."""

from __future__ import annotations

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured import selectivity
from pop_assess.models.age_structured.selectivity import SHAPES, Shape
from pop_assess.models.age_structured.stock import AgeStructuredStock, LengthCurve
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named


def logistic(lengths: Array, l50: Array, spread: Array, apex: Array | None = None) -> Array:
    found = selectivity.logistic(lengths, l50, spread)
    return found if apex is None else found * apex


def retention(lengths: Array, l50: Array, width: Array, logit_most: Array | None = None) -> Array:
    found = xp.sigmoid((lengths - l50) / width)
    return found if logit_most is None else found * xp.sigmoid(logit_most)


def discard_mortality(
    lengths: Array, rate: Array, l50: Array | None = None, width: Array | None = None
) -> Array:
    if l50 is None:
        return rate * np.ones(len(lengths))
    return 1 - (1 - rate) * xp.sigmoid((lengths - l50) / width)


LENGTH_SHAPES = {
    "logistic": Shape(logistic, {"l50": "age", "spread": "years"}),
    "double_normal": SHAPES["double_normal"],
    "constant": SHAPES["constant"],
}
DISCARDING = {
    "retention": Shape(retention, {"l50": "age", "width": "years", "logit_most": "delta"}),
    "discard_mortality": Shape(
        discard_mortality, {"l50": "age", "width": "years", "rate": "share"}
    ),
}


def _curve(stock: AgeStructuredStock, get: Named, curve: LengthCurve) -> Array:
    assert stock.growth
    shape, every = (LENGTH_SHAPES | DISCARDING)[curve.shape], stock.growth.middles
    lengths = every[curve.first_bin : None if curve.last_bin is None else curve.last_bin + 1]
    places = np.clip(np.arange(len(every)) - curve.first_bin, 0, len(lengths) - 1)
    step = np.diff(stock.growth.bins)[len(every) // 2 - 1]
    options = {"step": step, "end_follows_apex": True} if curve.shape == "double_normal" else {}

    def function(**values: Array) -> Array:
        found = shape.function(lengths, **values, **options)[..., places]
        return found * np.minimum(every / lengths[0], 1) ** 2 if curve.first_bin else found

    found = selectivity.shaped(stock, get, curve.owner, curve, shape, every, function)
    if curve.bins:
        numbers = np.arange(len(every))
        found = xp.where((curve.bins[0] <= numbers) & (numbers <= curve.bins[1]), found, 0.0)
    return selectivity.with_future(stock, curve.owner, found, False)


def curves(stock: AgeStructuredStock, get: Named) -> dict[str, Array]:
    """Each of the stock's `length_curves`, as `[year, sex, bin]`."""
    return {name: _curve(stock, get, each) for name, each in stock.length_curves.items()}
