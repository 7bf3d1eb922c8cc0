"""Tables of the ages of fish of each length: wide, long, or with a row for each fish."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import samples
from pop_assess.inputs.absences import class_of
from pop_assess.inputs.cells import Table
from pop_assess.inputs.compositions import IMPLAUSIBLE_COUNT, doubt_ages
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys
from pop_assess.inputs.entries import MALE, UNSEXED, Entries, as_written
from pop_assess.inputs.measurements import age_classes, open_ends
from pop_assess.inputs.rows import notice_repeated_records, refuse_repeats, rows_of, within_years
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.size_schema import AgeAtLengthData
from pop_assess.inputs.stock import BOTH_SEXES, AgeAtLengthSeries, Floats, Integers

#: A length this close below an edge counts as on it. The first bin of some programs starts at 0.001.
ROUNDING = 1e-6


def _bins(table: Table, name: str, edges: Floats, bins: Floats) -> tuple[Floats, Integers]:
    """Each row's length, and the first and last of the population's bins that its sample covers."""
    low = high = table.amounts("length", "cm")
    table.use("length", ["length"], low, "cm", name)
    table.notice_codes("length")
    if table.has("length_to"):
        given = table.amounts("length_to", "cm", required=False)
        high = np.where(np.isnan(given), low, given)
        for row in np.flatnonzero(high < low).tolist():
            table.complain(row, "length_to", f"{high[row]:g} is below the length, {low[row]:g}")
    beyond = (low < bins[0] - 0.01) | (low > 2 * bins[-1] - bins[-2] + 0.25 * bins[-1])
    if beyond.any():
        cause = (
            f"{name} has lengths outside the population's bins, {bins[0]:g} to {bins[-1]:g}, which "
            "are pooled into the end bins; are they in cm?"
        )
        table.warn("length-values", table.place(np.flatnonzero(beyond).tolist(), "length"), cause)
    starts = np.append(class_of(bins, edges + ROUNDING), len(bins))
    starts[0] = 0
    first, last = (class_of(edges, np.nan_to_num(each) + ROUNDING) for each in (low, high))
    return low, np.column_stack([starts[first], starts[last + 1] - 1])


def _of_the_models_sexes(entries: Entries, joint: bool, model_sexes: Sequence[str]) -> Entries:
    table = entries.table
    if tuple(model_sexes) == ("female",) and (entries.sex == MALE).any():
        table.note("", "the model has only females, so the males are left out")
        entries = entries.without(entries.sex == MALE, "not female")
    if joint:
        for row in np.unique(entries.row[entries.sex >= UNSEXED]).tolist():
            table.complain(row, None, "with `joint_sexes`, every fish must have a sex")
    return entries


def _sample_sizes(entries: Entries, which: Integers, name: str) -> Floats:
    table, count = entries.table, int(which.max()) + 1
    at = table.find("sample_size") if table.has("sample_size") else None
    if at is None or at in entries.columns:
        if not (entries.fish == np.rint(entries.fish)).all() or entries.percent:
            cause = "holds proportions or expanded numbers but no `sample_size` column; add one"
            raise InputError(table.file, "header", cause)
        sizes = np.bincount(which, entries.fish, count).astype(float)
    else:
        given = table.amounts(at, name="sample_size")
        table.use("sample size", [at], given, series=name)
        sizes = given[entries.row[np.unique(which, return_index=True)[1]]]
        for row in np.unique(entries.row[given[entries.row] != sizes[which]]).tolist():
            table.complain(row, at, "another row of this year, sex and length has another size")
        table.refuse_zeros(at, given)
    if (sizes > IMPLAUSIBLE_COUNT).any():
        cause = (
            f"{name} has {np.nanmax(sizes):,.0f} fish of one length; give the number that were aged"
        )
        table.warn("sample-size", "", cause)
    return sizes


def read(
    context: Context,
    keys: Keys,
    setting: AgeAtLengthData,
    name: str,
    span: YearSpan,
    model_ages: Integers,
    model_sexes: Sequence[str],
    bins: Floats,
) -> AgeAtLengthSeries:
    """`bins` are the population's. An age that a sample does not list had no fish."""
    edges, joint = np.array(setting.bins or bins), setting.joint_sexes
    for key, wrong, cause in (
        ("bins", not np.isin(edges[1:], bins).all(), "must be among `biology.lengths.bins`"),
        ("joint_sexes", joint and len(model_sexes) == 1, "needs two `sexes`"),
    ):
        if wrong:
            raise context.error((*keys, key), cause)
    table = rows_of(context.table(setting.table, quantity="ages"), setting.series, name)
    if table.has("age"):
        # A table of specimens has many that were aged or measured, but not both.
        table = table.keeping((cell is not None for cell in table.peek("length")), "no length")
    table, years = within_years(table, span)
    lengths, covered = _bins(table, name, edges, bins)
    rows = np.unique(np.column_stack([years, covered]), axis=0, return_inverse=True)[1].ravel()
    entries = as_written(table, "age", rows, tuple(model_sexes) == ("combined",))
    if entries.layout == "fish":
        notice_repeated_records(table)
    else:
        own, first = np.unique(entries.row, return_index=True)
        by = [years[own], lengths[own], covered[own, 1], entries.sex[first]]
        by += [entries.value[first]] * (entries.layout == "long")
        what = [f"length {lengths[row]:g} in {years[row]}" for row in own]
        part = table.taking(own)
        refuse_repeats(
            part, list(zip(*(each.tolist() for each in by), strict=True)), "length", what
        )
    for row in np.unique(entries.row[entries.unknown]).tolist():
        table.complain(
            row, None, "lacks the number of fish at some age; leave out the whole sample"
        )
    entries = _of_the_models_sexes(entries, joint, model_sexes)
    table.stop_if_faulty()
    classes = age_classes(
        context, keys, setting, model_ages, open_ends(entries.value, entries.side)
    )

    def sexes_of(each: Entries) -> Integers:
        is_own = (each.sex < UNSEXED) & (len(model_sexes) == 2 and not joint)
        return np.where(is_own, each.sex, BOTH_SEXES)

    sample = 3 * entries.year + sexes_of(entries) + 1
    entries = entries.without(~np.isin(sample, sample[entries.fish > 0]), "no fish")
    if not len(entries.row):
        raise InputError(table.file, "", f"has no ages at length for {name} in the model's years")
    doubt_ages(
        entries, name, int(model_ages[0]), int(model_ages[-1]), setting.first_age is not None
    )
    sexes = sexes_of(entries)
    _, first, which = np.unique(3 * entries.year + sexes, return_index=True, return_inverse=True)
    sizes = _sample_sizes(entries, which, name)
    table.stop_if_faulty()
    part = table.taking(entries.row)
    part.use("ages", entries.columns, entries.amount, "fish" * entries.counted, name)
    samples.doubt_spare_columns(entries, "age")
    fish = np.zeros((len(first), 1 + joint, len(classes)))
    cells = (which, entries.sex * joint, class_of(classes.astype(float), entries.value))
    np.add.at(fish, cells, entries.fish)
    return AgeAtLengthSeries(
        name,
        years[entries.row[first]],
        classes,
        fish / fish.sum(axis=(1, 2), keepdims=True),
        sizes,
        lengths=covered[entries.row[first]],
        sexes=sexes[first],
    )
