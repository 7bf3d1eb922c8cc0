"""Ordinary tables that were once misread or refused, each with the result that is right."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from stock_cases import CASES, Case

from pop_assess import Assessment, InputError, cli
from pop_assess.analyses import cpue, derived, maturity
from pop_assess.commands import check
from pop_assess.fingerprint import fingerprint
from pop_assess.inputs import examples


@pytest.mark.parametrize(
    "name",
    [
        "ages-plus-gp-heading",
        "bilingual-headings",
        "catch-unit-in-heading",
        "cv-percent-heading",
        "fishing-years",
    ],
)
def test_these_are_the_clean_stock(tmp_path, clean, name):
    assert Case(tmp_path, overlay=name).data == clean.data


def test_catch_at_age_in_numbers(tmp_path):
    case = Case(tmp_path, overlay="ages-catch-numbers")
    assert "sample size of 1,500,000" in case.warned["sample-size"]
    assert "sample size 1,500,000" in check.describe(case.check())


def test_a_row_for_each_fish(tmp_path):
    case = Case(tmp_path, overlay="ages-one-row-a-fish")
    assert case.ages.sample_sizes.tolist() == [3, 1]
    np.testing.assert_allclose(case.ages.proportions[0, 0, 2:4], [2 / 3, 1 / 3])
    fish = [(2009 + n % 14, 1 + n % 9, 1) for n in range(16_000)]
    assert case.put("ages.csv", [("year", "age", "count"), *fish]).ages.sample_sizes.sum() == 16_000


def test_ages_outside_the_model(tmp_path):
    case = Case(tmp_path, overlay="ages-outside-model")
    assert "200 fish (19.5%) below the model's first age" in case.warned["young-ages"]
    assert "75 fish (7.3%) of age 99" in case.warned["age-values"]
    case.table("ages.csv", missing_codes={"age": [99]}).set(
        fleets={"trawl": {"ages": {"first_age": 1}}}
    )
    assert (case.warned, case.ages.sample_sizes.tolist()) == ({}, [190] * 5)
    assert "200 fish" in case.notes


def test_a_short_row(tmp_path):
    (error,) = Case(tmp_path, overlay="ages-short-row").errors
    assert error.startswith("ages.csv: row 2: has 8 cells where the header has 9")


def test_a_column_of_catches_that_goes_unused(tmp_path):
    case = Case(tmp_path, "sole", "catch-column-dropped")
    assert "column longline" in case.warned["unused-column"]
    assert [each.place for each in case.run("discards").warnings] == [
        "column discards",
        "column total",
    ]
    assert case.unused("landings_discards.csv") == ["discards", "total"]
    whole = case.run("whole")
    assert (whole.stock.catch.sum(), whole.warnings) == (17_900, ())
    # Either remedy gives all of the catch.
    for columns in (["landings", "discards"], "total"):
        table = {"file": "landings_discards.csv", "columns": {"catch": columns}}
        assert case.set(catch={"table": table}).data == fingerprint(whole.stock)


def test_a_thousands_comma_among_catch_levels(clean):
    with pytest.raises(InputError, match="commas separate levels, so write 1,000 as 1000"):
        clean.run().policy("1,000", None)
    assert list(clean.run().policy("0,500,1000", None).levels) == [0, 500, 1000]


def test_a_year_with_no_empty_tow(monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    tows = pd.read_csv(CASES / "cpue-year-all-positive/tows.csv")
    index = derived.cpue_index(tows, replicates=20)
    # With year alone, it is the share of tows with catch times their geometric mean.
    caught = tows[tows["catch"] > 0].groupby("year")["catch"]
    expected = (
        caught.size() / tows.groupby("year").size() * caught.agg(lambda x: np.exp(np.log(x).mean()))
    )
    np.testing.assert_allclose(index["index"], cpue.relative(expected), rtol=1e-6)
    assert index["index"].round(1).tolist()[2::3] == [1.6, 0.6]
    assert index["cv"].between(0.03, 0.3).all()


def test_a_warning_reaches_a_fit(tmp_path, capsys):
    case = Case(tmp_path, overlay="cv-percent-heading").edit("survey.csv", "CV (%)", "CV")
    assert cli.main(["fit", str(case.folder), "--json", "--workers", "1"]) in (0, 1)
    result = json.loads(capsys.readouterr().out)
    assert "[cv-size]" in result["warnings"][0]
    assert any("warning" in mark for mark in result["marks"])


def test_an_index_that_is_the_number_of_the_survey(tmp_path, clean):
    case = Case(tmp_path, overlay="index-column-is-an-id")
    assert "is 2 in every year" in case.warned["index-values"]
    (use, _) = next(each for each in case.check()["tables"] if each["file"] == "survey.csv")[
        "quantities"
    ]
    assert (use["column"], use["low"], use["high"]) == ("index", 2, 2)
    assert case.table("survey.csv", columns={"index": "obs"}).data == clean.data


def test_labels_stay_text(tmp_path):
    case = Case(tmp_path, overlay="labels-read-as-numbers")
    header, *rows = case.rows("tows.csv")
    case.put(
        "tows.csv", [[*header, "vessel"], *([*row, at or "12B"] for at, row in enumerate(rows))]
    )
    tows = pd.read_csv(case.folder / "tows.csv")
    density = tows.groupby(["year", "stratum"])["catch"].mean().unstack() / 0.1
    np.testing.assert_allclose(case.stock.index_series[0].values, density @ [0.1, 0.2, 0.05])
    assert (case.warned, case.unused("tows.csv")) == ({}, ["vessel"])


def test_the_fish_decide_whether_an_ogive_can_be_fitted():
    with pytest.raises(
        InputError, match="800 fish of ages 6 to 13 say nothing of the age at maturity"
    ):
        derived.maturity(pd.read_csv(CASES / "maturity-guard/adults.csv"), range(1, 6))
    stray = pd.read_csv(CASES / "maturity-guard/stray.csv")
    counts = np.outer(stray["fish"], [1, 1]) * np.c_[stray["proportion"], 1 - stray["proportion"]]
    intercept, slope = (
        sm.GLM(counts, sm.add_constant(stray["age"]), sm.families.Binomial()).fit().params
    )
    ogive = maturity.fit(stray, "logistic", method="binomial")
    assert (ogive.age_50, ogive.spread) == pytest.approx((-intercept / slope, 1 / slope), rel=1e-3)
    assert round(ogive.age_50, 1) == 4.0


def test_a_plus_sign_in_a_long_table(tmp_path):
    case = Case(tmp_path, "sole", "plus-group-long-table")
    assert case.ages.ages.tolist() == list(range(1, 9))
    assert case.data == fingerprint(case.run("right").stock)


def test_standard_errors(tmp_path):
    (index,) = Case(tmp_path, overlay="se-column-advice").stock.index_series
    assert index.cv[0] == 565 / 3769
    np.testing.assert_allclose(index.cv, 0.15, atol=5e-4)


def test_rows_that_no_run_uses(tmp_path):
    case = Case(tmp_path, overlay="series-rows-dropped")
    assert "rows 7-8: no run uses the series 'survey 2'" in case.warned["unused-rows"]
    case.set(runs={"other": {"surveys": {"survey": {"index": {"series": "survey 2"}}}}})
    assert (case.warned, case.unused("survey.csv")) == ({}, [])


def test_unsexed_fish_in_a_model_of_one_sex(tmp_path):
    case = Case(tmp_path, overlay="unsexed-fish-combined-model")
    fish = pd.read_csv(case.folder / "ages.csv").groupby(["year", "age"])["count"].sum().unstack()
    np.testing.assert_allclose(case.ages.proportions[:, 0] * case.ages.sample_sizes[:, None], fish)
    assert case.warned == {}


def test_unsexed_years_among_sexed_ones(tmp_path):
    case = Case(tmp_path, "sole", "unsexed-years-refused")
    case.set(fleets={"trawl": {"ages": {"likelihood": "dirichlet_multinomial"}}})
    sexed, unsexed = case.stock.age_series
    assert (sexed.years.tolist(), sexed.proportions.shape[1]) == ([2012, 2015, 2018, 2021, 2024], 2)
    assert (unsexed.years.tolist(), unsexed.gear) == ([2006, 2009], "trawl")
    np.testing.assert_allclose(unsexed.proportions[0, 0] * 120, [2, 2, 18, 20, 20, 10, 14, 34])
    assert "log_theta[trawl_unsexed]" in case.stock.positions
    assert case.warned == {}


@pytest.mark.parametrize(
    "folder", [*examples.folders(), CASES / "sole"], ids=lambda each: each.name
)
def test_the_examples_and_the_tutorial_draw_no_warning(folder):
    assessment = Assessment(folder)
    assert [each for run in assessment.runs() for each in run.warnings] == []
