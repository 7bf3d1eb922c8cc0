"""On data drawn from the model, residuals are standard normal and intervals cover as they claim."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pop_assess import models
from pop_assess.assessment import Assessment
from pop_assess.diagnostics import predictive, residuals, self_test
from pop_assess.inputs.stock import AgeSeries
from pop_assess.models.observations import AgeFit

NAMES = ["R0", "M", "B_current", "depletion"]


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet_multinomial"])
def test_residuals_are_standard_normal(make_stock, truth_of, likelihood):
    stock, generator = Assessment(make_stock(likelihood)).run().stock, np.random.default_rng(2)
    truth, ages, misjudged, indices = truth_of(stock, generator), [], [], []
    for number in range(40):
        model = models.build(models.build(stock).simulate(truth, generator))
        (fit,) = model.age_fits(truth)
        cells = residuals.composition_residuals(fit, generator)
        ages.append(cells.assign(year=cells["year"] + 100 * number))
        wrong = replace(fit, theta=None if fit.theta else 0.3)
        misjudged += residuals.composition_residuals(wrong, generator)["residual"].tolist()
        indices += model.index_fits(truth)[0].residuals.tolist()
    found = residuals.summary(pd.concat(ages))
    assert found["count"] > 8000
    assert (found["mean"], found["sd"]) == pytest.approx((0, 1), abs=0.03)
    assert (found["next_age"], found["cohort"]) == pytest.approx((0, 0), abs=0.035)
    assert found["p"] > 0.01
    assert stats.kstest(indices, "norm").pvalue > 0.01
    assert abs(np.std(misjudged) - 1) > 0.3


def logistic_normal_fit(least, samples=300):
    """Two sexes and 30 ages, with an SD of 0.2 in every cell."""
    expected = np.broadcast_to(np.exp(-np.arange(30) / 8) * [[0.6], [0.4]], (samples, 2, 30))
    drawn = expected * np.random.default_rng(1).lognormal(0, 0.2, expected.shape)
    drawn, expected = (each / each.sum(axis=(1, 2), keepdims=True) for each in (drawn, expected))
    data = (np.arange(samples), np.arange(1, 31), drawn, np.ones(samples))
    return AgeFit(AgeSeries("trawl", *data, "logistic_normal", least_proportion=least), expected)


def test_logistic_normal_residuals_are_standard_normal_and_show_a_misfit():
    fit, generator = logistic_normal_fit(0.0), np.random.default_rng(2)
    stated = replace(fit, series=replace(fit.series, error=0.2))
    found = residuals.summary(residuals.composition_residuals(stated, generator))
    assert found["count"] == 300 * 59
    assert (found["mean"], found["sd"]) == pytest.approx((0, 1), abs=0.02)
    assert (found["next_age"], found["cohort"]) == pytest.approx((0, 0), abs=0.025)
    assert found["p"] > 0.01
    missed = replace(stated, predicted=fit.predicted * np.where(fit.series.classes == 5, 0.5, 1))
    by_age = residuals.composition_residuals(missed, generator).groupby("age")["residual"].mean()
    assert by_age[5] == pytest.approx(np.log(2) / 0.2, rel=0.1)


def test_pooled_logistic_normal_samples_are_simulated_nearly_as_noisy_as_they_were_fitted():
    fit, generator = logistic_normal_fit(0.04), np.random.default_rng(2)
    assert residuals.composition_residuals(fit, generator)["residual"].std() == pytest.approx(
        1, abs=0.02
    )
    again = replace(fit, series=fit.simulate(generator))
    # A new sample is pooled afresh, and a class that straddles two old ones averages their errors.
    assert 0.85 * fit.error < again.error < fit.error
    assert again.mean_age_residuals.std() == pytest.approx(1, abs=0.15)


def coverage(stock, truth_of, replicates, sample):
    generator = np.random.default_rng(3)
    rows = [
        row
        for number in range(replicates)
        for row in self_test.replicate(stock, truth_of(stock, generator), NAMES, 1, number, sample)
    ]
    return self_test.summary(pd.DataFrame(rows, columns=self_test.COLUMNS))


@pytest.mark.parametrize("likelihood", ["multinomial", "dirichlet_multinomial"])
def test_intervals_at_the_mode_cover(make_stock, truth_of, likelihood):
    found = coverage(Assessment(make_stock(likelihood)).run().stock, truth_of, 100, sample=False)
    assert (found["replicates"] >= 97).all()
    # The standard error of each coverage is 0.03.
    assert found["coverage"].to_numpy() == pytest.approx(0.9, abs=0.075)
    assert found["bias"].abs().max() < 0.06


def test_posterior_intervals_cover(run, truth_of):
    # Posterior intervals cover exactly when every true value is drawn from the prior that is fitted.
    priors = {"R0": (3500, 500), "log_q[survey]": (-1, 1), "a50[trawl]": (3, 0.4)}
    stock = run.stock.with_parameters(
        replace(run.stock.parameter(name), prior="normal", arguments=each)
        for name, each in priors.items()
    )
    found = coverage(stock, truth_of, 30, sample=True).query("method == 'posterior'")
    assert not found["biased"].any()
    assert not found["miscovers"].any()
    assert found["coverage"].mean() == pytest.approx(0.9, abs=0.07)


def test_predictive_checks_pass_good_data_and_catch_a_trend(run):
    draws = run.posterior.thinned(200)
    good = predictive.check(run.stock, draws, 1)
    assert good["p_values"]["p"].between(0.025, 0.975).all()
    intervals = good["intervals"]
    assert intervals["observed"].between(intervals["low"], intervals["high"]).mean() > 0.85
    (series,) = run.stock.index_series
    drifting = replace(series, values=series.values * np.geomspace(0.5, 2, len(series.years)))
    bad = predictive.check(replace(run.stock, index_series=(drifting,)), draws, 1)["p_values"]
    assert (bad.loc[bad["source"] == "index[survey]", "p"] < 0.025).tolist() == [True, True]


def test_the_self_test_samples_a_deviation_that_no_data_touch(run):
    """Its gradient at the peak is exactly zero, and nutpie will not start from such a point."""
    unseen = replace(run.stock.parameters[-1], name="unseen_deviation", initial=0.0)
    stock = replace(run.stock, parameters=(*run.stock.parameters, unseen))
    rows = self_test.replicate(stock, np.append(run.mode.values, 0.0), ["B0"], 1, 0)
    assert [row[1] for row in rows] == ["mode", "posterior"]
