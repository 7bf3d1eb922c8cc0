"""Inference on targets whose answers are known."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np
import pytest
import small_stock
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from pop_assess import Assessment, Posterior, models
from pop_assess.inference import convergence, fitting, reweighting, samplers, sampling, tuning
from pop_assess.inference.density import Density
from pop_assess.inference.mode import find_mode
from pop_assess.inputs.schema import Sampling
from pop_assess.inputs.stock import AgeSeries, IndexSeries, Parameter, Stock
from pop_assess.models.observations import AgeFit, IndexFit

MEAN, COVARIANCE = np.array([3.0, -40.0]), np.array([[0.04, 1.8], [1.8, 100.0]])


@dataclass(frozen=True, kw_only=True)
class KnownStock(Stock):
    kind: ClassVar[str] = "known"


class Known:
    """A correlated normal pair, a beta(3, 6), a gamma(4), and perhaps a parameter with no effect."""

    def __init__(self, stock):
        self.stock = stock

    def plan_reparameterisation(self, peak, covariance):
        return None

    def objective(self, values):
        gap, (share, size) = values[:2] - MEAN, values[2:4]
        pull, gradient = np.linalg.solve(COVARIANCE, gap), np.zeros(len(values))
        with np.errstate(all="ignore"):
            gradient[:4] = [*pull, 5 / (1 - share) - 2 / share, 1 - 3 / size]
            return gap @ pull / 2 - 2 * np.log(share) - 5 * np.log1p(-share) - 3 * np.log(
                size
            ) + size, gradient


def known(*changed, extra=()):
    parameters = (
        Parameter("a", 0, 1),
        Parameter("b", 0, 2, -1000, 1000),
        Parameter("share", 0.9, 3, 0, 1),
        Parameter("size", 1, 1, 0),
    )
    stock = KnownStock(
        first_year=0, last_year=1, fleets=(), catch=np.zeros((0, 2)), parameters=parameters + extra
    )
    return Known(stock.with_parameters(changed))


@pytest.fixture
def known_models(monkeypatch, empty_cache):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    monkeypatch.setattr(models, "build", Known)


def test_mode_and_delta_method_errors():
    model = known()
    mode = find_mode(model)
    assert mode.converged
    np.testing.assert_allclose(mode.values, [3, -40, 2 / 7, 3], rtol=1e-6)
    errors = fitting.standard_errors(
        model, mode, lambda draws: {"sum": draws[:, 0] + draws[:, 1], "size": draws[:, 3]}
    )
    assert errors["sum"] == pytest.approx(np.sqrt(COVARIANCE.sum()), rel=1e-3)
    assert errors["size"] == pytest.approx(np.sqrt(3), rel=1e-3)


def test_a_mode_on_a_bound_is_reported_and_still_converged():
    mode = find_mode(known(Parameter("b", 0, 1, -20, 20)))
    assert (mode.converged, mode.at_bounds) == (True, ("b",))
    np.testing.assert_allclose(mode.values[:2], [3 + 1.8 / 100 * 20, -20], rtol=1e-3)


def test_a_start_on_a_bound_can_leave_it():
    assert find_mode(known(Parameter("b", 100, 1, -100, 100))).values[1] == pytest.approx(-40)


def test_a_parameter_that_nothing_informs_is_named():
    mode = find_mode(known(extra=(Parameter("idle", 0.4, 1, 0, 1),)))
    assert not mode.converged
    assert "idle" in mode.fault


@given(st.lists(st.floats(-8, 8), min_size=4, max_size=4))
def test_coordinates_and_values_are_inverses(point):
    density = Density(known(), np.zeros(4))
    np.testing.assert_allclose(
        density.coordinates(density.values(np.array(point))), point, atol=1e-8
    )


@pytest.mark.parametrize("sampler", ["nuts", "emcee"])
def test_both_samplers_recover_known_distributions(known_models, sampler):
    model = known()
    drawn = sampling.sample(model.stock, find_mode(model), Sampling(sampler=sampler))
    assert drawn.converged
    draws = drawn.values.reshape(-1, 4)
    marginals = [stats.norm(3, 0.2), stats.norm(-40, 10), stats.beta(3, 6), stats.gamma(4)]
    for column, marginal in zip(draws.T, marginals, strict=True):
        assert stats.kstest(column, marginal.cdf).statistic < 1.95 / np.sqrt(drawn.min_ess)
    assert np.corrcoef(draws[:, :2].T)[0, 1] == pytest.approx(0.9, abs=0.03)


def test_sampling_goes_on_until_it_converges_or_reaches_a_limit(known_models):
    model, brief = known(), Sampling(draws=40, warmup=100)
    mode = find_mode(model)
    assert (drawn := sampling.sample(model.stock, mode, brief)).converged
    assert drawn.draw_count > 160
    for limit, count in (({"max_draws": 60}, 240), ({"max_evaluations": 1000}, 160)):
        stopped = sampling.sample(model.stock, mode, brief.model_copy(update=limit))
        assert (stopped.converged, stopped.draw_count) == (False, count)


@pytest.mark.parametrize(
    ("diagnostics", "divergences", "converged"),
    [
        ((1.01, 400, 400), 5, True),
        ((1.011, 900, 900), 0, False),
        ((1, 399, 900), 0, False),
        ((1, 900, 399), 0, False),
        ((1, 900, 900), 6, False),
    ],
)
def test_the_definition_of_converged(diagnostics, divergences, converged):
    diverging = (np.arange(1000) < divergences).reshape(4, 250)
    checks = np.array([diagnostics, [np.nan] * 3]).T
    drawn = Posterior(
        ("x", "fixed"), np.zeros((4, 250, 2)), diverging, np.zeros((4, 250)), checks, "nuts", 1, 0
    )
    assert drawn.converged is converged


def test_chains_that_disagree_or_never_move_fail():
    chains = np.random.default_rng(0).normal(size=(4, 500, 3))
    chains[0, :, 1] += 1
    chains[:, :, 2] = 0
    rhat = convergence.diagnose(chains)[0]
    assert rhat[0] < 1.01 < min(rhat[1:])


@pytest.mark.filterwarnings("ignore::FutureWarning")
@given(st.integers(0, 2**32), st.integers(2, 5), st.integers(20, 301), st.floats(-0.7, 0.98))
def test_diagnostics_are_arvizs(seed, chains, draws, persistence):
    import arviz

    noise = np.random.default_rng(seed).normal(size=(chains, draws, 3))
    values = signal.lfilter([1], [1, -persistence], noise, axis=1)
    values[0, :, 1] *= 3
    values[:, :, 2] = values[:, :, 2].round(1)
    expected = [
        (arviz.rhat(each), arviz.ess(each, method="bulk"), arviz.ess(each, method="tail"))
        for each in np.moveaxis(values, 2, 0)
    ]
    # With ties at a quantile, rounding error decides which side of it they fall, and so the tail ESS.
    np.testing.assert_allclose(
        convergence.diagnose(values).T.ravel()[:-1], np.ravel(expected)[:-1], rtol=1e-9
    )


def test_a_given_step_and_whitening_are_used_as_they_are(known_models):
    # In a whitened posterior, a trajectory turns back after about pi. If nutpie
    # rescaled the axes by the first gradient, which here is tiny, it would diverge or crawl.
    model = known()
    _, whitening = tuning.initial_whitening(model.stock, find_mode(model))
    settings = {"seed": 1, "warmup": 0, "draws": 300, "target_accept": 0.9, "max_depth": 10}
    for step in (0.05, 0.4):
        chain = samplers.nuts(
            samplers.Segment(
                stock=model.stock, whitening=whitening, start=whitening[:1], step=step, **settings
            )
        )
        assert not chain["diverging"].any()
        assert 2 < step * chain["evaluations"] / 300 < 7


def test_an_adapted_mass_matrix_whitens_a_normal_posterior():
    points = np.random.default_rng(0).multivariate_normal(MEAN, COVARIANCE, 4000)
    whitening = np.array([[0, 0], [0.5, 0], [0, 20.0]])
    gradients = -np.linalg.solve(COVARIANCE, (points - MEAN).T).T @ whitening[1:].T
    for given_gradients in (gradients, None):
        axes = tuning.adapt_mass_matrix(whitening, points, given_gradients)[1:]
        np.testing.assert_allclose(axes.T @ axes, COVARIANCE, rtol=0.08)


def test_francis_weight_worked_by_hand():
    # Predicted mean age 2 and variance 0.5; observed means 2.2, 1.9 and 2.0 from 50 fish each.
    # The residuals are 2, -1 and 0, whose variance is 7/3.
    observed = np.array([[[0.2, 0.4, 0.4]], [[0.3, 0.5, 0.2]], [[0.1, 0.8, 0.1]]])
    series = AgeSeries("trawl", np.arange(3), np.arange(1, 4), observed, np.full(3, 50.0))
    predicted = np.tile([0.25, 0.5, 0.25], (3, 1, 1))
    assert reweighting.francis_weight(AgeFit(series, predicted)) == pytest.approx(3 / 7)
    assert reweighting.francis_weight(AgeFit(series.through(0), predicted[:1])) == 1


def test_sdnr_and_process_error_worked_by_hand():
    series = IndexSeries("survey", np.arange(3), np.exp([0.5, 0, -0.5]), np.full(3, 0.3))
    fit = IndexFit(series, np.ones(3))
    assert fit.sdnr == pytest.approx(0.5 / 0.3)
    assert reweighting.process_error(fit, series) == pytest.approx(0.4)
    assert reweighting.process_error(fit, replace(series, cv=np.full(3, 0.6))) == 0


def test_reweighting_undoes_overstated_precision(tmp_path):
    overstated = {
        "reweighting": {"iterations": 4, "indices": "sdnr"},
        "fleets": {"trawl": {"ages": {"sample_size": 2000}}},
        "surveys": {"survey": {"index": {"cv": 0.05}}},
    }
    run = Assessment(small_stock.write(tmp_path, overstated)).run()
    assert 100 < run.fitted_stock.age_series[0].sample_sizes[0] < 700
    assert run.fitted_stock.index_series[0].cv[0] == pytest.approx(0.15, abs=0.04)


@pytest.mark.parametrize("engine", ["numba", "jax"])
def test_simulated_parameters_are_recovered(tmp_path, engine):
    run = Assessment(small_stock.write(tmp_path, {"engine": engine}, fish=100_000, cv=0.005)).run()
    spawning, B0, _ = small_stock.population(small_stock.multipliers())
    truth = {
        "R0": 5000,
        "M_female": 0.2,
        "q[survey]": 0.5,
        "mu[trawl]": 5,
        "depletion": spawning[-1] / B0,
    }
    assert run.mode.converged
    assert {name: run.estimates[name] for name in truth} == pytest.approx(truth, rel=0.03)
