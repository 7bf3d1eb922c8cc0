"""Each statistic against a case worked by hand, or against a second way of computing it."""

from itertools import combinations, groupby

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from pop_assess.diagnostics import (
    hindcast,
    jitter,
    profiles,
    residuals,
    retrospective,
    runs,
    self_test,
)
from pop_assess.diagnostics.tail import weighted


def test_mohns_rho_by_hand():
    full = np.array([100.0, 80, 50, 40, 20])
    peels = [np.array([99.0, 79, 51, 50]), np.array([90.0, 70, 45]), np.array([120.0, 104])]
    gaps = retrospective.differences(full, peels, [3, 2, 1])
    assert gaps == pytest.approx([10 / 40, -5 / 50, 24 / 80])
    assert retrospective.mohns_rho(gaps) == pytest.approx(0.15)


def test_rho_leaves_out_a_year_without_fishing():
    gaps = retrospective.differences(np.array([0.2, 0.0]), [np.zeros(2), np.array([0.3])], [1, 0])
    assert retrospective.mohns_rho(gaps) == pytest.approx(0.5)
    assert np.isnan(retrospective.mohns_rho(gaps[:1]))


def test_mase_by_hand():
    # In doublings, the model errs by 1, 0 and 2, and the naive guess by 2, 1 and 3.
    table = pd.DataFrame({"observed": [4, 2, 16], "forecast": [8, 2, 4], "previous": [1, 4, 2]})
    assert hindcast.errors(table) == pytest.approx((np.log(2), 2 * np.log(2)))
    assert hindcast.mase(table) == pytest.approx(0.5)
    assert np.isnan(hindcast.mase(table.assign(previous=table["observed"])))
    assert np.isnan(hindcast.mase(table[:0]))


@given(st.integers(1, 6), st.integers(1, 6), st.integers(2, 12))
def test_runs_probability_against_every_order(above, below, most):
    places = range(above + below)
    counts = [
        len(list(groupby(place in chosen for place in places)))
        for chosen in combinations(places, above)
    ]
    assert runs.chance_of_at_most(most, above, below) == pytest.approx(
        np.mean(np.array(counts) <= most)
    )


def test_runs_test_by_hand():
    found = runs.runs_test(np.array([1.0, 2, 1, 1, 0, -1, -3, -1, -2]))
    assert (found["runs"], found["above"], found["expected"]) == (2, 4, 5)
    assert (found["p"], found["p_balance"]) == pytest.approx((2 / 70, 1))
    one_sided = runs.runs_test(np.ones(7))
    assert np.isnan(one_sided["p"])
    assert one_sided["p_balance"] == pytest.approx(2 / 128)


def test_one_step_ahead_by_hand():
    # 1 of 3 at a half: P(fewer) = 1/8, P(equal) = 3/8. Then 2 of 2 at 0.6: 0.64 and 0.36.
    counts, chances = np.array([[1, 2, 0, 0]]), np.array([[0.5, 0.3, 0.1, 0.1]])
    found = residuals.one_step_ahead(counts, chances, None, np.full((1, 4), 0.5))[0]
    assert stats.norm.cdf(found[:2]) == pytest.approx([1 / 8 + 3 / 16, 0.64 + 0.18])
    assert np.isnan(found[2:]).all()
    # With alphas of one and one, the first count is uniform on 0 to 3.
    found = residuals.one_step_ahead(counts, chances, np.array([2.0]), np.full((1, 4), 0.5))[0]
    assert stats.norm.cdf(found[0]) == pytest.approx(1.5 / 4)


@given(st.lists(st.integers(0, 50), min_size=2, max_size=30).filter(any), st.integers(1, 500))
def test_rounding_keeps_totals_and_whole_counts(cells, fish):
    counts, generator = np.array([cells]), np.random.default_rng(fish)
    shares = counts / counts.sum()
    assert (residuals.whole_counts(shares, counts.sum(axis=1), generator) == counts).all()
    rounded = residuals.whole_counts(shares, np.array([fish]), generator)
    assert rounded.sum() == fish
    assert np.abs(rounded - shares * fish).max() < 1


def test_modes_are_counted_and_a_stalled_start_can_beat_the_fit():
    excess = [0, 1e-5, 4.0, 4.0001, 9, -2, -3, np.nan]
    fits = pd.DataFrame({"excess": excess, "converged": [1, 1, 1, 1, 0, 1, 0, 0]})
    fits = fits.astype({"converged": bool})
    assert jitter.distinct_modes(fits)["starts"].tolist() == [1, 2, 2]
    expected = {"starts": 8, "same": 2, "worse": 2, "better": 2, "failed": 2, "modes": 3}
    assert jitter.tally(fits) == expected


def test_profile_limits_of_a_normal():
    values = np.linspace(-2, 22, 13)
    table = pd.DataFrame(
        {"value": values, "converged": True, "total": ((values - 10) / 3) ** 2 / 2}
    )
    assert profiles.interval(table) == pytest.approx((10 - 3 * 1.959964, 10 + 3 * 1.959964))
    assert np.isnan(profiles.interval(table[:8])[1])


def test_bias_and_coverage_by_hand():
    rows = [(n, "mode", "B0", 100, 101 + n, 110 + n, 130) for n in range(9)]
    rows += [(9, "mode", "B0", 100, 80, 90, 100), (0, "mode", "log_R0", 1, 0, 1 + np.log(2), 2)]
    found = self_test.summary(pd.DataFrame(rows, columns=self_test.COLUMNS))
    assert found["bias"].tolist() == pytest.approx([0.135, 1])
    assert found["coverage"].tolist() == [0.1, 1]
    assert found["biased"].tolist() == found["miscovers"].tolist() == [True, False]


def test_weights_turn_one_normal_into_another():
    draws = np.random.default_rng(1).normal(0, 2, 40_000)
    weights = weighted.normalised(stats.norm.logpdf(draws, 1) - stats.norm.logpdf(draws, 0, 2))
    assert weighted.quantiles(draws, weights) == pytest.approx([-0.645, 1, 2.645], abs=0.04)
    mean, error = weighted.mean(draws, weights)
    assert mean == pytest.approx(1, abs=0.02)
    assert error == pytest.approx(np.linalg.norm(weights * (draws - 1)), rel=0.4)
