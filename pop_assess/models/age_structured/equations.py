"""The whole model: schedules, then dynamics, then observations and the objective."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from pop_assess.inputs.stock import IndexSeries, Integers
from pop_assess.models import arrays as xp
from pop_assess.models import likelihoods, priors
from pop_assess.models.age_structured import biology, measurements, observations
from pop_assess.models.age_structured.parameters import yearly
from pop_assess.models.age_structured.schedules import History, Sampling, Schedules, schedules
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named

Results = dict[str, Array]


def _populate(
    stock: AgeStructuredStock, get: Named, given: Schedules, samplings: list[Sampling]
) -> History:
    if tape := xp.tape_of(get("h")):
        from pop_assess.models.age_structured import tracing

        return tracing.populate(tape, stock, given, samplings)
    from pop_assess.models.age_structured import dynamics

    return dynamics.populate(stock, given, samplings)


def _index(
    stock: AgeStructuredStock, get: Named, series: IndexSeries, abundance: Array, centred: bool
) -> tuple[Array, Results]:
    """Without a parameter, log q is the one that fits best. A `centred` one is an offset from that."""
    name, log_q = series.name, f"log_q[{series.name}]"
    power = xp.exp(get(f"log_power[{name}]", 0.0))
    log_abundance = xp.log(abundance) * power
    extra_sd = get(f"extra_sd[{name}]") if f"extra_sd[{name}]" in get else None
    if centred or log_q not in get:
        best = likelihoods.best_log_q(series, log_abundance, extra_sd)
        if centred:
            get.replace(log_q, get(log_q) + best)
    by_year = yearly(stock, get, log_q, get(log_q) if log_q in get else best)
    log_predicted = log_abundance + by_year[series.years - stock.first_year]
    term, log_sd = likelihoods.index(series, log_predicted, extra_sd)
    found = {
        "predicted": xp.exp(log_predicted),
        "log_sd": log_sd,
        "log_q": by_year[-1],
        "yearly_log_q": by_year,
        "power": power,
    }
    return term, {f"{key} index[{name}]": each for key, each in found.items()}


def _F_years(stock: AgeStructuredStock, get: Named, fleet: str) -> Integers:
    return np.flatnonzero([stock.F_name(fleet, year) in get for year in stock.years.tolist()])


def _reported(stock: AgeStructuredStock, given: Schedules, history: History) -> Results:
    recruitment, by_sex_and_age = given.recruitment, (-1, -2)
    unfished = given.unfished * (recruitment.R0 * recruitment.yearly_shares[0])[:, None, None]
    areas = [each.area for each in stock.fisheries]
    removed, mature = given.removed.reshape(-1, stock.weight.size), given.sizes.mature_weight()
    return {
        "mortality": given.mortality,
        "fecundity": given.fecundity,
        "selectivity": xp.stack(list(given.selectivity.values()), 1),
        "removed": given.removed,
        "landed": given.landed,
        "peak": xp.once_each(xp.largest, removed).reshape(history.rates.shape),
        **{name: getattr(recruitment, name) for name in ("R0", "B0", "h", "shares")},
        "multipliers": recruitment.multipliers,
        "deviations": recruitment.deviations,
        "yearly_shares": recruitment.yearly_shares,
        "unfished_spawning": unfished[:, 0] @ given.fecundity[0],
        "unfished_vulnerable": (unfished[areas, :] * given.offered[0]).sum(axis=by_sex_and_age)
        if stock.fishing != "solved_F"
        else (
            (unfished * (1 - xp.exp(-given.mortality)) / given.mortality)[areas, :]
            * given.offered[0]
        ).sum(axis=by_sex_and_age),
        "numbers": history.numbers,
        "first_numbers": history.numbers[0],
        "current_numbers": history.numbers[-1],
        "recruits": history.numbers[..., 0].sum(axis=-1),
        "total_biomass": (history.numbers * given.sizes.weight()[:, None]).sum(axis=by_sex_and_age),
        "mature_biomass": (history.numbers[:, :, 0] * mature[:, None]).sum(axis=-1),
        "unfished_mature_biomass": unfished[:, 0] @ mature[0],
        "spawning": history.spawning,
        "rates": history.rates,
        "vulnerable": history.vulnerable,
        "overshoot": history.overshoot,
    }


def _for_reference_points(stock: AgeStructuredStock, given: Schedules) -> Results:
    """The schedules that equilibria take, as means over the stock's reference years."""

    def mean(kind: str, by_year: Array) -> Array:
        span = stock.reference_years.get(kind)
        return by_year[stock.rows_of(span)].mean(axis=0) if span else by_year[-1]

    recruitment, gears = given.recruitment, [each.gear for each in stock.fisheries]
    removed = mean("selectivity", given.removed)
    if stock.growth:
        part = "dead" if stock.reference_counts_discards else "retained"
        by_year = xp.stack([given.sizes.caught(gear, part, "weight") for gear in gears], 1)
        landed = mean("selectivity", by_year)
    else:
        landed = removed * xp.stack([mean("biology", biology.weight(stock, g)) for g in gears])
    fecundity, B0 = mean("biology", given.fecundity), recruitment.B0
    shares = mean("recruitment_shares", recruitment.yearly_shares)
    if stock.reference_B0:
        spawners = given.unfished[:, 0] @ fecundity
        B0 = recruitment.R0 * ((spawners * shares).sum() if stock.shared_recruitment else spawners)
    found = {"removed": removed, "landed": landed, "fecundity": fecundity}
    return {
        f"reference {name}": each for name, each in (found | {"B0": B0, "shares": shares}).items()
    }


def evaluate(stock: AgeStructuredStock, get: Named, centred: Collection[str] = ()) -> Results:
    """The `objective`, each of its terms as `term NAME`, and all else that is reported."""
    given = schedules(stock, get)
    observer = observations.Observer(stock, given)
    indices = [(each, observer.abundance(each)) for each in stock.index_series if len(each.years)]
    samples = [(each, observer.counts(each)) for each in stock.compositions if len(each.years)]
    measured = [
        (each, measurements.expected(observer, get, each))
        for each in stock.measurements
        if len(each.years)
    ]
    estimated = [
        _F_years(stock, get, fleet) for fleet in stock.fleets if stock.fishing == "estimated_F"
    ]
    catches = [observer.catch(fleet, years) for fleet, years in enumerate(estimated)]
    history = _populate(stock, get, given, observer.samplings)

    found = _reported(stock, given, history) | {"catch": history.rates * history.vulnerable}
    views = [observer.indexed(each) for each in stock.index_series]
    found["indexed"] = xp.stack(views, 1) if views else given.removed[:, :0]
    terms: Results = {each.term: 0.0 for each in stock.index_series}
    terms |= {each.term: 0.0 for each in stock.compositions}
    terms |= {each.term: 0.0 for each in stock.measurements}
    for index, abundance in indices:
        terms[index.term], fit = _index(
            stock, get, index, abundance(history), index.name in centred
        )
        found |= fit
    for series, fish in samples:
        counts = fish(history)
        found[f"predicted {series.term}"] = likelihoods.proportions(counts)
        log_theta = get(series.dispersion, 0.0)
        terms[series.term] = likelihoods.composition(series, counts, log_theta)
    for measure, expected in measured:
        mean, sd = expected(history)
        found |= {f"predicted {measure.term}": mean, f"sd {measure.term}": sd}
        terms[measure.term] = likelihoods.measurements(measure, mean, sd)
    for gear, (before, sd) in stock.initial_catches.items():
        assert given.initial_catch is not None
        landed = given.initial_catch[np.array([f.gear == gear for f in stock.fisheries])].sum()
        terms[f"initial_catch[{gear}]"] = likelihoods.initial_catch(before, landed, sd)
    if stock.fishing == "estimated_F":
        terms["catch"], terms["F"], columns = 0.0, 0.0, []
        for fleet, (years, catch) in enumerate(zip(estimated, catches, strict=True)):
            fished = np.isin(np.arange(len(stock.years) + 1), years)
            caught, log_F = catch(history), xp.log(history.rates[years, fleet])
            columns.append(xp.concatenate([np.zeros(1), caught])[np.cumsum(fished) * fished])
            terms["catch"] += (
                (xp.log(stock.catch[fleet, years] / caught) / stock.catch_sigma) ** 2
            ).sum() / 2
            terms["F"] += (
                ((log_F - log_F.sum() / max(len(years), 1)) / stock.F_sigma) ** 2
            ).sum() / 2
        found["catch"] = xp.stack(columns, 1)
    if given.penalties or stock.fishing == "estimated_F":
        terms["selectivity"] = sum(given.penalties)
    if given.recruitment.penalty is not None:
        terms["recruitment"] = given.recruitment.penalty
    terms |= {name: terms[name] * each for name, each in stock.emphasis.items() if name in terms}
    soft = [stock.parameter(name) for name in stock.softly_bounded if name in get]
    if soft := [each for each in soft if each.estimated]:
        terms["soft_bounds"] = priors.soft_bounds(soft, get)
    if stock.reference_years or stock.reference_counts_discards:
        found |= _for_reference_points(stock, given)
    terms["prior"] = priors.total_penalty(stock.parameters, get)
    if stock.fishing != "estimated_F":
        terms["penalty"] = stock.exploitation_penalty * history.overshoot
    if stock.objective_constant:
        terms["constant"] = stock.objective_constant
    found |= {f"term {name}": each for name, each in terms.items()}
    return found | {"objective": xp.stack(list(terms.values())).sum()}
