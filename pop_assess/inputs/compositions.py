"""Age and length compositions, by sex or pooled, for any fleet or survey."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import absences, samples, sources
from pop_assess.inputs.account import spans
from pop_assess.inputs.cells import Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import HERE, AgeData, LengthData
from pop_assess.inputs.document import Keys
from pop_assess.inputs.entries import FEMALE, MALE, UNSEXED, Entries, Measure
from pop_assess.inputs.rows import rows_of, within_years
from pop_assess.inputs.schema import YearSpan
from pop_assess.inputs.series import timing
from pop_assess.inputs.stock import AgeSeries, Floats, Integers

#: Few samples have more fish than the first, and none is worth more than the second.
IMPLAUSIBLE_COUNT, IMPLAUSIBLE_SIZE = 3_000, 20_000
#: What a second series of one gear is called, after the gear.
UNSEXED_SUFFIX = "_unsexed"
ONE_SEX = (("female",), ("male",))


@dataclass(frozen=True)
class LengthSamples:
    """`proportions[sample, sex, bin]` sum to one in each sample; one sex means that they are pooled.

    `bins` are lower edges in cm, and the first and last gather all shorter and longer fish.
    """

    name: str
    gear: str
    years: Integers
    bins: Floats
    proportions: Floats
    sample_sizes: Floats


def _open(context: Context, keys: Keys, setting: AgeData, name: str) -> Table:
    if setting.table is not None:
        return rows_of(context.table(setting.table, quantity="ages"), setting.series, name)
    source = setting.source
    assert source is not None
    if source.stand_in is not None and not sources.available(source.name):
        context.simulated.append("ages")
        return rows_of(context.table(source.stand_in), setting.series, name)
    path = sources.locate(source.name)
    context.files.append(path)
    assert context.open_awatea
    document = context.open_awatea(path)
    kind, number = ("fleets", source.fleet) if source.survey is None else ("surveys", source.survey)
    gears = list(document.settings[kind].items())
    if not 1 <= (number or 0) <= len(gears) or "ages" not in gears[(number or 0) - 1][1]:
        raise context.error(keys, f"{source.name} has no such ages")
    table = rows_of(
        context.adopt(document.tables["ages.csv"], "ages"), gears[(number or 0) - 1][0], name
    )
    # The file's other series are its author's, and no slip of the user's.
    table.account.other_series.clear()
    return table


def read_ages(
    context: Context,
    keys: Keys,
    setting: AgeData,
    name: str,
    span: YearSpan,
    model_ages: Integers,
    model_sexes: Sequence[str],
) -> list[AgeSeries]:
    """The ages of the gear `name`: one series, or two if only some years are sexed.

    `keys` is where in stock.yml the ages are set.
    """
    youngest, oldest = int(model_ages[0]), int(model_ages[-1])
    first, last = setting.first_age, setting.last_age
    edges = np.array(setting.classes or model_ages, dtype=float)
    if setting.classes:
        first, last = int(edges[0]), int(edges[-1])
    asked = youngest if first is None else first, oldest if last is None else last
    if not youngest <= asked[0] < asked[1] <= oldest or (edges % 1).any():
        cause = f"the ages {asked[0]}-{asked[1]} must lie within the model's, {youngest}-{oldest}"
        raise context.error(keys, cause)
    entries = _entries(_open(context, keys, setting, name), "age", name, span, model_sexes)
    doubt_ages(entries, name, youngest, oldest, first is not None)
    ends = [None if each is None else int(np.searchsorted(edges, each)) for each in (first, last)]
    found = _compositions(entries, "age", name, edges, ends, setting.sample_size, model_sexes)
    when = timing(
        entries.table, setting.mortality_timing, setting.catch_timing, setting.model_fields_set
    )
    return [
        AgeSeries(
            own, years, ages.astype(np.int64), shares, sizes, setting.likelihood, *when, gear=name
        )
        for own, years, ages, shares, sizes in found
    ]


def read_lengths(
    context: Context,
    keys: Keys,
    setting: LengthData,
    name: str,
    span: YearSpan,
    model_sexes: Sequence[str],
) -> list[LengthSamples]:
    """The lengths of the gear `name`: one series, or two if only some years are sexed."""
    bins = np.array(setting.bins)
    table = rows_of(context.table(setting.table, quantity="lengths"), setting.series, name)
    entries = _entries(table, "length", name, span, model_sexes)
    shares = np.bincount(absences.class_of(bins, entries.value), entries.fish, len(bins))
    outside = entries.fish[(entries.value < bins[0]) | (entries.value > 2 * bins[-1])].sum()
    if shares[[0, -1]].max() == shares.sum() or outside > shares.sum() / 2:
        cause = f"most lengths of {name} are in one end bin; are the lengths and `bins` in cm?"
        context.warn(keys, cause, "length-values")
    elif table.has("length"):
        table.notice_codes("length")
    found = _compositions(
        entries, "length", name, bins, [None, None], setting.sample_size, model_sexes
    )
    return [LengthSamples(each[0], name, *each[1:]) for each in found]


def _entries(
    table: Table, measure: Measure, name: str, span: YearSpan, model_sexes: Sequence[str]
) -> Entries:
    table, years = within_years(table, span)
    entries = samples.read(table, measure, years, name, model_sexes)
    table.stop_if_faulty()
    if tuple(model_sexes) in ONE_SEX:
        return _of_one_sex(entries, name, model_sexes[0])
    if not len(entries.row):
        raise InputError(table.file, "", f"has no {measure}s for {name} in the model's years")
    return entries


def _of_one_sex(entries: Entries, name: str, sex: str) -> Entries:
    """For a model, or a series, of that sex alone. A year in which no fish was sexed stands as it is."""
    sexed = np.isin(entries.year, entries.year[(entries.sex != UNSEXED) & (entries.fish > 0)])
    others = sexed & (entries.sex != (FEMALE if sex == "female" else MALE))
    others |= ~np.isin(entries.year, entries.year[~others & (entries.fish > 0)])
    if others.all():
        raise InputError(entries.table.file, "", f"has no {sex}s for {name}, which fits no others")
    if entries.fish[others].any():
        share = entries.fish[others].sum() / entries.fish.sum()
        entries.table.note(
            "", f"the fit is to {sex}s only, so {share:.0%} of the fish of {name} are left out"
        )
    return entries.without(others, f"not {sex}")


def doubt_ages(entries: Entries, name: str, youngest: int, oldest: int, chosen: bool) -> None:
    table, fish, total = entries.table, entries.fish, entries.fish.sum()

    def amount(kept: np.ndarray) -> str:
        share = f"{fish[kept].sum() / total:.1%}"
        return (
            f"{fish[kept].sum():,.0f} fish ({share})" if entries.counted else f"{share} of the fish"
        )

    if fish[young := entries.value < youngest].any():
        cause = f"{name} has {amount(young)} below the model's first age, which are pooled into its first class"
        if chosen or fish[young].sum() < 0.02 * total:
            table.note("", cause)
        else:
            remedy = f"lower `ages.first`, leave those fish out, or set `first_age: {youngest}` to confirm"
            table.warn("young-ages", "", f"{cause}; {remedy}")
    seen = np.unique(entries.value[fish > 0])
    leaps = seen[1:][(seen[1:] > 1.5 * seen[:-1] + 10) & (seen[1:] > oldest)]
    old = entries.value > oldest
    # A table of ages starts young, if only with zeros.
    unlisted = entries.value.min() >= max(15, youngest + oldest / 4)
    if seen[0] >= oldest or (seen[0] >= youngest + 5 and fish[old].sum() > 0.7 * total) or unlisted:
        cause = f"the ages of {name} run from {seen[0]:g} to {seen[-1]:g}, "
        cause += f"and the model's from {youngest} to {oldest}; are they lengths?"
        table.warn("age-values", "", cause)
    elif len(leaps):
        cause = (
            f"{name} has {amount(entries.value >= leaps[0])} of age {leaps[0]:g} or more, far beyond the "
            f"rest, which are pooled into its last class; if that is a code for no age, set "
            f"`missing_codes: {{age: [{leaps[0]:g}]}}` {HERE}"
        )
        table.warn("age-values", "", cause)
    elif fish[old].any():
        table.note(
            "", f"{name} has {amount(old)} above age {oldest}, which are pooled into its last class"
        )


def _sizes(entries: Entries, measure: Measure, name: str, given: float | None) -> Floats:
    table = entries.table
    years, sample = np.unique(entries.year, return_inverse=True)
    part = table.taking(entries.row)
    part.use(f"{measure}s", entries.columns, entries.amount, "fish" * entries.counted, name)
    if table.has(measure):
        part.use(measure, [measure], entries.value, "cm" * (measure == "length"), name)
    if given is not None:
        return np.full(len(years), given)
    most = IMPLAUSIBLE_COUNT
    if stated := samples.stated_sizes(entries, years):
        sizes, most = stated[0], IMPLAUSIBLE_SIZE
        part.use("sample size", [stated[1]], sizes, series=name)
    elif entries.counted:
        sizes = np.bincount(sample, entries.fish).astype(float)
        if len(sizes) > 1 and (abs(sizes - 100) <= 2).all() and entries.layout != "fish":
            table.note(
                "", f"each sample of {name} is read as about 100 fish, and not as percentages"
            )
    else:
        cause = (
            "holds proportions or expanded numbers but no `sample_size` column; add one, or set "
            "`sample_size` in stock.yml"
        )
        raise InputError(table.file, "header", cause)
    if (sizes > most).any():
        cause = (
            f"{name} has a sample size of {np.nanmax(sizes):,.0f}, which would outweigh all other data; "
            "if these are numbers caught, give the real `sample_size`, as a column or in stock.yml"
        )
        table.warn("sample-size", "", cause)
    return sizes


def _compositions(
    entries: Entries,
    measure: Measure,
    name: str,
    edges: Floats,
    ends: Sequence[int | None],
    sample_size: float | None,
    model_sexes: Sequence[str],
) -> list[tuple[str, Integers, Floats, Floats, Floats]]:
    """Each series' name, years, classes, proportions and sample sizes."""
    table, sizes = entries.table, _sizes(entries, measure, name, sample_size)
    table.stop_if_faulty()
    samples.doubt_spare_columns(entries, measure)
    grid = absences.grid(entries, measure, name, edges, sizes)
    if tuple(model_sexes) not in ONE_SEX:
        absences.check_sexes(grid, refuse=len(model_sexes) == 2)
    first, last = absences.end_class(grid, -1, ends[0]), absences.end_class(grid, 1, ends[1])
    if first >= last and (entries.side != 0).any():
        raise InputError(table.file, "", f"{name} has only one of the model's {measure} classes")
    if first >= last:
        first, last = ends[0] or 0, ends[1] or len(edges) - 1
    absences.check_classes(grid, first, last)
    absences.check_cells(grid, first, last)
    _doubt_sex_ratio(entries, name)
    if len(model_sexes) == 1:
        if len(set(entries.sex.tolist())) > 1 and model_sexes[0] == "combined":
            table.note("", f"the sexes of {name} are pooled, as they are in the model")
        entries = replace(entries, sex=np.full(len(entries.sex), UNSEXED))
    kept = edges[first : last + 1]
    amounts = np.zeros((len(grid.years), 3, len(kept)))
    cells = (
        np.searchsorted(grid.years, entries.year),
        entries.sex,
        absences.class_of(kept, entries.value),
    )
    np.add.at(amounts, cells, entries.fish)
    found = []
    for suffix, rows, fish in _by_form(table, name, grid.years, amounts):
        proportions = fish / fish.sum(axis=(1, 2))[:, None, None]
        found.append((name + suffix, grid.years[rows], kept, proportions, sizes[rows]))
    return found


def _doubt_sex_ratio(entries: Entries, name: str) -> None:
    sexed = entries.where(entries.sex != UNSEXED)
    sums = np.bincount(2 * np.unique(sexed.year, return_inverse=True)[1] + sexed.sex, sexed.fish)
    if set(sexed.sex.tolist()) != {FEMALE, MALE} or entries.counted:
        return
    if np.allclose(sums, 1, atol=0.02) or np.allclose(sums, 100, atol=2):
        cause = f"each sex of {name} sums to one, so the model is told of an even sex ratio"
        entries.table.warn("sex-ratio", "", cause)


def _by_form(
    table: Table, name: str, years: Integers, amounts: Floats
) -> Iterator[tuple[str, np.ndarray, Floats]]:
    """The sexed years as `[sample, sex, class]`, and then the others with their sexes pooled."""
    unsexed = amounts[:, UNSEXED].sum(axis=1)
    sexed = unsexed < amounts.sum(axis=(1, 2)) / 2
    if sexed.any():
        known, unknown = amounts[sexed, :UNSEXED], amounts[sexed, UNSEXED:]
        if unknown.any():
            mixed = spans(years[sexed & (unsexed > 0)].tolist())
            cause = f"the unsexed fish of {name} in {mixed} are shared between the sexes"
            table.note("", f"{cause} as the sexed fish of their class are")
        both = known.sum(axis=1, keepdims=True)
        shares = np.divide(known, both, out=np.full(known.shape, 0.5), where=both > 0)
        yield "", sexed, known + unknown * shares
    if not sexed.all():
        suffix = UNSEXED_SUFFIX * bool(sexed.any())
        if amounts[:, :UNSEXED].any():
            cause = f"{name} is unsexed, or mostly so, in {spans(years[~sexed].tolist())}"
            table.note(
                "", f"{cause}; those years are fitted to both sexes together, as {name}{suffix}"
            )
        yield suffix, ~sexed, amounts[~sexed].sum(axis=1, keepdims=True)
