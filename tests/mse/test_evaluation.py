import json

import numpy as np
import pytest
import small_stock

from pop_assess import NotConvergedError, cli
from pop_assess.assessment import trials
from pop_assess.assessment.evaluation import Evaluation
from pop_assess.errors import InputError
from pop_assess.mse import loop, performance
from pop_assess.mse.settings import Objectives
from pop_assess.verification import checks


def test_measures_as_by_hand():
    biomass = np.array([np.linspace(100, 30, 11), np.linspace(100, 200, 11), np.full(11, 50.0)])
    catch = np.array([[0.0] + [10.0] * 10, [20.0, 10.0] * 5 + [20.0], [0.0] * 11])
    outcome = loop.Outcome(biomass, catch, catch, catch, catch, np.full(3, 5), np.array([0, 0, 3]))
    sticks = performance.Yardsticks(*(np.full(3, x) for x in (400.0, 100, 40, 80)), 15, 1)
    found = {name: each.value for name, each in performance.measures(outcome, sticks).items()}
    expected = {
        **{"p_above_limit": 2 / 3, "p_above_upper": 1 / 3, "p_decline": 1 / 3},
        **{"final_depletion": 0.125, "final_status": 0.5, "p_ever_below_limit": 1 / 3},
        **{"catch_5": 10, "aav_5": 20, "aav_10": 10, "p_minimum_catch_5": 2 / 15},
        "failed_share": 0.2,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("summary", [performance.mean, performance.median, performance.chance])
def test_monte_carlo_errors_match_the_spread_of_repeats(summary):
    samples = np.random.default_rng(1).lognormal(0, 0.5, (600, 100))
    values, errors = np.array(
        [summary(x > 1.5 if summary is performance.chance else x) for x in samples]
    ).T
    assert errors.mean() == pytest.approx(values.std(), rel=0.1)


def test_weighting():
    each = {"a": {"x": performance.Measure(1, 0.4)}, "b": {"x": performance.Measure(5, 1.6)}}
    assert performance.weighted(each, {"a": 0.75, "b": 0.25})["x"] == pytest.approx((2, 0.5))


def test_the_tolerated_decline_is_linear_from_the_limit_to_bmsy():
    found = [
        performance.tolerated_decline(Objectives(), each, 0.4) for each in (0.2, 0.4, 0.7, 1.5)
    ]
    assert found == pytest.approx([0.05, 0.05, 0.275, 0.5])


def test_a_stock_is_rebuilt_only_once_it_stays_so():
    assert performance.first_reached(np.array([0, 0.6, 0.4, 0.5, 0.9]), 0.5) == 3
    assert performance.first_reached(np.array([0.6, 0.4]), 0.5) is None
    assert performance.first_reached(np.array([0.6, 0.7]), 0.5) == 0


def test_time_to_rebuild_is_when_the_trajectory_crosses_the_limit(variant):
    scenario = {"recruitment_sigma": 0, "start": {"status": 0.3, "years": [1952, 2018]}}
    evaluation = variant(2, scenario, last_year=2080)
    status, years = evaluation.envelope("no_fishing")[1], evaluation.years
    assert status[years == 2019] == pytest.approx(0.3)
    assert evaluation.years_to_rebuild("no_fishing") == years[status > 0.4][0] - 2020 > 0


def test_tuning_finds_the_edge_of_the_objective(variant):
    evaluation = variant(20)
    tuning = {"setting": "catch", "between": (0, 640), "objective": "decline", "steps": 7}
    evaluation.add("tuned", method="constant_catch", tune=tuning)
    tuned = evaluation.tune("tuned")
    evaluation.add("more", method="constant_catch", catch=tuned.value + 5)
    verdicts = evaluation.objectives(["tuned", "more"]).query("operating_model == 'weighted'")
    assert verdicts["meets_decline"].tolist() == [True, False]
    assert not evaluation.tune("more", **tuning | {"between": (600, 640)}).met
    assert evaluation.tune("more", **tuning | {"between": (0, 10)}).bounded
    with pytest.raises(InputError, match="does not apply"):
        evaluation.tune("more", setting="slope_up", between=(0, 1))


def test_a_replicate_does_not_depend_on_the_batches_count_or_horizon(variant, monkeypatch):
    whole = variant(7, last_year=2035).outcomes(["idx", "sp"])
    monkeypatch.setattr(trials, "BATCH", 2)
    for name, parts in variant(5).outcomes(["idx", "sp"]).items():
        assert parts["base"].catch == pytest.approx(whole[name]["base"].catch[:5, :12], rel=1e-9)


def test_two_workers_give_the_same_answer(variant, monkeypatch, tmp_path):
    monkeypatch.setattr(trials, "BATCH", 2)
    alone = variant().performance(["idx"])
    monkeypatch.setenv("POP_ASSESS_WORKERS", "2")
    monkeypatch.setenv("POP_ASSESS_CACHE", str(tmp_path))
    assert variant().performance(["idx"]).equals(alone)


def test_an_interrupted_run_resumes(variant, monkeypatch, empty_cache):
    monkeypatch.setattr(trials, "BATCH", 2)
    started, method = [], loop._method

    def interrupt_the_third(procedure, tool, state, streams):
        started.append(streams.replicates.start)
        if len(started) == 3:
            raise KeyboardInterrupt
        return method(procedure, tool, state, streams)

    monkeypatch.setattr(loop, "_method", interrupt_the_third)
    with pytest.raises(KeyboardInterrupt):
        variant(8).outcomes(["idx"])
    assert len(variant(8).outcomes(["idx"])["idx"]["base"].catch) == 8
    assert started == [0, 2, 4, 4, 6]


def test_a_stock_without_an_mse_section_gets_every_kind_of_procedure(tmp_path):
    sampling = {"chains": 2, "warmup": 50, "draws": 20, "max_draws": 20, "max_depth": 3}
    small_stock.write(tmp_path, {"sampling": sampling})
    with pytest.raises(NotConvergedError, match="chains have not converged"):
        Evaluation(tmp_path, replicates=2).performance()
    evaluation = Evaluation(tmp_path, replicates=2, regardless=True)
    found = evaluation.performance().query("operating_model == 'weighted'")
    found = found.pivot(index="procedure", columns="metric", values="value")
    assert np.isfinite(found.to_numpy()).all()
    assert len(evaluation.years) - 1 == max(np.ceil(1.5 * evaluation.generation_time), 10)
    assert found["final_depletion"].idxmax() == "no_fishing"
    assert found.loc["catch_at_age", "catch_10"] > 0 == found.loc["catch_at_age", "failed_share"]
    assert {"Chains not converged", "Rests on simulated data"} <= set(evaluation.marks())


def test_the_papers_thirteen_procedures_exist_in_both_areas(north, yelloweye):
    published = set(north.ensemble.assessment.table("published/mp_performance")["mp"])
    assert len(published) == 13
    assert published <= set(north.procedures) == set(Evaluation(yelloweye, "south").procedures)


@pytest.mark.parametrize(
    ("name", "count", "known"),
    [("reference_points", 24 + 144 + 2 + 20, 10), ("performance", 70, 6)],
)
def test_published_values_are_met_but_for_the_known_misses(yelloweye, name, count, known):
    comparisons, skipped = checks.run_all(yelloweye, name)
    assert (len(comparisons), skipped) == (count, [])
    assert [each.quantity for each in comparisons if each.ok is False] == []
    assert sum(each.result == "known_miss" for each in comparisons) <= known


def test_the_command(yelloweye, capsys):
    arguments = ["mse", str(yelloweye), "--replicates", "3", "--procedure", "idx"]
    assert cli.main([*arguments, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    rows = {(r["operating_model"], r["procedure"], r["metric"]): r["value"] for r in result["rows"]}
    assert len(rows) == len(result["rows"])
    assert rows["south/weighted", "idx", "first_tac"] == pytest.approx(107)
    assert result["marks"] == []
    assert cli.main([*arguments, "--area", "north"]) == 0
    assert "Operating model north/om4" in capsys.readouterr().out


def test_simulated_ages_mark_what_reads_them(north):
    assert north.marks(["caa"]) == ("Catch-at-age procedures rest on simulated ages",)


@pytest.mark.parametrize("command", ["fit", "sample", "advise"])
def test_a_stated_stock_cannot_be_fitted(yelloweye, command, capsys):
    assert cli.main([command, str(yelloweye)]) == 2
    assert "pop-assess mse" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("method: index_trend", "method: index", "mse.procedures.idx.method"),
        ("slope_up: 0.9", "slop_up: 0.9", "did you mean 'slope_up'"),
        ("slope_up: 0.9", "catch: 90", "does not apply to the method index_trend"),
        ("run: north_om2", "run: north_om9", "is not a run"),
        ("run: north_om2", "run: south", "must have the surveys"),
        ("overages: {fsc: 2}", "overages: {fcs: 2}", "is not a sector"),
        ("last_year: 2076", "last_year: 2022", "must be from 2029"),
        ("replicates: 100", "replicates: 100000000", "mse.replicates"),
        ("method: no_fishing", "method: function", "given in Python"),
        ("biomass: 4500, years: [1952", "biomass: 45, years: [2001", "allow more years"),
        ("a50: 6.7", "a50: 67", "`a95` must be above"),
        ("area: north}", "area: nort}", "did you mean 'north'"),
    ],
)
def test_bad_settings_exit_with_their_cause(edited, capsys, old, new, message):
    assert cli.main(["mse", str(edited(old, new)), "--replicates", "2", "--procedure", "idx"]) == 2
    assert message in capsys.readouterr().err


def test_check_reads_the_section_of_every_area(edited, capsys):
    assert cli.main(["check", str(edited("run: south_om3", "run: south_om9"))]) == 2
    assert "'south_om9' is not a run" in capsys.readouterr().err


def test_unknown_names_are_refused(yelloweye, capsys):
    assert cli.main(["mse", str(yelloweye), "--procedure", "idxx"]) == 2
    assert cli.main(["mse", str(yelloweye), "--area", "east"]) == 2
    assert "did you mean 'idx'" in capsys.readouterr().err
