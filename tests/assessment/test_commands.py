"""The command line and the Python interface, on a small invented stock."""

import json
import shutil
import subprocess
import sys

import arviz
import numpy as np
import pytest
import small_stock

from pop_assess import Assessment, InputError, NotConvergedError, Posterior, cli

RUNS = {
    "steep": {"group": "sensitivity", "parameters": {"h": 0.95}},
    "brief": {"sampling": {"draws": 30, "max_draws": 30}},
}
COMPOSITES = {"both": {"weights": {"base": 3, "steep": 1}}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return small_stock.write(
        tmp_path_factory.mktemp("sole") / "à moi", {"runs": RUNS, "composites": COMPOSITES}
    )


@pytest.fixture(autouse=True)
def _one_worker(monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")


@pytest.fixture
def command(capsys):
    def run(*arguments, status=0):
        assert cli.main([*map(str, arguments), "--json"]) == status
        return json.loads(capsys.readouterr().out, parse_constant=pytest.fail)

    return run


def test_the_promised_json_keys(command, folder):
    names = {
        "R0",
        "M_female",
        "M_male",
        "h",
        "B0",
        "B_current",
        "depletion",
        "MSY",
        "B_MSY",
        "u_MSY",
    }
    fit, sample = command("fit", folder), command("sample", folder)
    assert names <= fit["estimates"].keys() & sample["quantiles"].keys()
    assert (fit["converged"], fit["simulated_inputs"]) == (True, ["data"])
    assert fit["objective"] == pytest.approx(sum(fit["components"].values()))
    assert sample["converged"]
    assert (
        sample["max_rhat"] <= 1.01
        and sample["min_ess"] >= 400
        and sample["divergences"] <= 0.005 * sample["draws"]
    )
    spawning, B0, _ = small_stock.population(small_stock.multipliers())
    low, median, high = sample["quantiles"]["depletion"]
    # A 90% interval is about three standard deviations wide.
    assert abs(spawning[-1] / B0 - median) < high - low < 0.2
    rows = command("advise", folder, "--catches", "0:1000:500", "--years", "2")["rows"]
    assert len(rows) == 7 * 3 * 3
    assert rows[0] == {"criterion": "B>0.4BMSY", "catch": 0, "year": 2020, "probability": 1}


@pytest.mark.parametrize("name", ["check", "fit", "sample", "advise", "simulate"])
def test_readable_output_carries_the_marks(name, folder, capsys):
    assert cli.main([name, str(folder)]) == 0
    printed = capsys.readouterr().out
    assert (
        "Invented Sole" in printed and "simulated data" in printed and "nan" not in printed.split()
    )


def test_help_check_and_stored_results_import_neither_jax_nor_the_sampler(command, folder):
    command("fit", folder), command("advise", folder)
    script = (
        "import contextlib, sys; from pop_assess.cli import main\n"
        "with contextlib.suppress(SystemExit): main(['--help'])\n"
        "assert not {'numpy', 'pandas'} & set(sys.modules)\n"
        "assert not any(main([name, sys.argv[1]]) for name in ('check', 'fit', 'sample', 'advise'))\n"
        "assert not {'jax', 'numba', 'nutpie', 'emcee', 'arviz'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script, folder], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()


def test_bad_input_exits_2_without_a_traceback(tmp_path, capsys):
    folder = small_stock.write(tmp_path, {"catch": {"tabel": "x"}})
    assert cli.main(["fit", str(folder)]) == 2
    captured = capsys.readouterr()
    assert captured.out == ""
    assert "stock.yml: line" in captured.err and "did you mean 'table'?" in captured.err


@pytest.mark.parametrize(
    "levels", [["--catches", "5:1:1"], ["--catches", "many"], ["--harvest-rates", "1.5"]]
)
def test_bad_levels_are_refused(command, folder, levels):
    assert command("advise", folder, *levels, status=2)["problems"]


def test_chains_that_have_not_converged_give_no_advice(command, folder):
    result = command("advise", folder, "--run", "brief", status=1)
    assert (result["converged"], result["rows"]) == (False, [])
    assert "Chains not converged" in result["marks"]
    with pytest.raises(NotConvergedError):
        Assessment(folder).run("brief").decision_table()


def test_a_catch_that_cannot_be_supplied_is_capped_and_reported(command, folder):
    shortfalls = command("advise", folder, "--catches", "100,100000")["shortfalls"]
    assert {(row["catch"], row["probability_capped"]) for row in shortfalls} == {(100_000, 1)}
    projected = Assessment(folder).run().projection([100, 100_000])
    np.testing.assert_allclose(projected.catch[0], 100)
    np.testing.assert_allclose(projected.exploitation[1], 0.8)


def test_every_level_meets_the_same_recruitments(folder):
    run = Assessment(folder).run()
    biomass = run.projection([0, 1, 500], years=12).spawning_biomass
    assert (np.diff(biomass[:, :, 1:], axis=0) < 0).all()
    np.testing.assert_allclose(
        run.projection([500], years=3).spawning_biomass[0], biomass[2, :, :4], rtol=1e-12
    )
    np.testing.assert_allclose(run.projection(harvest_rates=[0.1]).exploitation, 0.1)


def test_a_new_run_level_or_label_refits_nothing(folder, tmp_path, monkeypatch):
    before = Assessment(folder).run().decision_table()
    edits = {
        "runs": {"new": {"parameters": {"h": 0.5}}},
        "projections": {"catches": [0, 250, 500, 1000]},
    }
    edited = small_stock.write(tmp_path, edits | {"fleets": {"trawl": {"label": "Otter trawl"}}})
    monkeypatch.setattr("pop_assess.jobs.completed", lambda *_: pytest.fail("refitted"))
    after = Assessment(edited).run().decision_table()
    assert after[after["catch"] != 250]["probability"].tolist() == before["probability"].tolist()


def test_a_changed_catch_or_seed_is_never_served_from_the_cache(folder, tmp_path):
    (edited := tmp_path / "edited").mkdir()
    for path in folder.iterdir():
        (edited / path.name).write_text(path.read_text().replace("2019,450.0", "2019,900.0"))
    before, after = Assessment(folder).run(), Assessment(edited).run()
    assert after.estimates["u_current"] == pytest.approx(2 * before.estimates["u_current"], rel=0.1)
    first, second = (
        Assessment(folder, {"sampling": {"seed": seed}}).run("brief").draws for seed in (1, 2)
    )
    assert not np.array_equal(first, second)


def test_a_composite_is_its_runs_in_proportion(command, folder):
    assessment = Assessment(folder)
    pooled = assessment.composite()
    assert (pooled.quantities["h"] == 0.95).mean() == pytest.approx(0.25, abs=0.001)
    base, steep = (
        assessment.run(name).decision_table()["probability"] for name in ("base", "steep")
    )
    rows = command("advise", folder, "--run", "both")["rows"]
    np.testing.assert_allclose(
        [row["probability"] for row in rows], 0.75 * base + 0.25 * steep, atol=0.02
    )
    assert not assessment.composite(weights={"base": 1, "brief": 1}).gives_advice


def test_a_saved_fit_opens_in_arviz_and_keeps_its_marks(command, folder, tmp_path):
    command("sample", folder, "--output", path := tmp_path / "fit é.nc")
    saved, original = Posterior.load(path), Assessment(folder).run().posterior
    assert np.array_equal(saved.values, original.values)
    assert saved.marks == ("Rests on simulated data",)
    R0 = arviz.from_netcdf(path).posterior["value"].sel(parameter="R0")
    assert np.array_equal(R0, original.values[:, :, original.names.index("R0")])
    assert (
        "already exists"
        in command("sample", folder, "--output", path, status=2)["problems"][0]["cause"]
    )
    # ArviZ keeps the first file open, and so HDF5 would go on reading that one.
    (path := tmp_path / "other.nc").write_bytes(b"not NetCDF")
    with pytest.raises(InputError, match="is not a posterior"):
        Posterior.load(path)


def test_simulated_tables_are_labelled_and_can_be_fitted(command, folder, tmp_path):
    shutil.copytree(folder, copy := tmp_path / "copy")
    command("simulate", folder, "--output", copy, "--seed", "5")
    assert (copy / "ages_simulated.csv").read_text().startswith("# Simulated, not observed")
    ages = {"ages": {"table": "ages_simulated.csv"}}
    survey = ages | {"index": {"table": "indices_simulated.csv"}}
    refit, truth = (
        Assessment(copy, {"fleets": {"trawl": ages}, "surveys": {"survey": survey}}).run(),
        Assessment(folder).run(),
    )
    assert (
        0
        < abs(refit.estimates["depletion"] - truth.estimates["depletion"])
        < 3 * truth.standard_errors["depletion"]
    )
    command("simulate", folder, "--output", copy, status=2)


def test_no_cache_stores_nothing(command, folder, empty_cache):
    assert command("fit", folder, "--no-cache")["converged"]
    assert not empty_cache.exists()


def test_verify_fails_a_value_outside_its_tolerance(command, tmp_path):
    folder = small_stock.write(tmp_path, {"simulated": None})
    (folder / "published").mkdir()
    (folder / "published" / "mode.csv").write_text("name,value\nh,0.75\nM_male,0.5\n")
    (checks := folder / "published" / "a.checks.yml").write_text(
        "- {check: model.mode, quantities: [h, M_male], tolerance: 0.1}"
    )
    rows = command("verify", folder, status=1)["rows"]
    assert [(row["published"], row["reproduced"], row["kind"], row["ok"]) for row in rows] == [
        (0.75, 0.75, "refit", True),
        (0.5, 0.25, "refit", False),
    ]
    checks.write_text("- {check: model.Path}")
    assert "there is no check" in command("verify", folder, status=2)["problems"][0]["cause"]
