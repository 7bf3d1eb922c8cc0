"""Compiler settings, and arithmetic that the compiler can vectorise."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba

from pop_assess import compiler
from pop_assess.inputs.stock import Floats
from pop_assess.models.catch_at_age.kernel.lanes import (
    Lanes,
    at_least,
    blocks,
    nearest_whole,
    power_of_two,
    sum_of,
)

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, but NaN and infinity keep their meaning: the sampler relies on that.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
LOG_2 = math.log(2.0)


def step(function: Function) -> Function:
    """Compile a part of the kernel. Without Numba's runtime it cannot allocate, and takes views
    of arrays without counting references."""
    options = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "_nrt": False,
        "forceinline": True,
    }
    return numba.njit(fastmath=FAST_MATH, error_model="numpy", **options)(function)  # type: ignore[call-overload, no-any-return]


def inlined(function: Function) -> Function:
    """Compile a function as part of each caller."""
    return numba.njit(inline="always")(function)  # type: ignore[return-value]


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls: free of the GIL, and cached on disk."""
    return compiler.cached(fastmath=FAST_MATH, nogil=True, error_model="numpy")(function)


def compiled_for(dispatcher: Any, *arguments: Any) -> Callable[..., Any]:
    """The machine code of an entry point for arguments of these types, without type checks."""
    return dispatcher.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[no-any-return]


@inlined
def exp_negative(x: Lanes) -> Lanes:
    """exp(x) for x <= 0, to a relative 1e-13. Unlike the library's, it has no branch or call."""
    x = at_least(x, -700.0)
    power = nearest_whole(x * (1 / LOG_2))
    r = x - power * LOG_2
    r2 = r * r
    r4 = r2 * r2
    # Taylor's series in Estrin's arrangement, whose products do not wait for each other.
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    return (low + r4 * (middle + r4 * high)) * power_of_two(power)


@step
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for cell in range(len(left)):
        total += left[cell] * right[cell]
    return total


@step
def add_scaled(target: Floats, scale: float, source: Floats) -> None:
    for cell in range(len(source)):
        target[cell] += scale * source[cell]


@step
def dot_cells(left: Floats, right: Floats) -> float:
    """This and the next are for rows of cells, which are whole blocks."""
    total = 0.0
    for cell in blocks(left):
        total += left[cell] * right[cell]
    return sum_of(total)


@step
def add_cells(target: Floats, scale: float, source: Floats) -> None:
    for cell in blocks(source):
        target[cell] += scale * source[cell]


@step
def add_product(target: Floats, factors: Floats, source: Floats) -> None:
    for cell in range(len(factors)):
        target[cell] += factors[cell] * source[cell]


@step
def clear(row: Floats) -> None:
    for cell in range(len(row)):
        row[cell] = 0.0


@step
def digamma(x: float) -> float:
    """The derivative of log gamma, by recurrence up to 10 and then the asymptotic series."""
    total = 0.0
    while 0 < x < 10:
        total -= 1 / x
        x += 1
    z = 1 / (x * x)
    tail = z * (1 / 12 - z * (1 / 120 - z * (1 / 252 - z * (1 / 240 - z * (1 / 132)))))
    return total + math.log(x) - 0.5 / x - tail
