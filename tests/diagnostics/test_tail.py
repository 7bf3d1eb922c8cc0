"""Umbrella sampling against quadrature, on a posterior with a peak and a plateau."""

import numpy as np
import pytest
from scipy import stats

from pop_assess.assessment import Assessment
from pop_assess.assessment.tail import Tail
from pop_assess.diagnostics.tail import umbrella
from pop_assess.diagnostics.tail.path import Path
from pop_assess.errors import InputError
from pop_assess.inference.samplers import posterior_density
from pop_assess.inputs import sources
from pop_assess.report import tail as show

M_CEILING = 0.28


@pytest.fixture
def tail(make_stock):
    """R0, M and catchability are estimated. Both ceilings cut the posterior."""
    overrides = {
        "recruitment": {"deviations": {"phase": 0}},
        "parameters": {"M": {"bounds": [0.15, M_CEILING]}},
    }
    run = Assessment(make_stock(None, cv=0.35), overrides).run()
    return Tail(run, draws=1500, max_depth=5)


def quadrature(run):
    """Log R0, the mass under a uniform prior, and depletion, on a grid of R0 by M."""
    stock, (series,) = run.stock, run.stock.index_series
    edges = np.linspace(np.log(500), np.log(1e6), 381)
    log_R0, M = np.meshgrid((edges[1:] + edges[:-1]) / 2, np.arange(0.1525, M_CEILING, 0.005))
    draws = np.tile(run.mode.values, (M.size, 1))
    draws[:, stock.positions["R0"]], draws[:, stock.positions["M"]] = np.exp(log_R0).flat, M.flat
    # The objective is a parabola in log q of constant curvature, so its integral is by its least.
    q, curvature, least = stock.positions["log_q[survey]"], (series.log_sd**-2).sum(), []
    for values in draws:
        objective, gradient = run.model.objective(values)
        least.append(objective - gradient[q] ** 2 / curvature / 2)
    mass = np.exp(log_R0.ravel() - np.array(least) + min(least))
    return log_R0.ravel(), mass, run.model.states(draws).quantities["depletion"]


def test_the_tail_matches_quadrature_under_each_prior(tail):
    log_R0, uniform, depletion = quadrature(tail.run)
    assert tail.convergence["converged"], tail.convergence
    shares = []
    for prior, ceiling in [("uniform", 1e6), ("uniform", 1e5), ("log_uniform", 1e6)]:
        mass = uniform * (log_R0 < np.log(ceiling)) / np.exp(log_R0 * (prior == "log_uniform"))
        shares.append(mass[log_R0 > np.log(tail.far)].sum() / mass.sum())
        found = tail.summary(prior, ceiling)
        assert found["mass"] == pytest.approx(shares[-1], abs=3 * found["error"])
        assert found["error"] < 0.1 * shares[-1]
        below = [mass[depletion < each].sum() / mass.sum() for each in found["depletion"]]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.03)
    assert 0.05 < shares[0] < 0.95
    assert shares[2] < shares[0] / 5
    assert tail.weights()[tail.quantities["M"] > M_CEILING].sum() == 0
    ridge = tail.ridge[tail.ridge["R0"] > tail.far]
    assert np.trapezoid(ridge["density"], np.log(ridge["R0"])) == pytest.approx(shares[0], rel=0.3)
    charts = show.shape([tail]), show.dependence([tail], 5000)
    assert all(chart.alt and not chart.marks for chart in charts)
    assert len(show.by_prior([tail], [1e4, 1e6]).cells()) == 3
    assert show.chains([tail]).frame["mass"].item() == tail.summary()["mass"]
    with pytest.raises(InputError, match="the range sampled"):
        tail.summary(ceiling=2e6)
    # A tail far thinner than rounding error must still be drawn.
    tail.weights = lambda: tail.quantities["R0"].to_numpy() ** -12
    assert (tail.histogram()["density"] > 0).all()


def test_the_profile_leaves_a_ridge_that_is_no_longer_the_highest(root, monkeypatch):
    """On the simulated ages a large stock can be depleted or recovered, and the two ridges cross.
    The best of two rising curves never falls."""
    monkeypatch.delenv("POP_ASSESS_SOURCES", raising=False)
    monkeypatch.setattr(sources, "copies", lambda source: [])
    run = Assessment(root / "data" / "pop-5abc-2017").run()
    ridge = Tail(run).ridge
    rise = ridge["rise"][ridge["R0"] > 1.2 * run.estimates["R0"]]
    assert rise.max() > 20
    assert np.diff(rise).min() > -0.01


def test_the_biased_gradient_matches_differences(run):
    traced = umbrella.trace_ridge(run.stock, run.mode, "R0")
    stock = umbrella.without_ceilings(run.stock, "R0")
    path = Path(traced["table"], traced["axes"])
    density = umbrella.Biased(posterior_density(stock, traced["plan"]), path)
    size = len(density.free)
    whitening = np.eye(size + 1, size, -1) + stats.norm.rvs(
        0, 0.002, (size + 1, size), random_state=2
    )
    for place in (-4.2, -1.13, 0.77, 3.31):
        point = np.append(place, stats.norm.rvs(0, 0.3, len(density.free) - 1, random_state=1))
        steps = 1e-6 * np.eye(len(point))
        slopes = [
            (density(point + step, whitening)[0] - density(point - step, whitening)[0]) / 2e-6
            for step in steps
        ]
        assert density(point, whitening)[1] == pytest.approx(slopes, rel=1e-4, abs=1e-4)
        # The weight is the Jacobian of the coordinates, over the bias.
        jacobian = (path.points(point + steps) - path.points(point - steps)) / 2e-6
        weight = np.linalg.slogdet(jacobian)[1] - path.follow(point, whitening[:0])[1]
        assert path.log_weights(point[:1], traced["along"]) == pytest.approx([weight], abs=1e-4)


@pytest.mark.parametrize("name", ["h", "log_q[survey]", "K"])
def test_only_a_scale_has_a_tail(run, name):
    with pytest.raises(InputError, match="positive, estimated parameter"):
        Tail(run, name)
