"""The compiled kernel against the JAX equations."""

import re
from dataclasses import replace

import jax
import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st
from random_stocks import initial, random_stock

from pop_assess import models
from pop_assess.models.age_structured.kernel import dynamics
from pop_assess.models.tape import interpreter

CHOSEN = (74, 130, 117, 7, 20, 17, 36, 0)


@pytest.fixture(autouse=True, scope="module")
def _compile_quickly():
    """Each stock is evaluated once, so optimising its JAX program would be time lost."""
    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


def options_of(stock):
    names = {each.name.partition("[")[0] for each in stock.parameters if each.estimated}
    kept = {"initial_deviation", "recruitment_deviation", "M_area_deviation", "h_area_deviation"}
    names = {name for name in names if "_deviation" not in name or name in kept}
    names = {re.sub(r"\d+|.*(?=_offset)", "", name).replace("_female", "_male") for name in names}
    multinomials = [each for each in stock.compositions if "multinomial" in each.likelihood]
    capped = models.build(stock).components(initial(stock)).get("penalty", 0) > 0
    series, settings = (*stock.index_series, *stock.compositions), vars(stock)
    switches = ("recruitment_bias", "centred_deviations", "equilibrium_start", "shared_recruitment")
    switches += ("first_recruits_from_curve", "mortality_ages", "bias_ramp")
    optional = ("ageing_error", "initial_selectivity", "recruitment_variance_prior")
    return {
        *names,
        *(f"{name} {settings[name]}" for name in switches),
        *(f"{name} {settings[name] is None}" for name in optional),
        *(curve.shape for curve in stock.curves.values()),
        *(f"block {each.block_form}" for each in stock.variations.values() if each.blocks),
        *(f"{each.deviation_form} {each.walk}" for each in stock.variations.values()),
        *(parameter.prior for parameter in stock.parameters if parameter.estimated),
        *(f"{each.likelihood} {getattr(each, 'kind', '')}" for each in series),
        *(f"{each.units} {each.variance_shape}" for each in stock.index_series),
        *(f"{stock.by_baranov} {each.averaged}" for each in series),
        *("pooled sexes" for s in stock.compositions if s.proportions.shape[1] < len(stock.sexes)),
        *(
            "mixed areas"
            for s in stock.compositions
            if s.gear.startswith("fleet") and stock.gears[s.gear].areas[1:]
        ),
        *(f"{each.likelihood} {each.pooling} {each.added_proportion}" for each in multinomials),
        *(f"freedom {each.degrees_of_freedom}" for each in stock.index_series),
        *(f"methods {len(each.methods)}" for each in stock.age_series),
        f"{stock.by_baranov} {stock.geometric_thinning}",
        f"yearly {bool(stock.weights)}",
        f"{len(stock.sexes)} sexes",
        f"recruits at {stock.ages[0]}",
        f"{stock.fishing}: several areas {len(stock.areas) > 1}",
        f"{stock.fishing}: capped {capped}",
        f"several pulses {len({each.timing for each in stock.fisheries}) > 1}",
    }


def test_the_chosen_seeds_cover_every_option_that_the_generator_has():
    covered = set().union(*(options_of(random_stock(seed)) for seed in CHOSEN))
    assert covered == set().union(*(options_of(random_stock(seed)) for seed in range(120)))


def with_chosen_seeds(test):
    for seed in CHOSEN:
        test = example(seed)(test)
    return test


def surviving_stock(seed):
    """Random values of F can leave no fish at all, and so no proportions to compare."""
    stock = random_stock(seed)
    assume(models.build(stock).at(initial(stock), ["spawning"])["spawning"].min() > 1e-9)
    return stock


@settings(max_examples=1)
@with_chosen_seeds
@given(st.integers(100, 2**32))
def test_value_gradient_and_predictions_agree(seed):
    stock = surviving_stock(seed)
    values, kernel, equations = (
        initial(stock),
        models.build(stock),
        models.build(replace(stock, engine="jax")),
    )
    (value, gradient), (expected, expected_gradient) = (
        kernel.objective(values),
        equations.objective(values),
    )
    assert value == pytest.approx(expected, rel=1e-9)
    floor = 1e-13 * np.abs(expected_gradient).max()
    np.testing.assert_allclose(gradient, expected_gradient, rtol=1e-9, atol=floor)
    wanted = ("term", "predicted", "numbers", "spawning", "rates", "vulnerable", "catch")
    names = [name for name in kernel.tape.traced if name.startswith(wanted)]
    ours, theirs = kernel.at(values, names), equations.at(values, names)
    for name in names:
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-9, atol=1e-11, err_msg=name)


@settings(max_examples=150)
@given(st.integers(0, 2**32))
def test_gradient_is_the_slope_of_the_value(seed):
    stock = surviving_stock(seed)
    model, values = models.build(stock), initial(stock)
    direction = np.random.default_rng(seed).normal(size=len(values)) * np.abs(values) * 1e-7
    direction *= [each.estimated for each in stock.parameters]
    (ahead, _), (behind, _), (value, gradient) = (
        model.objective(values + k * direction) for k in (1, -1, 0)
    )
    size = np.abs(gradient * direction).sum()
    assert (ahead - behind) / 2 == pytest.approx(
        gradient @ direction, abs=1e-4 * size + 1e-12 * abs(value)
    )


@given(st.integers(0, 2**32))
def test_a_call_leaves_nothing_behind_for_the_next(seed):
    stock = surviving_stock(seed)
    model, values = models.build(stock), initial(stock)
    first = model.objective(values)
    model.objective(values * np.nan)
    again = model.objective(values)
    assert first[0] == again[0]
    assert np.array_equal(first[1], again[1])


def test_one_compilation_serves_every_size_and_option():
    for seed in range(20):
        stock = random_stock(seed)
        models.build(stock).objective(initial(stock))
    assert len(interpreter.run.signatures) == len(dynamics.populate.signatures) == 1


def test_values_of_the_wrong_length_never_reach_the_kernel():
    with pytest.raises(ValueError, match="parameter values"):
        models.build(random_stock(0)).objective(np.ones(3))
