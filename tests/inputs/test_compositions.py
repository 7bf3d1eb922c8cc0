"""Ages and lengths: every layout gives the same fish, and what is absent is never a zero."""

import numpy as np
import pytest
from stock_cases import Case

from pop_assess.commands import check
from pop_assess.inputs.compositions import read_lengths
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import LengthData
from pop_assess.inputs.document import Document
from pop_assess.inputs.schema import YearSpan


def long(case):
    header, *rows = case.rows("ages.csv")
    return [
        (row[0], age, int(n)) for row in rows for age, n in zip(header[1:], row[1:], strict=True)
    ]


def relabelled(case, *labels):
    return case.put("ages.csv", [["year", *labels], *case.rows("ages.csv")[1:]])


def columns(case, *kept):
    return case.put(
        "ages.csv", [[row[0], *(row[at] for at in kept)] for row in case.rows("ages.csv")]
    )


def by_sex(case, heading, *parts):
    rows = [(year, sex, age, share(n)) for year, age, n in long(case) for sex, share in parts]
    return case.put("ages.csv", [("year", heading, "age", "count"), *rows])


def half(n):
    return n // 2


def rest(n):
    return n - n // 2


SAME = {
    **{
        last: lambda c, last=last: relabelled(c, *range(1, 8), last)
        for last in ("older", ">7", "≥8", "8 et plus", "plus group", "8-20")
    },
    "decimal headings": lambda c: relabelled(c, *(f"{age}.0" for age in range(1, 9))),
    "exponents": lambda c: relabelled(c, *(f"{age}E+00" for age in range(1, 9))),
    "otolith rings": lambda c: relabelled(c, *(f"{age}+" for age in range(1, 9))),
    "two rows of headings": lambda c: c.edit("ages.csv", "year,", "Year,Age,,,,,,,\n,"),
    "year above the ages": lambda c: c.edit("ages.csv", "year,", "Year\n,"),
    "a total": lambda c: c.put(
        "ages.csv", [[*row, 150 if at else "Total"] for at, row in enumerate(c.rows("ages.csv"))]
    ),
    "an empty year": lambda c: c.write(
        "ages.csv", c.text("ages.csv") + "2011,0,0,0,0,0,0,0,0\n2012,,,,,,,,\n"
    ),
    **{
        name: lambda c, name=name: c.put("ages.csv", [("année", "âge", name), *long(c)])
        for name in ("n", "nombre")
    },
    "a fish a row": lambda c: c.put(
        "ages.csv",
        [
            ("year", "age", "length"),
            (2010, "", 30),
            *((year, age, 20 + at) for year, age, n in long(c) for at in range(n)),
        ],
    ),
    "counts by quarter": lambda c: c.put(
        "ages.csv",
        [
            ("year", "quarter", "age", "count"),
            *(
                (year, q, age, part(n))
                for year, age, n in long(c)
                for q, part in enumerate((half, rest))
            ),
        ],
    ),
    "gender": lambda c: by_sex(c, "gender", ("F", half), ("M", rest)),
    "codes that need no meaning": lambda c: by_sex(c, "sex", (1, half), (2, rest)),
    "the sexes and their sum": lambda c: by_sex(c, "sex", ("F", half), ("M", rest), ("all", int)),
    "a sum by a code": lambda c: by_sex(c, "sex", (1, half), (2, rest), (3, int)),
    "a sum with unsexed fish": lambda c: by_sex(
        c, "sex", ("F", half), ("M", lambda n: n // 4), ("total", int)
    ),
    "females for a model of them": lambda c: by_sex(c, "sex", ("F", int), ("M", half)),
}


@pytest.mark.parametrize("layout", SAME)
def test_layouts(case, clean, layout):
    if "females" in layout:
        growth = case.run().config.biology.growth["combined"].model_dump(exclude_none=True)
        case.set(
            sexes=["female"],
            biology={"growth": {"female": growth}},
            parameters={"M": None, "M_female": 0.2},
        )
    ages = SAME[layout](case).ages
    for field in ("years", "ages", "proportions", "sample_sizes"):
        np.testing.assert_array_equal(getattr(ages, field), getattr(clean.ages, field))
    assert case.warned == {}


def test_sample_sizes_from_counts_or_an_effective_size(case):
    rows = long(case)
    case.put(
        "ages.csv",
        [("year", "age", "proportion", "count"), *((*r[:2], r[2] / 150, r[2]) for r in rows)],
    )
    assert case.ages.sample_sizes.tolist() == [150] * 5
    case.put(
        "ages.csv", [("year", "age", "count", "N", "Neff"), *((*row, 150, 40) for row in rows)]
    )
    assert (case.ages.sample_sizes.tolist(), case.unused("ages.csv")) == ([40] * 5, ["N"])
    case.put("ages.csv", [("year", "age", "count (%)"), *rows])
    assert "no `sample_size` column" in case.errors[0]


def test_signs_set_the_first_and_last_ages(case):
    relabelled(columns(case, 3, 4, 5, 6), "<=3", 4, 5, "6+")
    assert (case.ages.ages.tolist(), case.warned) == ([3, 4, 5, 6], {})
    assert (
        "`last_age` cannot be 8" in case.set(fleets={"trawl": {"ages": {"last_age": 8}}}).errors[0]
    )


def test_the_youngest_plus_group_of_any_year_is_that_of_all(case):
    rows = [row for row in long(case) if row[0] != "2010" or int(row[1]) < 6]
    case.put("ages.csv", [("year", "age", "count"), *rows, (2010, "6+", 71)])
    np.testing.assert_allclose(case.ages.proportions[:2, 0, -1] * 150, [71, 9 + 10 + 30])


@pytest.mark.parametrize("layout", ["wide", "long"])
def test_a_table_that_stops_early_is_not_continued_with_zeros(case, layout):
    columns(case, *range(1, 7))
    if layout == "long":
        case.put("ages.csv", [("year", "age", "count"), *long(case)])
    assert case.ages.ages[-1] == 6
    assert "write it 6+" in case.warned["absent-classes"]


def test_a_table_that_starts_late_is_not_begun_with_zeros(case):
    assert columns(case, *range(2, 9)).ages.ages[0] == 2


REFUSED = {
    "has nothing of age 4": lambda c: columns(c, 1, 2, 3, 5, 6, 7, 8),
    "no value for age 4 in 2010": lambda c: c.edit("ages.csv", ",26,", ",,"),
    "has 8 cells where": lambda c: c.edit("ages.csv", ",26,", ",,").put(
        "ages.csv", c.rows("ages.csv"), "  "
    ),
    "count those fish twice": lambda c: relabelled(c, *range(1, 8), "3+"),
    "cannot tell which age '3-4' is": lambda c: relabelled(c, 1, 2, "3-4", 5, 6, 7, 8, 9),
    "is a length, not an age": lambda c: relabelled(c, *(f"{n} cm" for n in range(20, 28))),
    "2010 repeats row 2": lambda c: c.edit("ages.csv", "2013", "2010"),
    "no column 'count' or 'proportion'": lambda c: c.put(
        "ages.csv", [("year", "age", "caught"), *long(c)]
    ),
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals(case, message):
    (error,) = REFUSED[message](case).errors
    assert message in error


WARNED = {
    "lengths": ("age-values", lambda c: relabelled(c, *range(20, 60, 5))),
    "a dropped row": (
        "absent-cells",
        lambda c: c.put("ages.csv", [("year", "age", "count"), *long(c)[:3], *long(c)[4:]]),
    ),
    "a blank plus group": ("absent-cells", lambda c: c.edit("ages.csv", ",42", ",")),
    "a blank beside zeros": (
        "absent-cells",
        lambda c: c.edit("ages.csv", "2010,2", "2010,0").edit("ages.csv", "2013,2", "2013,"),
    ),
    "a total that is more": (
        "absent-cells",
        lambda c: c.put(
            "ages.csv",
            [[*row, 160 if at else "Total"] for at, row in enumerate(c.rows("ages.csv"))],
        ),
    ),
    "a column of other fish": (
        "unused-column",
        lambda c: relabelled(
            c.put("ages.csv", [[*row, 5] for row in c.rows("ages.csv")]), *range(1, 9), "rest"
        ),
    ),
    "a fish entered twice": (
        "counted-twice",
        lambda c: c.put(
            "ages.csv", [("id", "year", "age"), (1, 2010, 3), (2, 2010, 4), (2, 2010, 4)]
        ),
    ),
}


@pytest.mark.parametrize("habit", WARNED)
def test_warnings(case, habit):
    name, change = WARNED[habit]
    assert next(iter(change(case).warned)) == name


def test_a_sample_with_a_missing_value_is_left_out(case):
    case.edit("ages.csv", ",26,", ",-9,").table("ages.csv", missing_codes=[-9])
    assert case.ages.years.tolist() == [2013, 2016, 2019, 2022]
    assert "2010" in case.warned["absent-cells"]


@pytest.fixture
def sexed(tmp_path):
    return Case(tmp_path, "sole", "unsexed-years-refused")


def test_an_absent_sex_is_refused(sexed):
    sexed.put("ages.csv", [row for row in sexed.rows("ages.csv") if row[:2] != ["2015", "M"]])
    assert "has no males in 2015" in sexed.errors[0]


def test_a_few_unsexed_fish_are_shared_between_the_sexes(sexed):
    rows = [
        ("year", "sex", "age", "count"),
        (2010, "F", 2, 6),
        (2010, "M", 2, 2),
        (2010, "U", 2, 4),
        (2010, "U", 1, 2),
    ]
    fish = sexed.put("ages.csv", rows).ages.proportions[0, :, :2] * 14
    np.testing.assert_allclose(fish, [[1, 9], [1, 3]])


def test_a_code_that_has_no_meaning_set(sexed):
    sexed.write("ages.csv", sexed.text("ages.csv").replace("unsexed", "0"))
    assert "'0' is not in `sex_codes`" in sexed.table("ages.csv", sex_codes={1: "male"}).errors[0]


def lengths(folder, text, sexes=("female", "male"), bins=(20, 30, 40)):
    (folder / "lengths.csv").write_text(text)
    context = Context(Document(folder / "stock.yml", {}))
    setting = LengthData(table="lengths.csv", bins=list(bins))
    return read_lengths(context, (), setting, "trawl", YearSpan(first=2000, last=2001), sexes)


@pytest.mark.parametrize(
    "text",
    [
        "year,sex,length_mm\n2000,F,250\n2000,F,250\n2000,M,399\n2000,F,400\n2001,,300\n",
        "year,sex,length,count\n2000,F,25,2\n2000,M,39.9,1\n2000,F,40,1\n2001,U,30,1\n",
        "year,sex,20-29,30-39,40+\n2000,F,2,0,1\n2000,M,0,1,0\n2001,U,0,1,0\n",
    ],
)
def test_lengths_by_sex(tmp_path, text):
    sexed, unsexed = lengths(tmp_path, text)
    assert (sexed.proportions * 4).tolist() == [[[2, 0, 1], [0, 1, 0]]]
    assert (unsexed.gear, unsexed.proportions.tolist()) == ("trawl", [[[0, 1, 0]]])
    (pooled,) = lengths(tmp_path, text, ["combined"])
    assert pooled.sample_sizes.tolist() == [4, 1]


def test_a_plus_sign_ends_the_length_bins(tmp_path):
    (found,) = lengths(tmp_path, "year,20,30+\n2000,3,4\n")
    assert found.bins.tolist() == [20, 30]


def test_check_shows_the_lengths_of_a_fleet(case):
    case.write("lengths.csv", "year,length (mm)\n2010,250\n2010,250\n2010,310\n2010,440\n")
    case.set(
        format=2,
        biology={"growth": {"combined": {"cv_young": 0.1, "cv_old": 0.1}}},
        fleets={"trawl": {"lengths": {"table": "lengths.csv", "bins": [20, 30, 40]}}},
    )
    result = case.check()
    (shown,) = (each for each in result["data"] if each["kind"] == "lengths")
    assert (shown["classes"], shown["sample_sizes"], shown["means"]) == ([20, 40], [4], [27.5])
    assert "cm from mm" in check.describe(result)
    assert result["engine"] == "numba"
