"""What a table of ages or lengths does not hold, which is never taken for fish that were not seen.

Many tables leave out their zeros. So an absent cell is a zero where the fish around it allow that.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.account import spans
from pop_assess.inputs.entries import FEMALE, MALE, UNSEXED, Entries, Measure
from pop_assess.inputs.stock import Floats, Integers

#: A class with this many fish, and this share of its sample, is not likely to lie beside none.
MANY_FISH, LARGE_SHARE = 10, 0.03
#: The youngest class that is seen is often large, as fish recruit quickly.
LARGE_FIRST_SHARE = 0.15


@dataclass(frozen=True)
class Grid:
    """The entries as `[year, sex, class]`, over every class of the model."""

    entries: Entries
    measure: Measure
    name: str
    edges: Floats
    years: Integers
    fish: Floats
    """Proportions count as their share of the sample size."""
    listed: np.ndarray
    held: np.ndarray

    @property
    def writes_zeros(self) -> bool:
        return bool((self.entries.amount == 0).any())

    def classes(self, places: np.ndarray) -> str:
        values = self.edges[places]
        if self.measure == "age":
            return f"age {spans(values.astype(int).tolist())}"
        return (
            f"length {', '.join(f'{each:g}' for each in values[:8])}{', ...' * (len(values) > 8)}"
        )


def class_of(edges: Floats, values: Floats) -> Integers:
    """The first and last classes gather all below and above."""
    return np.maximum(np.searchsorted(edges, values, side="right") - 1, 0)


def grid(entries: Entries, measure: Measure, name: str, edges: Floats, sizes: Floats) -> Grid:
    years, sample = np.unique(entries.year, return_inverse=True)
    cells, shape = (
        (sample, entries.sex, class_of(edges, entries.value)),
        (len(years), 3, len(edges)),
    )
    fish, listed, held = np.zeros(shape), np.zeros(shape, bool), np.zeros(shape, bool)
    np.add.at(fish, cells, entries.fish)
    listed[cells] = True
    np.logical_or.at(held, cells, np.isfinite(entries.amount))
    if not entries.counted:
        fish *= (np.maximum(sizes, 100) / fish.sum(axis=(1, 2)))[:, None, None]
    return Grid(entries, measure, name, edges, years, fish, listed, held)


def end_class(grid: Grid, side: int, chosen: int | None) -> int:
    """The last class of the series, or with a `side` of -1 its first. `chosen` is stock.yml's."""
    entries, table, edges = grid.entries, grid.entries.table, grid.edges
    end = len(edges) - 1 if side > 0 else 0
    word, beyond = ("last", "above") if side > 0 else ("first", "below")
    outermost = max if side > 0 else min
    signed = entries.value[(entries.side == side) & np.isfinite(entries.amount)]
    if len(signed):
        stated = int(class_of(edges, side * (side * signed).min()))
        if chosen is not None and side * chosen > side * stated:
            cause = f"{grid.name} pools age {edges[stated]:g} and {beyond}, so `{word}_age` cannot be {edges[chosen]:g}"
            raise InputError(table.file, "", cause)
        if chosen is None and stated != end:
            table.note("", f"the {word} class of {grid.name} is {edges[stated]:g} and {beyond}")
        return stated if chosen is None else chosen
    by_class = grid.fish.sum(axis=(0, 1))
    seen = int(outermost(np.flatnonzero(grid.held.any(axis=(0, 1)))))
    aim = end if chosen is None else chosen
    if side * seen >= side * aim or entries.layout == "fish":
        return aim
    share = by_class[seen] / by_class.sum()
    heavy = by_class[seen] >= MANY_FISH and share >= (
        LARGE_SHARE if side > 0 else LARGE_FIRST_SHARE
    )
    inside = np.flatnonzero(grid.held.any(axis=(0, 1)))
    complete = grid.held[grid.held.any(axis=2)][:, inside].all()
    if chosen is not None:
        found = chosen
    elif (grid.writes_zeros and (complete or entries.layout == "wide")) or (heavy and side > 0):
        found = seen
    elif entries.layout == "wide":
        found = int(outermost(np.flatnonzero(grid.listed.any(axis=(0, 1)))))
    else:
        found = end
    at = f"{grid.measure} {edges[seen]:g}"
    if found == seen:
        sign = f"{edges[seen]:g}+" if side > 0 else f"<={edges[seen]:g}"
        cause = f"{grid.name} has nothing {beyond} {at}, so that is fitted as its {word} class, with all {beyond} it"
        remedy = (
            f"; if it does hold those fish, write it {sign}; if none were seen, add their zeros"
        )
    else:
        cause = f"{grid.name} has nothing {beyond} {at}, which is read as no such fish seen"
        remedy = f"; if that class holds them, label it so, with {'+' if side > 0 else '<='}"
    if heavy:
        table.warn("absent-classes", "", cause + remedy)
    else:
        table.note("", cause)
    return found


def check_sexes(grid: Grid, *, refuse: bool) -> None:
    """A year with one sex alone would tell a two-sex model that the other had vanished."""
    table, has = grid.entries.table, np.asarray(grid.held.any(axis=2))
    for sex, other, absent in ((FEMALE, MALE, "males"), (MALE, FEMALE, "females")):
        alone = has[:, sex] & ~has[:, other]
        many = alone & (grid.fish[:, sex].sum(axis=1) >= MANY_FISH)
        cause = f"{grid.name} has no {absent} in {spans(grid.years[many if many.any() else alone].tolist())}"
        if many.any() and refuse and grid.entries.layout != "fish":
            remedy = "add them, or zeros if the sample had none, or else leave out that sample"
            raise InputError(table.file, "", f"{cause}; {remedy}")
        if many.any():
            table.warn("absent-cells", "", f"{cause}, which is read as none seen")
        elif alone.any():
            table.note("", f"{cause}, which is read as none seen")


def check_classes(grid: Grid, first: int, last: int) -> None:
    """An age that no year holds, between full ones, is refused. Such a length is warned of."""
    entries, by_class = grid.entries, grid.fish.sum(axis=(0, 1))
    present = np.flatnonzero(grid.held.any(axis=(0, 1)))
    heavy = (by_class >= MANY_FISH) & (by_class >= LARGE_SHARE / 2 * by_class.sum())
    gaps = [
        place
        for below, above in zip(present[:-1].tolist(), present[1:].tolist(), strict=True)
        if heavy[below] and heavy[above]
        for place in range(max(below + 1, first + 1), min(above, last))
    ]
    if gaps:
        cause = f"{grid.name} has nothing of {grid.classes(np.array(gaps))}, although it has many fish on either side"
        remedy = "add them, as zeros if none were seen"
        if grid.measure == "length":
            remedy = "make `bins` no finer than the table's classes, or add the zeros"
        elif len(gaps) > 3:
            remedy += ". Are these lengths?"
        ruled_out = entries.layout != "fish" and (len(grid.years) > 2 or grid.writes_zeros)
        if ruled_out and grid.measure == "age":
            raise InputError(entries.table.file, "", f"{cause}; {remedy}")
        entries.table.warn("absent-classes", "", f"{cause}; {remedy}")


def check_cells(grid: Grid, first: int, last: int) -> None:
    """A blank, or an absent row, is a zero if the table writes its zeros that way."""
    entries, table = grid.entries, grid.entries.table
    if entries.layout == "fish":
        return
    kept = np.s_[:, :, first : last + 1]
    fish, held, listed = grid.fish[kept], grid.held[kept], grid.listed[kept]
    sampled = np.asarray(grid.held.any(axis=2, keepdims=True))
    # A few unsexed fish among sexed ones have no need of every class.
    sampled[:, UNSEXED] &= ~sampled[:, :UNSEXED].any(axis=1)
    absent = ~held & sampled
    absent[:, :, 0] &= ~grid.held[:, :, :first].any(axis=2)
    absent[:, :, -1] &= ~grid.held[:, :, last:].any(axis=2)
    if not absent.any():
        return
    totals = grid.fish.sum(axis=2, keepdims=True)
    many = np.maximum(MANY_FISH, LARGE_SHARE * totals)
    padded = np.pad(fish, ((0, 0), (0, 0), (1, 1))) >= many
    below, above = padded[:, :, :-2], padded[:, :, 2:]
    # What the class holds in the other years, where it is given.
    usual = fish.sum(axis=0) / np.maximum((totals * held).sum(axis=0), 1e-300) * totals >= many
    between, blank = absent & below & above, absent & listed
    rare = absent.sum() <= max(2, 0.02 * (held | absent).sum())
    doubtful = between | (absent & (below | above) & usual)
    doubtful |= (blank | (absent & rare)) & grid.writes_zeros

    def where(cells: np.ndarray) -> str:
        years, places = grid.years[cells.any(axis=(1, 2))], np.flatnonzero(cells.any(axis=(0, 1)))
        return f"{grid.name} has no value for {grid.classes(first + places)} in {spans(years.tolist())}"

    if (between & blank).any() and (rare or grid.writes_zeros):
        cause = "it lies between classes with many fish; give the value, or 0 if none were seen"
        raise InputError(table.file, "", f"{where(between & blank)}, and {cause}")
    if doubtful.any():
        cause = "which is read as no fish; write 0 if that is so, or else leave out the sample"
        table.warn("absent-cells", "", f"{where(doubtful)}, {cause}")
    else:
        table.note("", f"{where(absent)}, which is read as no fish")
