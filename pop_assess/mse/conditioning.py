"""Operating models from posterior draws, or from stated parameters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.stock import Floats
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


def _check_observations(stock: AgeStructuredStock) -> None:
    """The loop draws only indices and ages of the fish that a gear selects by age."""
    series = (*stock.index_series, *stock.age_series)
    unsupported = {
        "estimated growth, nor selectivity, maturity or retention by length": stock.growth,
        "an index of recruitment deviations": stock.measurements,
        "an index of anything but biomass or numbers": any(
            each.units not in ("biomass", "numbers") for each in stock.index_series
        ),
        "`timing_by_year`": any(each.timings for each in series),
        "ages of one sex alone": any(each.sex is not None for each in stock.age_series),
    }
    for what in (name for name, applies in unsupported.items() if applies):
        raise InputError("stock.yml", "mse", f"the closed loop cannot simulate {what}")


def from_draws(fitted: AgeStructured, draws: Floats) -> OperatingModel:
    """One replicate for each draw, with the catch that it took. Of its `points` it has only B0."""
    stock, (first_years, periods) = fitted.stock, fitted.periods
    _check_observations(stock)
    series = [each for each in stock.index_series if len(each.years)]
    names = ["first_numbers", "multipliers", "yearly_shares", "catch", "unfished_spawning"]
    names += [f"{kind} {each.term}" for each in series for kind in ("log_q", "power", "log_sd")]
    found = fitted.engine.results(draws, names)
    # An estimated error is taken at a few of the draws, among which it varies little.
    logistic = [
        at for at, each in enumerate(stock.age_series) if each.likelihood == "logistic_normal"
    ]
    fits = [fitted.age_fits(values) for values in draws[: 10 * bool(logistic)]]
    return OperatingModel(
        populations=tuple(fitted.population(draws, year) for year in first_years),
        periods=periods,
        gears={name: gear.areas for name, gear in stock.gears.items()},
        fleet_gears=tuple(each.gear for each in stock.fisheries),
        first_year=stock.first_year,
        first_numbers=found["first_numbers"],
        multipliers=(found["multipliers"] * found["yearly_shares"])[:, :-1],
        catch=found["catch"][:, :-1].swapaxes(1, 2),
        catchability={
            s.name: np.column_stack([found[f"log_q {s.term}"], found[f"power {s.term}"]])
            for s in series
        },
        index_errors={
            each.name: float(np.median(found[f"log_sd {each.term}"][:, -1]))
            for each in series
            if (found[f"log_sd {each.term}"] != each.log_sd).any()
        },
        age_errors={
            stock.age_series[at].name: float(np.median([each[at].error or 0 for each in fits]))
            for at in logistic
        },
        recruitment_sigma=float(np.median(future_sigma(stock, draws))),
        bias_corrected=stock.recruitment_bias != "none",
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
        catch=stock.catch[None],
        index_errors={each.name: float(each.log_sd[-1]) for each in stock.index_series},
        age_errors={each.name: each.error for each in stock.age_series if each.error},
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
            catchability[series.name] = catchability[series.name] + [logs.mean(), 0]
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
