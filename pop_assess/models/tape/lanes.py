"""Explicit vectors for Numba: `for cell in blocks(count)` takes eight cells at a time.

`x[start + cell]` then loads or stores all eight, and arithmetic acts on each. LLVM maps them to whatever
registers the processor has. Rows here are so short that the compiler's own vectorising spends
half of its time checking whether arrays overlap and how many cells are left over.

The Python bodies of these functions say what they do, and run under NUMBA_DISABLE_JIT=1.
"""

from __future__ import annotations

import itertools
import operator
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.core.imputils import RefType, iternext_impl
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

WIDTH = 8
#: Eight doubles, or one that stands for eight.
Lanes = Any

_VECTOR, _PLACE = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)
_BITS = ir.VectorType(ir.IntType(64), WIDTH)
_FLAGS = ("contract", "nsz")


class _Lanes(types.Type):
    def unify(self, context: Any, other: Any) -> Any:
        # A sum that starts as 0.0 becomes a sum in each lane.
        return self if isinstance(other, types.Float) else None


class _Block(types.Type): ...


class _Blocks(types.SimpleIteratorType): ...


_lanes, _block = _Lanes("lanes"), _Block("block")
_blocks = _Blocks("blocks", _block)
_walk = [("next", types.EphemeralPointer(types.intp)), ("stop", types.intp)]
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))
register_model(_Block)(lambda manager, kind: models.PrimitiveModel(manager, kind, cgutils.intp_t))
register_model(_Blocks)(lambda manager, kind: models.StructModel(manager, kind, _walk))


def _compiled_as(function: Any, result: Any, *accepted: Any) -> Callable[[Any], Any]:
    """Have Numba compile a call of `function`, on these kinds of argument, by what follows."""

    def typer(*given: Any) -> Any:
        return result if all(map(isinstance, given, accepted)) else None

    arities = (lambda a: typer(a), lambda a, b: typer(a, b), lambda a, b, c: typer(a, b, c))
    type_callable(function)(lambda context: arities[len(accepted) - 1])
    return lower_builtin(function, *accepted)  # type: ignore[no-any-return]


def _call(builder: Any, name: str, result: Any, *arguments: Any, **options: Any) -> Any:
    signature = ir.FunctionType(result, [each.type for each in arguments])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}")
    return builder.call(function, arguments, **options)


def _shuffled(builder: Any, first: Any, second: Any, places: Any) -> Any:
    return builder.shuffle_vector(first, second, ir.VectorType(_PLACE, WIDTH)(list(places)))


@lower_cast(types.Number, _Lanes)
def _spread(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    value = context.cast(builder, value, source, types.float64)
    first = builder.insert_element(_VECTOR(None), value, _PLACE(0))
    return _shuffled(builder, first, first, [0] * WIDTH)


def _vectors(context: Any, builder: Any, signature: Any, arguments: Any) -> list[Any]:
    pairs = zip(arguments, signature.args, strict=True)
    return [context.cast(builder, value, kind, _lanes) for value, kind in pairs]


def blocks(count: int) -> Iterator[Any]:
    """The blocks that cover this many cells."""
    return (first + np.arange(WIDTH) for first in range(0, count, WIDTH))


@_compiled_as(operator.add, _block, types.Integer, _Block)
def _offset(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    start = context.cast(builder, arguments[0], signature.args[0], types.intp)
    return builder.add(start, arguments[1])


@_compiled_as(blocks, _blocks, types.Integer)
def _start(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    walk = context.make_helper(builder, _blocks)
    walk.next = cgutils.alloca_once_value(builder, cgutils.intp_t(0))
    walk.stop = context.cast(builder, arguments[0], signature.args[0], types.intp)
    return walk._getvalue()


@lower_builtin("iternext", _Blocks)
@iternext_impl(RefType.UNTRACKED)
def _advance(context: Any, builder: Any, signature: Any, arguments: Any, result: Any) -> None:
    walk = context.make_helper(builder, _blocks, arguments[0])
    first = builder.load(walk.next)
    builder.store(builder.add(first, cgutils.intp_t(WIDTH)), walk.next)
    result.set_valid(builder.icmp_signed("<", first, walk.stop))
    result.yield_(first)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.args[0]
    if (kind.dtype, kind.ndim, kind.layout) != (types.float64, 1, "C"):
        raise TypeError(f"blocks are of contiguous rows of doubles, not of {kind}")
    row = context.make_array(kind)(context, builder, arguments[0])
    return builder.bitcast(builder.gep(row.data, [arguments[1]]), _VECTOR.as_pointer())


@_compiled_as(operator.getitem, _lanes, types.Array, _Block)
def _load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(context, builder, signature, arguments), align=8)


def _store(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[2], signature.args[2], _lanes)
    builder.store(value, _address(context, builder, signature, arguments), align=8)
    return context.get_dummy_value()


def _arithmetic(instruction: str) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = _vectors(context, builder, signature, arguments)
        return getattr(builder, instruction)(*operands, flags=_FLAGS)

    return generate


for _kind in (_Lanes, types.Float):
    _compiled_as(operator.setitem, types.none, types.Array, _Block, _kind)(_store)
_compiled_as(operator.neg, _lanes, _Lanes)(_arithmetic("fneg"))
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        for _kinds in ((_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)):
            _compiled_as(_function, _lanes, *_kinds)(_arithmetic(_instruction))


def sum_of(lanes: Lanes) -> float:
    return float(np.sum(lanes))


def product_of(lanes: Lanes) -> float:
    return float(np.prod(lanes))


def _reduction(instruction: str, neutral: float) -> Callable[..., Any]:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name, start = f"vector.reduce.{instruction}.v{WIDTH}f64", ir.DoubleType()(neutral)
        vector = _vectors(context, builder, signature, arguments)[0]
        return _call(builder, name, start.type, start, vector, fastmath=("reassoc", "nsz"))

    return generate


for _kind in (_Lanes, types.Float):
    _compiled_as(sum_of, types.float64, _kind)(_reduction("fadd", 0.0))
    _compiled_as(product_of, types.float64, _kind)(_reduction("fmul", 1.0))


def shifted_up(before: Lanes, lanes: Lanes) -> Lanes:
    """`lanes` moved one place up, with the last of `before` in the first place."""
    return np.append(np.ravel(before)[-1], lanes[:-1])


def _shifted_up(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    before, lanes = _vectors(context, builder, signature, arguments)
    return _shuffled(builder, before, lanes, range(WIDTH - 1, 2 * WIDTH - 1))


for _kind in (_Lanes, types.Float):
    _compiled_as(shifted_up, _lanes, _kind, _Lanes)(_shifted_up)


def if_positive(test: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(test > 0, then, otherwise)


def _if_positive(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    test, then, otherwise = _vectors(context, builder, signature, arguments)
    return builder.select(builder.fcmp_ordered(">", test, _VECTOR(0.0)), then, otherwise)


for _choices in itertools.product((_Lanes, types.Float), repeat=2):
    _compiled_as(if_positive, _lanes, _Lanes, *_choices)(_if_positive)


def nearest_whole(x: Lanes) -> Lanes:
    return np.rint(x)


@_compiled_as(nearest_whole, _lanes, _Lanes)
def _nearest_whole(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _call(builder, f"rint.v{WIDTH}f64", _VECTOR, *arguments)


def power_of_two(whole: Lanes) -> Lanes:
    return np.exp2(whole)


@_compiled_as(power_of_two, _lanes, _Lanes)
def _power_of_two(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """Adding 2^52 leaves a whole number in the lowest bits, which move up to be the exponent."""
    biased = builder.bitcast(builder.fadd(arguments[0], _VECTOR(2.0**52 + 1023)), _BITS)
    return builder.bitcast(builder.shl(biased, _BITS(52)), _VECTOR)


def exponent_of(x: Lanes) -> Lanes:
    """The whole part of the base-two logarithm of a positive number."""
    return np.frexp(x)[1] - 1.0


@_compiled_as(exponent_of, _lanes, _Lanes)
def _exponent_of(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    lowest = builder.lshr(builder.bitcast(arguments[0], _BITS), _BITS(52))
    biased = builder.or_(lowest, builder.bitcast(_VECTOR(2.0**52), _BITS))
    return builder.fsub(builder.bitcast(biased, _VECTOR), _VECTOR(2.0**52 + 1023))
