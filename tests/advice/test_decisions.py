import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pop_assess import InputError
from pop_assess.advice import decisions, monitoring, projections, quantities
from pop_assess.inputs.schema import ReferencePoints, parse_levels
from pop_assess.models.base import Policy, Projection

# One level, four draws and two years.
PROJECTED = Projection(
    spawning_biomass=np.array([[[10.0, 9], [20, 25], [30, 31], [40, 50]]]),
    exploitation=np.array([[[0.1, 0.8], [0.1, 0.1], [0.3, 0.1], [0.1, 0.1]]]),
    catch=np.array([[[5.0, 1], [5, 5], [5, 5], [5, 5]]]),
    shortfall=np.array([[[0.0, 4], [0, 0], [0, 0], [0, 0]]]),
)
KNOWN = {
    "B_MSY": np.full(4, 30.0),
    "B0": np.full(4, 100.0),
    "B_current": np.array([10.0, 20, 30, 40]),
    "u_MSY": np.full(4, 0.2),
}


@pytest.mark.parametrize(
    ("criterion", "expected"),
    [
        ("B>0.8BMSY", [0.5, 0.75]),
        ("B>BMSY", [0.25, 0.5]),
        ("B>Bcurrent", [0, 0.75]),
        ("B<0.2B0", [0.25, 0.25]),
        ("u>uMSY", [0.25, 0.25]),
        ("E(B/B0)", [0.25, 0.2875]),
    ],
)
def test_criteria_counted_by_hand(criterion, expected):
    table = decisions.decision_table(PROJECTED, Policy("catch", (5,)), KNOWN, [criterion], 2020)
    assert table["probability"].tolist() == pytest.approx(expected)
    assert table["year"].tolist() == [2020, 2021]


def test_a_reference_that_the_model_lacks_is_refused():
    with pytest.raises(InputError, match="no such reference"):
        decisions.evaluate("u>uSPR40", PROJECTED, KNOWN)


def test_shortfall_counted_by_hand():
    table = decisions.shortfalls(PROJECTED, Policy("catch", (5,)), 2020)
    assert table[["probability_capped", "mean_shortfall", "mean_catch"]].to_numpy().tolist() == [
        [0, 0, 5],
        [0.25, 1, 4],
    ]


def test_zones_counted_by_hand():
    chances = quantities.zone_probabilities(KNOWN["B_current"], KNOWN["B_MSY"], ReferencePoints())
    assert chances == {"critical": 0.25, "cautious": 0.25, "healthy": 0.5}


def test_a_longer_projection_starts_with_the_same_recruitments():
    short, long = (projections.recruitment_normals(3, 5000, years) for years in (2, 6))
    assert np.array_equal(short, long[:, :2])
    np.testing.assert_allclose(np.cov(long.T), np.eye(6), atol=0.06)


@given(st.lists(st.tuples(st.floats(0.1, 10), st.integers(500, 5000)), min_size=1, max_size=6))
def test_pooling_gives_each_run_its_weight_without_repeating_a_draw(runs):
    weights, available = map(np.array, zip(*runs, strict=True))
    counts = np.array(decisions.pooled_counts(weights, available, 4000))
    assert (counts <= available).all()
    assert 499 <= counts.sum() <= 4000
    np.testing.assert_allclose(counts, weights / weights.sum() * counts.sum(), atol=2)


@given(st.integers(0, 1000), st.integers(1, 40), st.sampled_from([0.001, 0.01, 0.25, 50]))
def test_a_range_of_levels_includes_both_ends(first, steps, step):
    levels = parse_levels(f"{first}:{first + steps * step:.3f}:{step}")
    assert levels == pytest.approx([first + at * step for at in range(steps + 1)])


def test_trigger_power_matches_simulation():
    sd, generator = np.sqrt(np.log1p(0.3**2)), np.random.default_rng(0)
    noise = generator.normal(0, sd, (2, 100_000)).mean(axis=0) - generator.normal(
        0, sd, (3, 100_000)
    ).mean(axis=0)
    power = monitoring.trigger_power(0.3, 3, [2], [0, 0.4])["power"].tolist()
    assert power == pytest.approx(
        [0.1, np.mean(noise + np.log(0.6) < np.quantile(noise, 0.1))], abs=0.01
    )
