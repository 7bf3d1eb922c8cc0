"""The Yelloweye paper's hierarchical model, as a stock."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest
import yaml

from pop_assess import Assessment, Evaluation, cli, models
from pop_assess.advice.verdict import Verdict
from pop_assess.inference.mode import find_mode
from pop_assess.mse import stand_in


def stated_ages(yelloweye, error=None):
    areas = [Assessment(yelloweye).run(name).stock for name in ("base", "south")]
    if error:
        areas = [
            each.with_compositions([replace(s, error=error) for s in each.age_series])
            for each in areas
        ]
    return stand_in.simulated_ages(areas, range(1986, 2011), error or 0.32, seed=2019)


@pytest.fixture(scope="module")
def fitted(yelloweye):
    return Assessment(
        yelloweye / "fitted.yml",
        {"sampling": {"warmup": 60, "draws": 20, "max_draws": 20, "chains": 2}},
    )


def test_its_ages_are_those_that_the_stated_models_give_and_are_marked(yelloweye, fitted):
    run = fitted.run()
    read = {series.name: series.proportions for series in run.stock.age_series}
    for series in stated_ages(yelloweye):
        np.testing.assert_allclose(read.pop(series.name), series.proportions, rtol=1e-3, atol=1e-6)
    assert not read and not run.warnings
    assert run.mode.converged
    assert "Rests on simulated ages" in run.mode_marks


def test_precise_data_give_back_both_areas(yelloweye):
    prior = {"type": "lognormal", "median": 0.03, "sd": 0.3}
    overrides = {"parameters": {"M": {"prior": prior}}, "area_deviations": {"M": 0.1}}
    stock = Assessment(yelloweye / "fitted.yml", overrides).run().stock
    precise = {series.name: series.proportions for series in stated_ages(yelloweye, 0.02)}
    indices, truths = [], {}
    for area in ("north", "south"):
        evaluation = Evaluation(yelloweye, area, replicates=2)
        model, state = evaluation.ensemble.reference, evaluation.ensemble.reference.start()
        own = [each for each in stock.index_series if each.name in model.catchability]
        past = np.array(
            [[model.index(state, h, s)[0] for s in own] for _, h in model.replay(state)]
        )
        indices += [
            replace(s, values=x[s.years - 1918], cv=s.cv / 20)
            for s, x in zip(own, past.T, strict=True)
        ]
        truths |= {f"B0[{area}]": state.spawning[0][0], f"B_current[{area}]": state.biomass[0]}
    ages = [replace(each, proportions=precise[each.name]) for each in stock.age_series]
    model = models.build(replace(stock, index_series=tuple(indices)).with_compositions(ages))
    mode = find_mode(model)
    assert mode.converged
    found = model.states(mode.values[None]).quantities
    assert {name: found[name][0] for name in truths} == pytest.approx(truths, rel=0.05)
    assert mode.values[stock.positions["a50[phma_n]"]] == pytest.approx(22.8, rel=0.03)


@pytest.mark.parametrize("area", ["north", "south"])
def test_an_areas_operating_model_is_its_part_of_the_posterior(fitted, area):
    evaluation = Evaluation(fitted, area, replicates=3, regardless=True)
    whole = evaluation.run.trajectories[f"spawning_biomass[{area}]"].to_numpy()
    (history,) = evaluation.history.values()
    for replicate in history.to_numpy():
        assert np.abs(whole / replicate - 1).max(axis=1).min() < 1e-9
    evaluation.add("refit", method="catch_at_age", interval=30)
    outcomes = evaluation.outcomes(["idx", "refit"])
    assert all(
        each.catch[:, 2:].mean() > 10
        for by_model in outcomes.values()
        for each in by_model.values()
    )


def test_the_command_evaluates_each_separate_population(yelloweye, tmp_path, monkeypatch, capsys):
    folder = shutil.copytree(yelloweye, tmp_path / "stock")
    settings = yaml.safe_load((folder / "fitted.yml").read_text(encoding="utf-8"))
    brief = {"warmup": 60, "draws": 20, "max_draws": 20, "chains": 2}
    settings |= {"sampling": brief, "mse": {"last_year": 2030}, "runs": {}}
    (folder / "fitted.yml").write_text(yaml.safe_dump(settings, sort_keys=False))
    # So brief a posterior would be refused.
    monkeypatch.setattr(Evaluation, "verdict", lambda *_: Verdict.of([]))
    arguments = ["--replicates", "2", "--procedure", "index_trend", "--json"]
    assert cli.main(["mse", str(folder / "fitted.yml"), *arguments]) == 0
    areas = json.loads(capsys.readouterr().out)["areas"]
    assert [each["area"] for each in areas] == ["north", "south"]
