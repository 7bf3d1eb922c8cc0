import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pop_assess import models
from pop_assess.analyses import biology
from pop_assess.assessment import Assessment
from pop_assess.errors import InputError
from pop_assess.inference.mode import find_mode, initial_values
from pop_assess.models.base import Policy
from pop_assess.verification import checks

THORNYHEAD = "thornyhead-2015"
RATES = np.arange(401) * 0.001


@pytest.fixture(scope="module")
def described(stock_of):
    model = models.build(stock_of(THORNYHEAD, {"conventions": "as_described"}))
    return model, find_mode(model).values


def test_the_example_run_and_every_printed_objective_are_reproduced(root):
    for name, least in (("mode", 9), ("objective", 25)):
        rows, skipped = checks.run_all(root / "data" / THORNYHEAD, name)
        assert not skipped
        assert [row.quantity for row in rows if row.ok is False] == []
        assert sum(row.ok is True for row in rows) == least


@pytest.mark.parametrize(
    "overrides",
    [
        {"F": {"max": 0.05}, "catch": {"scale": [{"years": [1980, 1982], "by": 0}]}},
        {
            "conventions": "as_described",
            "start": {"year": 1990, "fished": True},
            "biology": {"recruitment_age": 5},
            "indices": {"qcs": {"catch_timing": 0.6, "likelihood": "lognormal_mean"}},
            "parameters": {
                "log_R0": {"prior": "log_uniform"},
                "M": {
                    "initial": 0.08,
                    "bounds": [0.01, 1],
                    "prior": {"type": "lognormal", "median": 0.06, "sd": 0.3},
                },
            },
        },
    ],
)
def test_the_kernel_equals_the_equations(stock_of, overrides):
    stock = stock_of(THORNYHEAD, overrides)
    kernel, equations = models.build(stock), models.build(replace(stock, engine="jax"))
    noise = np.random.default_rng(1).normal(0, 0.4, (3, len(stock.parameters)))
    noise[:, :3] *= 0.02
    for values in initial_values(kernel) + noise:
        assert kernel.objective(values)[1] == pytest.approx(
            equations.objective(values)[1], 1e-9, 1e-9
        )
        assert kernel.components(values) == pytest.approx(equations.components(values), 1e-11)


def test_the_dynamics_equal_those_of_an_explicit_age_structure(described):
    model, values = described
    stock, states = model.stock, model.states(values[None])
    weights = [stock.recruit_weight]
    for _ in range(599):
        weights.append(stock.alpha + stock.rho * weights[-1])
    fish = states.quantities["R0"][0] * np.exp(-0.08 * np.arange(600))
    biomass, recruits, rates = (
        states.trajectories[name][0] for name in ("spawning_biomass", "recruitment", "exploitation")
    )
    for year in range(len(stock.years) - 1):
        assert biomass[year] == pytest.approx(fish @ weights)
        fish = np.append(recruits[year + 1], fish[:-1] * math.exp(-0.08) * (1 - rates[year]))


def test_the_walford_line_is_that_of_the_biology_analysis(stock_of):
    stock = stock_of(THORNYHEAD)
    weights = 7.035e-6 * biology.length_at_age(np.arange(16, 50), 47.257, 0.0385, -8.456) ** 3.1658
    slope, intercept = np.polyfit(weights[:-1], weights[1:], 1)
    assert (stock.alpha, stock.rho) == pytest.approx((intercept, slope))
    assert stock.recruit_weight == pytest.approx(0.2939, abs=3e-4)


def test_a_long_projection_at_the_msy_rate_settles_at_msy(described):
    model, values = described
    settled = models.build(replace(model.stock, msy_method="equilibrium", recruitment_sigma=1e-9))
    points = settled.reference_points(values[None], RATES)
    policy = Policy("harvest_rate", (points["u_MSY"][0], 0.0))
    end = settled.project(values[None], policy, np.zeros((1, 900)))
    assert end.catch[0, 0, -1] == pytest.approx(points["MSY"][0])
    assert end.spawning_biomass[:, 0, -1] == pytest.approx(
        [points["B_MSY"][0], settled.states(values[None]).quantities["B0"][0]]
    )


def test_the_spr_rate_leaves_its_share_of_biomass_per_recruit(described):
    model, values = described
    stock, rate = model.stock, model.reference_points(values[None], RATES)["u_SPR40"][0]
    ages, top = np.arange(2000), model.stock.alpha / (1 - model.stock.rho)
    unfished = (top + (stock.recruit_weight - top) * stock.rho**ages) * np.exp(-0.08 * ages)
    assert unfished @ (1 - rate) ** ages / unfished.sum() == pytest.approx(0.4)


@given(st.floats(0, 50_000))
def test_a_projection_takes_the_catch_or_all_that_it_can(described, catch):
    model, values = described
    ahead = model.project(values[None], Policy("catch", (catch,)), np.zeros((1, 4)))
    assert ahead.spawning_biomass[0, 0, 0] == model.states(values[None]).quantities["B_current"][0]
    assert (ahead.spawning_biomass > 0).all()
    met = np.isclose(ahead.catch, catch, rtol=1e-8)
    assert (met | (ahead.catch < catch) & np.isclose(ahead.exploitation, 1 - math.exp(-3))).all()


def test_precise_simulated_data_give_back_the_stock(described):
    model, values = described
    stock = model.stock
    precise = replace(
        stock,
        index_series=tuple(replace(each, cv=each.cv / 100) for each in stock.index_series),
        mean_weight=replace(stock.mean_weight, cv=stock.mean_weight.cv / 100),
    )
    drawn = models.build(precise).simulate(values, np.random.default_rng(2))
    assert drawn.simulated_inputs == ("indices", "mean weights")
    assert (drawn.other_tables()["mean_weight"]["weight"] != stock.mean_weight.values).all()
    found = find_mode(models.build(drawn)).values
    truth, estimate = model.states(np.stack([values, found])).trajectories["spawning_biomass"]
    assert estimate[-20:] == pytest.approx(truth[-20:], rel=0.05)


def test_a_peel_can_leave_a_series_empty(stock_of):
    peeled = stock_of(THORNYHEAD).through(2004)
    assert peeled.mean_weight.years[-1] == 2004
    model = models.build(peeled)
    mode = find_mode(model)
    assert mode.converged
    assert model.components(mode.values)["index[wchg]"] == 0


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"start": {"year": 1970}}, "must lie within 1980-2014"),
        ({"start": {"year": 2003}}, "has no value from 2003 on"),
        (
            {"start": {"fished": True}, "catch": {"scale": [{"years": [1980, 1980], "by": 0}]}},
            "needs a catch in 1980",
        ),
        ({"parameters": {"h": 0.1}}, "not between 0.2 and 1"),
        ({"parameters": {"h": {"bounds": [0, 1]}}}, "bounds must lie within"),
        ({"biology": {"recruitment_age": 49}}, "two or more below `last_age`"),
        (
            {"biology": {"growth": None, "walford": {"alpha": 0, "rho": 1.2, "recruit_weight": 1}}},
            "B0 is infinite",
        ),
        ({"conventions": "as_printed"}, "as_published"),
        ({"mean_weight": {"table": "catch.csv"}}, "no column 'weight'"),
    ],
)
def test_bad_settings_are_explained(root, overrides, cause):
    with pytest.raises(InputError, match=cause):
        Assessment(root / "data" / THORNYHEAD, overrides).run()
