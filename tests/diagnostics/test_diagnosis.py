"""The diagnostics of a whole stock, against separate fits, and through the command line."""

import json
from dataclasses import replace

import numpy as np
import pytest
import small_stock

from pop_assess import models
from pop_assess.assessment import Assessment
from pop_assess.assessment.diagnosis import Diagnosis
from pop_assess.cli import main
from pop_assess.diagnostics import hindcast, jitter, profiles, retrospective
from pop_assess.inference.mode import find_mode
from pop_assess.report import diagnostics_figures as draw
from pop_assess.report import diagnostics_tables as tabulate
from pop_assess.report import diagnostics_wording as judge

SLIGHT = {"starts": 3, "peels": 2, "points": 7, "replicates": 2, "predictive_draws": 30}


def test_rho_compares_the_year_after_each_peel(run):
    full = run.mode_trajectory("spawning_biomass").set_index("year")["estimate"]
    gaps = []
    for year in (2019, 2018):
        model = models.build(run.stock.through(year))
        current = model.states(find_mode(model).values[None]).quantities["B_current"][0]
        gaps.append(current / full[year + 1] - 1)
    found = Diagnosis(run, peels=2).mohns_rho
    assert found["spawning_biomass"] == pytest.approx(np.mean(gaps), abs=1e-4)
    assert found["spawning_biomass"] != pytest.approx(
        found["spawning_biomass_last_data_year"], abs=1e-3
    )


def test_a_peel_takes_no_age_for_a_year(tmp_path):
    """Simulated stocks often count their years from one."""
    changes = {"years": {"first": 1, "last": 12}, "start": {"deviations": {"phase": 2}}}
    small_stock.write(tmp_path, changes | {"fleets": {"trawl": {"selectivity": {"shape": "free"}}}})
    for name, table in small_stock.tables().items():
        table["year"] -= small_stock.FIRST - 1
        table[table["year"] <= 12].to_csv(tmp_path / f"{name}.csv", index=False)
    stock = Assessment(tmp_path).run().stock
    dropped = stock.positions.keys() - stock.through(10).positions.keys()
    assert dropped == {"recruitment_deviation[11]", "recruitment_deviation[12]"}


def test_a_forecast_never_sees_its_answer(run):
    def forecast(stock):
        peel = retrospective.peel(stock, run.mode.values, 2019)
        return dict(zip(hindcast.COLUMNS, *hindcast.forecast(stock, peel, ["survey"]), strict=True))

    (series,) = run.stock.index_series
    honest = forecast(run.stock)
    tripled = replace(series, values=np.where(series.years == 2020, 3, 1) * series.values)
    other = forecast(replace(run.stock, index_series=(tripled,)))
    assert other["forecast"] == pytest.approx(honest["forecast"], rel=1e-9)
    assert (honest["observed"], honest["previous"]) == tuple(series.values[[-1, -2]])
    # The same forecast comes from fitting all the years, with the last one's observations withheld.
    withheld = replace(
        run.stock,
        index_series=(series.through(2019),),
        age_series=(run.stock.age_series[0].through(2019),),
    )
    mean = run.model.index_fits(find_mode(models.build(withheld)).values)[0].predicted[-1]
    assert honest["forecast"] == pytest.approx(mean / np.sqrt(1 + 0.15**2), rel=1e-4)


def test_a_profile_agrees_with_separate_fits(run):
    table = profiles.profile(run.stock, run.mode, "R0", 9)
    assert table["converged"].all()
    assert table[profiles.sources(table)].sum(axis=1).to_numpy() == pytest.approx(
        table["total"], abs=1e-3
    )
    assert {"recruitment", "prior", "index[survey]", "ages[trawl]"} <= set(profiles.sources(table))
    held = find_mode(models.build(run.stock.with_fixed({"R0": profiles.interval(table)[1]})))
    assert held.objective - run.mode.objective == pytest.approx(1.92, abs=0.02)


def test_jitter_exposes_a_fit_that_is_not_the_best(run):
    assert Diagnosis(run, starts=4).jitter_tally["same"] == 4
    claimed = replace(run.mode, objective=run.mode.objective + 5)
    (row,) = jitter.fit_from(run.stock, claimed, 1, range(1))
    assert row["excess"] == pytest.approx(-5, abs=1e-3)


def test_pop_is_fitted_at_its_best_known_mode(root, sources):
    assessment = Assessment(root / "data/pop-5abc-2017")
    runs = [assessment.run(), *assessment.runs("sensitivity"), *assessment.runs("bridge")]
    tallies = [Diagnosis(each, starts=2).jitter_tally for each in runs]
    assert [each["better"] for each in tallies] == [0] * 10
    assert sum(each["same"] for each in tallies) >= 12


def test_the_command_gives_what_the_document_shows(folder, run, capsys):
    options = ["diagnose", str(folder), "--starts=3", "--peels=2", "--replicates=2"]
    assert main([*options, "--json"]) == 0
    result, diagnosis = json.loads(capsys.readouterr().out), Diagnosis(run, peels=2)
    assert (
        result["mohns_rho"] == tabulate.retrospective(diagnosis).frame["spawning_biomass"].iloc[-1]
    )
    assert result["mase"] == diagnosis.skill["mase"].item()
    assert list(result["profiles"]) == ["R0", "M", "h"]
    assert "Chains not converged" in result["marks"]
    assert main(options) == 0
    assert "Mohn's rho" in capsys.readouterr().out
    assert main([*options, "--only=residuals", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["mohns_rho"], result["marks"], "jitter" in result) == (None, [], False)


def test_the_command_refuses_unknown_names(folder, capsys):
    assert main(["diagnose", str(folder), "--profile=RO"]) == 2
    assert "no parameter 'RO'" in capsys.readouterr().err
    with pytest.raises(SystemExit, match="2"):
        main(["diagnose", str(folder), "--only=jiter"])


def test_a_short_series_has_no_rho_or_mase(make_stock, capsys):
    folder = make_stock(None)
    (folder / "indices.csv").write_text("year,index,cv\n2019,900,0.2\n2020,800,0.2\n")
    options = ["diagnose", str(folder), "--only=retrospective,hindcast,residuals"]
    assert main([*options, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["mohns_rho"], result["mase"], result["residuals"]["ages"]) == (None, None, [])
    assert main(options) == 0
    assert "No peel is possible" in capsys.readouterr().out


def test_every_figure_table_and_judgement(make_stock):
    diagnosis = Diagnosis(Assessment(make_stock("robust_normal")).run(), **SLIGHT)
    figures = [draw.retrospective, draw.likelihood_profiles, draw.hindcast, draw.predictive]
    charts = [each(diagnosis) for each in (*figures, draw.recovery)]
    texts = [chart.alt for chart in (*charts, draw.age_residuals(diagnosis, "trawl"))]
    shared = ["runs_tests", "age_residuals", "recovery"]
    for name in ("modes", "retrospective", "profile_limits", "predictive", *shared):
        texts += [cell for row in getattr(tabulate, name)(diagnosis).cells() for cell in row]
    for name in ("jitter", "mohns_rho", "hindcast", "pulls", "predictive_checks", *shared):
        texts.append(str(getattr(judge, name)(diagnosis)))
    texts += [str(judge.with_multinomial(diagnosis)), judge.across_runs([diagnosis])]
    assert [text for text in texts if not text or "nan" in text.lower().split()] == []
    assert charts[-1].marks == ("Simulated data", "Chains not converged")
    assert "own data" in str(judge.with_multinomial(diagnosis)).split(".")[0]
    assert "within that range" in judge.mohns_rho(diagnosis)
    diagnosis.retrospective["spawning_biomass"] = [0.5, 0.1]
    assert "0.30, which is outside" in judge.mohns_rho(diagnosis)
