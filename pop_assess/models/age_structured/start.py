"""The fish of the first year."""

from __future__ import annotations

import numpy as np

from pop_assess.models import arrays as xp
from pop_assess.models.age_structured import biology
from pop_assess.models.age_structured.recruitment import Recruitment
from pop_assess.models.age_structured.sizes import Sizes
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named
from pop_assess.models.stock_recruitment import equilibrium_recruits

#: A rate that no stock could bear leaves this share of R0, so that the objective stays finite.
LEAST_RECRUITS = 1e-6


def first_year(
    stock: AgeStructuredStock, get: Named, natural: Array, sizes: Sizes, recruitment: Recruitment
) -> tuple[Array, Array | None]:
    """Equilibrium under the initial fishing, scaled by the deviations of its cohorts; and where
    fleets have an `initial_F`, what each lands at that equilibrium."""

    def each_sex(name: str, absent: float) -> Array:
        return get.several([stock.sexed(name, sex) for sex in stock.sexes], absent)[:, None]

    recruits, mortality = recruitment.R0, natural
    if any(stock.sexed("initial_u", sex) in get for sex in stock.sexes):
        u, selected = each_sex("initial_u", 0.0), stock.initial_selectivity
        if selected is None:
            selected = sizes.caught(stock.initial_fleet or stock.fisheries[0].gear, "dead")[0]
        if stock.by_baranov:
            peak = xp.largest(selected.reshape(-1))
            mortality = mortality - xp.log(1 - u) * selected / peak
        else:
            mortality = mortality - xp.log(1 - u * selected)
    F = [get(f"initial_F[{each.gear}]", 0.0) for each in stock.fisheries]
    fishing = [at for at, each in enumerate(stock.fisheries) if f"initial_F[{each.gear}]" in get]
    for at in fishing:
        gear, area, _ = stock.fisheries[at]
        there = (np.arange(len(stock.areas)) == area)[:, None, None]
        mortality = mortality + xp.where(there, F[at] * sizes.caught(gear, "dead")[0], 0.0)
    if stock.equilibrium_start and mortality is not natural:
        spawners = biology.per_recruit(stock, mortality)[:, 0] @ sizes.fecundity()[0]
        if stock.shared_recruitment:
            spawners = (spawners * recruitment.yearly_shares[0]).sum()
        steady = equilibrium_recruits(spawners, recruits, recruitment.B0, recruitment.h)
        recruits = xp.maximum(steady, LEAST_RECRUITS * recruits)
    recruits = recruits * get("initial_recruitment", 1.0) * recruitment.yearly_shares[0]
    alive, landed = biology.per_recruit(stock, mortality), None
    if fishing:
        mean = alive * recruits[:, None, None] * (1 - xp.exp(-mortality)) / mortality
        landed = xp.stack(
            [
                rate * (mean[area] * sizes.caught(gear, "retained", "weight")[0]).sum()
                for rate, (gear, area, _) in zip(F, stock.fisheries, strict=True)
            ]
        )
    deviations = get.several([f"initial_deviation[{age}]" for age in stock.ages.tolist()], 0.0)
    oldest = np.arange(len(stock.ages)) == len(stock.ages) - 1
    scales = xp.where(oldest, each_sex("plus_scale", 1.0), xp.exp(deviations))
    multipliers = recruitment.early_multipliers
    if stock.first_recruits_from_curve:
        multipliers = xp.where(stock.ages == 0, 1.0, multipliers)
    cohorts = recruits[:, None] * multipliers
    return alive * cohorts[:, None] * scales, landed
