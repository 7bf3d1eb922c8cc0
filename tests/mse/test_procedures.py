import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pop_assess.errors import InputError
from pop_assess.mse import planning, rules
from pop_assess.mse.settings import Procedure, Schedule


def tacs(evaluation, rule=None, **settings):
    """Of the first replicate, from the first managed year."""
    evaluation.add("trial", rule, **settings)
    return evaluation.outcomes(["trial"])["trial"]["base"].tac[0, 2:]


def test_harvest_control_rule():
    status, msy = np.array([0.2, 0.4, 0.6, 0.8, 2.0]), np.full(5, 0.1)
    shape = np.array([0, 0, 0.5, 1, 1])
    for settings, target in [
        ({}, 0.1),
        ({"msy_multiple": 0.5}, 0.05),
        ({"harvest_rate": 0.2}, 0.2),
        ({"fishing_mortality": np.log(2)}, 0.5),
    ]:
        procedure = Procedure(method="catch_at_age", **settings)
        assert rules.harvest_control_rule(procedure, status, msy) == pytest.approx(target * shape)


def test_index_rule_has_the_papers_four_branches():
    procedure = Procedure(method="index_trend", slope_up=0.9, slope_down=1.1)
    trend = np.array([-0.6, -0.5, -0.2, 0, 0.2, 0.25, 0.3])
    expected = [0, 0, 0.78, 1, 1.18, 1.225, 1.25]
    assert rules.trend_multiplier(procedure, trend) == pytest.approx(expected)


def test_the_index_procedure_equals_the_same_rule_written_as_a_function(variant):
    def by_hand(data):
        cvs = {"phma_n": 0.10, "phma_qcs": 0.24, "iphc_n": 0.28}
        changes = [
            data.indices[name].values[-1] / data.indices[name].values[-2] - 1 for name in cvs
        ]
        trend = np.average(changes, weights=[1 / np.log(cv**2 + 1) for cv in cvs.values()])
        if trend <= -0.5:
            return 0
        return data.last_tac * (1.25 if trend > 0.25 else 1 + trend * (0.9 if trend > 0 else 1.1))

    evaluation = variant()
    evaluation.add("mine", by_hand, initial_tac=166, floor=17.35)
    ours, theirs = (each["base"] for each in evaluation.outcomes(["idx", "mine"]).values())
    assert theirs.tac[:, 1:] == pytest.approx(ours.tac[:, 1:])
    assert ours.tac[:, -1].std() > 1


@pytest.mark.parametrize("basis", ["advice", "tac"])
def test_advice_stands_in_a_year_with_no_new_survey(variant, basis):
    evaluation, rule = variant(2), {"method": "index_trend", "cvs": {"phma_n": 0.1}, "basis": basis}
    once, again = (tacs(evaluation, **rule, reuse_surveys=each) for each in (False, True))
    assert once == pytest.approx(tacs(evaluation, **rule, interval=2))
    assert once[0] != once[2]
    assert again[1] / again[0] == pytest.approx(again[0] / 74.2)


def test_each_change_of_surveys_in_alternate_years_counts_once(variant):
    def by_hand(data):
        changes = [
            series.values[-1] / series.values[-2] - 1
            if series.years[-1] == data.year - 1 or data.year == 2020
            else 0
            for series in (data.indices["phma_n"], data.indices["phma_qcs"])
        ]
        return data.last_tac * min(1 + np.mean(changes), 1.25)

    evaluation, cvs = variant(2), {"phma_n": 0.2, "phma_qcs": 0.2}
    built_in = tacs(evaluation, method="index_trend", cvs=cvs, closure_below=-1)
    assert built_in == pytest.approx(tacs(evaluation, by_hand))


def test_a_function_sees_the_past_and_nothing_else(variant):
    def rule(data):
        assert data.first_year + data.catch.shape[1] == data.year
        for series in (*data.indices.values(), *data.ages.values()):
            assert data.year - 2 <= series.years[-1] < data.year
        assert data.indices["phma_n"].values[0] == 3.59
        assert data.ages["iphc_n"].proportions.sum(axis=(1, 2)) == pytest.approx(1)
        data.indices["phma_n"].values[:] = -1
        data.memory["calls"] = data.memory.get("calls", 0) + 1
        return data.memory["calls"]

    assert tacs(variant(), rule, interval=3).tolist() == [1, 1, 1, 2, 2, 2, 3, 3, 3, 4]


def test_smoother_phase_in_and_limits_as_by_hand(variant):
    evaluation, fixed = variant(2), {"method": "constant_catch", "catch": 200}
    assert tacs(evaluation, **fixed, smoother=0.5)[:2] == pytest.approx([137.1, 168.55])
    assert tacs(evaluation, **fixed, initial_tac=166, phase_in=2)[:3] == pytest.approx(
        [120.1, 166, 200]
    )
    assert tacs(evaluation, **fixed, largest_change=0.5)[:3] == pytest.approx([111.3, 166.95, 200])
    assert tacs(evaluation, **fixed, cap=150)[0] == 150
    assert tacs(evaluation, **fixed, floor=250)[0] == 250


def test_a_failure_keeps_the_last_advice_and_is_counted(variant):
    evaluation = variant(2)
    found = tacs(evaluation, lambda data: None if data.year % 2 == 0 else data.year - 2000)
    assert found[:4] == pytest.approx([74.2, 21, 21, 23])
    assert evaluation.failures(["trial"]).loc["trial"].tolist() == [20, 10]


@pytest.mark.parametrize("answer", [-1, "12", float("inf")])
def test_a_function_must_return_tonnes(variant, answer):
    with pytest.raises(InputError, match=r"year 2020.*must return tonnes"):
        tacs(variant(2), lambda data: answer)


def test_a_changed_function_is_not_answered_from_the_cache(variant):
    class Rule:
        def __init__(self, catch):
            self.catch = catch

        def __call__(self, data):
            return self.catch

    evaluation = variant(2)
    for catch in (10, 20):
        assert tacs(evaluation, lambda data, catch=catch: catch)[0] == catch
        assert tacs(evaluation, Rule(catch))[0] == catch


def test_a_feasible_tac_is_caught_exactly_and_an_infeasible_one_is_not(variant):
    evaluation = variant()
    outcome = evaluation.outcomes(["idx"])["idx"]["base"]
    assert outcome.catch[:, 1:] == pytest.approx(outcome.tac[:, 1:], rel=1e-12)
    evaluation.add("greedy", method="constant_catch", catch=1e6)
    greedy = evaluation.outcomes(["greedy"])["greedy"]["base"]
    assert (greedy.catch[:, 2:] < 1e4).all()
    assert (greedy.spawning_biomass > 0).all()


def test_overages_as_by_hand(variant):
    outcomes = variant(2).outcomes(["idx_2xFSC", "idx_2xRec"])
    assert outcomes["idx_2xFSC"]["base"].catch[0, 2] == pytest.approx(166 + 9.45)
    assert outcomes["idx_2xRec"]["base"].catch[0, 2] == pytest.approx(166 + 0.157 * (166 - 17.35))


@given(st.floats(0, 1e4))
def test_the_allocation_sums_to_the_tac(north, tac):
    catch = north.ensemble.plan.allocate(np.array([tac]), {})
    assert catch.min() >= 0
    assert catch.sum() == pytest.approx(tac)


def test_every_procedure_meets_the_same_implementation_error(variant):
    evaluation = variant(200, {"catch_error": 0.2})
    first, second = (
        (each["base"].catch / each["base"].tac)[:, 2:]
        for each in evaluation.outcomes(["idx", "idx_2020"]).values()
    )
    assert first == pytest.approx(second)
    assert (first.mean(), np.log(first).std()) == pytest.approx((1, 0.2), abs=0.01)


def test_a_series_goes_on_in_step_unless_it_has_lapsed():
    years = np.array([2003, 2004, 2005, 2007, 2009, 2011])
    assert planning.future_years(years, Schedule(), 2014, 2019).tolist() == [2015, 2017, 2019]
    assert planning.future_years(years, Schedule(), 2020, 2030).tolist() == []
    assert planning.future_years(years, Schedule(interval=5), 2020, 2030).tolist() == [2021, 2026]
    assert planning.future_years(years, Schedule(interval=0), 2012, 2030).tolist() == []
