"""Later index values against a projection."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pop_assess.assessment import Assessment
from pop_assess.assessment.outcome import Outcome, carried_forward
from pop_assess.errors import InputError, NotConvergedError
from pop_assess.models.base import Policy
from pop_assess.report import outcome as show


@pytest.mark.parametrize("bias", ["mean_one", "lognormal", "none"])
def test_the_longer_model_keeps_the_past_and_follows_the_projection(folder, bias):
    run = Assessment(folder, {"recruitment": {"bias": bias}}).run()
    draws, (series,) = np.tile(run.mode.values, (3, 1)), run.stock.index_series
    normals = np.random.default_rng(1).standard_normal((3, 6))
    found = carried_forward(run.stock, draws, series, np.array([300.0]), normals)
    projected = run.model.project(draws, Policy("catch", (300,)), normals).spawning_biomass[0]
    # A projection starts from the reported biomass, in which the few mature recruits do not vary.
    assert found["spawning_biomass"][:, 30:36] == pytest.approx(projected, rel=1e-3)
    assert found["index"][0, series.years - 1991] == pytest.approx(run.index_fits[0].predicted)


def records(run, later):
    """The fitted index in other units, and then a value for 2023."""
    (series,) = run.stock.index_series
    values = 2 * np.append(series.values, later)
    return pd.DataFrame({"year": [*series.years, 2023], "index": values, "cv": 0.15})


def test_a_later_value_is_placed_within_its_forecast(folder, monkeypatch):
    monkeypatch.setenv("QUARTO_PROFILE", "draft")
    run = Assessment(folder).run()
    forecast = Outcome(run, "survey", records(run, 1)).table.iloc[0]
    low, high = (Outcome(run, "survey", records(run, forecast[key])) for key in ("low", "high"))
    assert low.ratio == pytest.approx(2)
    assert low.catch == pytest.approx(176)
    assert [each.summary["as_high"] for each in (low, high)] == pytest.approx(
        [0.95, 0.05], abs=0.015
    )
    assert high.table["as_high"].item() == pytest.approx(high.summary["as_high"])
    # Only the last year's catch is raised, and the survey sees half of that year's fishing.
    catches = pd.Series(176.0, range(run.stock.current_year, 2024))
    steady, raised = (
        Outcome(run, "survey", records(run, 1), each).predicted
        for each in (catches, catches.mask(catches.index == 2023, 900))
    )
    assert steady.equals(low.predicted) and raised[2022].equals(steady[2022])
    assert (raised[2023] < steady[2023]).all()
    with pytest.raises(InputError, match="in each year from 2021 to 2023"):
        Outcome(run, "survey", records(run, 1), catches.iloc[:-1])
    run.quantities["B_MSY"] = run.median("B_current") / 0.8
    before = low.status(2024)["projected"]
    assert low.status(2024)["updated"] < before < high.status(2024)["updated"]
    assert "Draft" in show.against_forecast(low).marks
    assert len(show.by_year(low).cells()) == len(show.by_catch([low], 2024).cells()) == 1


def test_later_cvs_are_enlarged_as_the_fitted_ones(folder):
    index = {"process_error": 0.2, "scale": 2}
    run = Assessment(folder, {"surveys": {"survey": {"index": index}}}).run()
    assert Outcome(run, "survey", records(run, 500)).later.cv == pytest.approx([0.5])


@pytest.mark.parametrize(
    ("index", "error"),
    [({"extra_sd": 0.1}, stats.norm(0, 0.25)), ({"degrees_of_freedom": 3}, stats.t(3, 0, 0.15))],
)
def test_a_forecast_has_the_errors_that_the_fit_assumes(folder, monkeypatch, index, error):
    monkeypatch.setenv("QUARTO_PROFILE", "draft")
    settings = {"index": {"likelihood": "lognormal_median"} | index}
    run = Assessment(folder, {"surveys": {"survey": settings}}).run()
    value = Outcome(run, "survey", records(run, 1)).table["high"].item()
    high = Outcome(run, "survey", records(run, value))
    gaps = np.log(value / high.predicted[2023])
    assert high.summary["as_high"] == pytest.approx(error.sf(gaps).mean())
    assert error.sf(gaps).mean() == pytest.approx(0.05, abs=0.015)
    weights = error.pdf(gaps)
    assert high.status(2024)["draws"] == pytest.approx(weights.sum() ** 2 / (weights**2).sum())


def test_refusals(run):
    table = records(run, 500)
    for name, index, cause in [
        ("surveys", table, "there is no 'surveys'"),
        ("survey", table[:-1], "no value after 2020"),
        ("survey", table.drop(columns="cv"), "needs columns"),
        ("survey", table.assign(cv=np.nan), "above zero"),
    ]:
        with pytest.raises(InputError, match=cause):
            Outcome(run, name, index)
    with pytest.raises(NotConvergedError):
        _ = Outcome(run, "survey", table).summary
