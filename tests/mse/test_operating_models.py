from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pop_assess.assessment import Assessment
from pop_assess.assessment.ensemble import Ensemble
from pop_assess.errors import InputError
from pop_assess.models.age_structured.population import Population
from pop_assess.models.base import Policy
from pop_assess.mse import conditioning, loop
from pop_assess.mse.monitoring import Streams
from pop_assess.mse.record import Record
from pop_assess.mse.settings import Procedure, Scenario

STEADY = {"recruitment_sigma": 0}


def toy(timing):
    selectivity = np.array([[[[0.0, 1.0]], [[1.0, 1.0]]]])
    return Population(
        ages=np.array([1, 2]),
        sex_ratio=np.ones(1),
        maturity=np.array([0.0, 1.0]),
        by_baranov=False,
        thins_geometrically=False,
        max_rate=0.8,
        shared_recruitment=True,
        fleet_areas=(0, 0),
        timing=timing,
        mortality=np.full((1, 1, 1, 2), np.log(4)),
        R0=np.array([[300.0]]),
        B0=np.array([[200.0]]),
        h=np.array([[0.6]]),
        shares=np.ones((1, 1)),
        fecundity=np.array([[0.0, 2.0]]),
        indexed=selectivity[:, :0],
        removed=selectivity,
        landed=selectivity * [1, 2],
    )


def test_fleets_fish_in_turn_as_by_hand():
    # 200 t of old fish give 50; then half die, leaving 50 + 75 t to give 25.
    harvest = toy((0.0, 0.5)).harvest(np.full((1, 1, 2), 100.0), np.array([[50.0, 25.0]]))
    assert harvest.rates[0] == pytest.approx([0.25, 0.2])
    assert harvest.escaped[0, 0, 0] == pytest.approx([0.8, 0.6])


def test_unfished_state_and_steepness_as_by_hand():
    population = toy((0.5, 0.5))
    assert population.spawning(population.unfished())[0] == pytest.approx(
        [300 * (1 / 4) / (3 / 4) * 2]
    )
    assert population.recruits(0.2 * population.B0) == pytest.approx(0.6 * 300)
    assert population.generation_time() == pytest.approx(2)


@given(st.floats(0, 1e4), st.floats(0, 1e4), st.sampled_from([(0.5, 0.5), (0.7, 0.2)]))
def test_no_catch_exceeds_what_was_wanted_or_what_there_is(first, second, timing):
    wanted = np.array([[first, second]])
    harvest = toy(timing).harvest(np.full((1, 1, 2), 100.0), wanted)
    assert (harvest.catch <= wanted * (1 + 1e-12) + 1e-300).all()
    assert (harvest.escaped >= 0.2**2 - 1e-12).all()


def test_no_catch_holds_unfished_biomass(north, perch_model):
    for model in (north.operating_models["base"], perch_model):
        population = model.population
        unfished = replace(
            model,
            first_numbers=population.unfished(),
            multipliers=np.ones_like(model.multipliers),
            catch=0 * model.catch,
        )
        ratios = np.array(unfished.history()[0].spawning) / model.points["B0"]
        assert ratios == pytest.approx(1, abs=1e-12)
    assert north.operating_models["base"].points["B0"] == pytest.approx(14200)


def test_fishing_at_the_msy_rate_settles_at_bmsy(north, perch_model):
    for model in (north.operating_models["om3"], perch_model):
        state, rates = model.history()[0], model.points["u_MSY"][:, None] * model.rate_shares
        for _ in range(1200):
            harvest = model.population.harvest(state.numbers, rates, by_rate=True)
            state.advance(harvest, np.ones((model.replicates, 1)))
        assert state.spawning[-1] == pytest.approx(model.points["B_MSY"], rel=1e-6)
        assert harvest.catch.sum(axis=1) == pytest.approx(model.points["MSY"], rel=1e-6)


def test_the_closed_loop_settles_at_bmsy_with_perfect_information(variant):
    one_fleet = {"recreational": None, "trawl": None}
    procedures = dict.fromkeys(["sp_2xRec", "caa_2xRec", "idx_2xRec"])
    mse = {"sectors": one_fleet, "procedures": procedures}
    evaluation = variant(2, STEADY, last_year=2219, mse=mse)
    evaluation.add("perfect", method="perfect_information")
    assert evaluation.envelope("perfect")[:, -1] == pytest.approx(1, abs=2e-3)


def test_posterior_history_and_reference_points_equal_the_assessments(
    perch, perch_draws, perch_model
):
    model = perch.run().model
    spawning = model.states(perch_draws).trajectories["spawning_biomass"]
    assert np.column_stack(perch_model.history()[0].spawning) == pytest.approx(spawning, rel=1e-9)
    points = model.reference_points(perch_draws, np.linspace(0, 0.3, 6001))
    for name in ("MSY", "B_MSY", "u_MSY"):
        assert perch_model.points[name] == pytest.approx(points[name], rel=1e-3)


def test_constant_catch_equals_the_assessments_projection(perch, perch_draws, perch_model):
    plan, streams = Ensemble(perch, perch.run()).plan, Streams(5, "base", range(4))
    procedure = Procedure(method="constant_catch", catch=4000)
    ours = loop.simulate(perch_model, Scenario(), plan, procedure, streams)
    normals = streams.normals("recruitment", plan.last_year - plan.current_year + 1)
    theirs = perch.run().model.project(perch_draws, Policy("catch", (4000,)), normals)
    assert ours["spawning_biomass"][:, 1:] == pytest.approx(theirs.spawning_biomass[0], rel=1e-8)
    assert ours["catch"][:, 1:] == pytest.approx(theirs.catch[0], rel=1e-8)


def test_simulated_indices_centre_on_the_assessments_predictions(perch, perch_draws, perch_model):
    plan = Ensemble(perch, perch.run()).plan
    model = replace(perch_model.take(np.zeros(600, int)), rewritten_from=0)
    record = Record(plan, model, Streams(1, "base", range(600)), samples=False)
    state = model.start()
    for year, harvest in model.replay(state):
        record.observe(year, state, harvest)
    fits = perch.run().model.index_fits(perch_draws[0])
    for fit, (series, values) in zip(fits, record.known(plan.current_year), strict=True):
        assert (values / fit.predicted).mean() == pytest.approx(1, abs=0.015)
        assert (np.log(values).std(axis=0) / series.log_sd).mean() == pytest.approx(1, abs=0.04)


def test_simulated_ages_are_as_noisy_as_their_weights_say(perch):
    """Every sample is drawn again from the mode, whether that fits real ages or the stand-in."""
    ensemble, count = Ensemble(perch, perch.run()), 150
    plan = ensemble.plan
    model = replace(ensemble.reference.take(np.zeros(count, int)), rewritten_from=1940)
    record = Record(plan, model, Streams(1, "base", range(count)), samples=True)
    state = model.start()
    for year, harvest in model.replay(state):
        record.observe(year, state, harvest)
    shown = record.shown(plan.current_year)
    for fit in perch.run().age_fits:
        drawn = [replace(fit, series=data.ages[fit.series.name]) for data in shown]
        residuals = np.array([each.mean_age_residuals for each in drawn])
        error = 1 / np.sqrt(residuals.size)
        assert residuals.mean() == pytest.approx(0, abs=4 * error)
        assert residuals.std() == pytest.approx(1, abs=4 * error)
        empty = np.mean([each.series.proportions == 0 for each in drawn])
        assert empty == pytest.approx(np.mean(fit.series.proportions == 0), abs=0.05)


def test_future_surveys_are_no_more_precise_than_the_surveys_own_cvs(root):
    def future_cv(**overrides):
        assessment = Assessment(root / "data" / "pop-5abc-2017", overrides)
        return Ensemble(assessment, assessment.run()).plan.indices[-1].cv[-1]

    bootstrap = np.array([0.250, 0.183, 0.228])
    assert future_cv() == pytest.approx(bootstrap.mean())
    unscaled = {"synoptic": {"index": {"scale": 1}}}
    assert future_cv(surveys=unscaled) == pytest.approx(np.hypot(bootstrap, 0.2).mean())
    assert future_cv(mse={"indices": {"synoptic": {"cv": 0.1}}}) == 0.1


def test_a_depleted_start_reaches_its_status_with_the_same_catches(perch_model):
    target = 0.3 * perch_model.points["B_MSY"]
    state, supplied = conditioning.depleted(perch_model, target, (1985, 2016), "start").history()
    assert state.spawning[-1] == pytest.approx(target, rel=1e-6)
    assert supplied == pytest.approx(1)
    with pytest.raises(InputError, match="allow more years"):
        conditioning.depleted(perch_model, target, (2015, 2016), "start")


def test_ageing_error_is_read_age_by_true_age(north):
    matrix = north.run.stock.ageing_error
    assert matrix.sum(axis=0) == pytest.approx(1)
    sd = 0.32 + 2.63 * np.expm1(-0.024 * 29) / np.expm1(-0.024 * 118)
    assert np.sqrt(matrix[:, 29] @ (np.arange(1, 66) - 30) ** 2) == pytest.approx(sd, rel=0.01)


def test_future_recruitment_has_the_stated_mean_variance_and_correlation(north):
    scenario = Scenario(recruitment=0.5, recruitment_years=10, autocorrelation=0.6)
    streams = Streams(1, "base", range(2000))
    _, drawn = loop.future_recruitment(north.operating_models["base"], scenario, streams, 20)
    assert (drawn[:, :10].mean(), drawn[:, 10:].mean()) == pytest.approx((0.5, 1), rel=0.02)
    logs = np.log(drawn[:, 10:])
    assert logs.std() == pytest.approx(0.4, rel=0.02)
    assert np.corrcoef(logs[:, 3], logs[:, 4])[0, 1] == pytest.approx(0.6, abs=0.04)
