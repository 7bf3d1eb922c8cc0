"""Ordinary data frames keep their labels, and their CSV files hold plain names and numbers."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
import small_stock

from pop_assess import Assessment
from pop_assess.report import comparisons, inputs, numbers, posterior
from pop_assess.report.markup import Markdown, escape
from pop_assess.report.table import Table


def lines(table):
    rows = [line for line in table.to_markdown().splitlines() if line.startswith("| ")]
    return [[cell.strip() for cell in row.split("|")[1:-1]] for row in rows if "--" not in row]


def downloaded(table):
    return list(csv.DictReader(io.StringIO(table.to_csv())))


def test_an_index_of_labels_is_printed_without_a_name():
    frame = pd.DataFrame({"base": {"B0": 8395.2, "h": 0.75}, "steep": {"B0": 8000.1, "h": 0.9}})
    assert lines(Table(frame)) == [
        ["", "base", "steep"],
        ["B0", "8,395", "8,000"],
        ["h", "0.750", "0.900"],
    ]
    assert [row[0] for row in Table(frame.describe()).cells()][:2] == ["count", "mean"]
    assert Table(frame.stack()).cells()[1] == ["B0", "steep", "8,000"]


@pytest.mark.parametrize(
    ("index", "row"),
    [([7], ["1"]), ([2019], ["2019", "1"]), (pd.to_datetime(["2019-03-05"]), ["2019-03-05", "1"])],
)
def test_row_numbers_are_left_out_but_not_years_or_dates(index, row):
    assert Table(pd.DataFrame({"a": [1]}, index)).cells() == [row]


def test_two_levels_of_columns_become_spanning_headings():
    rows = {"year": [2019, 2019, 2020, 2020], "fleet": ["a", "b"] * 2, "catch": [1, 2, 3, 4]}
    frame = pd.DataFrame(rows | {"trips": [5, 6, 7, 8]}).pivot(index="year", columns="fleet")
    table = Table(frame, {"year": "Year"}, {("trips", "b"): 1})
    assert lines(table)[:3] == [
        ["", "catch", "catch", "trips", "trips"],
        ["Year", "a", "b", "a", "b"],
        ["2019", "1", "2", "5", "6.0"],
    ]
    assert list(downloaded(table)[0]) == ["year", "catch a", "catch b", "trips a", "trips b"]


def test_the_headings_that_mean_years():
    years, amounts = ["Yr", "Année", "first_year"], ["catch_per_year", "t/yr", "yearlings"]
    frame = pd.DataFrame([[2019] * 6], columns=years + amounts)
    assert Table(frame).cells() == [["2019"] * 3 + ["2,019"] * 3]


@pytest.mark.parametrize(
    ("markdown", "plain"),
    [
        (r"$B_{2017}/B_{\mathrm{MSY}}$", "B_2017/B_MSY"),
        (r"$\log v_L$, *A* \& B", "log v_L, A & B"),
        (r"$u_{40\%}$ and $\hat{R}$", "u_40% and R_hat"),
        (escape(r"$5 *a* [b](c) \ `d` $"), r"$5 *a* [b](c) \ `d` $"),
    ],
)
def test_markdown_is_downloaded_as_plain_text(markdown, plain):
    frame = pd.DataFrame({"listed": [markdown], "own": [Markdown(markdown)], "typed": [markdown]})
    (row,) = downloaded(Table(frame, markdown=["listed"]))
    assert row == {"listed": plain, "own": plain, "typed": markdown}


@pytest.mark.parametrize("language", ["en", "fr"])
def test_printed_numbers_are_downloaded_unrounded(language, monkeypatch):
    monkeypatch.setenv("POP_ASSESS_LANG", language)
    cells = {
        "n": numbers.significant(4251.25),
        "share": numbers.percent(0.2745),
        "p": numbers.probability(0.999),
        "B": numbers.interval(np.arange(101) * 1000, unit="t"),
        "range": numbers.span(numbers.number(-1.25), numbers.number(2.75)),
        "gone": numbers.number(np.nan),
    }
    assert downloaded(Table(pd.DataFrame([cells], dtype=object))) == [
        {"n": "4251.25", "share": "0.2745", "p": "0.999", "B": "50000.0", "B_q05": "5000.0"}
        | {"B_q95": "95000.0", "range_low": "-1.25", "range_high": "2.75", "gone": ""}
    ]


def test_an_interval_says_when_it_leaves_draws_out():
    assert numbers.interval([1, 1, np.nan, np.inf], 0) == "1 (1; from 2 of 4 draws)"


def test_the_tables_of_a_run_download_its_own_numbers(tmp_path):
    run = Assessment(small_stock.write(tmp_path, {"surveys": {"survey": {"label": "A & B"}}})).run()
    rows = {row["symbol"]: row for row in downloaded(posterior.parameter_table(run))}
    for name, symbol in {"R0": "R_0", "q[survey]": "q, A & B"}.items():
        found = [float(rows[symbol][each]) for each in ("q05", "q50", "q95")]
        assert found == list(run.quantiles[name])
    (status,) = downloaded(comparisons.status_table([run]))
    assert [float(status[x]) for x in ("MSY_q05", "MSY", "MSY_q95")] == list(run.quantiles["MSY"])
    assert float(downloaded(comparisons.medians([run]))[0]["run base"]) == run.median("B0")
    assert float(downloaded(inputs.parameter_table(run))[0]["bounds_high"]) == 30000
