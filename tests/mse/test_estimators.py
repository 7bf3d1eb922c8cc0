import numpy as np
import pytest
from scipy.optimize import minimize

from pop_assess import models
from pop_assess.inference.mode import find_mode
from pop_assess.models import surplus_production as schaefer
from pop_assess.mse import catch_at_age


def schaefer_data(noise, process, priors=((0.1, 0.02), (100.0, 20.0))):
    generator = np.random.default_rng(3)
    catch = np.concatenate([np.full(15, 150.0), np.full(15, 40.0)])
    biomass = [2000.0]
    for taken in catch:
        now = biomass[-1]
        biomass.append(
            (now + 0.2 * now * (1 - now / 2000) - taken) * np.exp(process * generator.normal())
        )
    years, series = np.r_[0:30, 11:30:2], np.repeat([0, 1], [30, 10])
    logs = np.log(np.array(biomass)[years] * np.array([0.01, 3.0])[series])
    logs += noise * generator.standard_normal(40)
    return schaefer.Observations(catch, years, series, logs, 0.7, *priors), biomass


def test_production_model_recovers_the_truth_against_its_priors():
    data, biomass = schaefer_data(1e-3, 0, ((0.15, 0.1), (160.0, 100.0)))
    unknowns, _, converged = schaefer.fit(schaefer.first_guess(data), data)
    assert converged
    assert schaefer.estimates(unknowns, data) == pytest.approx((biomass[-1], 1000, 0.1), rel=0.02)


def test_production_model_finds_the_mode_of_the_papers_equations():
    data, _ = schaefer_data(0.15, 0.05)

    def table_7(theta):
        U, Y, omega = np.exp(theta[0]), np.exp(theta[1]), theta[2:]
        B = [2 * Y / U]
        for catch, deviation in zip(data.catch, [*omega, 0], strict=True):
            B.append(
                max(B[-1] + 2 * U * B[-1] * (1 - B[-1] / (2 * Y / U)) - catch, 1)
                * np.exp(deviation)
            )
        xi = data.logs - np.log(np.array(B)[data.years])
        squares = sum(np.var(xi[data.series == g]) * (data.series == g).sum() for g in (0, 1))
        likelihood = (40 + 29) / 2 * np.log(squares / 0.7 + omega @ omega / 0.3)
        return likelihood + ((Y - 100) / 20) ** 2 / 2 + ((U - 0.1) / 0.02) ** 2 / 2, B[-1]

    theirs = minimize(lambda theta: table_7(theta)[0], np.r_[np.log([0.1, 100]), np.zeros(29)])
    unknowns, value, converged = schaefer.fit(schaefer.first_guess(data), data)
    assert converged
    assert value == pytest.approx(theirs.fun, abs=1e-4)
    assert schaefer.estimates(unknowns, data)[0] == pytest.approx(table_7(theirs.x)[1], rel=1e-3)


def test_a_production_fit_that_cannot_start_says_so():
    data, _ = schaefer_data(0.1, 0)
    start = schaefer.first_guess(data)
    start[5] = 0.0
    assert not schaefer.fit(start, data)[2]


def test_a_quick_refit_is_the_mode_that_a_full_fit_finds(variant, monkeypatch, empty_cache):
    fits, refit = [], catch_at_age.CatchAtAgeRefit._refit

    def spy(self, row, model):
        converged = refit(self, row, model)
        fits.append((model.stock, self.values[row].copy()))
        return converged

    monkeypatch.setattr(catch_at_age.CatchAtAgeRefit, "_refit", spy)
    outcome = variant(3).outcomes(["caa"])["caa"]["base"]
    assert [stock.last_year for stock, _ in fits[::3]] == [2020, 2022, 2024, 2026, 2028]
    assert not outcome.failures.any()
    model, values = models.build(fits[-1][0]), fits[-1][1]
    mode = find_mode(model)
    assert mode.converged
    assert model.objective(values)[0] - mode.objective < 0.01
    quick, full = model.states(np.array([values, mode.values])).quantities["B_current"]
    assert quick == pytest.approx(full, rel=0.005)


def test_the_refit_tracks_the_true_status_with_error(variant):
    evaluation = variant(12)
    outcome = evaluation.outcomes(["caa"])["caa"]["base"]
    true = outcome.spawning_biomass[:, -1] / evaluation.yardsticks("base").B_MSY
    errors = outcome.estimated_status[:, -1] / true - 1
    assert abs(np.median(errors)) < 0.12
    assert errors.std() > 0.005


def test_failed_refits_hold_the_advice_and_are_counted(variant, monkeypatch, empty_cache):
    monkeypatch.setattr(catch_at_age, "descend", lambda density, point, *_: (point, False))
    monkeypatch.setattr(catch_at_age, "ROUNDS", 1)
    outcome = variant(2).outcomes(["caa"])["caa"]["base"]
    assert outcome.failures.tolist() == outcome.attempts.tolist() == [5, 5]
    assert (outcome.tac[:, 2:] == 166).all()
