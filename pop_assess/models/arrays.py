"""The array functions that equations are written in, usually imported as `xp`.

Each works on NumPy's arrays, on JAX's, and on the arrays that a tape records. So an equation is
written once, and can be plotted, differentiated by JAX, or run inside the compiled kernel.
Arithmetic, `@`, comparisons, indexing, `sum`, `mean`, `reshape` and `swapaxes` work as in NumPy.
"""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from pop_assess.models.tape.tracing import Tape

Array = Any


def tape_of(*arrays: Array) -> Tape | None:
    return next((each.tape for each in arrays if hasattr(each, "tape")), None)


def _is_jax(*arrays: Array) -> bool:
    jax = sys.modules.get("jax")
    return jax is not None and any(isinstance(each, jax.Array) for each in arrays)


def _numpy(*arrays: Array) -> Any:
    return sys.modules["jax"].numpy if _is_jax(*arrays) else np


def _elementwise(name: str, operation: str, special: bool = False) -> Callable[[Array], Array]:
    def function(x: Array) -> Array:
        if tape := tape_of(x):
            from pop_assess.models.tape import operations

            return tape.elementwise(getattr(operations, operation), x)
        if special:
            from importlib import import_module

            return getattr(import_module(f"{'jax.' * _is_jax(x)}scipy.special"), name)(x)
        return getattr(_numpy(x), name)(x)

    return function


exp, log = _elementwise("exp", "EXP"), _elementwise("log", "LOG")
log_gamma = _elementwise("gammaln", "LOG_GAMMA", special=True)
normal_cdf = _elementwise("ndtr", "NORMAL_CDF", special=True)


def _arranged(arrange: Callable[[Any, list[Array]], Array], arrays: Sequence[Array]) -> Array:
    """`arrange(numpy, arrays)` only selects and repeats cells, so a tape need do nothing."""
    if (tape := tape_of(*arrays)) is None:
        return arrange(_numpy(*arrays), list(arrays))
    traced = [tape.constant(each) for each in arrays]
    sources = frozenset().union(*(each.sources for each in traced))
    return type(traced[0])(tape, arrange(np, [each.places for each in traced]), sources)


def stack(arrays: Sequence[Array], axis: int = 0) -> Array:
    """Unlike NumPy's, this first broadcasts the arrays to one shape."""
    return _arranged(lambda n, each: n.stack(n.broadcast_arrays(*each), axis), arrays)


def concatenate(arrays: Sequence[Array], axis: int = 0) -> Array:
    return _arranged(lambda n, each: n.concatenate(each, axis), arrays)


def broadcast_to(x: Array, shape: tuple[int, ...]) -> Array:
    return _arranged(lambda n, each: n.broadcast_to(each[0], shape), [x])


def where(condition: Any, then: Array, otherwise: Array) -> Array:
    if isinstance(condition, tuple):
        from pop_assess.models.tape.operations import IF_POSITIVE

        test, holds = condition
        choices = (then, otherwise) if holds else (otherwise, then)
        return test.tape.elementwise(IF_POSITIVE, *choices, test)
    if _is_jax(condition):
        return _numpy(condition).where(condition, then, otherwise)
    return _arranged(lambda n, each: n.where(condition, *each), [then, otherwise])


def maximum(first: Array, second: Array) -> Array:
    return where(first > second, first, second)


def largest(x: Array) -> Array:
    """Along the last axis, which is kept."""
    while (count := x.shape[-1]) > 1:
        x = maximum(x[..., : -(count // 2)], x[..., count // 2 :])
    return x


def cumsum(x: Array) -> Array:
    """Along the last axis."""
    return tape.cumulate(x) if (tape := tape_of(x)) else _numpy(x).cumsum(x, -1)


def sum_by(x: Array, groups: Any, count: int = 0) -> Array:
    """The sum of the cells of `x` in each group. `groups` numbers them from zero, cell by cell."""
    count = count or int(groups.max()) + 1
    if tape := tape_of(x):
        return tape.move(x, groups, count)
    if _is_jax(x):
        return _numpy(x).zeros(count).at[groups.ravel()].add(x.ravel())
    return np.bincount(groups.ravel(), x.ravel(), count)


def softplus(x: Array) -> Array:
    return maximum(x, 0.0) + log(1 + exp(where(x > 0, -x, x)))


def sigmoid(x: Array) -> Array:
    # The floor keeps the slope finite, at values that are already zero for every purpose.
    return 1 / (1 + exp(-maximum(x, -300.0)))


def stop_gradient(x: Array) -> Array:
    if tape := tape_of(x):
        return tape.move(x, np.arange(x.size), x.size, passes=False).reshape(x.shape)
    return sys.modules["jax"].lax.stop_gradient(x) if _is_jax(x) else x


def once_each(function: Callable[..., Array], *arrays: Array) -> Array:
    """`function(*arrays)`, for a function that treats each row (say each year) by itself.

    Rows that are known to be the same are computed once.
    """
    if _is_jax(*arrays):
        return function(*arrays)
    keys = [np.asarray(getattr(each, "places", each), float) for each in arrays]
    first, which = distinct_rows(np.hstack([each.reshape(len(each), -1) for each in keys]))
    return function(*(each[first] for each in arrays))[which]


def rows_times(rows: Array, factor: Array) -> Array:
    """`rows * factor`, where the factor is the same for every row and many rows are the same."""
    return rows * factor if _is_jax(factor) else once_each(lambda each: each * factor, rows)


def distinct_rows(rows: Any) -> tuple[Any, Any]:
    """The number of each distinct row's first appearance, and which of those each row is."""
    seen: dict[bytes, int] = {}
    which = np.array([seen.setdefault(row.tobytes(), len(seen)) for row in rows], dtype=int)
    return np.unique(which, return_index=True)[1], which


def scan(
    advance: Callable[[Any, Any], tuple[Any, tuple[Array, ...]]],
    state: Any,
    inputs: tuple[Array, ...],
) -> tuple[Array, ...]:
    """What `advance(state, a row of each input)` returns besides the next state, for every row."""
    if _is_jax(*state, *inputs):
        return sys.modules["jax"].lax.scan(advance, state, inputs)[1]  # type: ignore[no-any-return]
    rows = []
    for row in zip(*inputs, strict=True):
        state, found = advance(state, row)
        rows.append(found)
    return tuple(map(stack, zip(*rows, strict=True)))
