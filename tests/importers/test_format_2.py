"""Format 2's defaults, format 1's, and the upgrade from one to the other."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import small_stock
import yaml
from scipy.optimize import brentq, minimize_scalar

from pop_assess import Assessment, InputError, cli
from pop_assess.fingerprint import fingerprint
from pop_assess.inference import fitting

OLD_STOCKS = Path(__file__).parents[1] / "release" / "stocks"
BARE = {
    "format": 2,
    "parameters": {"R0": None},
    "fleets": {"trawl": {"ages": {"likelihood": None}}},
}


def meanings(path):
    runs = Assessment(path).runs()
    settings = ("reweighting", "search", "sampling", "reference_points", "projections", "mse")
    return {
        run.name: fingerprint([run.stock, *(getattr(run.config, key) for key in settings)])
        for run in runs
    }


@pytest.mark.parametrize(
    "name", ["stock.yml", "baranov.yml", "delay_difference.yml", "operating_model.yml"]
)
def test_an_upgrade_keeps_every_runs_meaning_and_the_old_file(tmp_path, capsys, name):
    path = shutil.copytree(OLD_STOCKS, tmp_path / "stock") / name
    path.write_text(
        "# A remark of the author's.\n" + path.read_text(encoding="utf-8"), encoding="utf-8"
    )
    text, before = path.read_bytes(), meanings(path)
    assert cli.main(["upgrade", str(path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    new, old = map(Path, result["files"])
    assert (new, old.read_bytes()) == (path, text)
    assert yaml.safe_load(path.read_text(encoding="utf-8"))["format"] == 2
    assert meanings(path) == before
    assert ("A remark of the author's" in path.read_text(encoding="utf-8")) == result[
        "comments_kept"
    ]
    assert result["comments_kept"] or name != "stock.yml"
    assert cli.main(["upgrade", str(path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["files"] == []


def test_format_1_is_told_what_its_defaults_cost_without_a_warning(tmp_path, capsys):
    small_stock.write(tmp_path, BARE | {"format": 1})
    assert cli.main(["check", str(tmp_path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["warnings"] == [] and result["marks"] == ["Rests on simulated data"]
    assert all(
        word in str(result["notes"]) for word in ("ten million", "mean of one", "robust", "upgrade")
    )
    small_stock.write(tmp_path, BARE)
    cli.main(["check", str(tmp_path), "--json"])
    assert "format 1" not in capsys.readouterr().out


def test_a_model_of_format_1_is_not_read_as_format_2():
    with pytest.raises(InputError, match="upgrade"):
        Assessment(OLD_STOCKS / "baranov.yml", {"format": 2}).run()


@pytest.mark.parametrize("size", [1e-3, 1, 1e3])
def test_the_default_R0_follows_the_catches(tmp_path, size):
    scale = {"catch": {"scale": [{"years": [1990, 2019], "by": size}]}}
    run = Assessment(small_stock.write(tmp_path, BARE | scale)).run()
    stock, R0 = run.stock, run.stock.parameter("R0")
    assert (R0.prior, stock.recruitment_bias, stock.age_series[0].likelihood) == (
        "log_uniform",
        "lognormal",
        "multinomial",
    )
    assert 10 * R0.lower < 5000 * size < R0.upper / 10
    assert run.estimates["R0"] / size == pytest.approx(5000, rel=0.15)


@pytest.mark.parametrize(
    "method", [{}, {"method": "baranov"}, {"method": "baranov", "F": "estimated"}]
)
@pytest.mark.parametrize("start", [1e-3, 1e11])
def test_a_hopeless_start_for_R0_is_mended(tmp_path, method, start):
    def mode(initial):
        R0 = {"initial": initial, "bounds": [1e-4, 1e12]}
        run = Assessment(
            small_stock.write(tmp_path, {"format": 2, "fishing": method, "parameters": {"R0": R0}})
        ).run()
        return fitting.fit(run.stock, run.config.reweighting)[1]

    found = mode(start)
    assert found.converged
    assert found.objective == pytest.approx(mode(5000).objective, abs=1e-3)


def test_two_sexes_may_share_one_M(tmp_path):
    def objective(parameters):
        fixed = {"M_female": None, "M_male": None} | parameters
        return (
            Assessment(small_stock.write(tmp_path, {"format": 2, "parameters": fixed}))
            .run()
            .mode.objective
        )

    assert objective({"M": 0.22}) == pytest.approx(objective({"M_female": 0.22, "M_male": 0.22}))
    with pytest.raises(InputError, match="unknown key"):
        objective({"M": 0.2, "M_female": 0.2, "M_male": 0.2})


def test_a_delay_difference_model_takes_a_prior_on_q():
    free = Assessment(OLD_STOCKS / "delay_difference.yml").run()
    name = free.stock.index_series[0].name
    wanted = np.log(free.estimates[f"q[{name}]"] / 1.5)
    log_q = {"initial": wanted, "prior": {"type": "normal", "mean": wanted, "sd": 0.002}}
    held = Assessment(
        OLD_STOCKS / "delay_difference.yml", {"indices": {name: {"log_q": log_q}}}
    ).run()
    assert np.log(held.estimates[f"q[{name}]"]) == pytest.approx(wanted, abs=0.01)
    assert held.estimates["B_current"] > 1.2 * free.estimates["B_current"]


def two_fleets(folder, **changes):
    years = range(1985, 2020)
    pd.DataFrame({"year": years, "young": 150.0, "old": 350.0}).to_csv(
        folder / "catch.csv", index=False
    )
    pd.DataFrame({"year": [2000, 2010], "index": [90, 80], "cv": 0.2}).to_csv(
        folder / "index.csv", index=False
    )

    def logistic(a50, spread):
        return {"selectivity": {"shape": "logistic", "a50": a50, "spread": spread}}

    growth = {"l_infinity": 60, "k": 0.2, "t0": -0.5, "weight_a": 1e-5, "weight_b": 3}
    settings = {
        **{
            "format": 2,
            "name": "Two fleets",
            "sexes": ["combined"],
            "catch": {"table": "catch.csv"},
        },
        **{"years": {"first": 1985, "last": 2019}, "ages": {"first": 3, "plus": 20}},
        "biology": {"growth": {"combined": growth}, "maturity": {"a50": 6, "a95": 9}},
        "recruitment": {"deviations": {"phase": 0}},
        "parameters": {"R0": 3000, "h": 0.7, "M": 0.15},
        "fleets": {"young": logistic(4, 1.5), "old": logistic(11, 3)},
        "surveys": {"survey": logistic(5, 2) | {"index": {"table": "index.csv"}}},
        "projections": {"allocation": {"young": 0.5, "old": 0.5}},
    }
    (folder / "stock.yml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    return Assessment(folder, changes).run()


def test_reference_points_hold_the_stated_shares_of_the_catch(tmp_path):
    run = two_fleets(tmp_path)
    ours, weight, ages = run.estimates, run.stock.weight[0], run.stock.ages
    selected = np.array(
        [1 / (1 + 19.0 ** (-(ages - a50) / spread)) for a50, spread in ((4, 1.5), (11, 3))]
    )

    def equilibrium(rates):
        kept = np.exp(-0.15) * (1 - rates @ selected)
        alive = np.r_[1, np.cumprod(kept[:-1])]
        alive[-1] /= 1 - kept[-1]
        eggs = alive @ (weight * run.stock.maturity)
        recruits = (2.8 * 3000 - 0.3 * ours["B0"] / eggs) / 2.5
        return rates * (selected @ (alive * np.exp(-0.075) * weight)), recruits, recruits * eggs

    def even(total):
        share = brentq(lambda s: np.subtract(*equilibrium(total * np.array([s, 1 - s]))[0]), 0, 1)
        catch, recruits, biomass = equilibrium(total * np.array([share, 1 - share]))
        return catch.sum() * recruits, biomass, total

    best = even(minimize_scalar(lambda total: -even(total)[0], bounds=(0.01, 0.8)).x)
    assert best == pytest.approx((1016, 5669, 0.474), rel=3e-3)
    assert [ours[name] for name in ("MSY", "B_MSY", "u_MSY")] == pytest.approx(best, rel=1e-4)
    assert two_fleets(tmp_path, format=1).estimates["MSY"] < 0.98 * best[0]


def test_a_combined_sex_stock_heeds_its_female_share(tmp_path):
    both, females = (
        two_fleets(tmp_path, biology={"female_share": each}).estimates for each in (None, 0.4)
    )
    assert (females["B0"] / both["B0"], females["MSY"] / both["MSY"]) == pytest.approx((0.4, 1))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"catch": {"sigma": 0.1}}, "only where F is estimated"),
        ({"fishing": {"F": "estimated"}}, "belongs to `method: baranov`"),
        ({"fishing": {"method": "baranov"}, "fleets": {"old": {"timing": 0.2}}}, "fishes all year"),
        ({"areas": ["east", "west"]}, "name one or more of east, west"),
        ({"area_deviations": {"M": 0.1}}, "needs several `areas`"),
        ({"fleets": {"old": {"selectivity": {"a5": 3}}}}, "did you mean 'a50'"),
        ({"fleets": {"old": {"selectivity": {"shape": "logistc"}}}}, "did you mean 'logistic'"),
        (
            {"fleets": {"old": {"selectivity": {"blocks": [2000]}}}},
            "no parameter of this curve is estimated",
        ),
        (
            {"fleets": {"old": {"selectivity": {"walk": {"years": [1900, 2000], "sd": 1}}}}},
            "within 1985-2019",
        ),
        ({"recruitment": {"sigma": 0, "deviations": {"phase": 1}}}, "above zero where deviations"),
    ],
)
def test_a_setting_that_would_do_nothing_is_refused(tmp_path, changes, cause):
    with pytest.raises(InputError, match=cause):
        two_fleets(tmp_path, **changes)
