"""`--set`, `compare`, tables, and the options of `advise`."""

import json

import openpyxl
import pandas as pd
import pytest
import small_stock

from pop_assess import Assessment, InputError, cli

RUNS = {"steep": {"parameters": {"h": 0.95}}, "=1+1": {"parameters": {"h": 0.95}}}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return small_stock.write(tmp_path_factory.mktemp("sole"), {"runs": RUNS})


@pytest.fixture
def command(capsys, folder, monkeypatch):
    monkeypatch.setenv("POP_ASSESS_WORKERS", "1")
    monkeypatch.chdir(folder)

    def run(*arguments, status=0, as_json=True):
        assert cli.main([*map(str, arguments), *["--json"] * as_json]) == status
        printed = capsys.readouterr().out
        return json.loads(printed, parse_constant=pytest.fail) if as_json else printed

    return run


def test_a_setting_is_the_same_as_an_edit(command):
    edited = command("fit", "--run", "steep")["estimates"]
    for typed in ("parameters.h=0.95", "h=9.5e-1"):
        result = command("fit", "--set", typed)
        assert (result["estimates"], result["set"]) == (edited, [typed])
    assert command("fit", "--set", "simulated=null")["simulated_inputs"] == []


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["h"], "should be like"),
        (["h=[1"], "not valid YAML"),
        (["reweigting.iterations=2"], "did you mean 'reweighting'"),
        (["sampling.draws=many"], "integer"),
        (["surveys.servey=null"], "did you mean 'survey'"),
        (["runs.steep.parameters.h=0.5"], "choose the run"),
        (["h=0.5", "parameters.h=0.6"], "already set"),
    ],
)
def test_a_faulty_setting_is_laid_at_its_own_door(command, settings, cause):
    problem = command("fit", *(f"--set={each}" for each in settings), status=2)["problems"][0]
    assert problem["file"] == "--set" and cause in problem["cause"]


def test_a_repeated_option_is_not_dropped(command, capsys):
    with pytest.raises(SystemExit, match="2"):
        command("fit", "--run", "base", "--run", "steep")
    assert "given twice" in capsys.readouterr().err
    assert command("fit", "--run", "steep", "--run", "steep")["run"] == "steep"


def test_compare_gives_each_runs_fit_and_its_difference(command):
    base, steep = (command("fit", "--run", name)["estimates"]["MSY"] for name in ("base", "steep"))
    for arguments, names in (
        (["--run", "base", "--run", "steep"], ["base", "steep"]),
        (["--set", "h=0.95"], ["base as written", "base"]),
    ):
        rows = [row for row in command("compare", *arguments)["rows"] if row["quantity"] == "MSY"]
        assert [(row["run"], row["value"]) for row in rows] == list(
            zip(names, (base, steep), strict=True)
        )
        assert rows[1]["relative_difference"] == pytest.approx(steep / base - 1)
    assert f"({steep / base - 1:+.1%})" in command("compare", as_json=False)


def test_tables_are_written_whole_as_text_and_never_over_a_file(command, folder, tmp_path):
    result = command("fit", "--table", "series", "--output", tmp_path / "series.csv")
    series = pd.read_csv(tmp_path / "series.csv")
    assert series["catch (t)"].iloc[:-1].tolist() == small_stock.CATCH.tolist()
    assert series["spawning_biomass (t)"].iloc[-1] == pytest.approx(
        result["estimates"]["B_current"], rel=1e-14
    )
    assert set(series["marks"]) == {"Rests on simulated data"}
    command("compare", "--output", tmp_path / "runs.xlsx")
    book = openpyxl.load_workbook(tmp_path / "runs.xlsx")
    assert {(x.value, x.data_type) for x in book["rows"]["A"][1:]} == {
        (n, "s") for n in ("base", *RUNS)
    }
    assert book["about"]["A2"].value == "Rests on simulated data"
    before = (folder / "catch.csv").read_bytes()
    command("fit", "--output", "catch.csv", status=2)
    assert (folder / "catch.csv").read_bytes() == before
    assert (
        "did you mean 'series'"
        in command("fit", "--table", "serie", status=2)["problems"][0]["cause"]
    )


def test_output_opens_with_the_answer(command):
    depletion = command("fit")["estimates"]["depletion"]
    opening = "\n".join(command("fit", as_json=False).splitlines()[:6])
    assert "converged" in opening and f" t: {depletion:.2f} of unfished" in opening
    assert "Steepness (fixed)" in command("fit", "--detail", as_json=False)


def test_a_level_stream_is_a_constant_catch(command, tmp_path):
    (file := tmp_path / "streams.csv").write_text(
        "stream,year,catch\nlevel,2020,500\nlevel,2021,500\n"
    )
    streamed, constant = (
        command("advise", *x)["rows"] for x in (["--streams", file], ["--catches", "500"])
    )
    assert [row.pop("stream") for row in streamed] == ["level"] * len(constant)
    assert [row | {"catch": 500} for row in streamed] == constant


def test_the_highest_catch_meets_its_probability_and_the_next_does_not(command, folder):
    asked = (
        "--known-catch",
        "2020=900",
        "--recruitment",
        "low",
        "--highest-catch",
        "B>0.8BMSY",
        "0.75",
    )
    result = command("advise", *asked)
    catch = result["highest_catches"][0]["catch"]
    assert 100 <= catch < 1000
    terms = {"known_catches": {2020: 900}, "recruitment": "low", "criteria": ["B>0.8BMSY"]}
    table = Assessment(folder).run().decision_table([catch, catch + 1], **terms)
    met, missed = table.loc[table["year"] == 2025, "probability"]
    assert met >= 0.75 > missed
    printed = " ".join(command("advise", *asked, "--rule", "1", "--detail", as_json=False).split())
    assert all(
        x in printed
        for x in (f"is {catch:.0f} t", "900 t in 2020", "poorest run", "Under the rule")
    )


def test_draws_named_csv_are_csv(command, tmp_path):
    result = command("sample", "--output", tmp_path / "draws.csv")
    median = pd.read_csv(tmp_path / "draws.csv")["MSY (t)"].median()
    assert median == pytest.approx(result["quantiles"]["MSY"][1])


def test_overrides_under_runs_change_or_add_those_runs_alone(root):
    folder = root / "data" / "thornyhead-2015"
    changed = {"S09": {"observation_sigma": 0.25}, "wide": {"observation_sigma": 0.4}}
    assessment = Assessment(folder, {"runs": changed})
    errors = {name: assessment.run(name).stock.observation_sigma for name in ("base", *changed)}
    assert errors == {"base": 0.2, "S09": 0.25, "wide": 0.4}
    assert assessment.run("S09").stock.recruitment_sigma == 0.8
    with pytest.raises(InputError, match="must be a mapping"):
        Assessment(folder, {"runs": {"S09": 3}})
