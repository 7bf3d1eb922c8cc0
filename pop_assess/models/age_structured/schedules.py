"""What the parameters fix before the first year is stepped, and what the dynamics give back."""

from __future__ import annotations

from typing import NamedTuple

from pop_assess.inputs.stock import Integers
from pop_assess.models import arrays as xp
from pop_assess.models.age_structured import biology, recruitment, selectivity, start
from pop_assess.models.age_structured.sizes import Sizes
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.models.arrays import Array
from pop_assess.models.engines import Named

#: Rates bend smoothly to their cap over this last share of the way, since a corner would stop the
#: optimiser.
CAP_BEND = 0.01


class Schedules(NamedTuple):
    """Arrays over years run to the current year, which has no catch."""

    mortality: Array  # [area, sex, age]
    fecundity: Array  # [year, age]
    selectivity: dict[str, Array]  # by gear: [year, sex, age]
    sizes: Sizes
    recruitment: recruitment.Recruitment
    unfished: Array  # [area, sex, age], for each recruit
    first_numbers: Array  # [area, sex, age]
    initial_catch: Array | None  # [fleet]: landed each year before the first, under `initial_F`
    removed: Array  # [year, fleet, sex, age]: the selectivity of the fish that a fleet kills
    landed: Array  # likewise: the catch that one fish adds, if fully selected fish are all taken
    offered: Array  # likewise, less natural deaths before the fleet fishes
    F_multipliers: Array  # [year, fleet]
    penalties: list[Array]


class Sampling(NamedTuple):
    """When and where a series sees the stock. `years` count from the first.

    `view[sample, sex, age]` is what a fish at the start of the year adds, if none is caught. A
    share `timing` of the fishing comes first, or with None the sample is of the year's mean numbers.
    """

    years: Integers
    area: int
    view: Array
    timing: float | None
    summed: bool


class History(NamedTuple):
    """The kernel gives no derivatives of `numbers` or `vulnerable`, which are for reports."""

    numbers: Array  # [year, area, sex, age]
    spawning: Array  # [year, area]
    rates: Array  # [year, fleet]: exploitation rates, or F
    vulnerable: Array  # [year, fleet]
    overshoot: Array  # the summed squared logarithms of the factors by which the cap cut the rates
    seen: list[Array]  # for each sampling: [sample, sex, age], or its sum
    landings: Array  # [year, fleet], as recorded
    deviations: Array  # [year, area]: of recruitment


def uncaught(stock: AgeStructuredStock, escaped: Array, timing: float) -> Array:
    """The share of the fish that is left after a share `timing` of the year's fishing."""
    return escaped**timing if stock.thins_geometrically else 1 - timing * (1 - escaped)


def schedules(stock: AgeStructuredStock, get: Named) -> Schedules:
    by_age, penalties = selectivity.curves(stock, get)
    mortality, sizes = biology.mortality(stock, get), Sizes(stock, get, by_age)
    fecundity = sizes.fecundity()
    selected = {gear: sizes.caught(gear, "all") for gear in stock.gears}
    weighed = {gear: sizes.caught(gear, "retained", "weight") for gear, _, _ in stock.fisheries}
    unfished = biology.per_recruit(stock, mortality)
    recruits = recruitment.schedules(stock, get, unfished[:, 0] @ fecundity[0])
    offered = []
    for gear, area, timing in stock.fisheries:
        if stock.fishing == "solved_F":
            offered.append(weighed[gear])
        else:
            # An estimated F is measured from one that would take the catch at mid-year.
            alive = xp.exp(-(0.5 if stock.by_baranov else timing) * mortality[area])
            offered.append(xp.rows_times(weighed[gear], alive))
    years = range(stock.first_year, stock.current_year + 1)
    F_names = [[stock.F_name(fleet, year) for fleet in stock.fleets] for year in years]
    first_numbers, initial_catch = start.first_year(stock, get, mortality, sizes, recruits)
    return Schedules(
        mortality=mortality,
        fecundity=fecundity,
        selectivity=selected,
        recruitment=recruits,
        unfished=unfished,
        sizes=sizes,
        first_numbers=first_numbers,
        initial_catch=initial_catch,
        removed=xp.stack([sizes.caught(each.gear, "dead") for each in stock.fisheries], 1),
        landed=xp.stack([weighed[each.gear] for each in stock.fisheries], 1),
        offered=xp.stack(offered, 1),
        F_multipliers=xp.exp(get.several(F_names, 0.0)),
        penalties=penalties,
    )
