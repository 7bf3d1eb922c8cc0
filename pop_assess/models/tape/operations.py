"""The operations of a tape, each beside its reverse.

All numbers lie in one array `x`, and the objective's derivatives with respect to them in a second,
`d`. An operation names its operands by where they start. Each result is padded to whole blocks.
A reverse adds to the derivatives of the operands, and clears those of the result.
"""

from __future__ import annotations

import math

import numpy as np

from pop_assess.models.tape.arithmetic import (
    HALF_LOG_TWO_PI,
    ROOT_2,
    Floats,
    Integers,
    Records,
    exp,
    exp_negative,
    log,
    log_gamma,
    record,
    stage,
    step,
)
from pop_assess.models.tape.lanes import WIDTH, blocks, if_positive, product_of, sum_of

#: `a`, `b` and `c` are operands, or the start, length and kind of a table. `cells` counts the result's.
OPERATION = record("code out cells a b c", "scale shift")
AFFINE, ADD, SUBTRACT, MULTIPLY, DIVIDE, EXP, LOG, LOG_GAMMA, IF_POSITIVE, NORMAL_CDF = range(10)
MOVE, CUMULATE, MATRIX_PRODUCT, ROBUST_NORMAL, MULTINOMIAL, POPULATION, OBSERVE = range(10, 17)
# How a run of a move steps through its source and its target.
COPY, SPREAD, TOTAL, SINGLE = range(4)
#: The robust normal adds this to each cell's density, which caps the cost of an outlier.
OUTLIER_DENSITY = 0.01
#: A product of this many densities, each at least OUTLIER_DENSITY, cannot underflow.
CELLS_PER_LOGARITHM = 128
#: `x` starts with the numbers 0 to 7, from which the last block of a run gets its mask.
LANE_NUMBERS = 0


@step
def fill(x: Floats, start: int, count: int, value: float) -> None:
    for cell in blocks(count):
        x[start + cell] = value


@step
def elementwise(x: Floats, operation: Records) -> None:
    code, out, size = operation.code, operation.out, operation.cells
    a, b, c = operation.a, operation.b, operation.c
    if code == MULTIPLY:
        for cell in blocks(size):
            x[out + cell] = x[a + cell] * x[b + cell]
    elif code == AFFINE:
        scale, shift = operation.scale, operation.shift
        for cell in blocks(size):
            x[out + cell] = x[a + cell] * scale + shift
    elif code == ADD:
        for cell in blocks(size):
            x[out + cell] = x[a + cell] + x[b + cell]
    elif code == SUBTRACT:
        for cell in blocks(size):
            x[out + cell] = x[a + cell] - x[b + cell]
    elif code == DIVIDE:
        for cell in blocks(size):
            x[out + cell] = x[a + cell] / x[b + cell]
    elif code == EXP:
        for cell in blocks(size):
            x[out + cell] = exp(x[a + cell])
    elif code == LOG:
        for cell in blocks(size):
            x[out + cell] = log(x[a + cell])
    elif code == LOG_GAMMA:
        # The derivative comes almost free with the value, so it is kept at `b`.
        for cell in blocks(size):
            x[out + cell], x[b + cell] = log_gamma(x[a + cell])
    elif code == IF_POSITIVE:
        for cell in blocks(size):
            x[out + cell] = if_positive(x[c + cell], x[a + cell], x[b + cell])
    else:
        for at in range(size):
            x[out + at] = math.erfc(-x[a + at] / ROOT_2) / 2


@step
def elementwise_reverse(x: Floats, d: Floats, operation: Records) -> None:
    code, out, size = operation.code, operation.out, operation.cells
    a, b, c = operation.a, operation.b, operation.c
    if code == MULTIPLY:
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell], 0.0
            d[a + cell] += change * x[b + cell]
            d[b + cell] += change * x[a + cell]
    elif code == AFFINE:
        scale = operation.scale
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell], 0.0
            d[a + cell] += change * scale
    elif code <= SUBTRACT:
        sign = 1.0 if code == ADD else -1.0
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell], 0.0
            d[a + cell] += change
            d[b + cell] += change * sign
    elif code == DIVIDE:
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell] / x[b + cell], 0.0
            d[a + cell] += change
            d[b + cell] -= change * x[out + cell]
    elif code in (EXP, LOG_GAMMA):
        slope = out if code == EXP else b
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell], 0.0
            d[a + cell] += change * x[slope + cell]
    elif code == LOG:
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell], 0.0
            d[a + cell] += change / x[a + cell]
    elif code == IF_POSITIVE:
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell], 0.0
            d[a + cell] += if_positive(x[c + cell], change, 0.0)
            d[b + cell] += if_positive(x[c + cell], 0.0, change)
    else:
        for cell in blocks(size):
            change, d[out + cell] = d[out + cell], 0.0
            d[a + cell] += change * exp(-0.5 * x[a + cell] * x[a + cell] - HALF_LOG_TWO_PI)


@step
def _add_runs(x: Floats, y: Floats, runs: Integers, kind: int, back: int) -> None:
    """Add within `y`. Each run is a source, a target and a length; `back` 1 swaps the first two."""
    if kind == SINGLE:
        for at in range(len(runs) // 3):
            y[np.uint64(runs[3 * at + 1 - back])] += y[np.uint64(runs[3 * at + back])]
        return
    for at in range(len(runs) // 3):
        source, out, length = runs[3 * at + back], runs[3 * at + 1 - back], runs[3 * at + 2]
        whole = length & -WIDTH
        last = length - whole
        if kind == COPY:
            for cell in blocks(whole):
                y[out + cell] += y[source + cell]
            for cell in blocks(last):
                inside = last - x[LANE_NUMBERS + cell]
                y[out + whole + cell] += if_positive(inside, y[source + whole + cell], 0.0)
        elif kind == SPREAD:
            value = y[source]
            for cell in blocks(whole):
                y[out + cell] += value
            for cell in blocks(last):
                y[out + whole + cell] += if_positive(last - x[LANE_NUMBERS + cell], value, 0.0)
        else:
            total = 0.0
            for cell in blocks(whole):
                total += y[source + cell]
            for cell in blocks(last):
                total += if_positive(last - x[LANE_NUMBERS + cell], y[source + whole + cell], 0.0)
            y[out] += sum_of(total)


@step
def move(x: Floats, tables: Integers, operation: Records) -> None:
    """Any selection, repetition or sum of earlier results."""
    fill(x, operation.out, operation.cells, 0.0)
    _add_runs(x, x, tables[operation.a : operation.b], operation.c, 0)


@step
def move_reverse(x: Floats, d: Floats, tables: Integers, operation: Records) -> None:
    kind = operation.c
    # A `scale` of zero stops the gradient.
    if operation.scale:
        opposite = TOTAL if kind == SPREAD else SPREAD if kind == TOTAL else kind
        _add_runs(x, d, tables[operation.a : operation.b], opposite, 1)
    fill(d, operation.out, operation.cells, 0.0)


@step
def cumulate(x: Floats, operation: Records) -> None:
    """Running sums along rows of `b` cells."""
    for row in range(operation.cells // operation.b):
        total = 0.0
        for at in range(row * operation.b, (row + 1) * operation.b):
            total += x[operation.a + at]
            x[operation.out + at] = total


@step
def cumulate_reverse(d: Floats, operation: Records) -> None:
    for row in range(operation.cells // operation.b):
        total = 0.0
        for at in range((row + 1) * operation.b - 1, row * operation.b - 1, -1):
            total += d[operation.out + at]
            d[operation.a + at] += total
    fill(d, operation.out, operation.cells, 0.0)


@stage
def _add_product(out: Floats, left: Floats, right: Floats, table: Integers) -> None:
    """Add a product of matrices whose rows are whole blocks.

    `table` has where the three start, the left's steps along its two axes, its rows, and the
    result's width. Then, for each block of columns, the rows of the right that are not zero.
    """
    start, across, along, rows, width = table[1], table[3], table[4], table[5], table[6]
    for block in range(width // WIDTH):
        first, last = table[7 + 2 * block], table[8 + 2 * block]
        columns = table[2] + block * WIDTH
        for cell in blocks(1):
            # Four rows at once share each load, and their sums do not wait for each other.
            for row in range(0, rows - 3, 4):
                one = two = three = four = 0.0
                for inner in range(first, last):
                    column = right[columns + inner * width + cell]
                    # An unsigned index spares Numba's test for a negative one.
                    factor = start + row * across + inner * along
                    one += left[np.uint64(factor)] * column
                    two += left[np.uint64(factor + across)] * column
                    three += left[np.uint64(factor + 2 * across)] * column
                    four += left[np.uint64(factor + 3 * across)] * column
                at = table[0] + row * width + block * WIDTH
                out[at + cell] += one
                out[at + width + cell] += two
                out[at + 2 * width + cell] += three
                out[at + 3 * width + cell] += four
            for row in range(rows - rows % 4, rows):
                one = 0.0
                for inner in range(first, last):
                    column = right[columns + inner * width + cell]
                    one += left[np.uint64(start + row * across + inner * along)] * column
                out[table[0] + row * width + block * WIDTH + cell] += one


@step
def matrix_product(x: Floats, tables: Integers, operation: Records) -> None:
    """From `a` to `b`, the tables of each product: its own, and those for its two operands."""
    fill(x, operation.out, operation.cells, 0.0)
    for at in range(operation.a, operation.b, 3):
        _add_product(x, x, x, tables[tables[at] :])


@step
def matrix_product_reverse(x: Floats, d: Floats, tables: Integers, operation: Records) -> None:
    for at in range(operation.a, operation.b, 3):
        if tables[at + 1] >= 0:
            _add_product(d, d, x, tables[tables[at + 1] :])
        if tables[at + 2] >= 0:
            _add_product(d, x, d, tables[tables[at + 2] :])
    fill(d, operation.out, operation.cells, 0.0)


@stage
def robust_normal(x: Floats, tables: Integers, operation: Records) -> None:
    """Minus the summed log densities of rows of `c` counts, once each is scaled to sum to one.

    Each row has the counts, the observed proportions, their precisions, and room for derivatives.
    One logarithm of a product serves many cells. Padding counts as a perfect fit, and is taken off.
    """
    cells, total = (operation.c + WIDTH - 1) & -WIDTH, 0.0
    for at in range(operation.a, operation.b, 4):
        counts, observed, precision, slopes = (
            tables[at],
            tables[at + 1],
            tables[at + 2],
            tables[at + 3],
        )
        fish = mean = 0.0
        for cell in blocks(cells):
            fish += x[counts + cell]
        scale = 1 / sum_of(fish)
        for start in range(0, cells, CELLS_PER_LOGARITHM):
            product = 1.0
            for part in blocks(min(cells - start, CELLS_PER_LOGARITHM)):
                fitted = x[counts + start + part] * scale
                residual = fitted - x[observed + start + part]
                scaled = residual * x[precision + start + part]
                normal = exp_negative(-residual * scaled)
                product *= normal + OUTLIER_DENSITY
                slope = scaled * normal / (normal + OUTLIER_DENSITY)
                x[slopes + start + part] = slope
                mean += slope * fitted
            total -= math.log(product_of(product))
        total += (cells - operation.c) * math.log(1 + OUTLIER_DENSITY)
        x[slopes + cells], x[slopes + cells + 1] = sum_of(mean), scale
    x[operation.out] = total


@stage
def multinomial(x: Floats, tables: Integers, operation: Records) -> None:
    """As `robust_normal`, but each row has the counts, the fish observed, and a floor under the
    proportions. The slopes are halved, so that one reverse serves both."""
    cells, total = (operation.c + WIDTH - 1) & -WIDTH, 0.0
    for at in range(operation.a, operation.b, 4):
        counts, observed, floor, slopes = tables[at], tables[at + 1], tables[at + 2], tables[at + 3]
        fish = mean = term = 0.0
        for cell in blocks(cells):
            fish += x[counts + cell]
        scale = 1 / sum_of(fish)
        for cell in blocks(cells):
            share, seen = x[counts + cell] * scale, x[observed + cell]
            fitted = if_positive(x[floor + cell], share + x[floor + cell], 1.0)
            slope = -0.5 * seen / fitted
            x[slopes + cell] = slope
            mean += slope * share
            term += seen * log(fitted)
        total -= sum_of(term)
        x[slopes + cells], x[slopes + cells + 1] = sum_of(mean), scale
    x[operation.out] = total


@step
def by_rows_reverse(x: Floats, d: Floats, tables: Integers, operation: Records) -> None:
    cells = (operation.c + WIDTH - 1) & -WIDTH
    change, d[operation.out] = d[operation.out], 0.0
    for at in range(operation.a, operation.b, 4):
        counts, slopes = tables[at], tables[at + 3]
        mean, scale = x[slopes + cells], x[slopes + cells + 1] * 2 * change
        for cell in blocks(cells):
            d[counts + cell] += (x[slopes + cell] - mean) * scale
