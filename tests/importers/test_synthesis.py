"""Stock Synthesis folders: an invented one, and the public ones where the outside files are there."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
import synthesis_model
from hypothesis import given, settings
from hypothesis import strategies as st

from pop_assess import Assessment, Diagnosis, Evaluation, InputError, cli, models
from pop_assess.inference import fitting, samplers, tuning
from pop_assess.verification import synthesis

#: What Stock Synthesis 3.30 wrote when it fitted the invented model; the summary is cut short.
RESULTS = Path(__file__).parent.parent / "fixtures" / "synthesis"
WITH_RESULTS = [
    *("dfo/2021_YMR_CST_Base_R71_71.01", "dfo/2021_YMR_CST_Base_R75_75.01"),
    *("dfo/2021_YMR_CST_Sens_S11.R88_88.01", "dfo/2023_POP_3CD_R25v1_25.01"),
    *("dfo/2023_POP_5ABC_R24v1_24.01", "dfo/2023_POP_5DE_R26v1_26.01"),
    *("dfo/2023_POP_CST_Base_R21v3_21.01", "dfo/2023_POP_CST_Sens_S01.R17v18_17.00"),
    *("dfo/2024_YTR_BC_Base_B1.R02v2_02.01", "dfo/2024_YTR_BC_Sens_S01.R10v2_10.01"),
    *("dfo/2024_YTR_BC_Sens_S08.R13v2_13.01", "hake/hake_2025", "test-models/Hake_2018"),
]
BETTER_MODES = [WITH_RESULTS[0], WITH_RESULTS[7]]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    written = synthesis_model.write(tmp_path_factory.mktemp("models") / "small")
    return shutil.copytree(RESULTS, written, dirs_exist_ok=True)


def command(capsys, *arguments):
    status = cli.main([*map(str, arguments), "--json"])
    return status, json.loads(capsys.readouterr().out)


def problems(path):
    with pytest.raises(InputError) as caught:
        Assessment(path).run()
    return [str(each).removeprefix(f"{path}{os.sep}") for each in caught.value.problems]


def line_of(path, text):
    return next(at for at, line in enumerate(path.read_text().splitlines(), 1) if text in line)


def test_verify_matches_stock_synthesis_in_replay_and_refit(folder, capsys):
    status, result = command(capsys, "verify", folder)
    assert status == 0
    assert {row["result"] for row in result["rows"]} == {"within"}
    compared = {row["quantity"] for row in result["rows"] if row["published"]}
    assert {"Survey", "Age_comp", "Recruitment", "Parm_priors", "Parm_devs", "MSY (t)"} < compared
    assert sum(row["kind"] == "refit" for row in result["rows"]) == 3


def test_verify_fails_once_the_files_no_longer_give_those_results(tmp_path, capsys):
    changed = synthesis_model.write(tmp_path, ("5 1 1.7", "5 1 1.75"))
    status, result = command(
        capsys, "verify", shutil.copytree(RESULTS, changed, dirs_exist_ok=True)
    )
    missed = {row["quantity"] for row in result["rows"] if row["result"] == "outside"}
    assert status == 1
    assert missed >= {"Age_comp", "TOTAL_LogL", "Objective at our mode"}
    assert "Survey" not in missed


def test_a_replay_is_marked_and_gives_the_unit(folder, capsys):
    status, result = command(capsys, "fit", folder, "--replay")
    theirs = synthesis.Replay(folder).translation.files.summary
    assert (status, result["spawning_unit"]) == (0, "model units")
    assert "Replay" in result["marks"][0]
    fitted = command(capsys, "fit", folder)[1]
    assert fitted.keys() < result.keys()
    for each in (result, fitted):
        assert each["objective"] == pytest.approx(theirs["TOTAL_LogL"], abs=1e-3)
    assert result["standard_errors"] == pytest.approx(fitted["standard_errors"], rel=0.01, abs=1e-6)
    assert result["estimates"]["B0"] == pytest.approx(theirs["SSB_Virgin"], rel=1e-5)
    assert result["estimates"]["mature_B0"] > 2 * result["estimates"]["B0"]


def test_new_writes_a_stock_file_that_gives_the_same_fit(folder, tmp_path, capsys):
    assert command(capsys, "new", tmp_path, "--from", folder)[0] == 0
    imported, written = Assessment(folder).run(), Assessment(tmp_path).run()
    assert (written.config.format, written.warnings) == (2, ())
    assert written.stock.parameters == imported.stock.parameters
    assert written.mode.objective == pytest.approx(imported.mode.objective, abs=1e-9)
    assert written.estimates == pytest.approx(imported.estimates)


def test_every_refusal_is_listed_with_its_file_line_and_name(tmp_path):
    changes = {
        "starter.ss": ("0 # retrospective", "-2 # retrospective", "retrospective year"),
        "small.dat": ("1 # spawning month", "5 # spawning month", "month of spawning"),
        "small.ctl": ("3 # stock-recruit curve", "2 # stock-recruit curve", "stock-recruit curve"),
    }
    regime = synthesis_model.fixed(0, "regime"), synthesis_model.fixed(0.2, "regime")
    synthesis_model.write(tmp_path, regime, *(each[:2] for each in changes.values()))
    expected = [(file, new, name) for file, (_, new, name) in changes.items()]
    assert [each.partition(": not supported")[0] for each in problems(tmp_path)] == [
        f"{file}: line {line_of(tmp_path / file, text)}, {name}"
        for file, text, name in (*expected, ("small.ctl", "# regime", "regime"))
    ]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("12 # oldest age", "100000 # oldest age", "oldest age: 100000 is not between 2 and 300"),
        ("4 # fleets", "1e9 # fleets", "is not between 1 and 100"),
        ("2 6 70", "1e-9 6 70", "should give from 2 to 500 bins"),
        ("0 # tags", "none # tags", "tags: should be a number, not 'none'"),
        ("\n2.9\n", "\n", "small.ctl: line"),
        ("small.dat", "other.dat", "has no other.dat"),
        ("3.30", "999", "should be 3.30"),
        ("1 # platoons", "3 # platoons", "not supported: platoons"),
        ("15 0 0 1", "15 0 0 3", "must mirror an earlier fleet"),
        ("5 14 9 9 2 6 1", "14 5 9 9 2 6 1", "parameters.log_R0: the lower bound 14"),
    ],
)
def test_faults_are_explained(tmp_path, old, new, message):
    assert message in " ".join(problems(synthesis_model.write(tmp_path, (old, new))))


def test_settings_without_effect_are_noted(folder):
    notes = " ".join(map(str, Assessment(folder).reading().notes))
    for words in ("control rule", "iterations of the hybrid method", "1 such rows are not fitted"):
        assert words in notes


def test_files_are_found_in_any_case_and_with_windows_line_ends(folder, tmp_path):
    for name, text in synthesis_model.files().items():
        (tmp_path / name.upper()).write_bytes(text.replace("\n", "\r\n").encode("cp1252"))
    ours, theirs = (Assessment(each).run().stock for each in (tmp_path / "STARTER.SS", folder))
    assert ours.parameters == theirs.parameters
    np.testing.assert_array_equal(ours.catch, theirs.catch)


WORDS = (
    "",
    "0",
    "1",
    "2",
    "3",
    "-1",
    "5",
    "0.5",
    "-999",
    "-9999",
    "999",
    "1e25",
    "x",
    "1 1",
    "nan",
)


@settings(max_examples=100)
@given(st.integers(0, 2**32))
def test_damaged_files_give_a_stock_or_a_clear_error(tmp_path_factory, seed):
    generator, path = np.random.default_rng(seed), tmp_path_factory.getbasetemp() / "damaged"
    texts = synthesis_model.files()
    name = generator.choice([*texts], p=[0.08, 0.12, 0.25, 0.55])
    lines = [line.partition("#")[0].split() for line in texts[name].splitlines()]
    for _ in range(generator.integers(1, 3)):
        line = lines[generator.integers(len(lines))]
        line[generator.integers(min(len(line), 14))] = generator.choice(WORDS)
    synthesis_model.write(path)
    (path / name).write_text("\n".join(map(" ".join, lines)), encoding="utf-8")
    try:
        stock = Assessment(path).run().stock
    except InputError as error:
        assert all(each.file.startswith(str(path)) and each.cause for each in error.problems)
    else:
        values = np.array([each.initial for each in stock.parameters])
        assert models.build(stock).objective(values)[1].shape == values.shape


def test_draws_have_the_whole_bias_adjustment_and_the_mode_its_ramp(folder):
    run = Assessment(folder, {"recruitment": {"centred": False}}).run()
    density = samplers.posterior_density(run.stock, None)
    at_mode = np.array([each.initial for each in run.stock.parameters])
    drawn = density.values(density.coordinates(at_mode))
    logs = models.build(run.stock).states(np.array([at_mode, drawn])).trajectories
    shares = logs["recruitment_deviation"] / (-(0.6**2) / 2)
    # The ramp's years are 1986, 1994, 2005 and 2009, and the model starts in 1991.
    np.testing.assert_allclose(shares[0, [0, 9, 16, 19]], [0.5, 0.8, 0.4, 0], atol=1e-12)
    np.testing.assert_allclose(shares[1], 1)


@pytest.mark.parametrize("name", WITH_RESULTS)
def test_public_models_replay_and_refit(sources, name):
    found = synthesis.compare(sources / "stock-synthesis" / name)
    results = {kind: {c.result for c in found if c.kind == kind} for kind in ("replay", "refit")}
    assert results["replay"] == {"within"}
    assert results["refit"] - {"within"} == ({"known_miss"} if name in BETTER_MODES else set())


def test_pacific_ocean_perch_spawn_as_fish_and_are_also_weighed(sources):
    replay = synthesis.Replay(sources / "stock-synthesis" / WITH_RESULTS[4])
    assert replay.run.stock.spawning_unit == "thousand mature females"
    assert [round(replay.derived[0][name]) for name in ("B0", "mature_B0")] == [59_722, 66_933]


@pytest.mark.parametrize("species", ["YMR", "POP", "YTR"])
def test_every_dfo_run_is_read_and_nearly_all_converge(sources, species):
    folders = sorted((sources / "stock-synthesis" / "dfo").glob(f"*_{species}_*"))
    runs = [Assessment(each).run() for each in folders]
    modes = [fitting.fit(run.stock, run.config.reweighting)[1] for run in runs]
    assert len(modes) > 30
    assert sum(not each.converged for each in modes) <= 1


@pytest.mark.parametrize("name", BETTER_MODES)
def test_stock_synthesis_agrees_that_our_mode_is_a_better_one(sources, tmp_path, name):
    if not (program := os.environ.get("SS3")):
        pytest.skip("needs Stock Synthesis: set SS3 to its path")
    source = sources / "stock-synthesis" / name
    replay, mode = synthesis.Replay(source), Assessment(source).run().mode
    for each in replay.translation.files.paths:
        (tmp_path / each.name).write_bytes(each.read_bytes())
    (tmp_path / "ss3.par").write_text(replay.parameter_file(mode.values))
    lines = (tmp_path / "starter.ss").read_text().splitlines()
    lines[replay.translation.files.starter.tokens.lines["source of initial values"] - 1] = "1"
    (tmp_path / "starter.ss").write_text("\n".join(lines) + "\n")
    options = ["-nohess", "-phase", "50", "-maxfn", "5"]
    subprocess.run([program, *options], cwd=tmp_path, check=True, capture_output=True)
    theirs = synthesis.Replay(tmp_path).translation.files.summary["TOTAL_LogL"]
    assert theirs == pytest.approx(replay.components(mode.values)["TOTAL_LogL"], abs=0.02)
    assert theirs < replay.translation.files.summary["TOTAL_LogL"] - 0.2


@pytest.fixture(scope="module")
def briefly(folder):
    short = {"warmup": 60, "draws": 20, "max_draws": 20, "chains": 2}
    return Assessment(folder, {"sampling": short, "mse": {"last_year": 2020}})


def test_diagnostics_refit_the_imported_model(briefly):
    diagnosis = Diagnosis(briefly.run(), starts=2, peels=2, replicates=2)
    assert diagnosis.jitter["converged"].all()
    assert abs(diagnosis.mohns_rho["spawning_biomass"]) < 0.5
    assert list(diagnosis.profiles) == ["log_R0", "M_at_2", "h"]
    assert len(diagnosis.self_test)


def test_the_closed_loop_carries_on_each_draws_own_history(briefly):
    evaluation = Evaluation(briefly, replicates=2, regardless=True)
    drawn = briefly.run().trajectories["spawning_biomass"].to_numpy()
    (history,) = evaluation.history.values()
    for replicate in history.to_numpy():
        assert np.abs(drawn / replicate - 1).max(axis=1).min() < 1e-9
    evaluation.add("refit", method="catch_at_age", interval=3)
    (outcome,) = evaluation.outcomes(["refit"])["refit"].values()
    assert (outcome.catch > 0).all()
    assert not evaluation.failures(["refit"])["failures"].sum()


def test_areas_share_the_whole_stocks_reference_points_as_they_share_B0(folder):
    found = Assessment(folder).run().estimates
    for name in ("MSY", "B_MSY"):
        parts = [found[f"{name}[area_{at}]"] / found[name] for at in (1, 2)]
        assert parts == pytest.approx([found[f"B0[area_{at}]"] / found["B0"] for at in (1, 2)])
    assert found["u_MSY[area_2]"] < found["u_MSY"] < found["u_MSY[area_1]"]


def test_chains_start_from_the_mode_although_their_bias_adjustment_is_another(sources):
    run = Assessment(sources / "stock-synthesis" / WITH_RESULTS[6]).run()
    peak = tuning.initial_whitening(run.stock, run.mode)[0]["peak"]
    assert run.model.states(peak[None]).quantities["u_max"][0] < 1.5 * run.estimates["u_max"]


def test_an_estimated_sigma_is_stock_synthesiss_and_each_draw_projects_with_its_own(tmp_path):
    line = f"0.05 2 0.6 0.6 0.1 6 3 {synthesis_model.STILL}"
    run = Assessment(
        synthesis_model.write(tmp_path, (synthesis_model.fixed(0.6, "sigma"), line))
    ).run()
    # Stock Synthesis 3.30 gave these for the same files.
    assert run.mode.objective == pytest.approx(92.1407, abs=1e-3)
    assert run.estimates["sigma_R"] == pytest.approx(0.668633, rel=1e-3)
    draws = np.array([run.mode.values] * 2)
    draws[1, run.stock.positions["sigma_R"]] = 1.0
    sigmas = np.array([run.estimates["sigma_R"], 1.0])
    logs = np.log(run.model.future_multipliers(draws, np.ones((2, 1))))[:, 0]
    np.testing.assert_allclose(logs, sigmas - sigmas**2 / 2)
