import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.special import expit

from pop_assess.analyses import cpue, derived, simulated
from pop_assess.errors import InputError

OFFERED = {"factors": ["vessel", "month"], "continuous": ["depth"]}


@pytest.fixture(scope="module")
def fishery():
    tows, truth = simulated.commercial_tows(range(2000, 2008), tows_per_year=500)
    rates = cpue.standardise(tows, **OFFERED)
    return tows, truth, rates, cpue.standardise(tows, **OFFERED, family="binomial")


def test_selection_takes_the_real_effects_and_leaves_the_idle_one(fishery):
    _, _, rates, odds = fishery
    assert set(rates.accepted) == set(odds.accepted) == {"vessel", "depth"}
    assert rates.steps.query("accepted")["explained"].diff().min() >= 0.01


def test_both_models_recover_year_effects_that_the_raw_rate_hides(fishery):
    tows, truth, rates, odds = fishery
    for model in (rates, odds):
        error = np.log(model.index["index"] / truth[model.family])
        assert (error.abs() < 3 * model.index["se"]).all()
    assert np.log(rates.index["index"] / truth["lognormal"]).abs().max() < 0.1
    assert np.log(cpue.nominal(tows)["geometric"] / truth["lognormal"]).abs().max() > 0.3


def test_canonical_effects_and_errors_equal_those_of_sum_contrasts(fishery):
    tows, _, rates, odds = fishery
    terms = "C(year, Sum) + C(vessel) + depth + I((depth / 100) ** 2) + I((depth / 100) ** 3)"
    others = [
        smf.ols(f"np.log(catch / effort) ~ {terms}", tows[tows["catch"] > 0]).fit(),
        smf.logit(f"I(1.0 * (catch > 0)) ~ {terms}", tows).fit(disp=False),
    ]
    for ours, other in zip((rates, odds), others, strict=True):
        assert np.log(ours.index["index"][:7]).values == pytest.approx(other.params[1:8], abs=1e-5)
        assert ours.index["se"][:7].values == pytest.approx(other.bse[1:8], rel=1e-3)
    assert odds.explained == pytest.approx(others[1].prsquared)


def test_influences_account_for_the_whole_gap_to_the_raw_index(fishery):
    tows, _, rates, _ = fishery
    rebuilt = cpue.relative(rates.index["index"].to_numpy() * rates.influence.prod(axis=1))
    assert rebuilt == pytest.approx(cpue.nominal(tows)["geometric"])


def test_the_delta_index_is_the_rate_times_the_chance_of_a_catch():
    rate, odds = np.array([1.0, 2.0, 0.5]), np.array([1.0, 3.0, 0.25])
    expected = rate * expit(np.log(odds * 0.6 / 0.4))
    assert cpue.combine(rate, odds, 0.4) == pytest.approx(expected / np.cbrt(expected.prod()))


def test_the_bootstrap_surrounds_the_true_delta_index(fishery, monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    _, truth, rates, odds = fishery
    index = cpue.delta(rates, odds, replicates=60)
    assert (np.log(index["index"] / truth["combined"]).abs() < 3 * index["cv"]).all()
    assert (index["cv"] / rates.index["se"]).between(0.9, 2).all()
    assert index["index"].between(index["lower"], index["upper"]).all()
    with pytest.raises(InputError, match="a lognormal and a binomial"):
        cpue.delta(odds, rates)


def test_effort_as_a_candidate_models_catch(fishery):
    tows, truth, _, _ = fishery
    model = cpue.standardise(tows, ["vessel"], ["depth", "effort"])
    effort = model.effects["effort"]
    slope = np.polyfit(np.log(effort["level"]), np.log(effort["effect"]), 1)[0]
    assert slope == pytest.approx(1, abs=0.12)
    assert model.index["index"].values == pytest.approx(truth["lognormal"], rel=0.11)


def test_any_text_serves_as_a_column_name_in_an_index_for_the_model(fishery):
    tows, _, rates, _ = fishery
    name = "vessel (name) + 1"
    index = derived.cpue_index(
        tows.rename(columns={"vessel": name}),
        factors=[name],
        continuous=["depth"],
        model="lognormal",
    )
    assert index["index"].values == pytest.approx(rates.index["index"])
    assert index["cv"].values == pytest.approx(rates.index["se"], rel=0.01)


def test_years_that_cannot_be_estimated_are_refused(fishery):
    tows = fishery[0]
    with pytest.raises(InputError, match="year 2003: no tow has any catch"):
        cpue.standardise(tows.assign(catch=tows["catch"] * (tows["year"] != 2003)))
    with pytest.raises(InputError, match="every tow has catch"):
        cpue.standardise(tows[tows["catch"] > 0], family="binomial")
    # No vessel fished both before and after 2004.
    replaced = tows.assign(vessel=tows["vessel"] + pd.Series(tows["year"] > 2003).astype(str))
    with pytest.raises(InputError, match="column vessel: it is confounded with year"):
        cpue.standardise(replaced, ["vessel"])


def test_a_year_with_no_empty_tow_leaves_the_other_years_odds_alone(fishery, monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    tows = fishery[0]
    tows = tows[(tows["year"] != 2003) | (tows["catch"] > 0)]
    offered = {"continuous": ["depth"], "family": "binomial", "threshold": 0}
    odds = cpue.standardise(tows, **offered)
    by_year = odds.index.set_index("year")["index"]
    without = cpue.standardise(tows[tows["year"] != 2003], **offered)
    assert by_year.pop(2003) == np.inf
    assert by_year.values == pytest.approx(without.index["index"].values)
    rates = cpue.standardise(tows)
    assert np.isfinite(cpue.delta(rates, odds, replicates=3).to_numpy()).all()
    with pytest.raises(InputError, match="2003 has no empty tow"):
        cpue.delta(rates, odds, base_year=2003)
