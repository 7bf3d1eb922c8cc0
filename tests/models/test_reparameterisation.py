"""The sampler's coordinates: they must change how chains move, and not what they sample."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
import small_stock
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import special, stats

from pop_assess import Assessment, models
from pop_assess.inference import samplers, sampling, tuning
from pop_assess.inference.mode import find_mode
from pop_assess.inputs.schema import Sampling
from pop_assess.models.age_structured import cohorts, reparameterisation
from pop_assess.models.age_structured.kernel.reparameterised import STEER_BY_BLUNT, WIDEN_RISERS
from pop_assess.models.age_structured.model import AgeStructured


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    # So few fish are aged that the selectivities are loose, and their bounds and knees matter.
    bounded = {"recruitment": {"deviations": {"bounds": [-1.5, 1.5]}}}
    return Assessment(small_stock.write(tmp_path_factory.mktemp("stock"), bounded, fish=30)).run()


@pytest.fixture(scope="module", params=["R0 with its recruits", "anchored", "for an umbrella"])
def changed(request, run):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reparameterisation, "SENSITIVE", 0 if request.param == "anchored" else np.inf)
        patch.setattr(cohorts, "STRONG", 0.1)
        patch.setattr(cohorts, "VAGUE", 0.0)
        wide = [run.stock.positions["log_q[survey]"]] * (request.param == "for an umbrella")
        plan, whitening = tuning.initial_whitening(run.fitted_stock, run.mode, wide)
    assert (plan["centred"], plan["size_from"]) == (
        ([], "log_q[survey]") if wide else (["survey"], "")
    )
    assert plan["pools"] and plan["bent_years"] and np.isfinite(plan["limbs"]).all()
    assert bool(len(plan["weights"])) == (request.param == "anchored") != bool(len(plan["shares"]))
    return samplers.posterior_density(run.fitted_stock, plan), whitening


def somewhere(whitening, seed):
    return (
        whitening[0]
        + np.random.default_rng(seed).normal(0, 0.6, len(whitening) - 1) @ whitening[1:]
    )


def slopes(function, point, nudge=1e-5):
    steps = nudge * np.eye(len(point))
    return np.array([function(point + s) - function(point - s) for s in steps]) / (2 * nudge)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_coordinates_and_values_are_inverses(changed, seed):
    density, whitening = changed
    point = somewhere(whitening, seed)
    np.testing.assert_allclose(density.coordinates(density.values(point)), point, atol=1e-6)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_the_density_is_the_models_times_the_jacobian(run, changed, seed):
    density, whitening = changed

    def leftover(point):
        jacobian = slopes(lambda at: density.values(at)[density.free], point)
        natural = run.model.objective(density.values(point))[0]
        return density(point)[0] - (natural - np.linalg.slogdet(jacobian)[1])

    assert leftover(somewhere(whitening, seed)) == pytest.approx(leftover(whitening[0]), abs=1e-4)


@settings(max_examples=10)
@given(st.integers(0, 2**32))
def test_the_gradient_is_the_slope_of_the_density(changed, seed):
    density, whitening = changed
    point = somewhere(whitening, seed)
    # The anchor is solved from its last solution, so a second call leaves less error to magnify.
    expected = slopes(lambda at: [density(at), density(at)][1][0], point)
    np.testing.assert_allclose(density(point)[1], expected, rtol=2e-3, atol=5e-3)


@pytest.mark.parametrize("sensitive", [0, np.inf])
def test_chains_agree_with_and_without_it(run, monkeypatch, empty_cache, sensitive):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    arguments = (run.fitted_stock, run.mode, run.config.sampling)
    monkeypatch.setattr(reparameterisation, "SENSITIVE", sensitive)
    monkeypatch.setattr(cohorts, "STRONG", 0.1)
    monkeypatch.setattr(cohorts, "VAGUE", 0.0)
    changed = sampling.sample(*arguments)
    monkeypatch.setattr(AgeStructured, "plan_reparameterisation", lambda *ignored: None)
    plain = sampling.sample(*arguments)
    assert changed.converged and plain.converged
    for at in np.flatnonzero(plain.estimated):
        # Antithetic draws raise the bulk ESS above that of a distribution function.
        sizes = [each.diagnostics[1:, at].min() for each in (changed, plain)]
        gap = stats.ks_2samp(changed.values[:, :, at].ravel(), plain.values[:, :, at].ravel())
        # The limit is the Kolmogorov distribution's 99.99% point, as there are 37 parameters.
        assert gap.statistic < 2.23 * np.sqrt(1 / sizes[0] + 1 / sizes[1]), plain.names[at]


def only_estimating(run, **bounds):
    """The stock with all but a few parameters held at the mode."""
    return run.fitted_stock.with_parameters(
        replace(each, initial=value, phase=1, lower=bounds[kind][0], upper=bounds[kind][1])
        if (kind := each.name.removesuffix("[survey]")) in bounds
        else replace(each, initial=value, phase=0)
        for each, value in zip(run.stock.parameters, run.mode.values, strict=True)
    )


def assert_samples_the_grid(stock, cells=(300, 200)):
    """Chains against the midpoint rule, for a stock with two estimated parameters."""
    model, free = models.build(stock), np.flatnonzero([each.estimated for each in stock.parameters])
    drawn = sampling.sample(stock, find_mode(model), Sampling(draws=3000))
    assert drawn.converged
    edges = [
        np.linspace(stock.parameters[at].lower, stock.parameters[at].upper, count + 1)
        for at, count in zip(free, cells, strict=True)
    ]
    values, objective = drawn.values[0, 0].copy(), []
    for point in itertools.product(*((each[1:] + each[:-1]) / 2 for each in edges)):
        values[free] = point
        objective.append(model.objective(values)[0])
    mass = special.softmax(-np.array(objective)).reshape(cells)
    for axis, (at, edge) in enumerate(zip(free, edges, strict=True)):
        marginal = np.moveaxis(mass, axis, 0).reshape(len(edge) - 1, -1).sum(axis=1)
        below = (drawn.values[:, :, at].reshape(-1, 1) < edge[1:]).mean(axis=0)
        assert np.abs(below - marginal.cumsum()).max() < 1.95 / np.sqrt(drawn.diagnostics[1, at])
    return drawn


def test_pooled_cohorts_reach_their_bounds_without_diverging(run, monkeypatch, empty_cache):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    monkeypatch.setattr(cohorts, "STRONG", -np.inf)
    monkeypatch.setattr(cohorts, "VAGUE", 0.0)
    names = [cohorts.deviation(year) for year in (2017, 2018)]
    stock = only_estimating(run, **dict.fromkeys(names, (-0.6, 0.6)))
    plan, _ = tuning.initial_whitening(stock, find_mode(models.build(stock)))
    assert plan["pools"] == [plan["bent_years"]] == [[2017, 2018]]
    drawn = assert_samples_the_grid(stock, (150, 150))
    assert abs(drawn.values[:, :, stock.positions[names[1]]]).max() > 0.599
    assert drawn.divergences == 0


@pytest.fixture
def knife_edged(run):
    """The survey's ages have so little weight that they cannot rule out a knife edge."""
    stock = only_estimating(run, mu=(1, 7), log_v_left=(-10, 4))
    ages = [replace(each, sample_sizes=np.full(len(each.years), 0.1)) for each in stock.age_series]
    return replace(stock, age_series=tuple(ages))


@pytest.mark.parametrize(("tight", "edge"), [(0, STEER_BY_BLUNT), (np.inf, WIDEN_RISERS)])
def test_a_knife_edge_gets_its_true_mass(knife_edged, monkeypatch, empty_cache, tight, edge):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    monkeypatch.setattr(reparameterisation, "TIGHT", tight)
    plan, _ = tuning.initial_whitening(knife_edged, find_mode(models.build(knife_edged)))
    assert plan["limbs"][1][4] == edge
    drawn = assert_samples_the_grid(knife_edged)
    assert (drawn.values[:, :, knife_edged.positions["log_v_left[survey]"]] < -3).mean() > 0.05


def test_a_knife_edge_on_the_right_gets_its_true_mass(tmp_path, monkeypatch, empty_cache):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    dome = {"surveys": {"survey": {"selectivity": {"shape": "double_gaussian", "log_v_right": 5}}}}
    run = Assessment(small_stock.write(tmp_path, dome, fish=30)).run()
    stock = only_estimating(run, mu=(2, 7), log_v_right=(-10, 4))
    ages = [
        replace(x, sample_sizes=np.full(len(x.years), 0.1)) for x in run.fitted_stock.age_series
    ]
    stock = replace(stock, age_series=tuple(ages), index_series=())
    plan, _ = tuning.initial_whitening(stock, find_mode(models.build(stock)))
    right = stock.positions["log_v_right[survey]"]
    assert plan["limbs"][1][3] == right
    drawn = assert_samples_the_grid(stock)
    assert (drawn.values[:, :, right] < -3).mean() > 0.02


@settings(max_examples=20)
@given(st.floats(1.01, 6.99).filter(lambda mu: 1e-3 < mu % 1 < 0.999), st.floats(-9, 0))
def test_the_gradient_is_exact_on_widened_risers(knife_edged, mu, log_v):
    mode = find_mode(models.build(knife_edged))
    plan, _ = tuning.initial_whitening(knife_edged, mode)
    plan["limbs"][1][4] = WIDEN_RISERS
    density, values = samplers.posterior_density(knife_edged, plan), mode.values.copy()
    values[density.free] = mu, log_v
    point = density.coordinates(values)
    expected = slopes(lambda at: density(at)[0], point, 1e-7)
    np.testing.assert_allclose(density(point)[1], expected, rtol=1e-4, atol=1e-4)


@pytest.fixture(scope="module")
def nearly_flat(run):
    stock = only_estimating(run, mu=(1, 7), log_v_left=(-10, 12))
    ages = [replace(each, sample_sizes=np.full(len(each.years), 0.5)) for each in stock.age_series]
    stock = replace(stock, age_series=tuple(ages), index_series=())
    plan, _ = tuning.initial_whitening(stock, find_mode(models.build(stock)))
    assert np.isfinite(plan["limbs"][1]).all()
    return stock, plan


def test_a_flat_limb_gets_its_true_mass(nearly_flat, monkeypatch, empty_cache):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    stock = nearly_flat[0]
    drawn = assert_samples_the_grid(stock)
    assert 0.02 < (drawn.values[:, :, stock.positions["log_v_left[survey]"]] > 6).mean() < 0.5


@settings(max_examples=20)
@given(st.floats(1.1, 6.9), st.floats(3, 11))
def test_the_gradient_is_exact_as_a_limb_becomes_flat(nearly_flat, mu, log_v):
    density = samplers.posterior_density(*nearly_flat)
    values = np.array([each.initial for each in nearly_flat[0].parameters])
    values[density.free] = mu, log_v
    point = density.coordinates(values)
    expected = slopes(lambda at: density(at)[0], point, 1e-7)
    np.testing.assert_allclose(density(point)[1], expected, rtol=1e-4, atol=1e-4)


def test_the_anchor_is_found_from_anywhere_in_a_stock_on_the_brink(run, monkeypatch):
    monkeypatch.setattr(reparameterisation, "SENSITIVE", 0)
    stock = replace(only_estimating(run, R0=(500, 30000)), catch=run.stock.catch * 2.5)
    model = models.build(stock)
    peak = find_mode(model).values
    changed = model.reparameterisation(model.plan_reparameterisation(peak, np.eye(len(peak))))
    at_peak = changed.coordinates(peak)
    for anchor in np.random.default_rng(0).uniform(-30, 30, 60):
        changed.values(np.where(np.arange(len(peak)) == stock.positions["R0"], anchor, at_peak))
        np.testing.assert_allclose(changed.values(at_peak), peak, rtol=1e-6)


def test_the_cushion_leaves_the_cap_where_it_is(run, monkeypatch, empty_cache):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    stock = only_estimating(run, R0=(4000, 14000), log_q=(-3, 2))
    vague = [replace(each, cv=each.cv * 30) for each in stock.index_series]
    stock = replace(stock, index_series=tuple(vague), age_series=(), max_rate=0.2)
    assert (
        tuning.initial_whitening(stock, find_mode(models.build(stock)))[0]["steering_penalty"]
        == 100
    )
    drawn = assert_samples_the_grid(stock, (700, 50))
    rates = models.build(stock).states(drawn.thinned(4000)).trajectories["exploitation"]
    assert rates.max() > 0.95 * stock.max_exploitation
