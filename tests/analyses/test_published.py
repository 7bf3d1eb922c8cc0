"""The data checks of `pop-assess verify`, and the transcribed tables against one another."""

import shutil
from pathlib import Path

import pandas as pd
import pytest
import yaml

from pop_assess.inputs.records import Records
from pop_assess.verification import catch, checks

DATA = Path(__file__).parents[2] / "data"
NEED_SOURCES = {"surveys.swept_area", "biology.growth", "biology.length_weight", "biology.mean_age"}
CHECKS = [
    pytest.param(
        file.parents[1],
        check,
        id=f"{file.parents[1].name} {check['check']}",
        marks=[pytest.mark.sources] if check["check"] in NEED_SOURCES else [],
    )
    for file in sorted(DATA.glob("*/published/data.checks.yml"))
    for check in yaml.safe_load(file.read_bytes())
    if not check["check"].startswith("climate.")  # needs the posterior
]


@pytest.mark.parametrize(("folder", "check"), CHECKS)
def test_published_values_are_reproduced(folder, check, request):
    if request.node.get_closest_marker("sources"):
        request.getfixturevalue("sources")
    comparisons = checks.run_one(folder, check, folder / "published" / "data.checks.yml", "")
    assert comparisons
    assert [each for each in comparisons if each.ok is False] == []
    assert all(each.note for each in comparisons if each.tolerance is None)


def test_the_canary_check_fails_without_the_double_count_or_with_a_wrong_ratio(tmp_path):
    def failures(folder, twice):
        options = {"published": "catch_annual.csv", "column": "total_t", "source": ""}
        found = catch.reconstruction(folder, tolerance=1, discards_counted_twice=twice, **options)
        assert len(found) == 77 + 1
        return [int(each.quantity[6:10]) for each in found[:-1] if not each.ok]

    assert min(failures(DATA / "canary-2007", twice=False)) == 1996
    folder = shutil.copytree(DATA / "canary-2007", tmp_path / "canary")
    ratios = folder / "catch_ratios.csv"
    ratios.write_text(ratios.read_text("utf-8").replace("0.46", "0.47"), "utf-8")
    assert 1945 in failures(folder, twice=True)


def test_transcribed_tables_add_up_to_the_papers_own_totals():
    stock = Records(DATA / "pop-5abc-2017")
    assert stock.table("catch.csv")["catch"].tail(5).mean() == pytest.approx(2397, abs=0.5)
    tows = stock.table("published/survey_tows.csv").groupby("series")["tows"].sum()
    assert tows.to_dict() == {"gig": 352, "shrimp": 1088, "synoptic": 1909}
    assert stock.table("synoptic_strata.csv")["area"].sum() == 24_628
    terms = stock.table("published/objective.csv").set_index("name")["value"]
    assert terms.drop("total").sum() == pytest.approx(terms["total"], abs=0.1)
    posterior = stock.table("published/posterior.csv").dropna()
    assert posterior["q50"].between(posterior["q05"], posterior["q95"]).all()
    decisions = stock.table("published/decision_tables.csv")
    assert len(decisions.drop_duplicates(["criterion", "catch", "year"])) == 7 * 21 * 6
    safe = decisions[decisions["criterion"].str.startswith("B")]
    assert (safe.groupby(["criterion", "year"])["probability"].diff().dropna() <= 0).all()


def test_the_outside_records_have_the_units_that_the_analyses_expect(sources):
    stock = Records(DATA / "pop-5abc-2017")
    fish = stock.specimens()
    assert 30 < fish["length"].median() < 45
    assert 0.5 < fish["weight"].median() < 1.2
    assert (
        fish.groupby(pd.cut(fish["age"], [0, 5, 30, 120]))["mature"].mean().is_monotonic_increasing
    )
    monthly = stock.climate().dropna(subset="value")
    assert set(monthly.query("series == 'EP/NP'")["month"]) == set(range(1, 12))
    assert monthly.query("series != 'NPI'")["value"].abs().max() < 15
