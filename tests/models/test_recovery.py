"""Options that no one model had together, on data simulated by code that shares nothing with the package."""

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from pop_assess import Assessment
from pop_assess.assessment.diagnosis import Diagnosis
from pop_assess.diagnostics import predictive
from pop_assess.models.age_structured import selectivity

YEARS, AGES, BINS = np.arange(1985, 2021), np.arange(1, 16), np.arange(10, 60, 2)
M, L_INFINITY = np.array([[0.18], [0.22]]), np.array([[55.0], [48.0]])
LENGTH = L_INFINITY * (1 - np.exp(-0.25 * (AGES + 0.5)))
WEIGHT, MATURITY = 1e-5 * LENGTH**3, 1 / (1 + 19.0 ** (-(AGES - 5) / 2))
CATCH = np.stack(
    [np.interp(YEARS, [1985, 2000, 2020], each) for each in ([50, 700, 250], [20, 200, 300])], 1
)
TRUTH = {"R0": 5000, "a50[trawl]": 4, "a50[trawl][2005]": 6, "a50[line]": 7.5, "a50[survey]": 2.5}
MISREADING = stats.norm.pdf(AGES[:, None], AGES, 0.2 + 0.06 * AGES)
MISREADING /= MISREADING.sum(axis=0)
KEY = np.diff(
    stats.norm.cdf(np.r_[-np.inf, BINS[1:], np.inf][:, None, None], LENGTH, 0.08 * LENGTH), axis=0
)


def selected(a50):
    return 1 / (1 + 19.0 ** (-(AGES - a50) / 2))


def write_simulated_stock(folder):
    generator, ages, lengths, index, spawning = np.random.default_rng(5), [], [], [], []
    numbers = 2500 * np.exp(-M * (AGES - 1))
    numbers[:, -1:] /= 1 - np.exp(-M)
    B0 = numbers[0] @ (WEIGHT[0] * MATURITY)
    for year, catch in zip(YEARS, CATCH, strict=True):
        spawning.append(numbers[0] @ (WEIGHT[0] * MATURITY))
        curves = np.array([selected(4 if year < 2005 else 6), selected(7.5)])
        taken = (catch / ((numbers * np.exp(-M / 2) * WEIGHT).sum(axis=0) @ curves.T)) @ curves
        seen = numbers * np.exp(-M / 2) * (1 - taken / 2)
        index.append(
            (year, 0.4 * (seen * selected(2.5) * WEIGHT).sum() * generator.lognormal(0, 0.05), 0.05)
        )
        for name, curve, rows, matrix, classes in (
            ("survey", selected(2.5), ages, np.stack([MISREADING] * 2, 1), AGES),
            ("trawl", curves[0], ages, np.stack([MISREADING] * 2, 1), AGES),
            ("line", curves[1], lengths, KEY, BINS),
        ):
            chances = np.einsum("csa,sa->sc", matrix, seen * curve)
            counts = generator.multinomial(1000, chances.ravel() / chances.sum()).reshape(2, -1)
            rows += [
                (name, year, "FM"[sex], classes[at], n) for (sex, at), n in np.ndenumerate(counts)
            ]
        left, parents = numbers * np.exp(-M) * (1 - taken), spawning[-1]
        recruits = (
            3 * 2500 * parents / (0.25 * B0 + 2.75 * parents) * generator.lognormal(-0.08, 0.4)
        )
        numbers = np.column_stack([[recruits] * 2, left[:, :-2], left[:, -2:].sum(axis=1)])
    chances = [(AGES[true], AGES[read], p) for (read, true), p in np.ndenumerate(MISREADING)]
    keyed = [("FM"[sex], AGES[age], BINS[at], p) for (at, sex, age), p in np.ndenumerate(KEY)]
    for name, rows, columns in (
        ("catch", np.column_stack([YEARS, CATCH]), "year trawl line"),
        ("index", index, "year index cv"),
        ("ages", ages, "series year sex age count"),
        ("lengths", lengths, "series year sex length count"),
        ("misreading", chances, "true_age read_age probability"),
        ("key", keyed, "sex age length probability"),
    ):
        pd.DataFrame(rows, columns=columns.split()).to_csv(folder / f"{name}.csv", index=False)
    growth = {
        "k": 0.25,
        "t0": -0.5,
        "weight_a": 1e-5,
        "weight_b": 3,
        "cv_young": 0.08,
        "cv_old": 0.08,
    }
    logistic, aged = {"shape": "logistic"}, {"table": "ages.csv"}
    settings = {
        **{"format": 2, "name": "Invented", "simulated": ["data"], "catch": {"table": "catch.csv"}},
        **{
            "years": {"first": 1985, "last": 2020},
            "ages": {"plus": 15},
            "recruitment": {"sigma": 0.4},
        },
        "biology": {
            "growth": {"female": growth | {"l_infinity": 55}, "male": growth | {"l_infinity": 48}},
            **{
                "weight_at": "mean_length",
                "maturity": {"a50": 5, "a95": 7},
                "ageing_error": "misreading.csv",
            },
        },
        "parameters": {"h": 0.75}
        | {name: {"initial": 0.3, "bounds": [0.05, 0.6]} for name in ("M_female", "M_male")},
        "fleets": {
            "trawl": {"selectivity": logistic | {"blocks": [2005]}, "ages": aged},
            "line": {
                "selectivity": logistic,
                "lengths": {"table": "lengths.csv", "bins": "10:58:2"},
            },
        },
        "surveys": {
            "survey": {"selectivity": logistic, "index": {"table": "index.csv"}, "ages": aged}
        },
    }
    (folder / "stock.yml").write_text(yaml.safe_dump(settings, sort_keys=False), encoding="utf-8")
    return np.array(spawning)


@pytest.fixture(scope="module")
def simulated(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stock")
    return folder, write_simulated_stock(folder)


def test_two_sexes_two_fleets_lengths_ageing_error_and_a_block_give_back_the_truth(simulated):
    folder, spawning = simulated
    run = Assessment(folder).run()
    assert run.mode.converged and not run.warnings
    truth = TRUTH | {"M_female": 0.18, "M_male": 0.22, "q[survey]": 0.4}
    for name, true in truth.items():
        assert run.estimates[name] == pytest.approx(true, rel=0.12 if name == "R0" else 0.05), name
        assert abs(run.estimates[name] - true) < 3.5 * run.standard_errors[name], name
    assert run.mode_trajectory("spawning_biomass")["estimate"][5:-1].to_numpy() == pytest.approx(
        spawning[5:], rel=0.1
    )


def test_the_diagnostics_take_in_the_lengths(simulated):
    run = Assessment(simulated[0]).run()
    diagnosis = Diagnosis(run)
    (found,) = diagnosis.length_residual_summary.to_dict("records")
    assert found["series"] == "line" and found["count"] > 1000
    assert (found["mean"], found["sd"], found["next_length"]) == pytest.approx((0, 1, 0), abs=0.1)
    assert diagnosis.runs_tests.set_index("source")["observations"]["lengths[line]"] == len(YEARS)
    checks = predictive.check(run.stock, np.tile(run.mode.values, (40, 1)), 1)["intervals"]
    lengths = checks[checks["source"] == "lengths[line]"]
    assert lengths["observed"].between(lengths["low"], lengths["high"]).mean() > 0.7


def test_a_supplied_key_gives_what_the_same_growth_does(simulated):
    computed, supplied = (
        Assessment(simulated[0], {"biology": {"length_key": key}}).run()
        for key in (None, "key.csv")
    )
    np.testing.assert_allclose(
        supplied.stock.length_series[0].key, computed.stock.length_series[0].key, atol=1e-12
    )


def test_lengths_are_reweighted_as_ages_are(simulated):
    overstated = {
        "fleets": {"line": {"lengths": {"sample_size": 20_000}}},
        "reweighting": {"iterations": 4},
    }
    (lengths,) = Assessment(simulated[0], overstated).run().fitted_stock.length_series
    assert 500 < lengths.sample_sizes[0] < 2500


def test_the_manuals_new_shape_runs_inside_the_kernel(simulated, root, monkeypatch, empty_cache):
    page = (
        (root / "docs" / "extending.md")
        .read_text(encoding="utf-8")
        .split("## Add a selectivity shape")[1]
    )
    code, settings = (
        page.split(f"```{language}\n")[1].split("```")[0] for language in ("python", "yaml")
    )
    with monkeypatch.context() as patch:
        patch.setitem(selectivity.SHAPES, "gamma", None)
        exec(code, dict(vars(selectivity)))
        run = Assessment(simulated[0], yaml.safe_load(settings)).run()
        assert run.mode.converged and run.stock.engine == "numba"
        peak, width = run.estimates["peak[line]"], run.estimates["width[line]"]
        curve = run.model.selectivity(run.mode.values[None])[0, 1, 0]
    density = stats.gamma(1 + (peak / width) ** 2, scale=width**2 / peak).pdf
    assert curve == pytest.approx(density(AGES) / density(peak))
