"""The equations appendix prints what a run uses, and nothing else."""

import re
from pathlib import Path

import pytest

from pop_assess import Assessment
from pop_assess.report import equations, listing

STOCKS = Path(__file__).parents[1] / "release" / "stocks"
SECTIONS = "assumptions biology selectivity dynamics observations objective estimation"
#: A run of the invented stock, and words that it must have and the base case must not.
OPTIONS = {
    "defaults": "robust normal",
    "dirichlet": "Dirichlet-multinomial",
    "lognormal_bias": "Half of their variance",
    "no_bias": "no correction for bias",
    "priors": "A beta prior",
    "shapes": "is logistic",
    "fished_start": "under an exploitation rate",
    "old_mortality": "age 9 in females and age 8 in males",
    "ageing_error": "errors in reading ages",
    "length_spread": r"\kappa_a",
    "two_fleets": r"\beta_g",
    "index_options": "predicts its median",
    "capped": "capped at 0.2",
    "combined": "mature fish of both sexes",
    "francis": "@francis2011",
    "mcallister_ianelli": "@mcallister1997",
}


def written(run):
    """The text, and the same without its listings of code."""
    parts = (getattr(equations, name)(run) for name in [*SECTIONS.split(), "reference_points"])
    return re.sub(r"(?ms)^::: \{\.csas-code.*?^:::$", "", "\n\n".join(map(str, parts)))


@pytest.fixture(scope="module")
def sole():
    return Assessment(STOCKS / "stock.yml")


@pytest.mark.parametrize("name", OPTIONS)
def test_an_option_is_described_only_where_it_is_used(sole, name):
    assert OPTIONS[name] in written(sole.run(name))
    assert OPTIONS[name] not in written(sole.run())


def check_whole(run):
    text = written(run)
    labels = re.findall(r"\{#(eq-[\w-]+)\}", text)
    assert len(labels) == len(set(labels)) > 8
    assert set(re.findall(r"@(eq-[\w-]+\w)", text)) <= set(labels)
    assert ("@tbl-equations-growth" in text) == equations.uses_growth_curves(run)
    assert not re.search(r"<s>|<1>|<sum>|\bNone\b|\bFalse\b|\bnan\b", text)
    assert text.count("{") == text.count("}") and text.count("$") % 2 == 0
    assert len(equations.notation(run).cells()) > 10
    return text


def test_every_run_has_whole_equations(sole):
    for run in sole.runs():
        check_whole(run)


def test_one_sex_has_no_subscript_for_sex(sole):
    assert r"\sum_s" in written(sole.run())
    assert not re.search(r"\\sum_s|r_s|N_\{ats\}", written(sole.run("combined")))


def test_baranov_replaces_the_mid_year_catch(root):
    text = check_whole(Assessment(root / "data" / "pop-us-1998").run())
    assert "Baranov" in text and "free logarithm" in text and "middle of the year" not in text


def test_areas_and_a_random_walk(root):
    text = check_whole(Assessment(root / "data" / "yelloweye-outside-2019" / "fitted.yml").run())
    assert "its own $R_0$" in text and "random walk" in text and "logistic-normal" in text


def test_the_values_are_the_runs(root):
    run = Assessment(root / "data" / "pop-5abc-2017").run()
    assert r"\frac{1}{77}" in written(run) and "is 0.9" in written(run)
    female = equations.growth_table(run).frame.iloc[0]
    assert (female["old"], female["cv_young"]) == (pytest.approx(44.161605), 0.09781)


def test_a_model_from_stock_synthesis(sources):
    run = Assessment(sources / "stock-synthesis/dfo/2023_POP_CST_Base_R21v3_21.01").run()
    text = check_whole(run)
    for words in (
        "double normal",
        "thousand mature females",
        "b_t",
        r"\rho_{kt}",
        "errors in read",
    ):
        assert words in text


def test_lengths_discards_and_estimated_growth(sources):
    run = Assessment(next(sources.glob("stock-synthesis/west-coast/petrale*"))).run()
    text = check_whole(run)
    for words in ("Growth is estimated", "selected by length", "is discarded", "ages at length"):
        assert words in text


def test_a_listing_is_the_functions_source():
    assert "return 4 * h * R0" in str(listing.function("models/stock_recruitment.py:beverton_holt"))
    with pytest.raises(ValueError, match="no function ricker"):
        listing.function("models/stock_recruitment.py:ricker")


def test_a_file_cannot_close_its_own_fence(tmp_path):
    (file := tmp_path / "stock.yml").write_text("name: |\n```\n:::\n")
    assert "````yaml\nname: |\n```\n:::\n````" in str(listing.file(file, "The stock file"))
