"""Dropping, repeating, shifting or relabelling any part of a table is harmless, or `check` shows it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from stock_cases import Case

from pop_assess import InputError
from pop_assess.fingerprint import fingerprint

LABELS = ["", "x", "total", "0", "3", "2012", "99", "-9", "4+", "M", "U", "n", "kg", "#1", "trawl"]


def without(items, at):
    return items[:at] + items[at + 1 :]


def inserted(items, at, item):
    return [*items[:at], item, *items[at:]]


def replaced(items, at, item):
    return inserted(without(items, at), at, item)


CHANGES = {
    "drop a row": lambda t, r, c, label: without(t, r),
    "drop a column": lambda t, r, c, label: [without(row, c) for row in t],
    "drop a cell": lambda t, r, c, label: replaced(t, r, without(t[r], c)),
    "repeat a row": lambda t, r, c, label: inserted(t, r, t[r]),
    "repeat a column": lambda t, r, c, label: [inserted(row, c, row[c]) for row in t],
    "repeat a cell": lambda t, r, c, label: replaced(t, r, inserted(t[r], c, t[r][c])),
    "shift a row": lambda t, r, c, label: replaced(t, r, inserted(t[r], c, "")[:-1]),
    "shift a row back": lambda t, r, c, label: replaced(t, r, [*without(t[r], c), ""]),
    "shift a column": lambda t, r, c, label: [
        replaced(row, c, t[at + 1][c] if at + 1 < len(t) else "") if at >= r else row
        for at, row in enumerate(t)
    ],
    "move a row": lambda t, r, c, label: [*without(t, r), t[r]],
    "relabel a column": lambda t, r, c, label: replaced(t, 0, replaced(t[0], c, label)),
    "relabel a cell": lambda t, r, c, label: replaced(t, r, replaced(t[r], c, label)),
}


@pytest.fixture(scope="module", params=["wide", "long"])
def stock(request, tmp_path_factory):
    """A stock with a table of every kind, and what is read from it."""
    case = Case(tmp_path_factory.mktemp("stock"), "sole", "unsexed-years-refused")
    ages, (_, *index) = range(1, 9), case.rows("survey.csv")
    (_, *catch), (header, *samples) = case.rows("catch.csv"), case.rows("ages.csv")
    if request.param == "wide":
        case.put(
            "catch.csv",
            [("year", "trawl", "line"), *((*row, 5 + at) for at, row in enumerate(catch))],
        )
    else:
        rows = [
            (year, fleet, int(t) // by)
            for year, t in catch
            for fleet, by in (("trawl", 1), ("line", 9))
        ]
        case.put("catch.csv", [("year", "fleet", "catch"), *rows])
        case.put(
            "survey.csv", [("series", "year", "index", "cv"), *(("survey", *row) for row in index)]
        )
        fish = [
            (*row[:2], *each) for row in samples for each in zip(header[2:], row[2:], strict=True)
        ]
        case.put("ages.csv", [("year", "sex", "age", "count"), *fish])
    case.put(
        "weight.csv",
        [
            ("sex", "age", "weight"),
            *((sex, age, age / by) for sex, by in (("F", 8), ("M", 10)) for age in ages),
        ],
    )
    case.put("maturity.csv", [("age", "maturity"), *((age, (age - 1) / 8) for age in ages)])
    case.put(
        "error.csv",
        [
            ("true_age", "read_age", "probability"),
            *((age, age + off, p) for age in ages for off, p in ((0, 0.9), (1, 0.1))),
        ],
    )
    biology = {"growth": None, "weight_at_age": "weight.csv", "ageing_error": "error.csv"}
    case.set(
        biology=biology | {"maturity": {"a50": None, "a95": None, "table": "maturity.csv"}},
        fleets={"line": {"selectivity": {"mu": 4, "log_v_left": 1}}},
    )
    return case, case.data, case.check(), zeros(case.stock)


def zeros(stock):
    return sum(int((series.proportions == 0).sum()) for series in stock.age_series)


@settings(max_examples=120)
@given(st.integers(0, 2**32))
def test_a_change_is_harmless_or_visible(stock, seed):
    case, data, report, before = stock
    random = np.random.default_rng(seed)
    name = random.choice(sorted(each.name for each in case.folder.glob("*.csv")))
    change, table = random.choice(list(CHANGES)), case.rows(name)
    row, column = random.integers(len(table)), random.integers(len(table[0]))
    label = str(random.choice(LABELS))
    try:
        case.put(name, CHANGES[change](table, row, column, label))
        changed, shown = case.stock, case.check()
    except InputError as error:
        assert any(name in each.file for each in error.problems) or "stock.yml" in str(error)
        return
    finally:
        case.put(name, table)
    if fingerprint(changed) != data:
        assert shown != report, (name, change, row, column, label)
    # More than that: no fish is taken for a zero without a remark that says so.
    if zeros(changed) > before and label != "0":
        remarks = [each["cause"] for each in (*shown["warnings"], *shown["notes"])]
        assert any("no fish" in each or "seen" in each for each in remarks), (
            name,
            change,
            row,
            column,
            label,
        )
