"""Whole samples from the entries of a table of ages or lengths, with each fish counted once."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pop_assess.inputs.account import spans
from pop_assess.inputs.cells import Table
from pop_assess.inputs.entries import BOTH, UNSEXED, Entries, Measure, as_written
from pop_assess.inputs.rows import notice_repeated_records, refuse_repeats, repeats
from pop_assess.inputs.stock import Floats, Integers

#: Columns that part one year's sample, so that counts are summed over them.
_PARTS = re.compile(r"(^|_)(tow|haul|set|sample|trip|station|quarter|month|length|age|id)(_|$)")
#: Columns that describe a fish or a sample, and are plainly not its number.
_DESCRIPTIVE = re.compile(
    rf"{_PARTS.pattern}|(^|_)(weight|wt|len|mat\w*|depth|lat\w*|lon\w*|day|date|seas|season|"
    r"vessel|stratum|area|specimen|reader|method|code|timing|part|ageerr|lbin|"
    r"tows|hauls|sets|samples|trips)(_|$)"
)


def _account_for_repeats(entries: Entries, measure: Measure) -> None:
    """Counts are summed over tows or quarters. Otherwise a year has one row for each class."""
    table, first = entries.table, np.unique(entries.row, return_index=True)[1]
    if entries.layout == "fish":
        notice_repeated_records(table)
        return
    by: list[np.ndarray] = [entries.year, entries.sex]
    by += [entries.value, entries.side] if entries.layout == "long" else []
    keys = list(zip(*(each[first].tolist() for each in by), strict=True))
    part = table.taking(entries.row)
    parts = [at for at in table.spare_columns() if _PARTS.search(table.headings[at].name)]
    parts = [at for at in parts if at != table.find("sample_size")]
    if entries.counted and parts and repeats(keys):
        keys = list(zip(keys, *map(part.cells, parts), strict=True))
        table.note("", f"the {measure}s are summed over {', '.join(map(table.label, parts))}")
    refuse_repeats(part, keys, "year", entries.year[first].tolist())


def _settle_plus_signs(entries: Entries, measure: Measure) -> Entries:
    """A plus group must be the last class of its sample, and its opposite the first."""
    held = entries.where(np.isfinite(entries.amount))
    samples = np.unique(np.stack([held.year, held.sex]), axis=1, return_inverse=True)[1].ravel()
    signed = set(
        zip(samples[held.side > 0].tolist(), held.value[held.side > 0].tolist(), strict=True)
    )
    if max(Counter(sample for sample, _ in signed).values(), default=0) > 2:
        entries.table.note("", f"a plus sign follows many {measure}s, so it marks no plus group")
        return replace(entries, side=np.minimum(entries.side, 0))
    for side in (1, -1):
        furthest = np.full(samples.max(initial=0) + 1, -np.inf)
        np.maximum.at(furthest, samples, side * held.value + 1e-9 * (held.side != side))
        inside = (held.side == side) & (side * held.value < furthest[samples])
        for at in np.flatnonzero(inside).tolist():
            cause = (
                f"the group of {held.value[at]:g} and {'above' if side > 0 else 'below'} overlaps "
                f"other {measure}s of {held.year[at]}, which would count those fish twice"
            )
            entries.table.complain(int(held.row[at]), None, cause)
    return entries


def _without_totals(entries: Entries, model_sexes: Sequence[str]) -> Entries:
    """Rows for both sexes together repeat the fish of the rows for each."""
    dropped = np.zeros(len(entries.row), bool)
    counted, values = entries.counted, np.unique(entries.value, return_inverse=True)[1]
    for year in np.unique(entries.year).tolist() if entries.layout != "fish" else ():
        own = entries.year == year
        groups = {
            sex: np.bincount(values[rows], entries.fish[rows], values.max() + 1)
            for sex in np.unique(entries.sex[own]).tolist()
            for rows in [own & (entries.sex == sex)]
        }
        for sex in (each for each in groups if each >= UNSEXED and len(groups) > 1):
            rest = sum(fish for each, fish in groups.items() if each != sex)
            equal = len(groups) > 2 and np.allclose(groups[sex], rest, rtol=0.01, atol=1e-3)
            named = sex == BOTH and (not counted or (groups[sex] >= rest).all())
            if equal or named:
                # The total may hold unsexed fish as well, which a model of pooled sexes wants.
                total_serves = tuple(model_sexes) == ("combined",) and not equal
                dropped |= own & ((entries.sex != sex) if total_serves else (entries.sex == sex))
                break
    if dropped.any():
        cause = f"in {spans(entries.year[dropped].tolist())} the sexes come apart and together, so each fish is taken once"
        entries.table.note("column sex" * entries.table.has("sex"), cause)
    entries = entries.without(dropped, "the same fish as other rows, by sex or pooled")
    return replace(entries, sex=np.minimum(entries.sex, UNSEXED))


def _whole_samples(entries: Entries, measure: Measure, name: str) -> Entries:
    """Less the years that have no fish, or whose composition is partly unknown."""
    fished = np.isin(entries.year, entries.year[entries.fish > 0])
    if not fished.all():
        entries.table.note("", f"{name} has no fish in {spans(entries.year[~fished].tolist())}")
        entries = entries.without(~fished, "no fish")
    partial = np.isin(entries.year, entries.year[entries.unknown])
    if partial.any():
        years = spans(entries.year[partial].tolist())
        cause = (
            f"{name} lacks a value for some {measure} in {years}, so that whole sample is left out"
        )
        entries.table.warn("absent-cells", "", cause)
    return entries.without(partial, f"a missing value at some {measure}")


def read(
    table: Table, measure: Measure, years: Integers, name: str, model_sexes: Sequence[str]
) -> Entries:
    """`years` has each row's year. Sexes come back as `FEMALE`, `MALE` or `UNSEXED`."""
    entries = as_written(table, measure, years, tuple(model_sexes) == ("combined",))
    _account_for_repeats(entries, measure)
    if not len(entries.row):
        return entries
    entries = _without_totals(_settle_plus_signs(entries, measure), model_sexes)
    return _whole_samples(entries, measure, name)


def stated_sizes(entries: Entries, years: Integers) -> tuple[Floats, int] | None:
    """Each year's sample size, and its column: that of sizes, or of counts beside proportions."""
    table = entries.table
    rows, first = np.unique(entries.row, return_index=True)
    sample, sizes = np.searchsorted(years, entries.year[first]), np.full(len(years), np.nan)
    part = table.taking(rows)
    at = table.find("sample_size") if table.has("sample_size") else None
    if at is None or at in entries.columns:
        at = table.find("count") if entries.layout == "long" else None
        if at is None or at in entries.columns:
            return None
        counts = np.nan_to_num(part.amounts(at, name="count", required=False))
        return np.bincount(sample, counts).astype(float), at
    given = part.amounts(at, name="sample_size", required=False)
    for row, (place, size) in enumerate(zip(sample.tolist(), given.tolist(), strict=True)):
        if np.isnan(sizes[place]):
            sizes[place] = size
            if size == 0 or size >= 1e9:
                part.complain(row, at, f"must be above zero, not {size:g}")
        elif size != sizes[place] and not np.isnan(size):
            cause = f"{years[place]} already has sample size {sizes[place]:g}; give one size for all its rows"
            part.complain(row, at, cause)
    for place in np.flatnonzero(np.isnan(sizes)).tolist():
        part.complain(int(np.argmax(sample == place)), at, "the value is missing")
    return sizes, at


def doubt_spare_columns(entries: Entries, measure: Measure) -> None:
    """Another column of numbers may hold fish, or their sample size. A total must add up."""
    table = entries.table
    sums = np.bincount(entries.row, entries.fish, len(table.rows))
    kept = np.unique(entries.row)
    for at, values in table.spare_numbers().items():
        heading = table.headings[at].name
        if entries.layout == "wide" and heading in ("total", "sum") and entries.counted:
            if len(wrong := kept[abs(values - sums)[kept] > 0.5 + 0.005 * sums[kept]]):
                cause = f"is not the sum of the {measure}s in its row; is one of them absent?"
                table.warn("absent-cells", table.place(wrong.tolist(), at), cause)
        elif heading not in ("total", "sum", "n") and not _DESCRIPTIVE.search(heading):
            known = at in map(table.find, ("sample_size", "count", "proportion"))
            if not known and (np.nanmin(values) < np.nanmax(values) or entries.layout == "wide"):
                table.account.doubtful_columns[at] = (
                    f"if it holds fish or the sample size, head it with its {measure}, or as "
                    "`count` or `sample_size`"
                )
