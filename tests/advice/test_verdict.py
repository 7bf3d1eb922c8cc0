"""The verdict on invented stocks: each fault that it must name, and the sound stocks beside them."""

import ast
import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from pop_assess import Assessment, NotConvergedError, cli
from pop_assess.advice import verdict as package
from pop_assess.advice.verdict import fishing, size
from pop_assess.assessment.evaluation import Evaluation
from pop_assess.diagnostics.tail.laplace import LONGEST_STEP
from pop_assess.diagnostics.tail.marginal import Marginal, Scale
from pop_assess.inputs.document import merge
from pop_assess.report import comparisons
from pop_assess.report import verdict as report
from pop_assess.report.language import catalogue

STOCKS = Path(__file__).parents[1] / "fixtures" / "verdict"
LOG_UNIFORM = {"parameters": {"R0": {"initial": 100, "bounds": [5, 1e4], "prior": "log_uniform"}}}
ROOMY = {"parameters": {"R0": {"bounds": [500, 1e6]}}}
FLAT = {"index": [1020.0, 980.0] * 5}


@pytest.fixture(autouse=True)
def _one_worker(monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    monkeypatch.delenv("QUARTO_PROFILE", raising=False)


@pytest.fixture
def write(tmp_path_factory):
    """A stock with other settings, and with `TABLE={column: values}` laid over its tables."""

    def changed(name, settings=None, **tables):
        folder = shutil.copytree(STOCKS / name, tmp_path_factory.mktemp(name) / "stock")
        given = yaml.safe_load((folder / "stock.yml").read_text(encoding="utf-8"))
        (folder / "stock.yml").write_text(yaml.safe_dump(merge(given, settings or {})))
        for table, columns in tables.items():
            path = folder / f"{table}.csv"
            pd.read_csv(path).assign(**columns).dropna(axis=1).to_csv(path, index=False)
        return folder

    return changed


def judged(folder):
    """The codes that refuse advice at the mode, and those that mark it."""
    found = Assessment(folder).run().mode_verdict
    return {each.code for each in found.reasons}, {each.code for each in found.cautions}


def command(capsys, *arguments):
    status = cli.main([*map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def bounded(low, high):
    return {"parameters": {"R0": {"initial": (low * high) ** 0.5, "bounds": [low, high]}}}


def with_catch(year, times):
    return {"catch": lambda rows: rows["catch"] * np.where(rows["year"] == year, times, 1)}


# The weight of the plateau


def quadrature(run, high, mortalities):
    """Log R0, and the posterior mass at each, summed over M and integrated over log q."""
    stock, (series,) = run.stock, run.stock.index_series
    edges = np.linspace(np.log(10), np.log(high), 700)
    logs, values = (edges[1:] + edges[:-1]) / 2, run.mode.values.copy()
    R0, M, q = (stock.positions[name] for name in ("R0", "M", "log_q[survey]"))
    # The objective is a parabola in log q of constant curvature, so its integral is by its least.
    curvature, least = (series.log_sd**-2).sum(), []
    for values[R0] in np.exp(logs):
        for values[M] in mortalities:
            objective, gradient = run.model.objective(values)
            least.append(objective - gradient[q] ** 2 / curvature / 2)
    heights = np.exp(min(least) - np.reshape(least, (len(logs), -1))).sum(axis=1)
    return logs, heights * np.exp(logs)


@pytest.mark.parametrize("cv", [0.18, 0.2, 0.21, 0.25])
def test_the_plateau_weighs_what_quadrature_says(write, cv):
    run = Assessment(write("rockfish", index={"cv": cv})).run()
    logs, mass = quadrature(run, 1e7, [0.06])
    far = logs > np.log(10 * run.estimates["R0"])
    odds = run.size_marginal.far_tail / (1 - run.size_marginal.far_tail)
    assert odds == pytest.approx(mass[far].sum() / mass[~far].sum(), rel=0.03)


def test_so_does_the_part_beyond_a_bound_when_mortality_is_estimated(write):
    M = {
        "initial": 0.06,
        "bounds": [0.02, 0.1],
        "prior": {"type": "normal", "mean": 0.06, "sd": 0.01},
    }
    run = Assessment(write("rockfish", merge(bounded(45, 65), {"parameters": {"M": M}}))).run()
    logs, mass = quadrature(run, 130, np.arange(0.021, 0.1, 0.002))
    below, within, above = np.histogram(np.exp(logs), [22.5, 45, 65, 130], weights=mass)[0]
    exact = below / (below + within), above / (above + within)
    assert run.size_marginal.kept_out == pytest.approx(exact, abs=0.02)
    assert min(exact) > 0.1


# The stock's size


@pytest.mark.parametrize("seed", [1, 2, 3])
@pytest.mark.parametrize(
    ("name", "tables", "reason"),
    [
        ("rockfish", {"index": {"cv": 0.25}}, "The ceiling on R0 decides"),
        ("rockfish", {}, "65% of the posterior lies on a plateau"),
        ("flounder", {}, "The upper bound of R0, 50,000, decides"),
    ],
)
def test_a_bound_that_decides_gives_no_advice(write, capsys, name, tables, reason, seed):
    status, result = command(capsys, "advise", write(name, **tables), "--seed", seed)
    assert (status, result["gives_advice"], result["rows"]) == (1, False, [])
    assert reason in result["reasons"][0] and "status" not in result
    assert any(mark.startswith("No advice") for mark in result["marks"])


def test_the_remedies_work(write):
    assert judged(write("rockfish", LOG_UNIFORM)) == (set(), set())
    assert judged(write("flounder", ROOMY)) == (set(), set())
    run = Assessment(write("rockfish", LOG_UNIFORM)).run()
    assert run.verdict.findings == () and run.median("depletion") == pytest.approx(0.29, abs=0.03)


@pytest.mark.parametrize(
    ("settings", "cv", "expected"),
    [
        ({}, 0.15, (set(), set())),
        ({}, 0.18, (set(), {"far_tail"})),
        (bounded(30, 100), 0.15, (set(), set())),
        (bounded(30, 58.5), 0.15, (set(), {"upper_bound"})),
        (bounded(30, 54), 0.15, ({"upper_bound"}, set())),
        (bounded(52, 200), 0.15, ({"lower_bound"}, set())),
        (bounded(100, 200), 0.15, ({"lower_bound"}, set())),
        ({"parameters": {"R0": 53}}, 0.25, (set(), set())),
    ],
)
def test_a_bound_counts_by_what_it_keeps_out(write, settings, cv, expected):
    assert judged(write("rockfish", settings, index={"cv": cv})) == expected


def test_an_index_without_a_trend_does_not_identify_the_size(write):
    assert "size" in judged(write("rockfish", LOG_UNIFORM, index=FLAT))[0]
    # A floor under catchability is a ceiling by another name.
    floor = {"surveys": {"survey": {"index": {"log_q": {"initial": 0, "bounds": [-2, 3]}}}}}
    run = Assessment(write("rockfish", floor, index=FLAT)).run()
    assert "lower bound of log_q[survey]" in str(run.mode_verdict.reasons[0])
    known = {"initial": -1, "prior": {"type": "normal", "mean": -1, "sd": 0.2}}
    surveyed = merge(LOG_UNIFORM, {"surveys": {"survey": {"index": {"log_q": known}}}})
    assert judged(write("rockfish", surveyed, index=FLAT)) == (set(), set())


def delay_difference(write, settings=None, **tables):
    folder = write("rockfish", **tables)
    given = {
        "format": 1,
        "name": "Invented Cod",
        "model": "delay_difference",
        "years": {"first": 1980, "last": 2019},
        "catch": {"table": "catch.csv"},
        "biology": {
            "recruitment_age": 4,
            "walford": {"alpha": 0.3, "rho": 0.9, "recruit_weight": 1},
        },
        "parameters": {"h": 0.7, "M": 0.1},
        "recruitment": {"sigma": 0.2},
        "indices": {"survey": {"table": "index.csv"}},
        "msy": {"method": "equilibrium"},
    }
    (folder / "stock.yml").write_text(yaml.safe_dump(merge(given, settings or {})))
    return folder


def test_a_model_with_log_R0_is_judged_alike(write):
    assert judged(delay_difference(write, index={"cv": 0.1})) == (set(), set())
    assert "size" in judged(delay_difference(write, index=FLAT))[0]
    low = {"parameters": {"log_R0": {"initial": 2, "bounds": [0, 2.5]}}}
    assert "upper_bound" in judged(delay_difference(write, low, index={"cv": 0.1}))[0]
    assert "catch" in judged(delay_difference(write, {"parameters": {"log_R0": -1}}))[0]
    short = {"reference_points": {"max_rate": 0.05}}
    assert judged(delay_difference(write, short, index={"cv": 0.1})) == (set(), {"u_MSY"})


def test_chains_that_miss_a_second_peak_are_caught(write):
    scale = Scale.of(Assessment(write("rockfish")).run().stock)
    logs, draws = np.linspace(2, 8, 121), np.zeros((1000, scale.place + 1))
    draws[:, scale.place] = np.exp(stats.norm.ppf(np.linspace(0.001, 0.999, 1000), 4, 0.1))
    for share, refusals in [(0.01, []), (0.2, [False]), (0.9, [True])]:
        density = (1 - share) * stats.norm.pdf(logs, 4, 0.1) + share * stats.norm.pdf(
            logs, 5.5, 0.1
        )
        marginal = Marginal(logs, np.log(density), np.exp(logs), 4, 2, 8)
        found = size.in_draws(scale, marginal, draws, draws[:, scale.place])
        assert [each.refuses for each in found] == refusals
        assert marginal.trough == pytest.approx(4.75, abs=0.05)


# The catch, the reference points and the defaults


def test_a_catch_that_is_not_taken_gives_no_advice(write):
    folder = write("rockfish", {"parameters": {"R0": 53}}, catch=with_catch(2019, 100))
    run = Assessment(folder).run()
    (reason,) = run.mode_verdict.reasons
    assert "cannot take the recorded catch of 2019" in reason.cause
    # The cap is 0.8 of the fish that the fleet could catch.
    available = run.mode_trajectory("vulnerable_biomass").set_index("year")["estimate"][2019]
    assert f"takes {0.8 * available:.0f} t" in reason.cause


def test_a_stock_that_is_stretched_to_supply_one_catch_is_marked(write):
    assert judged(write("flounder", ROOMY, catch=with_catch(2022, 10))) == (set(), {"catch"})


def test_a_search_that_ends_on_its_limit_is_marked(write, capsys):
    status, result = command(capsys, "fit", write("sole"))
    assert (status, result["gives_advice"], result["estimates"]["u_MSY"]) == (0, True, 0.8)
    assert "At the end of its search: u_MSY" in result["marks"]
    assert any("reference_points.max_rate" in each for each in result["warnings"])


def test_the_share_of_draws_at_the_limit_is_given(write):
    h = {"initial": 0.7, "bounds": [0.5, 0.9]}
    settings = {"parameters": {"h": h}, "reference_points": {"max_rate": 0.09}}
    run = Assessment(write("rockfish", merge(LOG_UNIFORM, settings))).run()
    share = (run.quantities["u_MSY"] == 0.09).mean()
    (caution,) = (each for each in run.verdict.cautions if each.code == "u_MSY")
    assert 0.05 < share < 0.95 and f"in {share:.0%} of the draws" in caution.cause
    assert run.gives_advice


def test_another_parameter_on_a_bound_and_an_input_warning_are_marked(write):
    tight = {"parameters": {"M": {"initial": 0.15, "bounds": [0.1, 0.2], "prior": "uniform"}}}
    run = Assessment(write("flounder", merge(ROOMY, tight))).run()
    assert "On a bound: M" in run.mode_marks and run.mode_verdict.gives_advice
    run = Assessment(write("flounder", ROOMY, survey={"cv": 15})).run()
    assert run.warnings and "The inputs drew warnings" in run.mode_marks


@pytest.mark.parametrize(
    ("since", "age", "stated", "marked"),
    [(2019, 3, None, True), (2018, 3, None, False), (2019, 9, None, False), (2019, 3, 1, False)],
)
def test_an_allocation_from_one_odd_year_is_marked_if_it_matters(write, since, age, stated, marked):
    settings = {
        "fleets": {"line": {"selectivity": {"shape": "logistic", "a50": age, "spread": 4}}},
        "projections": {"allocation": stated and {"trawl": stated}},
    }
    shares = {
        "line": lambda rows: rows["catch"] * np.where(rows["year"] >= since, 0.9, 0.1),
        "trawl": lambda rows: rows["catch"] - rows["line"],
        "catch": None,
    }
    folder = write("rockfish", merge(LOG_UNIFORM, settings), catch=shares)
    assert ("allocation" in judged(folder)[1]) == marked


def test_a_closed_loop_that_starts_from_an_odd_catch_is_marked(write):
    assert not list(fishing.starting_catch(Assessment(write("rockfish")).run().stock))
    evaluation = Evaluation(write("rockfish", LOG_UNIFORM, catch=with_catch(2019, 0.1)))
    assert "starting_catch" in evaluation.verdict(["index_trend"])
    assert "starting_catch" not in evaluation.verdict(["recent_catch"])


# One verdict, wherever it is asked for


def test_everything_heeds_the_verdict(write, capsys):
    pooled = {
        "runs": {"sound": LOG_UNIFORM},
        "composites": {"both": {"weights": {"base": 1, "sound": 1}}},
    }
    folder = write("rockfish", pooled)
    assessment = Assessment(folder)
    run, reasons = assessment.run(), command(capsys, "advise", folder)[1]["reasons"]
    for name, status in (("fit", 0), ("sample", 0), ("mse", 1)):
        found, result = command(capsys, name, folder)
        assert (found, result["gives_advice"], result["reasons"]) == (status, False, reasons)
    status, result = command(capsys, "advise", folder, "--run", "both")
    assert (status, result["reasons"]) == (1, [f"Run base: {each}" for each in reasons])
    for ask in (run.decision_table, assessment.composite().projection, Evaluation(folder).outcomes):
        with pytest.raises(NotConvergedError, match="ceiling on R0"):
            ask()
    assert len(run.regardless().decision_table()) and not run.regardless().gives_advice
    assert "`prior: log_uniform`" in report.refusal(run.verdict, "")
    table = comparisons.status_table([run, assessment.run("sound")])
    assert table.frame["healthy"].isna().tolist() == [True, False]
    assert table.marks[-1] == "† No advice: the ceiling on R0 decides the answer"


def test_a_draft_excuses_only_its_short_chains(write, monkeypatch):
    monkeypatch.setenv("QUARTO_PROFILE", "draft")
    assert not Assessment(write("rockfish")).run().gives_advice
    brief = {"sampling": {"draws": 30, "max_draws": 30}}
    run = Assessment(write("rockfish", LOG_UNIFORM), brief).run()
    assert run.gives_advice and "Chains not converged" in run.marks


def test_umbrella_chains_give_the_whole_posterior_and_its_main_peak(write, empty_cache):
    run = Assessment(write("rockfish", {"sampling": {"sampler": "umbrella", "draws": 600}})).run()
    logs, mass = quadrature(run, 1e7, [0.06])
    for part, ceiling in ((run, 1e7), (run.main_peak, run.main_peak.ceiling)):
        assert part.converged and not part.gives_advice
        kept = np.where(logs < np.log(ceiling), mass, 0)
        below = [kept[logs < np.log(each)].sum() / kept.sum() for each in part.quantiles["R0"]]
        assert below == pytest.approx([0.05, 0.5, 0.95], abs=0.04)
    assert len(list((empty_cache / "tails").glob("*.npz"))) == 1, "one set of chains serves both"
    between = (logs > np.log(run.estimates["R0"])) & (logs < np.log(1e5))
    # The trough is taken at the lowest value traced, and those are a step apart.
    assert np.log(ceiling) == pytest.approx(logs[between][mass[between].argmin()], abs=LONGEST_STEP)


def test_every_mark_has_french(root, write):
    headings = {
        node.value
        for file in Path(package.__file__).parent.glob("*.py")
        for call in ast.walk(ast.parse(file.read_text(encoding="utf-8")))
        for part in (
            call.args[2:3]
            if getattr(getattr(call, "func", None), "id", "") == "Finding"
            else getattr(call, "values", []) * isinstance(call, ast.Dict)
        )
        for node in ast.walk(part)
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    }
    assert len(headings) > 15 and headings - set(catalogue(root)) == set()
    refusal = report.french_refusal(Assessment(write("flounder")).run().verdict)
    assert refusal.endswith("aucun avis : la borne supérieure de R0 détermine le résultat.")
