"""Streams, known catches, rules, recruitment and areas, against the reconstruction and by hand."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from random_stocks import initial, random_stock

from pop_assess import Assessment, InputError, models
from pop_assess.advice import decisions, projections, quantities
from pop_assess.errors import DataWarning
from pop_assess.inputs import streams
from pop_assess.inputs.streams import Catch, areas_of
from pop_assess.models.projection import Policy, Recruitment, Rule, by_fleet

CALM = np.zeros((1, 5))


def at_initial_values(path):
    run = Assessment(path).run()
    return run, models.build(run.stock), initial(run.stock)[None]


@pytest.fixture(scope="module")
def two_areas(root):
    return at_initial_values(root / "data/yelloweye-outside-2019/fitted.yml")


@pytest.fixture(scope="module", params=["stock.yml", "baranov.yml", "delay_difference.yml"])
def each_model(root, request):
    return at_initial_values(root / "tests/release/stocks" / request.param)


@settings(max_examples=25)
@given(st.integers(0, 2**32))
def test_a_stream_is_the_reconstruction_carried_on_in_every_area(seed):
    stock = replace(random_stock(seed), recruitment_bias="none", index_series=(), variations={})
    fishing = stock.fishing.replace("estimated", "solved")
    stock = replace(stock.with_compositions([]), fishing=fishing)
    future = np.random.default_rng(seed).uniform(0, 20, (len(stock.fleets), 5))
    rows = [
        Catch(stock.current_year + y, x, stock.fleets[f]) for (f, y), x in np.ndenumerate(future)
    ]
    assume(all(streams.members(stock, fleet).sum() == 1 for fleet in stock.fleets))
    known = tuple(each for each in rows if each.year == stock.current_year)
    later = tuple(each for each in rows if each not in known)
    policy = Policy("stream", ("one",), streams=(later,), known=known)
    longer = replace(stock, last_year=stock.last_year + 5, catch=np.hstack([stock.catch, future]))
    model, whole, draws = models.build(stock), models.build(longer), initial(stock)[None]
    # Only the reconstruction, which must be smooth, rounds the corner at the cap.
    assume(np.allclose(whole.catch_fit(draws).taken[0, -5:], future.sum(axis=0), rtol=1e-10))
    found = whole.states(draws).trajectories
    for number, area in [(None, ""), *enumerate(areas_of(stock))]:
        projected, suffix = model.project(draws, policy, CALM, area=number), area and f"[{area}]"
        biomass, rate = found[f"spawning_biomass{suffix}"], found[f"exploitation{suffix}"]
        np.testing.assert_allclose(projected.spawning_biomass[0], biomass[:, -6:-1], rtol=1e-8)
        np.testing.assert_allclose(projected.exploitation[0], rate[:, -5:], rtol=1e-8)
        np.testing.assert_allclose(projected.catch[0, 0], streams.members(stock, "", area) @ future)


def test_known_catches_come_first_and_a_streams_last_catch_goes_on(each_model):
    run, model, draws = each_model
    now, known = run.stock.current_year, {run.stock.current_year: 30}
    stream = run.policy(streams={"falling": {now + 1: 20, now + 2: 10}}, known_catches=known)
    taken = model.project(draws, stream, CALM).catch[0, 0]
    np.testing.assert_allclose(taken, [30, 20, 10, 10, 10])
    by_rate = model.project(draws, run.policy(harvest_rates=[0.05], known_catches=known), CALM)
    assert by_rate.catch[0, 0, 0] == pytest.approx(30)
    np.testing.assert_allclose(by_rate.exploitation[0, 0, 1:], 0.05)


def test_a_rule_follows_its_ramp(each_model):
    _, model, draws = each_model
    now = model.states(draws).quantities["B_current"][0]
    # Three copies of the stock: in the critical zone, half way up the ramp, and healthy.
    points = {"B_MSY": now / np.array([0.3, 0.6, 2]), "u_MSY": np.full(3, 0.1)}
    policy = Policy("rule", (1.0, 0.5), rule=Rule())
    found = model.project(draws.repeat(3, 0), policy, np.zeros((3, 6)), points=points)
    expected = [[0, 0.05, 0.1], [0, 0.025, 0.05]]
    np.testing.assert_allclose(found.exploitation[:, :, 0], expected, atol=1e-12)
    status = found.spawning_biomass[0] / points["B_MSY"][:, None]
    ramp = np.interp(status, [0.4, 0.8], [0, 0.1])
    np.testing.assert_allclose(found.exploitation[0], ramp, atol=1e-12)
    assert not found.shortfall.any()


def test_each_area_is_ruled_and_judged_by_its_own_reference_points(two_areas):
    run, model, draws = two_areas
    points = quantities.derive(model, draws, np.linspace(0, 0.3, 31))[0]
    points["B_MSY[north]"] = points["B_current[north]"] / 0.6
    points["B_MSY[south]"] = points["B_current[south]"] / 2
    for number, (area, share) in enumerate({"north": 0.5, "south": 1}.items()):
        found = model.project(draws, run.policy(rule=1), CALM, points=points, area=number)
        assert found.exploitation[0, 0, 0] == pytest.approx(share * points[f"u_MSY[{area}]"][0])
        healthy = decisions.evaluate("B>0.8BMSY", found, decisions.of_area(points, area))
        assert healthy[0, 0] == (area == "south")


def test_lower_recruitment_settles_where_beverton_and_holt_say(each_model):
    run, model, draws = each_model
    stock, states = run.stock, model.states(draws).quantities
    sigma = getattr(stock, "projection_sigma", None) or stock.recruitment_sigma
    # These normals cancel the correction for bias, and leave the scale alone.
    normals = np.full((1, 600), sigma / 2 * (getattr(stock, "recruitment_bias", "") != "none"))
    found = model.project(draws, Policy("catch", (0,)), normals, scale=np.array([[0.5]]))
    h = draws[0, stock.positions["h"]]
    expected = (4 * h * 0.5 - (1 - h)) / (5 * h - 1)
    assert found.spawning_biomass[0, 0, -1] / states["B0"][0] == pytest.approx(expected, rel=1e-5)


def test_recent_and_low_years_are_found_and_averaged(two_areas):
    run, model, draws = two_areas
    draws = draws.copy()
    for years, deviation in ((range(1970, 1980), -1.0), (range(1993, 2003), 0.5)):
        for year in years:
            draws[0, run.stock.positions[f"recruitment_deviation[north][{year}]"]] = deviation
    # With no correction for bias, the future's multipliers have a mean of exp(0.4² / 2).
    for given_as, first, north in (
        ("low", 1970, -1),
        ("recent", 1993, 0.5),
        ("1980:1989", 1980, 0),
    ):
        setting = run.policy(recruitment=given_as).recruitment
        found = projections.recruitment_scale(model, draws, setting)
        assert (found["first"], found["last"]) == (first, first + 9)
        np.testing.assert_allclose(found["scale"], np.exp(np.array([[north, 0]]) - 0.08))
    with pytest.raises(InputError, match="estimated in 1952-2002 only"):
        projections.recruitment_scale(model, draws, Recruitment("span", span=(2000, 2009)))


def test_the_delay_difference_models_past_recruitment_is_what_it_scores(root):
    run, model, draws = at_initial_values(root / "tests/release/stocks/delay_difference.yml")
    stock, ratios = run.stock, model.past_recruitment(draws)[1]
    scaled = (np.log(ratios) + stock.residual_offset) / stock.residual_sigma
    expected = (np.log(np.sqrt(2 * np.pi) * stock.residual_sigma) + scaled**2 / 2).sum()
    assert model.components(draws[0])["recruitment"] == pytest.approx(expected)


@given(st.floats(0.5, 9e5))
def test_the_highest_catch_is_rounded_down_to_three_figures(limit):
    catch, chance = projections.highest_catch(
        lambda x: 0.5 + 0.4 * (np.array(x) <= limit), 0.75, 500
    )
    assert (
        float(f"{catch:.3g}")
        == catch
        <= limit
        < catch + 10 ** (math.floor(math.log10(catch)) - 2) * 1.001
    )
    assert chance == 0.9


def test_a_probability_that_no_catch_meets_or_that_every_catch_does():
    assert math.isnan(projections.highest_catch(lambda x: np.full(len(x), 0.5), 0.75, 500)[0])
    assert projections.highest_catch(lambda x: np.ones(len(x)), 0.75, 500) == (math.inf, 1)


def test_a_table_of_streams_by_area_and_gear(two_areas, tmp_path):
    run, file = two_areas[0], tmp_path / "streams.csv"
    file.write_text(
        "stream;Année;catch (kg);fleet;area;note\n"
        "A;2019;100000;;north;x\nA;2019;5000;trawl;south;\nB;2019;8000;hook_and_line;;\n"
    )
    with pytest.warns(DataWarning, match="not used: note"):
        policy = run.policy(streams=file)
    A, B = (by_fleet(run.stock, each, policy.allocation)[2019] for each in policy.streams)
    taken = [{f: x for f, x in zip(run.stock.fleets, each, strict=True) if x} for each in (A, B)]
    assert taken == [
        {"hook_and_line:north": 100, "trawl:south": 5},
        {"hook_and_line:north": 4, "hook_and_line:south": 4},
    ]
    assert "A leaves out hook_and_line:south" in run.assumptions(policy)[0]


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([(2019, 1, "trawll")], "row 1: .*did you mean 'trawl'"),
        ([(2019, 1, ""), (2021, 1, "")], "row 2: .*no catch for 2020"),
        ([(2020, 1, "")], "no catch for 2019"),
        ([(2018, 1, ""), (2019, 1, "")], "2018 is fitted already"),
        ([(2019, 1, ""), (2019, 1, "trawl")], "row 2: .*already gives this catch"),
        ([(2019, -1, "")], "negative"),
        ([(2019, None, "")], "missing"),
    ],
)
def test_a_faulty_stream_is_refused(two_areas, rows, cause):
    with pytest.raises(InputError, match=cause):
        two_areas[0].policy(streams=pd.DataFrame(rows, columns=["year", "catch", "fleet"]))


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        ({"area": "North pole"}, "did you mean 'north'"),
        ({"known_catches": {2020: 5}}, "no catch for 2019"),
        ({"known_catches": {2019: 5}, "years": 1}, "project at least 2 years"),
        ({"recruitment": "poor"}, "average, recent, low"),
        ({"rule": 1, "catches": [0]}, "only one of them"),
        ({"catches": "0:499:1", "years": 200}, "the limit is"),
    ],
)
def test_a_faulty_request_is_refused_before_any_fit(two_areas, monkeypatch, asked, cause):
    monkeypatch.setattr("pop_assess.cache.Entry.get", lambda *_: pytest.fail("fitted"))
    with pytest.raises(InputError, match=cause):
        two_areas[0].decision_table(**asked)
