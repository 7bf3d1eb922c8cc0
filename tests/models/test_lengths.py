"""Growth, lengths and discards, on simulated data from a second implementation."""

import shutil
from dataclasses import replace
from types import SimpleNamespace

import jax
import length_stock
import numpy as np
import pandas as pd
import pytest
from length_stock import EVERYTHING, GROWTH, TRUTH, YEARS

from pop_assess import Assessment, InputError, models
from pop_assess.diagnostics import hindcast, predictive, residuals
from pop_assess.inference import reweighting
from pop_assess.inputs.schema import Reweighting
from pop_assess.report import sizes


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return length_stock.write(tmp_path_factory.mktemp("lengths"))


def at_the_truth(stock):
    return np.array([TRUTH.get(each.name, each.initial) for each in stock.parameters])


@pytest.fixture(scope="module")
def whole(folder):
    stock = Assessment(folder, EVERYTHING).run().stock
    return models.build(stock), at_the_truth(stock)


def test_lengths_alone_recover_growth_and_biomass(folder):
    run = Assessment(folder).run()
    assert not run.stock.age_series
    assert run.mode.converged
    for name in (*GROWTH, "l50[trawl:length]", "l50[trawl:retention]"):
        assert run.estimates[name] == pytest.approx(TRUTH[name], rel=0.03), name
    found, true = run.mode_trajectory("spawning_biomass")[:-1], length_stock.expected()["spawning"]
    assert (abs(found["estimate"] - true) < 3 * found["error"]).all()
    assert (found["error"] < 0.1 * true).all()


def test_every_prediction_is_that_of_the_second_implementation(whole):
    (model, values), true = whole, length_stock.expected()

    def agree(ours, theirs):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6, atol=1e-12)

    def shares(fish):
        return fish / fish.sum(axis=(1, 2), keepdims=True)

    agree(model.states(values[None]).trajectories["spawning_biomass"][0, :-1], true["spawning"])
    agree(model.index_fits(values)[0].predicted, true["index"])
    *lengths, aged = model.composition_fits(values)
    assert [fit.series.name for fit in lengths] == ["trawl", "thrown", "survey"]
    for fit in lengths:
        agree(fit.predicted, shares(true[fit.series.name]))
    series = aged.series
    assert series.sample_sizes.sum() == 450
    fish = true["surveyed"][series.years - YEARS[0], series.sexes, :, series.lengths[:, 0]]
    agree(aged.predicted, shares(fish[:, None]))
    found = {fit.series.kind: fit.predicted for fit in model.measurement_fits(values)}
    agree(found["discards"], true["discards"])
    agree(found["mean_size"], true["mean_weight"])
    agree(found["sizes_at_age"], true["mean_length"][19][:, [2, 5, 9]].ravel())
    agree(found["deviation_index"], -2 * length_stock.deviations())


def test_the_kernel_and_jax_agree(whole):
    model, values = whole
    jax.config.update("jax_disable_most_optimizations", True)
    try:
        value, gradient = models.build(replace(model.stock, engine="jax")).objective(values)
    finally:
        jax.config.update("jax_disable_most_optimizations", False)
    assert model.objective(values)[0] == pytest.approx(value, rel=1e-9)
    np.testing.assert_allclose(model.objective(values)[1], gradient, rtol=1e-6, atol=1e-6)


OTHER_OPTIONS = [
    {"fishing": {"method": "exploitation"}},
    {
        "fleets": {
            "trawl": {
                "initial_F": {"initial": 0.05, "bounds": [0, 1]},
                "initial_catch": {"catch": 50},
                "discards": {"units": "numbers", "likelihood": "normal", "degrees_of_freedom": 9},
                "length_selectivity": {"shape": "double_normal", "first_length": 10, "delta": 2},
                "lengths": {"sex": "male", "likelihood": "dirichlet_multinomial"},
            }
        },
        "surveys": {
            "survey": {
                "length_selectivity": {"bend": 20, "log_ratio_last": -0.5, "blocks": [2005]},
                "index": {"timing_by_year": {2000: 0.8}, "growth_timing": 0.2},
                "ages_at_length": {"table": "specimens.csv", "bins": "4:68:8", "joint_sexes": True},
            }
        },
    },
    *(
        {"surveys": {"survey": {"index": {"units": units}}}}
        for units in ("spawning_output", "depletion", "recruits", "recruitment_multiplier")
    ),
]


@pytest.mark.parametrize("changes", OTHER_OPTIONS)
def test_gradient_is_the_slope_of_the_value(folder, changes):
    stock = Assessment(folder, changes).run().stock
    model, values = models.build(stock), at_the_truth(stock)
    step = np.random.default_rng(0).normal(size=len(values)) * np.abs(values) * 1e-6
    step *= [each.estimated for each in stock.parameters]
    ahead, behind = (model.objective(values + sign * step)[0] for sign in (1, -1))
    assert (ahead - behind) / 2 == pytest.approx(model.objective(values)[1] @ step, rel=1e-4)


def test_simulated_data_have_standard_normal_residuals(whole):
    model, values = whole
    generator, residuals = np.random.default_rng(1), {}
    for fit in [*model.measurement_fits(values), model.composition_fits(values)[-1]]:
        drawn = (replace(fit, series=fit.simulate(generator)) for _ in range(150))
        kind = "mean_age_residuals" if fit.series.kind == "ages_at_length" else "residuals"
        residuals[fit.series.kind] = np.concatenate([getattr(each, kind) for each in drawn])
    assert len(residuals) == 5
    for kind, each in residuals.items():
        assert (each.mean(), each.std()) == pytest.approx((0, 1), abs=0.15), kind
    again = model.simulate(values, generator)
    assert {"discards", "ages at length", "mean size"} < set(again.simulated_inputs)
    sources = set(predictive.check(model.stock, values[None], 0)["p_values"]["source"])
    assert {"discards[trawl]", "ages_at_length[survey]"} < sources


def test_residuals_of_ages_at_length_are_normal_at_the_truth_and_show_wrong_growth(whole):
    model, values = whole

    def found(values):
        fit, generator = model.composition_fits(values)[-1], np.random.default_rng(1)
        return residuals.composition_residuals(fit, generator)

    right, faster = found(values), values.copy()
    assert set(right["year"]) == set(YEARS[-3:]) and set(right["sex"]) == {0, 1}
    summary = residuals.summary(right)
    moments = [summary[name] for name in ("mean", "sd", "next_age")]
    assert moments == pytest.approx([0, 1, 0], abs=3 / np.sqrt(summary["count"]))
    faster[model.stock.positions["k"]] *= 1.5
    assert residuals.summary(found(faster))["p"] < 0.01 < summary["p"]


def test_reweighting_undoes_overstated_sample_sizes(whole):
    model, values = whole
    found = []
    for scale in (1, 10):
        weights = {s.term: scale * s.sample_sizes for s in model.stock.compositions}
        scaled = models.build(reweighting.with_weights(model.stock, weights))
        found.append(reweighting.next_weights(scaled, values, model.stock, Reweighting()))
    assert "ages_at_length[survey]" in found[0]
    for term, expected in found[0].items():
        np.testing.assert_allclose(found[1][term], expected)
    assert found[0]["lengths[survey]"][0] == pytest.approx(400, rel=0.6)


@pytest.mark.parametrize("year", [2018, 2005])
def test_a_peel_drops_the_later_data_of_every_kind(whole, year):
    stock = whole[0].stock.through(year)
    assert max(s.years.max(initial=0) for s in (*stock.compositions, *stock.measurements)) == year
    model = models.build(stock)
    assert np.isfinite(model.objective(at_the_truth(stock))[1]).all()
    assert len(model.measurement_fits(at_the_truth(stock))) == 4


def test_a_forecast_sees_none_of_its_year_s_discards(folder):
    stock = Assessment(folder, {"fishing": {"F": "estimated"}}).run().stock
    known = models.build(stock.through(2019))
    values = at_the_truth(known.stock)
    indices = [fit.predicted for fit in known.index_fits(values)]
    peel = {"year": 2019, "values": values, "indices": indices, "converged": True}
    (discards,) = stock.measurements
    more = replace(discards, values=np.where(discards.years == 2020, 9, 1) * discards.values)
    other = replace(stock, measurements=(more,))
    assert hindcast.forecast(other, peel, ["survey"]) == hindcast.forecast(stock, peel, ["survey"])


def test_msy_of_the_dead_catch_exceeds_that_of_the_landings(folder):
    found = []
    for catch in ("landed", "dead"):
        stock = Assessment(folder, {"reference_points": {"catch": catch}}).run().stock
        rates = np.linspace(0, 0.9, 10)
        found.append(models.build(stock).reference_points(at_the_truth(stock)[None], rates)["MSY"])
    assert 1 < found[1] / found[0] < 1.2


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fleets": {"trawl": {"retention": None}}}, "discards: needs `retention`"),
        ({"biology": {"growth": {"male": {"k": 0.2}}}}, "`k` is given twice"),
        ({"parameters": {"k": None}}, "give `k`"),
        ({"biology": {"maturity": {"l50": 350, "l95": 450}}}, "is it in cm"),
        ({"fleets": {"trawl": {"length_selectivity": {"a50": 3}}}}, "logistic curve has no a50"),
        ({"fleets": {"trawl": {"length_selectivity": {"first_length": 9}}}}, "9 is not one of"),
        ({"fleets": {"trawl": {"discards": {"units": "fraction"}}}}, "a fraction cannot be"),
        ({"surveys": {"survey": {"lengths": {"part": "discarded"}}}}, "needs `retention`"),
        ({"surveys": {"survey": {"ages_at_length": {"bins": "5:50:5"}}}}, "must be among"),
        ({"surveys": {"survey": {"sizes_at_age": {"last_age": 6}}}}, "9 does not start one of"),
    ],
)
def test_faulty_settings_are_explained(folder, changes, message):
    def merged(base, new):
        both = isinstance(base, dict) and isinstance(new, dict)
        return base | {key: merged(base.get(key), new[key]) for key in new} if both else new

    with pytest.raises(InputError, match=message):
        Assessment(folder, merged(EVERYTHING, changes)).run()


def test_every_layout_of_ages_at_length_gives_the_same_samples(folder, whole, tmp_path):
    shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    fish, (expected,) = pd.read_csv(folder / "specimens.csv"), whole[0].stock.age_at_length_series
    long = fish.value_counts().reset_index()
    wide = long.pivot_table("count", ["year", "sex", "length"], "age", fill_value=0).reset_index()
    in_mm = fish.assign(length=10 * fish["length"]).rename(columns={"length": "Length (mm)"})
    for table in (long, wide, in_mm):
        table.to_csv(tmp_path / "specimens.csv", index=False)
        (series,) = Assessment(tmp_path, EVERYTHING).run().stock.age_at_length_series
        for name in ("years", "sexes", "lengths", "proportions", "sample_sizes"):
            np.testing.assert_allclose(getattr(series, name), getattr(expected, name))
    pd.concat([long, long[:1]]).to_csv(tmp_path / "specimens.csv", index=False)
    with pytest.raises(InputError, match="repeats row 2"):
        Assessment(tmp_path, EVERYTHING).run()


def test_each_part_has_its_figure(whole):
    model, values = whole
    run = SimpleNamespace(
        stock=model.stock,
        mode=SimpleNamespace(values=values),
        mode_marks=(),
        composition_fits=model.composition_fits(values),
        measurement_fits=model.measurement_fits(values),
    )
    drawn = {name: draw() for name, _, draw in sizes.figures(run)}
    assert set(drawn) == {
        *("growth", "length-selectivity", "ages-at-length"),
        *("discards", "mean-size", "sizes-at-age", "deviation-index"),
    }
    females = drawn["growth"].axes[0].lines[0].get_ydata()
    assert females[[1, 12]] == pytest.approx([16, 58 - 42 * np.exp(-3.3)])
