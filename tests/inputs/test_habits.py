"""The habits of catch and index tables: read rightly, or else warned of or refused."""

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pop_assess import read_table
from pop_assess.inputs import audit, units

POUND = 0.45359237


def scaled(case, name, column, heading, factor):
    header, *rows = case.rows(name)
    header[column] = f'"{heading}"'
    for row in rows:
        row[column] = repr(float(row[column]) * factor)
    return case.put(name, [header, *rows])


def beside(case, name, heading, value):
    header, *rows = case.rows(name)
    return case.put(name, [[*header, heading], *([*row, value(row)] for row in rows)])


@pytest.mark.parametrize(
    ("heading", "tonnes"),
    [
        *(
            (each, 1)
            for each in ("catch_t", "Catch (mt)", "Prises (tonnes métriques)", "Catch (Prises)")
        ),
        *((each, 1) for each in ("Catch/Prises", "Landings (t, round weight)", "Catch, tonnes")),
        *((each, 1e3) for each in ("Catch (thousand tonnes)", "Catch (kt)", "Catch (1,000 t)")),
        *((each, 1e3) for each in ("Catch (10³ t)", "Prises (milliers de t)", "Catch [x1000 mt]")),
        *((each, 1e-3) for each in ("catch_kg", "Catch in kg", "Catch / kg", "Catch..kg.")),
        ("Catch (kg) / Prises (kg)", 1e-3),
        ("Catch (pounds)", POUND / 1e3),
        ("Catch (000s lbs)", POUND),
        ("Catch (Mlb)", POUND * 1e3),
        ("Catch (M lb)", POUND * 1e3),
        ("Catch (short tons)", POUND * 2),
        ("trawl (kg)", 1e-3),
    ],
)
def test_a_unit_in_the_heading(case, clean, heading, tonnes):
    scaled(case, "catch.csv", 1, heading, 1 / tonnes)
    np.testing.assert_allclose(case.stock.catch, clean.stock.catch, rtol=1e-13)
    assert case.warned == {}


def test_a_unit_in_a_row_a_column_or_a_setting(case, clean):
    header, *rows = scaled(case, "catch.csv", 1, "catch", 1000).rows("catch.csv")
    assert case.put("catch.csv", [header, ["", "kg"], *rows]).data == clean.data
    assert (
        case.put("catch.csv", [header, ["Année", "Prises"], ["(yr)", "(kg)"], *rows]).data
        == clean.data
    )
    mixed = [[*row, "kg"] for row in rows[:5]] + [
        [*row, "t"] for row in clean.rows("catch.csv")[6:]
    ]
    assert case.put("catch.csv", [[*header, "unit"], *mixed]).data == clean.data
    assert (
        case.put("catch.csv", [header, *rows]).table("catch.csv", units={"catch": "kg"}).data
        == clean.data
    )


@pytest.mark.parametrize(
    "heading", ["Catch (numbers)", "Catch ('000)", "Catch (thousands of fish)"]
)
def test_a_catch_that_is_no_weight_is_refused(case, heading):
    assert "cannot be converted to t" in scaled(case, "catch.csv", 1, heading, 1).errors[0]


@given(st.text(max_size=30) | st.text("0123 ,'^/%kgtmlb()", max_size=12))
def test_any_text_is_a_unit_or_not(text):
    unit = units.parse(text)
    assert unit is None or unit.size > 0


SAME = {
    "a management unit": lambda c: beside(c, "catch.csv", "unit", lambda _: "5AB"),
    "a quota": lambda c: beside(c, "catch.csv", "TAC", lambda _: 2000),
    "a remark on one row": lambda c: c.edit(
        "catch.csv", "catch\n2009,300", "catch,note\n2009,300,revised"
    ),
    "a footnote": lambda c: c.write(
        "catch.csv", c.text("catch.csv") + "Source: logbooks, revised\n"
    ),
    "a heading for the year": lambda c: c.edit("catch.csv", "year", "Fishing Year"),
    "the year of a survey": lambda c: c.edit("survey.csv", "year", "survey_year"),
    "full-width digits": lambda c: c.edit("survey.csv", "0.15", "\uff10\uff0e\uff11\uff15"),
    "a commented header": lambda c: c.edit("catch.csv", "year", "#year"),
    "a thousands comma": lambda c: c.edit("catch.csv", "1100", '"1,100"'),
    "a percent sign": lambda c: c.write("survey.csv", c.text("survey.csv").replace("0.15", "15%")),
    "a row number from pandas": lambda c: c.put(
        "catch.csv", ([at - 1 if at else "", *row] for at, row in enumerate(c.rows("catch.csv")))
    ),
    "row names from R": lambda c: c.put(
        "catch.csv",
        ([f'"{at}"'] * bool(at) + row for at, row in enumerate(c.rows("catch.csv"))),
        " ",
    ),
    "a code for no survey": lambda c: c.edit("survey.csv", "2012", "2011,-999,-999\n2012").table(
        "survey.csv", missing_codes=[-999]
    ),
    "other years": lambda c: c.edit("catch.csv", "2009", "2001,7\n2009").set(
        years={"outside": "ignore"}
    ),
    "other areas": lambda c: (
        beside(c, "catch.csv", "area", lambda _: "5A")
        .edit("catch.csv", "2009", "2009,1,3C\n2009")
        .table("catch.csv", where={"area": "5A"})
    ),
    "years named by their end": lambda c: c.edit("catch.csv", "2009", "2008-2009").table(
        "catch.csv", fishing_year="second"
    ),
    "a comment": lambda c: c.edit("catch.csv", "2010", "# the fleet grew, in 2010\n2010"),
}


@pytest.mark.parametrize("habit", SAME)
def test_habits_that_change_nothing(case, clean, habit):
    assert SAME[habit](case).data == clean.data


def logarithms(case, heading):
    rows = [[year, np.log(float(index)), cv] for year, index, cv in case.rows("survey.csv")[1:]]
    return case.put("survey.csv", [["year", heading, "cv"], *rows])


WARNED = {
    "an unknown unit": ("unit", lambda c: c.edit("catch.csv", "catch", "catch (barrels)")),
    "tons": ("unit", lambda c: c.edit("catch.csv", "catch", "catch (tons)")),
    "a unit in the title": (
        "unit",
        lambda c: c.edit("catch.csv", "year", "Table 3. Catch in thousands of pounds\nyear"),
    ),
    "an index of numbers": (
        "unit",
        lambda c: c.edit("survey.csv", "index", "index (millions of fish)"),
    ),
    "a hundredfold catch": (
        "catch-jump",
        lambda c: c.edit("catch.csv", "2011,1100", "2011,110000"),
    ),
    "a catch in kilotonnes": ("catch-jump", lambda c: c.edit("catch.csv", "2022,600", "2022,0.6")),
    "a code among catches": (
        "missing-code",
        lambda c: c.edit("catch.csv", "2011,1100", "2011,9999"),
    ),
    "a thousandfold index": ("index-jump", lambda c: c.edit("survey.csv", "1542", "1542000")),
    "an index in logarithms": ("index-values", lambda c: logarithms(c, "index")),
    "logarithms of no base": ("index-values", lambda c: logarithms(c, "index (log)")),
    "an index that counts rows": (
        "index-values",
        lambda c: c.put(
            "survey.csv", [["year", "index", "cv"], *([2010 + n, n + 1, 0.2] for n in range(5))]
        ),
    ),
    "two candidates": (
        "unused-column",
        lambda c: beside(
            c.edit("survey.csv", "index", "biomass"), "survey.csv", "cpue", lambda row: row[1]
        ),
    ),
    "small percentages": (
        "cv-size",
        lambda c: c.write("survey.csv", c.text("survey.csv").replace("0.15", "2.5")),
    ),
    "errors named as CVs": (
        "cv-size",
        lambda c: c.edit("survey.csv", "cv", "se").table("survey.csv", columns={"cv": "se"}),
    ),
    "a row commented out": ("commented-rows", lambda c: c.edit("survey.csv", "2012", "#2012")),
    "one table for two indices": (
        "counted-twice",
        lambda c: c.set(cpue={"rate": {"fleet": "trawl", "table": "survey.csv"}}),
    ),
    "overlapping multipliers": (
        "counted-twice",
        lambda c: c.set(
            catch={"scale": [{"years": [2009, 2012], "by": 2}, {"years": [2012, 2014], "by": 2}]}
        ),
    ),
    "a heading for nothing": (
        "unused-setting",
        lambda c: c.table("survey.csv", columns={"indx": "index"}),
    ),
    "a mistyped group": ("unused-setting", lambda c: c.set(group="sensitivty")),
}


@pytest.mark.parametrize("habit", WARNED)
def test_habits_that_draw_a_warning_until_it_is_silenced(case, habit):
    name, change = WARNED[habit]
    assert list(change(case).warned) == [name]
    result = case.set(silence={name: "It is so."}).check()
    assert (result["warnings"], result["silenced"][0]["reason"]) == ([], "It is so.")


REFUSED = {
    "set `missing_codes: [-999]`": lambda c: c.edit("survey.csv", "3341", "-999"),
    "-2010 is outside the model's years": lambda c: c.edit("survey.csv", "2010", "-2010"),
    "set `outside: ignore`": lambda c: c.edit("survey.csv", "2010", "2001"),
    "2100 is outside": lambda c: c.edit("survey.csv", "2010", "2100").set(
        years={"outside": "ignore"}
    ),
    "set `columns: {log_se: se}`": lambda c: c.edit("survey.csv", "cv", "se"),
    "whichever of those names is true": lambda c: c.edit("survey.csv", "cv", "error"),
    "no column 'catch'": lambda c: c.edit("catch.csv", "catch", "catch/effort"),
    "choose with `where: {area: ...}`": lambda c: beside(
        c, "catch.csv", "area", lambda _: "5A"
    ).edit("catch.csv", "2009", "2009,1,3C\n2009"),
    "transpose it": lambda c: c.put("catch.csv", zip(*c.rows("catch.csv"), strict=True)),
    "is a Stock Synthesis file": lambda c: c.write(
        "catch.csv", "#V3.30\n1971 #_StartYr\n2001 #_EndYr\n"
    ),
    "is a PDF": lambda c: c.write("catch.csv", "%PDF-1.7\n"),
    "did you mean 'catch-jump'": lambda c: c.set(silence={"catch-jmp": "It is so."}),
    "give the reason": lambda c: c.set(silence={"catch-jump": ""}),
}


@pytest.mark.parametrize("message", REFUSED)
def test_habits_that_are_refused_in_one_message(case, message):
    (error,) = REFUSED[message](case).errors
    assert message in error


def test_logarithms_and_their_errors(case, clean):
    logarithms(case, "index (ln)").edit("survey.csv", "cv", "log_se")
    (index,) = case.stock.index_series
    np.testing.assert_allclose(index.values, clean.stock.index_series[0].values)
    np.testing.assert_allclose(index.log_sd, 0.15)


def test_a_warning_can_be_silenced_for_one_file_alone(case):
    case.edit("survey.csv", "2012", "#2012").edit("ages.csv", "2013", "#2013")
    case.set(silence={"commented-rows in survey.csv": "The net was torn."})
    assert "ages.csv" in case.warned["commented-rows"]
    assert len(case.run().warnings) == 1
    assert case.unused("survey.csv") == ["row 3: commented out with #"]


def test_a_run_that_removes_nothing_is_warned_of(case):
    case.write("stock.yml", case.text("stock.yml") + "runs:\n  none: {surveys: {survye: null}}\n")
    (warning,) = case.run("none").warnings
    assert "did you mean 'survey'" in warning.cause
    assert case.warned == {}


def test_many_faults_of_one_kind_are_one_message(case):
    case.put("ages.csv", [("year", "age", "count"), *((2010, n, "x") for n in range(20_000))])
    (error,) = case.errors
    assert "row 2, column count: 'x' is not a number (and 19,999 more: row 3, row 4," in error


def test_a_workbook_with_a_note_and_a_formula(case, clean):
    book = openpyxl.Workbook()
    for row in case.rows("ages.csv"):
        book.active.append([int(cell) if cell.isdecimal() else cell for cell in row])
    book.active["K3"] = "Aged twice"
    book.save(case.folder / "ages.xlsx")
    assert case.set(fleets={"trawl": {"ages": {"table": "ages.xlsx"}}}).data == clean.data
    assert case.unused("ages.xlsx") == ["column 11"]
    book.active["B2"] = "=1+1"
    book.save(case.folder / "ages.xlsx")
    assert "row 2, column 1: the formula has no stored value" in case.errors[0]


def test_read_table_keeps_labels_and_tells_of_units(tmp_path):
    (path := tmp_path / "tows.csv").write_text(
        "vessel,year,stratum,Catch (t)\n#1,2000,18,1\n#2,2000,19,2\n#2,2001,19A,-9\n"
    )
    table = read_table(path, missing_codes=[-9])
    assert table["stratum"].tolist() == ["18", "19", "19A"]
    assert table["catch"].isna().tolist() == [False, False, True]
    assert table.attrs["units"] == {"catch": "t"}


def test_the_manual_explains_every_warning(root):
    page = (root / "docs" / "tables.md").read_text(encoding="utf-8")
    assert [name for name in audit.WARNINGS if f"| `{name}` |" not in page] == []
