from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pop_assess import Assessment, Diagnosis, models
from pop_assess.inference.mode import refit
from pop_assess.inputs.stock import AgeSeries
from pop_assess.models import composition_sampling as sampling
from pop_assess.models.observations import AgeFit

AGES = np.arange(1, 51)


def expected(count):
    at_age = np.exp(-0.12 * AGES)
    return np.tile(at_age / at_age.sum() / 2, (count, 2, 1))


def describe(fit, old=29):
    """The share of empty cells, and the fish implied by the scatter of all ages and of old ones."""
    seen, chances = fit.series.proportions, fit.predicted
    squares = (seen - chances) ** 2
    return (
        (seen == 0).mean(),
        chances.sum() / squares.sum(),
        chances[..., old:].sum() / squares[..., old:].sum(),
    )


def test_each_of_the_three_sizes_has_its_closed_form():
    count, generator = 3000, np.random.default_rng(1)
    chances = expected(count)

    def drawn(*sizes):
        design = sampling.Design(*(np.full(count, float(each)) for each in sizes))
        return sampling.draw(chances, AGES, design, [generator] * count)

    weighted, cell = drawn(600, 100, 100), chances[0]
    assert (weighted == 0).mean() == pytest.approx(((1 - cell) ** 600).mean(), rel=0.02)
    assert weighted.mean(axis=0) == pytest.approx(cell, abs=0.002)
    assert weighted.var(axis=0).sum() == pytest.approx((cell * (1 - cell)).sum() / 100, rel=0.03)
    mean = cell.sum(axis=0) @ AGES
    variance = cell.sum(axis=0) @ (AGES - mean) ** 2
    means = drawn(600, 100, 15).sum(axis=1) @ AGES
    assert means.mean() == pytest.approx(mean, rel=0.01)
    assert means.var() == pytest.approx(variance / 15, rel=0.08)


def test_samples_of_unequal_hauls_are_imitated():
    """The originals come from another process: 12 hauls of 60 fish, weighted by their catches."""
    count, generator = 300, np.random.default_rng(2)
    chances = expected(count)
    lean = generator.normal(0, 0.03, (count, 12, 1, 1))
    hauls = (chances[:, None] * np.exp(lean * AGES)).reshape(count, 12, -1)
    fish = generator.multinomial(60, hauls / hauls.sum(axis=2, keepdims=True)) / 60
    catches = generator.dirichlet(np.full(12, 0.5), count)
    observed = np.einsum("sh,shc->sc", catches, fish).reshape(chances.shape)
    chances = np.tile(observed.mean(axis=0), (count, 1, 1))
    real = AgeFit(AgeSeries("trawl", np.arange(count), AGES, observed, np.ones(count)), chances)
    sizes = np.full(count, 1 / real.mean_age_residuals.var())
    real = replace(real, series=replace(real.series, sample_sizes=sizes))
    empty, *implied = describe(replace(real, series=real.simulate(generator)))
    assert empty == pytest.approx(describe(real)[0], abs=0.01)
    assert implied == pytest.approx(describe(real)[1:], rel=0.2)


def test_populations_that_differ_take_the_same_random_numbers():
    design = sampling.Design(np.array([400.0]), np.array([80.0]), np.array([10.0]))
    first, second = np.random.default_rng(3), np.random.default_rng(3)
    sampling.draw(expected(1), AGES, design, [first])
    sampling.draw(expected(1)[..., ::-1], AGES, design, [second])
    assert first.random() == second.random()


@given(
    st.integers(1, 12),
    st.floats(0.05, 1e4),
    st.floats(0.01, 100),
    st.sampled_from(["robust_normal", "multinomial"]),
    st.integers(0, 1000),
)
def test_any_samples_give_proportions(classes, size, evenness, likelihood, seed):
    generator = np.random.default_rng(seed)
    observed, chances = generator.dirichlet(np.full(classes, evenness), (2, 3, 1))
    lengths = np.cumsum(generator.uniform(1, 5, classes))
    series = AgeSeries("trawl", np.arange(3), lengths, observed, np.full(3, size), likelihood)
    drawn = sampling.simulate(series, chances, lengths, generator)
    assert drawn.min() >= 0
    assert drawn.sum(axis=(1, 2)) == pytest.approx(1)


@pytest.mark.usefixtures("sources")
def test_refits_of_simulated_perch_ages_look_like_the_fit_of_the_real_ones(root):
    run, generator = Assessment(root / "data" / "pop-5abc-2017").run(), np.random.default_rng(0)
    assert not run.stock.simulated_inputs
    found, residuals = [], []
    for _ in range(20):
        model = models.build(run.model.simulate(run.mode.values, generator))
        fits = model.age_fits(refit(model, run.mode.values).values)
        found.append([describe(fit) for fit in fits])
        residuals.append((fits[0].observed_mean_age - fits[0].predicted_mean_age).mean())
    for fit, (empty, *implied) in zip(run.age_fits, np.median(found, axis=0), strict=True):
        assert empty == pytest.approx(describe(fit)[0], abs=0.03)
        assert implied == pytest.approx(describe(fit)[1:], rel=0.3)
    assert np.median(residuals) == pytest.approx(1.0, abs=0.3)


@pytest.mark.usefixtures("sources")
def test_a_multinomial_removes_most_of_the_real_ages_excess_over_the_fit(root):
    diagnosis = Diagnosis(Assessment(root / "data" / "pop-5abc-2017").run())
    assert diagnosis.multinomial_estimates["depletion"] == pytest.approx(0.338, abs=0.005)
    assert diagnosis.mean_age_excess.loc["trawl"].tolist() == pytest.approx([1.02, -0.25], abs=0.05)
