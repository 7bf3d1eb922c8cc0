"""Records array operations, for the interpreter to run.

A `Traced` array holds no numbers, only the place of each in the interpreter's memory. So indexing,
reshaping and stacking cost nothing when the tape runs; arithmetic gathers what it needs.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from pop_assess.models.arrays import distinct_rows
from pop_assess.models.tape import operations as op
from pop_assess.models.tape.arithmetic import Floats, Integers, Records
from pop_assess.models.tape.interpreter import VALUES
from pop_assess.models.tape.lanes import WIDTH

Sources = frozenset[int]
#: The first operation stands for the estimated parameters, and the second for all else that is given.
ESTIMATED, GIVEN = frozenset([0]), frozenset([1])
#: Runs of a move that are on average shorter than this are quicker one cell at a time.
SHORTEST_RUN = 3


def padded(count: int) -> int:
    return -(-count // WIDTH) * WIDTH


class Positive(NamedTuple):
    """A comparison, which holds where `test` is above zero, or else everywhere else."""

    test: Traced
    holds: bool


class Traced:
    """`sources` are the operations that its numbers may come from."""

    # NumPy then leaves `array * traced` to the methods below.
    __array_ufunc__ = None

    def __init__(self, tape: Tape, places: Any, sources: Sources) -> None:
        self.tape, self.places, self.sources = tape, np.asarray(places), sources
        self.shape, self.ndim, self.size = self.places.shape, self.places.ndim, self.places.size

    def arranged(self, arrange: Callable[[Integers], Any]) -> Traced:
        return Traced(self.tape, arrange(self.places), self.sources)

    def __getitem__(self, index: Any) -> Traced:
        return self.arranged(lambda places: places[index])

    def __len__(self) -> int:
        return len(self.places)

    def __iter__(self) -> Iterator[Traced]:
        return (self[at] for at in range(len(self)))

    def reshape(self, *shape: Any) -> Traced:
        return self.arranged(lambda places: places.reshape(*shape))

    def swapaxes(self, first: int, second: int) -> Traced:
        return self.arranged(lambda places: places.swapaxes(first, second))

    def sum(self, axis: Any = None, keepdims: bool = False) -> Traced:
        shape = self.places.sum(axis, keepdims=True).shape
        targets = np.arange(np.prod(shape, dtype=int)).reshape(shape)
        found = self.tape.move(self, np.broadcast_to(targets, self.shape), targets.size)
        return found.reshape(shape if keepdims else targets.sum(axis).shape)

    def mean(self, axis: Any = None, keepdims: bool = False) -> Traced:
        total = self.sum(axis, keepdims)
        return total * (total.size / self.size)

    def _affine(self, scale: Any, shift: Any) -> Traced:
        if (scale, shift) == (1, 0):
            return self
        return self.tape.elementwise(op.AFFINE, self, scale=float(scale), shift=float(shift))

    def _with(self, code: int, other: Any, swap: bool, affine: Callable[[Any], Any]) -> Traced:
        if isinstance(other, Traced) or np.ndim(other):
            return self.tape.elementwise(code, *((other, self) if swap else (self, other)))
        return self._affine(*affine(other))

    def __add__(self, other: Any) -> Traced:
        return self._with(op.ADD, other, False, lambda number: (1, number))

    def __sub__(self, other: Any) -> Traced:
        return self._with(op.SUBTRACT, other, False, lambda number: (1, -number))

    def __rsub__(self, other: Any) -> Traced:
        return self._with(op.SUBTRACT, other, True, lambda number: (-1, number))

    def __mul__(self, other: Any) -> Traced:
        return self._with(op.MULTIPLY, other, False, lambda number: (number, 0))

    __radd__, __rmul__ = __add__, __mul__

    def __truediv__(self, other: Any) -> Traced:
        return self._with(op.DIVIDE, other, False, lambda number: (1 / number, 0))

    def __rtruediv__(self, other: Any) -> Traced:
        return self.tape.elementwise(op.DIVIDE, other, self)

    def __neg__(self) -> Traced:
        return self._affine(-1, 0)

    def __pow__(self, power: Any) -> Traced:
        if isinstance(power, int) and power > 0:
            return self if power == 1 else self * self ** (power - 1)
        return self.tape.elementwise(op.EXP, self.tape.elementwise(op.LOG, self) * power)

    def __rpow__(self, base: Any) -> Traced:
        return self.tape.elementwise(op.EXP, self * np.log(base))

    def __matmul__(self, other: Any) -> Traced:
        return self.tape.matrix_product(self, other)

    def __rmatmul__(self, other: Any) -> Traced:
        return self.tape.matrix_product(other, self)

    def __gt__(self, other: Any) -> Positive:
        return Positive(self - other, True)

    def __lt__(self, other: Any) -> Positive:
        return Positive(other - self, True)

    def __le__(self, other: Any) -> Positive:
        return Positive(self - other, False)

    def __ge__(self, other: Any) -> Positive:
        return Positive(other - self, False)


class Tape:
    """`values` stands for the parameters, of which those that are `estimated` get derivatives."""

    def __init__(self, estimated: Sequence[bool]) -> None:
        self.size = VALUES
        #: The last fields of a `Program`, once a population has been put on the tape.
        self.population: tuple[Any, int, int] | None = None
        self._operations: list[tuple[Any, ...]] = [(), ()]
        self._parents: list[Sources] = [frozenset(), frozenset()]
        self._varies = [True, False]
        self._tables: list[Integers] = []
        self._table_size = 0
        self._constants: list[tuple[int, Floats]] = [(op.LANE_NUMBERS, np.arange(float(WIDTH)))]
        #: The number of cells at the start of each result, and of each row that ends in zeros.
        self._results: dict[int, int] = {}
        self._rows: dict[int, int] = {}
        self._known: dict[Any, Traced] = {}
        self.estimated, self.fixed = (self.allocate(len(estimated), s) for s in (ESTIMATED, GIVEN))
        self._constants.append((self.size, 1.0 - np.array(estimated, dtype=float)))
        self.allocate(len(estimated), GIVEN)

    def allocate(self, count: int, sources: Sources = frozenset()) -> Traced:
        start, self.size = self.size, self.size + padded(max(count, 1))
        self._results[start] = count
        return Traced(self, np.arange(start, start + count), sources)

    def allocate_rows(self, rows: int, width: int, sources: Sources = frozenset()) -> Traced:
        """Whoever fills these leaves zeros between them."""
        block = self.allocate(rows * padded(width), sources).reshape(rows, padded(width))
        self._rows.update(dict.fromkeys(block.places[:, 0].tolist(), width))
        return block[:, :width]

    def constant(self, array: Any, sources: Sources = frozenset()) -> Traced:
        if isinstance(array, Traced):
            return array
        numbers = np.asarray(array, dtype=float)
        key = numbers.tobytes()
        if sources or key not in self._known:
            self._constants.append((self.size, numbers.ravel()))
            found = self.allocate(numbers.size, sources)
            if sources:
                return found.reshape(numbers.shape)
            self._known[key] = found
        return self._known[key].reshape(numbers.shape)

    def varies(self, sources: Iterable[int]) -> bool:
        return any(self._varies[each] for each in sources)

    def table(self, entries: Any) -> tuple[int, int]:
        self._tables.append(np.asarray(entries, dtype=np.int64).ravel())
        start, self._table_size = self._table_size, self._table_size + len(self._tables[-1])
        return start, self._table_size

    def record(self, code: int, parents: Sources, size: int = 0, *operands: Any) -> Traced:
        """A new operation, and its result. `operands` are its a, b, c, scale and shift."""
        start, sources = self.size, frozenset([len(self._operations)])
        self._operations.append((code, start, size, *operands, *[0] * (5 - len(operands))))
        self._parents.append(parents)
        self._varies.append(self.varies(parents))
        return self.allocate(size, sources)

    def move(self, array: Traced, targets: Integers, size: int, passes: bool = True) -> Traced:
        """A result of `size` cells, each the sum of the cells of `array` that have it as target."""
        source, target = array.places.ravel(), targets.ravel()
        key = (source.tobytes(), target.tobytes(), size, passes)
        if key not in self._known:
            onward, filling = source[1:] - source[:-1], target[1:] - target[:-1]
            goes_on = [
                (onward == first) & (filling == second)
                for first, second in ((1, 1), (0, 1), (1, 0))
            ]
            kind = int(np.argmax([np.count_nonzero(each) for each in goes_on]))
            starts = np.flatnonzero(np.append(True, ~goes_on[kind]))[: len(source)]
            if len(starts) * SHORTEST_RUN > len(source):
                kind, starts = op.SINGLE, np.arange(len(source))
            lengths = np.append(starts[1:], len(source))[: len(starts)] - starts
            runs = self.table(np.array([source[starts], self.size + target[starts], lengths]).T)
            self._known[key] = self.record(op.MOVE, array.sources, size, *runs, kind, passes)
        return self._known[key]

    def whole(self, array: Any, shape: tuple[int, ...] | None = None) -> Traced:
        """The array, spread to `shape`, in consecutive cells whose last block is its own."""
        if not isinstance(array, Traced):
            return self.constant(array if shape is None else np.broadcast_to(array, shape))
        if shape is not None and shape != array.shape:
            array = array.arranged(lambda places: np.broadcast_to(places, shape))
        flat, order = array.places.ravel(), np.arange(array.size)
        own = not array.size % WIDTH or self._results.get(int(flat[0])) == array.size
        if array.size and own and (flat - flat[0] == order).all():
            return array
        return self.move(array, order, array.size).reshape(array.shape)

    def elementwise(
        self, code: int, *arrays: Any, scale: float = 0.0, shift: float = 0.0
    ) -> Traced:
        shape = np.broadcast_shapes(*(getattr(each, "shape", ()) for each in arrays))
        if 0 in shape:
            return self.constant(np.zeros(shape))
        operands = [self.whole(each, shape) for each in arrays]
        starts, size = [int(each.places.flat[0]) for each in operands], operands[0].size
        key = (code, size, *starts, scale, shift)
        if key not in self._known:
            if code == op.LOG_GAMMA:
                starts.append(int(self.allocate(size).places[0]))
            parents = frozenset().union(*(each.sources for each in operands))
            starts += [0] * (3 - len(starts))
            self._known[key] = self.record(code, parents, size, *starts, scale, shift)
        return self._known[key].reshape(shape)

    def cumulate(self, array: Traced) -> Traced:
        array = self.whole(array)
        operands = (array.places.flat[0], array.shape[-1])
        return self.record(op.CUMULATE, array.sources, array.size, *operands).reshape(array.shape)

    def _spaced(self, array: Any) -> Traced:
        """A copy of a matrix, with zeros that make each row whole blocks."""
        rows, width = array.shape
        if not isinstance(array, Traced):
            block = self.constant(np.pad(array, ((0, 0), (0, padded(width) - width))))
        else:
            targets = np.arange(rows)[:, None] * padded(width) + np.arange(width)
            block = self.move(array, targets, rows * padded(width)).reshape(rows, padded(width))
        self._rows.update(dict.fromkeys(block.places[:, 0].tolist(), width))
        return block[:, :width]

    def _are_rows(self, array: Any) -> bool:
        if not isinstance(array, Traced):
            return False
        starts, width = array.places[:, 0], array.shape[1]
        own = not width % WIDTH or all(self._rows.get(at) == width for at in starts.tolist())
        return own and bool((array.places - starts[:, None] == np.arange(width)).all())

    def rows(self, array: Any) -> Traced:
        """A matrix with each row in whole blocks. Rows that are the same are kept once."""
        if self._are_rows(array):
            return array  # type: ignore[no-any-return]
        first, which = distinct_rows(array.places if isinstance(array, Traced) else array)
        return self._spaced(array[first])[which]

    def _matrix(self, array: Any) -> Traced:
        """As `rows`, but evenly spaced."""
        if self._are_rows(array) and (np.diff(array.places[:, 0]) == padded(array.shape[1])).all():
            return array  # type: ignore[no-any-return]
        return self._spaced(array)

    def matrix_product(self, left: Any, right: Any) -> Traced:
        """Of `[..., inner]` and `[inner, column]`, or of two stacks of matrices."""
        if right.ndim == 1:
            return (left * right).sum(-1)  # type: ignore[no-any-return]
        shape, (inner, columns) = (*left.shape[:-1], right.shape[-1]), right.shape[-2:]
        if 0 in shape:
            return self.constant(np.zeros(shape))
        rights = [right] if right.ndim == 2 else list(right)
        lefts = self._matrix(left.reshape(-1, inner))
        rows, width, across = len(lefts) // len(rights), padded(columns), padded(inner)
        matrices = [self._matrix(each) for each in rights]
        turned = [
            self._matrix(each.swapaxes(0, 1)) for each in rights if self.varies(lefts.sources)
        ]
        out, products = self.size, []
        for number, (given, matrix) in enumerate(zip(rights, matrices, strict=True)):
            a, b, c = (
                lefts.places[number * rows, 0],
                matrix.places[0, 0],
                out + number * rows * width,
            )
            tables = [(c, a, b, across, 1, rows, width, *_bands(given)), None, None]
            if turned:
                start, bands = turned[number].places[0, 0], _bands(given.swapaxes(0, 1))
                tables[1] = (a, c, start, width, 1, rows, across, *bands)
            if self.varies(matrix.sources):
                tables[2] = (b, a, c, 1, across, inner, width, *(0, rows) * (width // WIDTH))
            products += [-1 if each is None else self.table(each)[0] for each in tables]
        parents = lefts.sources.union(*(each.sources for each in (*matrices, *turned)))
        block = self.record(op.MATRIX_PRODUCT, parents, len(lefts) * width, *self.table(products))
        return block.reshape(-1, width)[:, :columns].reshape(shape)

    def by_rows(self, likelihood: str, counts: Traced, *given: Any) -> Traced:
        """One of the likelihoods that are single operations, of rows of counts and two of data."""
        operands = [self.rows(each) for each in (counts, *given)]
        slopes = self.allocate_rows(len(counts), padded(counts.shape[1]) + 2)
        table = self.table(np.array([each.places[:, 0] for each in (*operands, slopes)]).T)
        parents = frozenset().union(*(each.sources for each in operands))
        return self.record(getattr(op, likelihood), parents, 1, *table, counts.shape[1])[0]

    def operations(self, results: Iterable[Traced] | None = None) -> Records:
        """Those that vary and that `results` need; or, by default, all that do not vary."""
        if results is None:
            kept = [at for at in range(2, len(self._varies)) if not self._varies[at]]
        else:
            needed = set().union(*(each.sources for each in results))
            for at in range(len(self._parents) - 1, 1, -1):
                needed |= self._parents[at] if at in needed else set()
            kept = [at for at in sorted(needed) if at > 1 and self._varies[at]]
        found = np.array([self._operations[at] for at in kept], op.OPERATION)
        # The population is sampled only if some result needs that.
        observed = results is None or op.OBSERVE in found["code"]
        found["a"][found["code"] == op.POPULATION] = observed
        return found

    def memory(self) -> tuple[Integers, Floats, Floats]:
        """The tables, and `x` and `d`, which start on cache lines so that no load straddles two."""
        # The spare cells let a masked block overrun, and keep `x` and `d` off the same cache sets.
        size = -(-self.size // 512) * 512 + 264
        block = np.zeros(2 * size + WIDTH)
        x, d = block[-block.ctypes.data % 64 // 8 :][: 2 * size].reshape(2, size)
        for start, numbers in self._constants:
            x[start : start + len(numbers)] = numbers
        return np.concatenate([np.zeros(0, np.int64), *self._tables]), x, d


def _bands(matrix: Any) -> list[int]:
    """For each block of columns, the first row that is not zero, and the one after the last."""
    filled = np.ones(matrix.shape, bool) if isinstance(matrix, Traced) else matrix != 0
    bands = []
    for start in range(0, len(filled.T), WIDTH):
        rows = np.flatnonzero(filled[:, start : start + WIDTH].any(axis=1))
        bands += [rows[0], rows[-1] + 1] if len(rows) else [0, 0]
    return bands
