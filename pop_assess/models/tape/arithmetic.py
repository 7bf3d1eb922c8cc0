"""Compiler settings, and functions of eight numbers at once, with no branch or library call."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import lower_builtin, type_callable
from numpy.typing import NDArray

from pop_assess import compiler
from pop_assess.models.tape.lanes import (
    Lanes,
    exponent_of,
    if_positive,
    nearest_whole,
    power_of_two,
)

Function = TypeVar("Function", bound=Callable[..., Any])
# Declared here, so that an edit to the inputs does not recompile the kernel.
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Records = Any  # a NumPy record array, or one of its rows

# Sums may be reordered, but NaN and infinity keep their meaning: the sampler relies on that.
FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
LOG_2, ROOT_2, HALF_LOG_TWO_PI = math.log(2.0), math.sqrt(2.0), math.log(2 * math.pi) / 2
#: Without Numba's runtime a function cannot allocate, and does not count references to arrays.
_INTERNAL = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}


def record(integers: str, floats: str = "") -> np.dtype:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype((np.record, fields), align=True)


def _compiled(function: Function, **options: Any) -> Function:
    return numba.njit(fastmath=FAST_MATH, error_model="numpy", **options)(function)  # type: ignore[no-any-return]


def step(function: Function) -> Function:
    """Compile a short part of the kernel into each of its callers."""
    return _compiled(function, forceinline=True, **_INTERNAL)


def stage(function: Function) -> Function:
    """Compile a long part of the kernel, which its callers share."""
    return _compiled(function, **_INTERNAL)


def inlined(function: Function) -> Function:
    """Paste a function that only chooses among others into its callers, which saves compiling those again."""
    return _compiled(function, inline="always", **_INTERNAL)


def entry_point(function: Function) -> Function:
    """Compile a function that Python calls: free of the GIL, and cached on disk."""
    options = {"nogil": True, "no_cfunc_wrapper": True, "_nrt": False}
    return compiler.cached(fastmath=FAST_MATH, error_model="numpy", **options)(function)


def compiled_for(dispatcher: Any, *arguments: Any) -> Callable[..., Any]:
    """The machine code of an entry point for arguments of these types, without type checks."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return dispatcher  # type: ignore[no-any-return]
    return dispatcher.compile(tuple(map(numba.typeof, arguments)))  # type: ignore[no-any-return]


def address_of(dispatcher: Any, *arguments: Any) -> Any:
    """Where an entry point's machine code lies, for `call`."""
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return dispatcher
    kinds = tuple(map(numba.typeof, arguments))
    dispatcher.compile(kinds)
    compiled = dispatcher.overloads[kinds]
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)


def call(address: Any, arguments: tuple[Any, ...]) -> float:
    """Call an entry point that returns a float. Called by name, it would be compiled again into every caller."""
    return address(*arguments)  # type: ignore[no-any-return]


@type_callable(call)
def _type_call(context: Any) -> Callable[..., Any]:
    return lambda address, arguments: types.float64


@lower_builtin(call, types.Integer, types.BaseTuple)
def _lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kinds, convention = tuple(signature.args[1]), context.call_conv
    function = builder.inttoptr(
        values[0], convention.get_function_type(types.float64, kinds).as_pointer()
    )
    return convention.call_function(
        builder, function, types.float64, kinds, cgutils.unpack_tuple(builder, values[1])
    )[1]


@step
def exp(x: Lanes) -> Lanes:
    """To a relative 1e-15 times the size of x."""
    return if_positive(x - 709.0, math.inf, exp_negative(x))


@step
def exp_negative(x: Lanes) -> Lanes:
    """Where x cannot be so large that the result overflows."""
    power = nearest_whole(x * (1 / LOG_2))
    r = x - power * LOG_2
    r2 = r * r
    r4 = r2 * r2
    # Taylor's series in Estrin's arrangement, whose products do not wait for each other.
    low = (1 + r) + r2 * (1 / 2 + r * (1 / 6))
    middle = (1 / 24 + r * (1 / 120)) + r2 * (1 / 720 + r * (1 / 5040))
    high = (1 / 40320 + r * (1 / 362880)) + r2 * (1 / 3628800 + r * (1 / 39916800))
    found = (low + r4 * (middle + r4 * (high + r4 * (1 / 479001600)))) * power_of_two(power)
    return if_positive(-700.0 - x, 0.0, found)


@step
def log(x: Lanes) -> Lanes:
    power = exponent_of(x * ROOT_2)
    near_one = x * power_of_two(-power)
    s = (near_one - 1) / (near_one + 1)
    z = s * s
    z2 = z * z
    z4 = z2 * z2
    low = (2 + z * (2 / 3)) + z2 * (2 / 5 + z * (2 / 7))
    middle = (2 / 9 + z * (2 / 11)) + z2 * (2 / 13 + z * (2 / 15))
    found = power * LOG_2 + s * (low + z4 * (middle + z4 * (2 / 17 + z * (2 / 19))))
    return if_positive(x, found, if_positive(-x, math.nan, x - math.inf))


@step
def log_gamma(x: Lanes) -> tuple[Lanes, Lanes]:
    """And its derivative, for x above zero: by recurrence to x + 8, and then Stirling's series."""
    product, slope = x, x * 0.0 + 1.0
    for shift in range(1, 8):
        product, slope = product * (x + shift), slope * (x + shift) + product
    y = x + 8
    inverse, log_y = 1 / y, log(y)
    z = inverse * inverse
    tail = 1 / 12 - z * (
        1 / 360 - z * (1 / 1260 - z * (1 / 1680 - z * (1 / 1188 - z * (691 / 360360))))
    )
    d_tail = 1 / 12 - z * (
        1 / 120 - z * (1 / 252 - z * (1 / 240 - z * (1 / 132 - z * (691 / 32760))))
    )
    value = (y - 0.5) * log_y - y + HALF_LOG_TWO_PI + inverse * tail - log(product)
    return value, log_y - 0.5 * inverse - z * d_tail - slope / product
