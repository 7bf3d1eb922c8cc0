"""Operating models from posterior draws, or from stated parameters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.stock import Floats, IndexSeries
from pop_assess.models.age_structured import equilibrium
from pop_assess.models.age_structured.future import future_sigma
from pop_assess.models.age_structured.model import AgeStructured
from pop_assess.models.age_structured.population import Population, rate_shares
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.mse.operating_model import OperatingModel

#: An anchor that is missed by more than this share is out of reach.
ANCHOR_TOLERANCE = 1e-3


def at_msy(
    stock: AgeStructuredStock,
    population: Population,
    numbers: Floats,
    allocation: Floats,
    highest: float,
) -> tuple[dict[str, Floats], Floats]:
    """The reference points for a catch shared by `allocation`, and the fleets' rates at MSY for each
    unit of `Population.intensity`."""
    shares, held = (
        rate_shares(population.vulnerable_biomass(numbers), allocation),
        allocation if stock.holds_catch_shares else None,
    )
    top = min(highest, stock.max_exploitation)
    found = equilibrium.reference_points(
        population, shares, held, (top, top), spr=False, by_area=False
    )[0]
    points = {name: found[name] for name in ("B_MSY", "MSY", "u_MSY")}
    return points, found["rates_MSY"] / population.intensity(found["u_MSY"])[:, None]


def with_points(
    stock: AgeStructuredStock, model: OperatingModel, allocation: Floats, highest: float
) -> OperatingModel:
    points, shares = at_msy(
        stock, model.population, model.history()[0].numbers, allocation, highest
    )
    return replace(model, rate_shares=shares, points=model.points | points)


def _index_error(
    stock: AgeStructuredStock, draws: Floats, series: IndexSeries, log_sd: Floats
) -> tuple[float, float]:
    """The factor on the index's stated SDs, and what is added to them, at their medians."""
    place = stock.positions.get(f"extra_sd[{series.name}]")
    extra = 0.0 if place is None else draws[:, place]
    factor = log_sd[:, -1] / (series.log_sd[-1] + extra)
    return float(np.median(factor)), float(np.median(factor * extra))


def from_draws(fitted: AgeStructured, draws: Floats) -> OperatingModel:
    """One replicate for each draw, with the catch that it took. Of its `points` it has only B0."""
    stock, (first_years, periods) = fitted.stock, fitted.periods
    series, kinds = [s for s in stock.index_series if len(s.years)], ("yearly_log_q", "power")
    names = ["first_numbers", "multipliers", "deviations", "yearly_shares", "catch"]
    names += [f"{kind} {each.term}" for each in series for kind in (*kinds, "log_sd")]
    found = fitted.engine.results(draws, [*names, "unfished_spawning"])
    catchability, powers = ({s.name: found[f"{k} {s.term}"] for s in series} for k in kinds)
    # An estimated error is taken at a few of the draws, among which it varies little.
    logistic = [
        at for at, each in enumerate(stock.compositions) if each.likelihood == "logistic_normal"
    ]
    fits = [fitted.composition_fits(values) for values in draws[: 10 * bool(logistic)]]
    return OperatingModel(
        stock=stock,
        draws=draws,
        populations=tuple(fitted.population(draws, year) for year in first_years),
        periods=periods,
        first_numbers=found["first_numbers"],
        multipliers=(found["multipliers"] * found["yearly_shares"])[:, :-1],
        deviations=found["deviations"][:, :-1],
        catch=found["catch"][:, :-1].swapaxes(1, 2),
        catchability=catchability,
        powers=powers,
        index_errors={
            each.name: _index_error(stock, draws, each, found[f"log_sd {each.term}"])
            for each in series
        },
        sample_errors={
            stock.compositions[at].term: float(np.median([each[at].error or 0 for each in fits]))
            for at in logistic
        },
        recruitment_sigma=float(np.median(future_sigma(stock, draws))),
        rate_shares=np.empty((len(draws), 0)),
        points={"B0": found["unfished_spawning"].sum(axis=1)},
    )


def reference_allocation(stock: AgeStructuredStock) -> Floats:
    assert stock.stated
    return np.array([float(fleet == stock.stated.reference_fleet) for fleet in stock.fleets])


def from_stated(stock: AgeStructuredStock) -> OperatingModel:
    """One replicate. A catchability that is not stated is the one that fits the real index best."""
    assert stock.stated
    values = np.array([[each.initial for each in stock.parameters]])
    model = replace(
        from_draws(AgeStructured(stock.with_compositions([])), values),
        stock=stock,
        catch=stock.catch[None],
        index_errors={each.name: (0.0, float(each.log_sd[-1])) for each in stock.index_series},
        sample_errors={each.term: each.error for each in stock.compositions if each.error},
    )
    if stock.stated.anchor:
        year, biomass, first, last = stock.stated.anchor
        model = model.anchored(year, biomass, (first, last))
        _check_anchor(model, year, biomass, "anchor")
    state, catchability = model.start(), dict(model.catchability)
    past = np.array(
        [
            [model.index(state, harvest, s)[0] for s in stock.index_series]
            for _, harvest in model.replay(state)
        ]
    )
    for series, predicted in zip(stock.index_series, past.T, strict=True):
        if f"log_q[{series.name}]" not in stock.positions:
            logs = (
                np.log(series.values / predicted[series.years - stock.first_year]) + series.log_bias
            )
            catchability[series.name] = catchability[series.name] + logs.mean()
    return replace(model, catchability=catchability)


def depleted(
    model: OperatingModel, biomass: Floats, cohorts: tuple[int, int], place: str
) -> OperatingModel:
    """The same past catches, but with `cohorts` scaled so as to leave that spawning biomass now."""
    model = model.anchored(model.current_year, biomass, cohorts)
    _check_anchor(model, model.current_year, biomass, place)
    return replace(model, rewritten_from=cohorts[0])


def _check_anchor(model: OperatingModel, year: int, biomass: Floats | float, place: str) -> None:
    state, supplied = model.history()
    reached = state.spawning[year - model.first_year]
    if (np.abs(reached / biomass - 1) > ANCHOR_TOLERANCE).any():
        cause = "no recruitment in those years gives that biomass; allow more years"
        raise InputError("stock.yml", place, cause)
    if np.median(supplied) < 1 - ANCHOR_TOLERANCE:
        raise InputError("stock.yml", place, "so small a stock could not have supplied its catches")
