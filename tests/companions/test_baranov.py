import math
import shutil
from dataclasses import replace

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from pop_assess import models
from pop_assess.advice import stock_size
from pop_assess.assessment import Assessment
from pop_assess.diagnostics import profiles
from pop_assess.errors import InputError
from pop_assess.inference.mode import find_mode, initial_values
from pop_assess.inputs import export
from pop_assess.inputs.biology_schema import Growth
from pop_assess.inputs.life_history import length_matrix
from pop_assess.models.age_structured.selectivity import free_names
from pop_assess.models.base import Policy
from pop_assess.verification import baranov, checks

PERCH = "pop-us-1998"
LARGEST = np.array([0, 0.5])
YEARS = range(2001, 2016)


@pytest.fixture(scope="module")
def replayed(root, stock_of):
    return models.build(stock_of(PERCH)), baranov.replay(root / "data" / PERCH)["values"][None]


def small_stock(folder, lengths=None, **changes):
    """A stock whose only compositions are lengths."""
    rows = lengths or [f"{year},{length},5" for year in YEARS for length in (20, 30)]
    tables = {
        "catch": ["year,catch", *(f"{year},{150 * (year != 2003)}" for year in YEARS)],
        "index": ["year,index,cv", *(f"{year},900,0.01" for year in YEARS)],
        "lengths": ["year,length,count", *rows],
    }
    for name, lines in tables.items():
        (folder / f"{name}.csv").write_text("\n".join(lines), encoding="utf-8")
    growth = {"l_infinity": 50, "k": 0.3, "t0": 0, "weight_a": 1e-5, "weight_b": 3}
    settings = {
        "format": 1,
        "name": "Invented",
        "model": "baranov",
        "years": {"first": YEARS[0], "last": YEARS[-1]},
        "ages": {"first": 1, "plus": 6},
        "catch": {"table": "catch.csv", "sigma": 0.01},
        "biology": {
            "growth": growth | {"cv_young": 0.1, "cv_old": 0.05},
            "maturity": {"a50": 3, "a95": 4},
        },
        "parameters": {"h": 0.8, "M": 0.25},
        "fleets": {
            "trawl": {
                "selectivity": {"last_age": 4},
                "index": {"table": "index.csv"},
                "lengths": {"table": "lengths.csv", "bins": "10:48:2"},
            }
        },
    }
    (folder / "stock.yml").write_text(yaml.safe_dump(settings), encoding="utf-8")
    return Assessment(folder, changes).run().stock


def test_the_published_parameters_give_the_published_population(root):
    rows, _ = checks.run_all(root / "data" / PERCH, "replay")
    assert len(rows) == 10
    assert [row.quantity for row in rows if not row.ok] == []


def test_the_printed_data_give_the_published_productivity(root):
    rows, skipped = checks.run_all(root / "data" / PERCH, "mode")
    assert [row.quantity for row in rows if row.ok is False] == []
    assert sum(row.ok is True for row in rows) == 4
    assert {each["reason"] for each in skipped} == {"needs cpue.csv"}


def test_with_cpue_the_reference_case_is_matched(root, sources, tmp_path):
    index = sources / "POP_2017" / "fishery_cpue.csv"
    if not index.exists():
        pytest.skip("needs a later assessment's CPUE index")
    folder = shutil.copytree(root / "data" / PERCH, tmp_path / PERCH)
    text = index.read_text(encoding="utf-8").replace("cpue_relative", "index")
    (folder / "cpue.csv").write_text(text, encoding="utf-8")
    rows, _ = checks.run_all(folder, "mode")
    assert [row.ok for row in rows if row.quantity.startswith("model1")] == [True] * 4


def test_lengths_alone_give_back_recruitment_and_selectivity(tmp_path):
    stock = small_stock(tmp_path, fleets={"trawl": {"lengths": {"sample_size": 100_000}}})
    model, generator = models.build(stock), np.random.default_rng(3)
    truth = initial_values(model)
    for name, place in stock.positions.items():
        if name.startswith("recruitment"):
            truth[place] = generator.normal(0, 0.5)
    truth[stock.positions["log_R0"]] = 7
    for age, value in enumerate([-1.5, -0.5, 0.1, 0.3], 1):
        truth[stock.positions[f"selectivity_deviation[trawl][{age}]"]] = value
    drawn = model.simulate(truth, generator)
    assert "lengths" in drawn.simulated_inputs

    export.write_table(export.length_table(drawn), tmp_path / "drawn.csv")
    changes = {"fleets": {"trawl": {"lengths": {"table": "drawn.csv"}}}}
    read = Assessment(tmp_path, changes).run().stock.length_series
    assert read[0].proportions == pytest.approx(drawn.length_series[0].proportions)

    fitted = models.build(replace(drawn, length_series=read))
    mode = find_mode(fitted)
    assert mode.converged
    both = fitted.engine.results(
        np.stack([truth, mode.values]), ["recruits", "selectivity", "rates"]
    )
    assert both["recruits"][1, :-1] == pytest.approx(both["recruits"][0, :-1], rel=0.08)
    assert both["selectivity"][1] == pytest.approx(both["selectivity"][0], rel=0.03)
    assert both["rates"][1, 2] == 0

    counts = np.rint(read[0].proportions[:, 0] * 100_000)
    saturated, chances = counts / 100_000, fitted.composition_fits(truth)[0].predicted[:, 0]
    ratio = stats.multinomial.logpmf(counts, 100_000, saturated)
    ratio -= stats.multinomial.logpmf(counts, 100_000, chances)
    assert fitted.components(truth)["lengths[trawl]"] == pytest.approx(ratio.sum(), abs=0.5)


def test_the_size_matrix_counts_fish_as_measuring_them_would():
    bins, mean, sd = np.arange(20.0, 40, 2), np.array([21.0, 38]), np.array([2.0, 3])
    fish = np.random.default_rng(4).normal(mean, sd, (200_000, 2))
    counts = [np.histogram(each.clip(20, 39), [*bins, 40])[0] for each in fish.T]
    ends = {"length_young": 21, "length_old": 38, "cv_young": 2 / 21, "cv_old": 3 / 38}
    growth = Growth(k=0.2, weight_a=1, weight_b=3, **ends)
    assert length_matrix(growth, np.array([1, 2]), bins) == pytest.approx(
        np.transpose(counts) / 200_000, abs=0.004
    )


def test_the_search_finds_the_top_of_the_yield_curve_and_projections_settle_there(replayed):
    model, draws = replayed
    points, current = model.reference_points(draws, LARGEST), model.population(draws)
    best = optimize.minimize_scalar(
        lambda F: -model.yield_curves(draws, -np.expm1(-F * current.peak[0]))[0, 0],
        bounds=(0.001, 0.1),
        options={"xatol": 1e-10},
    )
    assert points["F_MSY"][0] == pytest.approx(best.x, rel=1e-5)
    policy = Policy("harvest_rate", (points["u_MSY"][0], 0.0))
    end = model.project(draws, policy, np.zeros((1, 1000)))
    assert end.catch[0, 0, -1] == pytest.approx(points["MSY"][0])
    assert end.spawning_biomass[:, 0, -1] == pytest.approx([points["B_MSY"][0], current.B0[0, 0]])


def test_with_constant_recruitment_the_spr_rate_leaves_its_share_of_B0(replayed):
    model, draws = replayed
    draws = draws.copy()
    draws[:, model.stock.positions["h"]] = 1
    policy = Policy("harvest_rate", (model.reference_points(draws, LARGEST)["u_SPR35"][0],))
    end = model.project(draws, policy, np.zeros((1, 500))).spawning_biomass[0, 0, -1]
    assert end / model.population(draws).B0[0, 0] == pytest.approx(0.35)


@given(st.floats(0, 50_000))
def test_a_projection_takes_the_catch_or_all_that_it_can(replayed, catch):
    model, draws = replayed
    ahead = model.project(draws, Policy("catch", (catch,)), np.zeros((1, 4)))
    assert ahead.spawning_biomass[0, 0, 0] == pytest.approx(
        model.states(draws).quantities["B_current"][0]
    )
    met = np.isclose(ahead.catch, catch, rtol=1e-6)
    assert (met | (ahead.catch < catch) & np.isclose(ahead.exploitation, 1 - math.exp(-3))).all()


def test_terciles_follow_the_starting_biomass():
    start = np.array([5.0, 1, 3, 6, 2, 4])
    table = stock_size.by_tercile({("start", "none"): start, ("end", "MSY"): 10 - start})
    assert table.iloc[:, 2:].to_numpy().tolist() == [[1.5, 3.5, 5.5, 3.5], [8.5, 6.5, 4.5, 6.5]]


def test_a_peel_drops_later_changes_in_selectivity(stock_of):
    peeled = stock_of(PERCH).through(1993)
    assert peeled.curves["trawl"].change_years[-1] == 1991
    wanted = {
        name for each in peeled.curves.items() for row in free_names(*each, 3) for name in row
    }
    assert wanted == {name for name in peeled.positions if name.startswith("selectivity")}


@pytest.mark.parametrize(
    ("lengths", "changes", "cause"),
    [
        (["2001,20,-1", "2001,22,3"], {}, "row 2, column count: the amount -1 is negative"),
        (["2001,20,1", "2001,20,3"], {}, "repeats row 2"),
        (["1990,20,1"], {}, "outside the model's years"),
        (["2001,20,0"], {}, "has no lengths for trawl"),
        (["2001,20,0.5", "2001,22,0.5"], {}, "no `sample_size` column"),
        (None, {"biology": {"growth": {"cv_old": 0}}}, "`cv_old` above zero"),
        (None, {"surveys": {"acoustic": {}}}, "no ages or lengths"),
        (None, {"surveys": {"a": {"selectivity": {"same_as": "trawls"}}}}, "no curve of its own"),
        (None, {"fleets": {"trawl": {"selectivity": {"last_age": 9}}}}, "must lie within 2-6"),
        (
            None,
            {"fleets": {"trawl": {"selectivity": {"changes": {"years": [2001], "sd": 1}}}}},
            "must lie within 2002-2015",
        ),
    ],
)
def test_bad_inputs_are_explained(tmp_path, lengths, changes, cause):
    with pytest.raises(InputError, match=cause):
        small_stock(tmp_path, lengths, **changes)


def test_a_profile_reaches_stock_sizes_that_one_leap_would_crash(root):
    run = Assessment(root / "data" / PERCH).run()
    table = profiles.profile(run.fitted_stock, run.mode, "log_R0", 5)
    assert table["converged"].all()
    # This profile is nearly quadratic, so its limits are near those of the standard error.
    reach = 1.96 * run.standard_errors["log_R0"]
    limits = run.estimates["log_R0"] + np.array([-reach, reach])
    assert profiles.interval(table) == pytest.approx(limits, abs=reach / 5)
