"""A projection set against the index values that came after it."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from pop_assess.advice import projections
from pop_assess.assessment.run import Run
from pop_assess.cache import stored
from pop_assess.diagnostics.tail import weighted
from pop_assess.errors import InputError
from pop_assess.inputs.document import suggestion
from pop_assess.inputs.stock import Floats, IndexSeries
from pop_assess.models.age_structured.future import future_sigma
from pop_assess.models.age_structured.model import AgeStructured
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.observations import IndexFit
from pop_assess.mse import conditioning

__all__ = ["Outcome"]


def carried_forward(
    stock: AgeStructuredStock, draws: Floats, series: IndexSeries, catches: Floats, normals: Floats
) -> dict[str, Floats]:
    """The `index` and `spawning_biomass` of each draw, `[draw, year]` from the first year on.

    `catches[year, fleet]` are taken in the years of `normals[draw, year]`. `error` is the factor on
    the index's stated SDs, and what is added to them.
    """
    fitted = AgeStructured(stock)
    model, multipliers = (
        conditioning.from_draws(fitted, draws),
        fitted.future_multipliers(draws, normals),
    )
    adjustment = future_sigma(stock, draws) ** 2 / 2 * (stock.recruitment_bias != "none")
    model = model.with_future(np.log(multipliers) + adjustment)
    state, population = model.start(), model.population
    index = [model.index(state, harvest, series) for _, harvest in model.replay(state)]
    state.scale_recruits(multipliers[:, :1])
    catches = np.broadcast_to(catches, (normals.shape[1], len(stock.fleets)))
    for catch, multiplier in zip(catches, [*multipliers.T[1:], np.ones(len(draws))], strict=True):
        harvest = population.harvest(state.numbers, catch)
        index.append(model.index(state, harvest, series))
        state.advance(harvest, multiplier[:, None] * population.shares)
    return {
        "index": np.column_stack(index),
        "spawning_biomass": np.column_stack(state.spawning),
        "error": np.array(model.index_errors[series.name]),
    }


class Outcome:
    """`index` has the columns year, index and cv, for years of the fit as well as later ones.

    Where it differs from the fitted series in the years that they share, the later values are
    divided by the geometric mean `ratio`. Their CVs are enlarged as the fitted ones were.
    `catch` (t) is taken in every year after the last; the default is the recent mean. It may be a
    series by year instead, and the attribute of that name is then its mean.
    """

    def __init__(
        self, run: Run, name: str, index: pd.DataFrame, catch: float | pd.Series | None = None
    ) -> None:
        stock = run.fitted_stock
        known = {series.name: series for series in stock.index_series}
        if not isinstance(stock, AgeStructuredStock):
            raise InputError(
                "outcome", "model", "only an age-structured model can forecast its index"
            )
        if name not in known:
            raise InputError("outcome", "index", f"there is no {name!r}{suggestion(name, known)}")
        if not {"year", "index", "cv"} <= set(index) or index["year"].duplicated().any():
            raise InputError("outcome", name, "needs columns year, index and cv, and a row a year")
        if not (index[["index", "cv"]] > 0).all(axis=None):
            raise InputError("outcome", name, "every index and CV must be above zero")
        if not (index["year"] > stock.last_year).any():
            raise InputError("outcome", name, f"there is no value after {stock.last_year}")
        ahead = range(stock.current_year, int(index["year"].max()) + 1)
        catch = projections.recent_catch(stock) if catch is None else catch
        self.catches = pd.Series(catch, ahead, dtype=float)
        if not self.catches.between(0, np.inf, "left").all():
            cause = f"must be zero or more in each year from {ahead[0]} to {ahead[-1]}"
            raise InputError("outcome", "catch", cause)
        self.catch = float(self.catches.mean())
        self.run, self.fitted, self._stock = run, known[name], stock
        given = index.set_index("year").sort_index()
        self.ratios = (given["index"] / pd.Series(self.fitted.values, self.fitted.years)).dropna()
        self.ratio = float(np.exp(np.log(self.ratios).mean())) if len(self.ratios) else 1.0
        later = given[given.index > stock.last_year]
        self.later = replace(
            self.fitted,
            years=later.index.to_numpy(np.int64),
            values=later["index"].to_numpy() / self.ratio,
            cv=self._enlarged(later["cv"].to_numpy()),
        )

    def _enlarged(self, cv: Floats) -> Floats:
        config, name = self.run.config, self.fitted.name
        survey = getattr(config, "surveys", {}).get(name)
        setting = getattr(survey, "index", None) or getattr(config, "cpue", {}).get(name)
        cv = np.hypot(cv, setting.process_error) * setting.scale if setting else cv
        before = next(each for each in self.run.stock.index_series if each.name == name)
        return cv * np.mean(self.fitted.cv / before.cv)

    @cached_property
    def _forward(self) -> dict[str, Floats]:
        self.run.verdict.require(self.run.name)
        stock, draws, seed = self._stock, self.run.draws, self.run.config.sampling.seed
        fished = stock.catch[:, stock.catch.any(axis=0)]
        last = fished[:, -1] if fished.size else np.ones(len(stock.fleets))
        shares = np.array(self.run.policy().allocation or last)
        normals = projections.recruitment_normals(seed, len(draws), len(self.catches))
        catches = np.outer(self.catches, shares / shares.sum())
        arguments = (stock, draws, self.fitted, catches, normals)
        return stored("outcomes", arguments, lambda: carried_forward(*arguments))

    @cached_property
    def predicted(self) -> pd.DataFrame:
        """The index without observation error: draws by years."""
        index = self._forward["index"]
        return pd.DataFrame(index, columns=self._stock.first_year + np.arange(index.shape[1]))

    @cached_property
    def _fit(self) -> IndexFit:
        """Of the later values. Its predictions are `[draw, later year]`."""
        (factor, added), later = self._forward["error"], self.later
        return IndexFit(
            later, self.predicted[later.years].to_numpy(), factor * later.log_sd + added
        )

    @cached_property
    def table(self) -> pd.DataFrame:
        """Each later value, its forecast with observation error, and the chance of one `as_high`."""
        from scipy.special import ndtr

        later, fit = self.later, self._fit
        generator = np.random.default_rng([self.run.config.sampling.seed, 8])
        drawn = replace(fit, predicted=np.tile(fit.predicted, (10, 1))).simulate(generator).values
        low, median, high = np.quantile(drawn, [0.05, 0.5, 0.95], axis=0)
        return pd.DataFrame(
            {"year": later.years, "observed": later.values, "cv": later.cv}
            | {"low": low, "median": median, "high": high}
            | {"as_high": ndtr(-fit.residuals).mean(axis=0)}
        )

    @property
    def summary(self) -> dict[str, float]:
        """The values together: how many are `inside` their 90% intervals, their geometric mean
        `ratio` to the forecast, and the chance of a precision-weighted mean log `as_high`."""
        from scipy.special import ndtr

        table, precision = self.table, 1 / self._fit.log_sd
        pooled = self._fit.residuals @ precision / np.linalg.norm(precision)
        return {
            "catch": self.catch,
            "inside": int(table["observed"].between(table["low"], table["high"]).sum()),
            "ratio": float(np.exp(np.log(table["observed"] / table["median"]).mean())),
            "as_high": float(ndtr(-pooled).mean()),
        }

    def status(self, year: int) -> dict[str, float]:
        """The chance of being above the upper stock reference at the start of `year`: `projected`,
        and `updated` by weighting each draw by the later values, which leaves `draws` effective."""
        first, points = self._stock.first_year, self.run.config.reference_points
        if not first <= year <= self.later.years[-1] + 1:
            raise InputError("outcome", "year", f"{year} is beyond the years carried forward")
        reference = points.upper * self.run.quantities[points.basis].to_numpy()
        above = self._forward["spawning_biomass"][:, year - first] > reference
        squares = self._fit.standardised**2
        if freedom := self.later.degrees_of_freedom:
            squares = (freedom + 1) * np.log1p(squares / freedom)
        weights = weighted.normalised(-squares.sum(axis=1) / 2)
        return {
            "projected": float(above.mean()),
            "updated": min(float(weights @ above), 1.0),
            "draws": weighted.effective_size(weights),
        }
