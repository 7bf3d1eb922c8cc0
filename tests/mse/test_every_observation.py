"""The closed loop observes whatever an age-structured stock can be fitted to."""

from dataclasses import replace

import length_stock
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from length_stock import EVERYTHING, TRUTH
from random_stocks import initial, random_stock
from scipy import stats

from pop_assess import Assessment, Evaluation, InputError, models
from pop_assess.inputs.stock import Parameter
from pop_assess.models.age_structured.stock import Variation
from pop_assess.mse import catch_at_age, conditioning, loop, planning
from pop_assess.mse.monitoring import Streams
from pop_assess.mse.record import Record
from pop_assess.mse.settings import Mse, Procedure, Scenario

UNITS = ("spawning_output", "depletion", "recruits", "recruitment_multiplier", "fishing_rate")
#: The sizes at age of the simulated stock are of one early year, so by default they have ended.
SCHEDULES = {"sizes_at_age": {"survey": {"interval": 5}}, "last_year": 2030}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return length_stock.write(tmp_path_factory.mktemp("lengths"))


@pytest.fixture(scope="module")
def stock(folder):
    found = Assessment(folder, EVERYTHING).run().stock
    return found.with_parameters(
        replace(each, initial=TRUTH.get(each.name, each.initial)) for each in found.parameters
    )


def conditioned(stock, replicates=1):
    model = conditioning.from_draws(models.build(stock), initial(stock)[None])
    return model.take(np.zeros(replicates, int))


def replayed(stock):
    """What the operating model expects of each past observation, by series."""
    model, found = conditioned(stock), {each.term: [] for each in stock.series}
    state = model.start()
    for year, harvest in model.replay(state):
        for series in (each for each in stock.series if year in each.years):
            if series.kind == "index":
                found[series.term].append(model.index(state, harvest, series))
                continue
            expected = model.expected(state, harvest, series.rows(series.years == year))[0]
            is_sample = expected.ndim == 3
            found[series.term].append(
                expected / expected.sum(axis=(1, 2), keepdims=True) if is_sample else expected[0]
            )
    return {term: np.concatenate(rows) for term, rows in found.items()}


def assert_it_expects_what_the_fit_predicts(stock):
    ours = replayed(stock)
    theirs = models.build(stock).at(initial(stock), [f"predicted {term}" for term in ours])
    for series in stock.series:
        by_year = theirs[f"predicted {series.term}"][np.argsort(series.years, kind="stable")]
        np.testing.assert_allclose(ours[series.term], by_year, 1e-6, 1e-12, err_msg=series.term)


@settings(max_examples=40)
@given(st.integers(0, 10_000), st.sampled_from([None, None, *UNITS]), st.booleans())
def test_any_stocks_operating_model_expects_what_its_fit_predicts(seed, units, moves):
    stock = random_stock(seed)
    # A catch that the cap cuts would be cut again when it is replayed.
    stock, timings = replace(stock, catch=stock.catch / 1000), ((2003, 0.25),) * moves
    changes = {"units": units, "gear": "fleet0"} if units else {}
    fished = stock.years[stock.catch[stock.fleets_of("fleet0")].any(axis=0)]
    indices = (replace(each, timings=timings, **changes) for each in stock.index_series)
    if units == "fishing_rate":
        indices = (each.rows(np.isin(each.years, fished)) for each in indices)
    stock = replace(stock, index_series=tuple(each for each in indices if len(each.years)))
    sex = len(stock.sexes) - 1
    assert_it_expects_what_the_fit_predicts(
        stock.with_compositions(
            [
                replace(s, timings=timings, sex=sex if s.proportions.shape[1] == 1 else None)
                for s in stock.compositions
            ]
        )
    )


@pytest.mark.parametrize("fishing", ["solved_F", "exploitation"])
@pytest.mark.parametrize("part", ["retained", "discarded", "all"])
def test_so_does_that_of_a_stock_with_growth_and_discards(stock, fishing, part):
    rates = replace(stock.index_series[0], name="rates", gear="trawl", units="numbers", part=part)
    indices = (*stock.index_series, replace(rates, growth_timing=0.2))
    assert_it_expects_what_the_fit_predicts(replace(stock, fishing=fishing, index_series=indices))


def shown_at_the_end(stock, catch, replicates, **schedules):
    """Under a constant catch: each replicate's data, and the stock of its true parameters."""
    plan = planning.plan(stock, [], Mse(**SCHEDULES | schedules), np.ones(1), 2031)
    model, streams = conditioned(stock, replicates), Streams(1, "base", range(replicates))
    shown = []

    def rule(data):
        shown.extend([data] * (data.year == 2031))
        return catch

    loop.simulate(model, Scenario(), plan, Procedure(method="function"), streams, rule)
    updated = catch_at_age.extended(stock, 2030)
    deviations = loop.future_recruitment(model, Scenario(), streams, 10)[0]
    return [
        catch_at_age.with_data(updated, data).with_parameters(
            replace(updated.parameter(f"recruitment_deviation[{year}]"), initial=x)
            for year, x in enumerate(own, 2021)
        )
        for data, own in zip(shown, deviations, strict=True)
    ]


def future_residuals(stocks):
    found = {}
    for stock in stocks:
        model, values = models.build(stock), initial(stock)
        fits = (*model.index_fits(values), *model.measurement_fits(values))
        residuals = [(fit.series, fit.residuals, fit.series.years) for fit in fits]
        residuals += [
            (fit.series, fit.mean_age_residuals, np.unique(fit.series.years))
            for fit in model.composition_fits(values)
        ]
        for series, each, years in residuals:
            found.setdefault(series.term, []).extend(each[years > 2020])
    return found


def test_future_data_of_every_kind_fit_the_true_parameters_as_their_errors_say(stock):
    """The errors that the stock lacks are added: Student's t, normal, and an estimated part."""
    (survey,) = stock.index_series
    (discards,) = (each for each in stock.measurements if each.kind == "discards")
    wide = replace(survey, cv=survey.cv * 4)
    indices = (
        survey,
        replace(wide, name="heavy", degrees_of_freedom=3.0),
        replace(wide, name="normal", likelihood="normal"),
    )
    normal = replace(discards, name="normal", lognormal=False, errors=0.2 * discards.values)
    added = [Parameter(f"log_q[{name}]", np.log(0.5)) for name in ("heavy", "normal")]
    stock = replace(
        stock,
        index_series=indices,
        measurements=(*stock.measurements, normal),
        parameters=(*stock.parameters, *added, Parameter("extra_sd[survey]", 0.1)),
    )
    stocks = shown_at_the_end(stock, 400.0, 40, indices={"survey": {"cv": 0.3}})
    found = future_residuals(stocks)
    assert set(found) == {each.term for each in stock.series}
    for term, residuals in found.items():
        error = 1 / np.sqrt(len(residuals))
        assert len(residuals) >= 400, term
        assert np.mean(residuals) == pytest.approx(0, abs=3.5 * error), term
        assert np.std(residuals) == pytest.approx(1, abs=3.5 * error / np.sqrt(2)), term
        assert stats.kstest(residuals, "norm").pvalue > 1e-3, term


def test_future_samples_follow_their_schedules(stock):
    schedules = {
        "lengths": {"thrown": {"interval": 0}, "trawl": {"interval": 4, "sample_size": 50}},
        "ages_at_length": {"survey": {"interval": 5, "sample_size": 60}},
    }
    (found,) = shown_at_the_end(stock, 200.0, 1, **schedules)
    later = {each.term: each.since(2021) for each in found.series}
    assert later["lengths[thrown]"].years.tolist() == []
    assert later["lengths[trawl]"].years.tolist() == [2024, 2028]
    assert later["lengths[trawl]"].sample_sizes == pytest.approx(50)
    aged, last = later["ages_at_length[survey]"], stock.age_at_length_series[0].since(2020)
    assert aged.years.tolist() == [2025] * len(last.years) + [2030] * len(last.years)
    assert aged.since(2030).lengths.tolist() == last.lengths.tolist()
    assert aged.since(2030).sample_sizes == pytest.approx(last.sample_sizes * 60 / 150)


def test_an_index_of_depletion_goes_on_only_if_it_is_scheduled(stock):
    stock = replace(stock, index_series=(replace(stock.index_series[0], units="depletion"),))
    plans = (
        planning.plan(stock, [], Mse(indices=given), np.ones(1), 2030)
        for given in ({}, {"survey": {"interval": 3}})
    )
    assert [plan.indices[0].years[-1] for plan in plans] == [2020, 2029]


def test_a_closed_fishery_has_no_discards_or_effort_and_can_still_be_fitted(stock):
    effort = replace(stock.index_series[0], name="effort", gear="trawl", units="fishing_rate")
    stock = replace(stock, index_series=(*stock.index_series, effort))
    (found,) = shown_at_the_end(stock, 0.0, 1)
    last = {each.term: each.years.max() for each in found.series}
    assert (last["discards[trawl]"], last["index[effort]"]) == (2020, 2020)
    assert last["index[survey]"] == 2030
    assert np.isfinite(models.build(found).objective(initial(found))[0])


@pytest.mark.parametrize("units", ["recruits", "recruitment_multiplier", "fishing_rate"])
@pytest.mark.parametrize("method", ["index_trend", "surplus_production"])
def test_an_index_of_recruits_or_effort_is_not_taken_for_one_of_the_stock(stock, method, units):
    priors = {"msy_prior": (400, 40), "rate_prior": (0.2, 0.02)}
    procedure = Procedure(method=method, **priors if method == "surplus_production" else {})

    def tacs(stock):
        plan = planning.plan(stock, [], Mse(), np.ones(1), 2030)
        streams = Streams(1, "base", range(2))
        return loop.simulate(conditioned(stock, 2), Scenario(), plan, procedure, streams)["tac"]

    other = replace(stock.index_series[0], name="other", gear="trawl", units=units)
    both = replace(stock, index_series=(*stock.index_series, other))
    np.testing.assert_allclose(tacs(both), tacs(stock))
    assert np.ptp(tacs(stock)[:, 1:]) > 0


def test_a_rewritten_history_rewrites_the_index_of_its_recruitment(stock):
    model = conditioned(stock, 200)
    halved = conditioning.depleted(model, model.history()[0].biomass / 1.5, (2005, 2020), "start")
    plan = planning.plan(stock, [], Mse(), np.ones(1), 2030)
    record, state = Record(plan, halved, Streams(1, "base", range(200)), True), halved.start()
    for year, harvest in halved.replay(state):
        record.observe(year, state, harvest)
    drawn = np.mean([each.deviation_index["sea_level"].values for each in record.shown(2021)], 0)
    shift = np.log(halved.multipliers / model.multipliers)[0, :, 0]
    assert shift[-1] < -0.2
    assert drawn == pytest.approx(-2 * (length_stock.deviations() + shift), abs=0.12)


def test_an_updated_assessment_carries_on_its_last_block_and_moves_its_bias_ramp(stock):
    blocks = Variation(((1995, 1999), (2010, 2020)))
    stock = replace(stock, variations={"x": blocks}, bias_ramp=(1980, 1995, 2015, 2019, 0.8))
    updated = catch_at_age.extended(stock, 2026)
    assert updated.variations["x"].blocks == ((1995, 1999), (2010, 2026))
    assert updated.bias_ramp == (1980, 1995, 2021, 2025, 0.8)


@pytest.fixture(scope="module")
def quick():
    return EVERYTHING | {"sampling": {"warmup": 60, "draws": 20, "max_draws": 20, "chains": 2}}


def test_refits_to_lengths_and_discards_track_the_true_status(folder, quick):
    assessment = Assessment(folder, quick | {"mse": {"last_year": 2030}})
    evaluation = Evaluation(assessment, replicates=2, regardless=True)
    evaluation.add("refit", method="catch_at_age", interval=4)
    outcome = evaluation.outcomes(["refit"])["refit"]["base"]
    true = outcome.spawning_biomass / evaluation.yardsticks("base").B_MSY[:, None]
    assessed = np.isfinite(outcome.estimated_status)
    assert (assessed.sum(), outcome.failures.sum()) == (6, 0)
    assert outcome.estimated_status[assessed] == pytest.approx(true[assessed], rel=0.15)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mse": {"discards": {"survey": {}}}}, "'survey' is not a series of discards"),
        ({"mse": {"lengths": {"trowl": {}}}}, "'trowl' is not a series of lengths.*trawl"),
        ({"runs": {"other": {"biology": {"lengths": {"bins": "2:72:2"}}}}}, "the length bins"),
        ({"runs": {"other": {"surveys": {"survey": {"index": None}}}}}, "the surveys"),
    ],
)
def test_what_cannot_be_simulated_is_explained(folder, changes, message):
    other = {"mse": {"operating_models": {"other": {"run": "other"}}}}
    with pytest.raises(InputError, match=message):
        Evaluation(Assessment(folder, EVERYTHING | other | changes))
