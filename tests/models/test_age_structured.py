"""The model against a second implementation, closed forms and SciPy's distributions."""

from dataclasses import replace

import numpy as np
import pytest
import small_stock
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_stocks import initial, random_stock
from scipy import stats

from pop_assess import Assessment, models
from pop_assess.inputs.stock import AgeSeries, Parameter
from pop_assess.models import composition_sampling, likelihoods, priors
from pop_assess.models.age_structured import equilibrium
from pop_assess.models.age_structured.future import at_rates
from pop_assess.models.base import Policy
from pop_assess.models.observations import AgeFit


def at_truth(folder, overrides=None):
    stock = Assessment(small_stock.write(folder, overrides)).run().stock
    known = {
        f"recruitment_deviation[{year}]": x
        for year, x in zip(stock.years, np.log(small_stock.multipliers()), strict=True)
    }
    known |= small_stock.TRUTH | {"log_q[survey]": np.log(0.5), "mu[trawl]": 5, "mu[survey]": 3}
    known |= {"log_v_left[trawl]": np.log(3), "log_v_left[survey]": np.log(3)}
    return models.build(stock), np.array(
        [known.get(each.name, each.initial) for each in stock.parameters]
    )


def test_dynamics_match_a_plain_loop(tmp_path):
    model, values = at_truth(tmp_path)
    spawning, B0, _ = small_stock.population(small_stock.multipliers())
    states = model.states(values[None])
    np.testing.assert_allclose(states.trajectories["spawning_biomass"][0], spawning, rtol=1e-10)
    assert states.quantities["depletion"][0] == pytest.approx(spawning[-1] / B0)


def test_index_likelihood_is_lognormal_about_the_mean(tmp_path):
    model, values = at_truth(tmp_path)
    (fit,) = model.index_fits(values)
    sd = np.sqrt(np.log1p(0.15**2))
    lognormal = stats.lognorm(sd, scale=fit.predicted * np.exp(-(sd**2) / 2))
    np.testing.assert_allclose(
        [lognormal.mean(), lognormal.std()], [fit.predicted, 0.15 * fit.predicted]
    )
    constants = np.log(fit.series.values * np.sqrt(2 * np.pi)).sum()
    assert model.components(values)["index[survey]"] + constants == pytest.approx(
        -lognormal.logpdf(fit.series.values).sum()
    )


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet_multinomial", "robust_normal"])
def test_age_likelihoods(tmp_path, likelihood):
    model, values = at_truth(tmp_path, {"fleets": {"trawl": {"ages": {"likelihood": likelihood}}}})
    fit, expected = model.age_fits(values)[0], 0.0
    for observed, predicted in zip(fit.series.proportions, fit.predicted, strict=True):
        observed, predicted, counts = (
            observed.ravel(),
            predicted.ravel(),
            np.rint(200 * observed.ravel()),
        )
        if likelihood == "multinomial":
            expected += stats.multinomial.logpmf(counts, 200, observed) - stats.multinomial.logpmf(
                counts, 200, predicted
            )
        elif likelihood == "dirichlet_multinomial":
            expected -= stats.dirichlet_multinomial.logpmf(counts, fit.theta * 200 * predicted, 200)
        else:
            variance = observed * (1 - observed) + 1 / 120
            kernel = stats.norm.pdf((observed - predicted) * np.sqrt(200 / variance)) * np.sqrt(
                2 * np.pi
            )
            expected += (np.log(variance) / 2 - np.log(kernel + 0.01)).sum()
    assert model.components(values)["ages[trawl]"] == pytest.approx(expected, abs=2e-3)


@pytest.mark.parametrize("method", ["exploitation", "baranov"])
def test_a_fished_start_under_its_own_yield_stays_put(tmp_path, method):
    fixed = {
        "format": 2,
        "fishing": {"method": method},
        "recruitment": {"deviations": {"phase": 0}},
    }
    model, values = at_truth(tmp_path, fixed | {"parameters": {"initial_u": 0.1}})
    catch = model.yield_curves(values[None], np.array([0.1]))[0, 0]
    stock = replace(model.stock, catch=np.full_like(model.stock.catch, catch))
    states = models.build(stock).states(values[None])
    biomass = states.trajectories["spawning_biomass"]
    assert biomass[0, 0] < 0.8 * states.quantities["B0"][0]
    np.testing.assert_allclose(biomass, biomass[0, 0], rtol=1e-9)
    np.testing.assert_allclose(states.trajectories["exploitation"], 0.1, rtol=1e-9)


@settings(max_examples=15)
@given(st.integers(0, 2**32))
def test_msy_is_where_a_long_projection_settles(seed):
    stock = replace(random_stock(seed), recruitment_bias="none")
    model, draws = models.build(stock), initial(stock)[None]
    population, (shares, held) = model.population(draws), model._fleet_shares(draws, None)
    points = equilibrium.reference_points(population, shares, held, (0.2 - 1e-9, 0.2), spr=False)[0]
    assume(points["B_MSY"][0] > 0.02 * population.B0[0, 0])
    rates = [each * points["rates_MSY"] for each in (1, 0.9)]
    biomass, catch = at_rates(model, draws, rates, np.zeros((1, 1500)))
    assert catch[0, 0, -1] == pytest.approx(points["MSY"][0], rel=1e-4)
    if population.in_area.any(axis=1).all():
        assert biomass[0, 0, -1] == pytest.approx(points["B_MSY"][0], rel=1e-4)
    if held is None:
        assert catch[1, 0, -1] <= points["MSY"][0]


def test_the_search_finds_the_best_rate_of_a_grid(tmp_path):
    model, values = at_truth(tmp_path)
    draws, rates = values * np.linspace(0.8, 1.2, 9)[:, None], np.linspace(0, 0.8, 401).round(12)
    best = rates[model.yield_curves(draws, rates).argmax(axis=1)]
    assert len(set(best)) > 5
    assert model.reference_points(draws, rates)["u_MSY"].tolist() == best.tolist()


def test_spr_rates_leave_their_share_of_spawning_potential(tmp_path):
    model, values = at_truth(tmp_path)
    rate = model.reference_points(values[None], np.arange(0, 0.8, 0.001))["u_SPR40"][0]

    def per_recruit(u):
        survival = np.exp(-0.2) * (1 - u * small_stock._selected(5))
        alive = np.cumprod([1, *survival, *[survival[-1]] * 400])
        return alive @ np.pad(small_stock.WEIGHT * small_stock.MATURITY, (0, 401), mode="edge")

    assert per_recruit(rate) / per_recruit(0) == pytest.approx(0.4, abs=1e-5)


@given(st.integers(0, 2**32))
def test_a_projection_is_the_reconstruction_carried_on(seed):
    stock = replace(random_stock(seed), recruitment_bias="none", index_series=(), variations={})
    stock = replace(
        stock.with_compositions([]), fishing=stock.fishing.replace("estimated", "solved")
    )
    shares = np.arange(1.0, len(stock.fleets) + 1)
    future = np.outer(shares / shares.sum(), [60.0] * 5)
    longer = replace(stock, last_year=stock.last_year + 5, catch=np.hstack([stock.catch, future]))
    draws = initial(stock)[None]
    projected = models.build(stock).project(
        draws, Policy("catch", (60.0,), tuple(shares)), np.zeros((1, 5))
    )
    trajectories = models.build(longer).states(draws).trajectories
    # Only the reconstruction, which must be smooth, rounds the corner at the cap.
    assume(
        np.allclose(projected.catch, 60)
        and models.build(longer).catch_fit(draws).taken[0, -5:].min() > 60 - 1e-9
    )
    np.testing.assert_allclose(
        projected.spawning_biomass[0], trajectories["spawning_biomass"][:, -6:-1], rtol=1e-9
    )
    np.testing.assert_allclose(
        projected.exploitation[0], trajectories["exploitation"][:, -5:], rtol=1e-9
    )


@pytest.mark.parametrize(
    ("prior", "distribution"),
    [
        ("uniform", stats.uniform(0.5, 3.5)),
        ("log_uniform", stats.loguniform(0.5, 4)),
        ("normal", stats.norm(2, 1.5)),
        ("lognormal", stats.lognorm(1.5, scale=2)),
        ("gamma", stats.gamma((2 / 1.5) ** 2, scale=1.5**2 / 2)),
        ("beta", stats.beta(2, 1.5, 0.5, 3.5)),
    ],
)
def test_each_penalty_is_the_log_of_its_density(prior, distribution):
    parameter = Parameter("x", 1, 1, 0.5, 4, prior, (2, 1.5))
    grid = np.linspace(0.5, 4, 201)[1:-1]
    expected = distribution.pdf(grid) / (distribution.cdf(4) - distribution.cdf(0.5))
    assert priors.density(parameter, grid) == pytest.approx(expected, rel=1e-9)
    assert np.ptp(np.log(expected) + priors.penalty(parameter, grid)) < 1e-9
    assert not priors.density(parameter, np.array([-1, 0.4, 4.1])).any()


def test_a_flat_prior_without_an_end_has_no_density():
    parameter = Parameter("x", 1, 1, 0, np.inf)
    assert not priors.density(parameter, np.array([0.0, 1, 1e6])).any()


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet_multinomial", "robust_normal"])
def test_simulated_mean_ages_have_the_error_that_their_sample_size_says(likelihood):
    ages, count = np.arange(1, 41), 4000
    predicted = np.tile(np.exp(-0.1 * ages) / np.exp(-0.1 * ages).sum(), (count, 1, 1))
    observed = np.random.default_rng(0).multinomial(300, predicted) / 300
    series = AgeSeries("trawl", np.arange(count), ages, observed, np.full(count, 12.0), likelihood)
    fit = AgeFit(series, predicted, 0.5 if likelihood == "dirichlet_multinomial" else None)
    residuals = replace(fit, series=fit.simulate(np.random.default_rng(1))).mean_age_residuals
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.05)


def test_solved_F_takes_each_fleets_catch_by_baranovs_equation(tmp_path):
    model, values = at_truth(tmp_path, {"format": 2, "fishing": {"method": "baranov"}})
    found = model.at(values, ["numbers", "rates"])
    F = found["rates"][:-1, :, None] * small_stock._selected(5)
    Z = F + np.array([[0.2], [0.25]])
    numbers = found["numbers"][:, 0]
    catch = (numbers[:-1] * F / Z * (1 - np.exp(-Z)) * small_stock.WEIGHT).sum(axis=(1, 2))
    np.testing.assert_allclose(catch, small_stock.CATCH, rtol=1e-10)
    np.testing.assert_allclose(
        numbers[1:, :, 1:-1], (numbers[:-1] * np.exp(-Z))[..., :-2], rtol=1e-10
    )


def logistic_normal_series(observed, least=0.0):
    count, _, classes = observed.shape
    sampled = (np.arange(count), np.arange(classes), observed, np.ones(count), "logistic_normal")
    return AgeSeries("trawl", *sampled, least_proportion=least)


def test_the_logistic_normal_is_its_equation_and_recovers_its_sd():
    expected = np.tile([0.1, 0.2, 0.3, 0.4], (400, 1, 1))
    observed = composition_sampling.logistic_normal(expected, 0.5, np.random.default_rng(1))
    value, variance = likelihoods.logistic_normal(logistic_normal_series(observed), expected)
    assert np.sqrt(variance) == pytest.approx(0.5, rel=0.05)
    centred = [np.log(x) - np.log(x).mean(axis=2, keepdims=True) for x in (observed, expected)]
    squares = ((centred[0] - centred[1]) ** 2).sum()
    assert value == pytest.approx(400 * 3 * np.log(variance) / 2 + squares / (2 * variance))


def test_pooling_leaves_no_small_class():
    shares = np.array([[[0, 0.01, 0.015, 0.5, 0, 0.465, 0.01]]] * 2)
    classes = likelihoods.pooled_classes(shares, 0.02)
    assert classes.tolist() == [[0, 0, 0, 1, 2, 2, 2], [3, 3, 3, 4, 5, 5, 5]]
