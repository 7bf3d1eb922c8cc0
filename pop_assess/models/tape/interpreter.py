"""Runs a tape forwards, and backwards for the gradient."""

from __future__ import annotations

from typing import Any, NamedTuple

from pop_assess.models.tape import operations as op
from pop_assess.models.tape.arithmetic import Floats, Integers, Records, call, entry_point, inlined
from pop_assess.models.tape.lanes import WIDTH

#: `x[STALE]` is not zero while the results of the fixed parameters and the data are out of date.
STALE = WIDTH
#: From here `x` holds three rows: the values, those last given to the fixed ones, and which those are.
VALUES = 2 * WIDTH


class Program(NamedTuple):
    """`constant` operations depend on no estimated parameter, so they are seldom run again.

    The population's operation is the work of two entry points, at `populate` and `populate_reverse`,
    which read the `layout`.
    """

    constant: Records
    tables: Integers
    x: Floats
    d: Floats
    layout: Any
    populate: int
    populate_reverse: int


@inlined
def _forward(operations: Records, program: Program) -> None:
    x, tables = program.x, program.tables
    for at in range(len(operations)):
        operation = operations[at]
        if operation.code < op.MOVE:
            op.elementwise(x, operation)
        elif operation.code == op.MOVE:
            op.move(x, tables, operation)
        elif operation.code == op.CUMULATE:
            op.cumulate(x, operation)
        elif operation.code == op.MATRIX_PRODUCT:
            op.matrix_product(x, tables, operation)
        elif operation.code == op.ROBUST_NORMAL:
            op.robust_normal(x, tables, operation)
        elif operation.code == op.MULTINOMIAL:
            op.multinomial(x, tables, operation)
        elif operation.code == op.POPULATION:
            call(program.populate, (x, program.layout, operation.a))


@inlined
def _reverse(operations: Records, program: Program) -> None:
    x, d, tables = program.x, program.d, program.tables
    for at in range(len(operations) - 1, -1, -1):
        operation = operations[at]
        if operation.code < op.MOVE:
            op.elementwise_reverse(x, d, operation)
        elif operation.code == op.MOVE:
            op.move_reverse(x, d, tables, operation)
        elif operation.code == op.CUMULATE:
            op.cumulate_reverse(d, operation)
        elif operation.code == op.MATRIX_PRODUCT:
            op.matrix_product_reverse(x, d, tables, operation)
        elif operation.code <= op.MULTINOMIAL:
            op.by_rows_reverse(x, d, tables, operation)
        elif operation.code == op.POPULATION:
            call(program.populate_reverse, (x, d, program.layout, operation.a))


@entry_point
def run(
    values: Floats, gradient: Floats, operations: Records, result: int, program: Program
) -> float:
    """The number at `result`. Its derivatives are added to `gradient`, unless that is empty."""
    x, d = program.x, program.d
    row = (len(values) + WIDTH - 1) & -WIDTH
    for at in range(len(values)):
        x[VALUES + at] = values[at]
        if x[VALUES + 2 * row + at] != 0 and x[VALUES + row + at] != values[at]:
            x[VALUES + row + at], x[STALE] = values[at], 1.0
    for turn in range(0 if x[STALE] != 0 else 1, 2):
        _forward(operations if turn else program.constant, program)
    x[STALE] = 0.0
    if len(gradient):
        d[result] = 1.0
        _reverse(operations, program)
        for at in range(len(values)):
            gradient[at] += d[VALUES + at]
        op.fill(d, VALUES, row, 0.0)
    return x[result]
