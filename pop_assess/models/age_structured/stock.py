"""The inputs of the age-structured model, and the names of its parameters.

| Parameter | Meaning |
|---|---|
| `R0`, `log_R0` or `B0` | unfished recruitment (thousands), its logarithm, or unfished spawning biomass |
| `h` | steepness |
| `sigma_R` | the SD of recruitment deviations, where it is estimated |
| `M`, or `M_female` and `M_male` | natural mortality; `M_old...` applies from `old_age` on |
| `M_at_AGE...` | in place of those, its value at each of `mortality_ages` |
| `log_M_ratio` | the males' natural mortality is the shared one times the exponential of this |
| `mu[G]`, `a50[G]`, ... | selectivity of gear G; see `selectivity.SHAPES` |
| `delta[G]`, `KIND_offset[G]` | what one sex adds to the curve's position, and to its other parameters |
| `selectivity_deviation[G][AGE]` | log of a selectivity that is free by age |
| `l50[G:length]`, `mu[G:length]`, ... | selectivity by length; see `length_selectivity.py` |
| `l50[G:retention]`, `rate[G:discard_mortality]`, ... | what a fleet lands, and how many discards die |
| `k`, `length_old_female`, `log_k_ratio`, ... | growth; see `growth.py` |
| `initial_F[G]` | a fleet's F before the first year |
| `q[I]` | of an index of recruitment deviations |
| `log_q[I]`, `log_power[I]` | index I is q times abundance to a power |
| `extra_sd[I]` | added to each log-scale SD of the index |
| `bias_ramp` | fixed: one at the mode, where the ramp applies, and zero in draws |
| `log_theta[S]` | Dirichlet-multinomial dispersion of the series S |
| `recruitment_deviation[YEAR]`, `initial_deviation[AGE]` | log multipliers |
| `initial_recruitment`, `initial_u...`, `plus_scale...` | a fished start |
| `F_deviation[YEAR]` | log of F over a rough F that would take that year's catch |
| `log_share[AREA]` | an area's share of recruits, before the shares are scaled to sum to one |
| `M_area_deviation[AREA]`, `h_area_deviation[AREA]` | an area's departure from the common value |

Separate populations have their own `R0[AREA]` and `recruitment_deviation[AREA][YEAR]`, and several
fleets their own `F_deviation[FLEET][YEAR]`. `parameters.py` names those that vary with time.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from pop_assess.inputs.stock import Composition, Floats, Integers, SizesAtAge, Stock
from pop_assess.models.age_structured.growth import Grown, Growth
from pop_assess.models.age_structured.growth import by_sex as by_sex

RecruitmentBias = Literal["mean_one", "lognormal", "none"]
Form = Literal["add", "multiply"]


@dataclass(frozen=True)
class Variation:
    """How a parameter changes with time: in spans of years, by yearly deviations, or both."""

    blocks: tuple[tuple[int, int], ...] = ()
    block_form: Form | Literal["replace"] = "replace"
    deviation_form: Form = "add"
    walk: bool = False


@dataclass(frozen=True)
class Curve:
    """A selectivity. Its parameters are those of the gear `owner`, which is usually its own.

    It is constant above `last_age`, if that is given, and zero outside `ages`. The offsets are those
    of the sex numbered `offset_sex`. A free curve takes a step in each of `change_years`. Its two
    SDs are those of penalties on its second differences by age, and on any fall with age.
    """

    shape: str
    owner: str
    last_age: int = 0
    curvature_sd: float = 0.3
    decline_sd: float = 0.1
    change_years: tuple[int, ...] = ()
    a95_prior: tuple[float, float] | None = None
    ages: tuple[int, int] | None = None
    offset_sex: int = 1
    bend: float | None = None


@dataclass(frozen=True)
class LengthCurve:
    """A selectivity, retention or discard mortality, with the parameters `KIND[owner]`.

    Its shape spans the population's bins from `first_bin` to `last_bin`, and it is zero outside `bins`.
    """

    shape: str
    owner: str
    first_bin: int = 0
    last_bin: int | None = None
    bins: tuple[int, int] | None = None
    offset_sex: int = 1
    bend: float | None = None


@dataclass(frozen=True)
class Gear:
    """A fleet or survey: the name of its curve, where it works, and when in the year it fishes."""

    curve: str
    areas: tuple[int, ...] = (0,)
    timing: float = 0.5
    growth_timing: float = 0.5


class Fishery(NamedTuple):
    """A fleet in one area. Each has a row of `catch`, and a name in `fleets`."""

    gear: str
    area: int
    timing: float


@dataclass(frozen=True)
class Stated:
    """What a stock with stated parameters adds, to be an operating model.

    `anchor` is a year, the spawning biomass in it, and the first and last of the years whose
    recruitment is scaled to reach that. `reference_fleet` has the selectivity that defines MSY.
    """

    reference_fleet: str
    anchor: tuple[int, float, int, int] | None = None


@dataclass(frozen=True, kw_only=True)
class AgeStructuredStock(Stock):
    """The first sex spawns, and a share `spawning_share` of it is counted as spawning biomass.

    `gears` has every fleet, then every survey. Recruits enter at the first of `ages`, from the
    spawners of that many years before. `ageing_error[read age, true age]` has columns that sum to
    one. With `shared_recruitment`, the areas are one population, whose recruits they share.

    `weights[gear][year, sex, age]` replace `weight` for a gear, or under "" for the population, and
    `fecundity[year, age]` replaces weight times maturity. The last row of each goes on for ever.
    Reference points take the mean of each schedule over its span in `reference_years`.

    With `growth`, the equations follow the fish by length, and the weights, maturity and fecundity
    here are only those of the initial values. `length_curves` are named `GEAR:length`,
    `GEAR:retention` and `GEAR:discard_mortality`.
    """

    model: ClassVar[str] = "age_structured"

    ages: Integers
    sexes: tuple[str, ...]
    areas: tuple[str, ...] = ("",)
    sex_ratio: Floats
    weight: Floats
    maturity: Floats
    weights: dict[str, Floats] = field(default_factory=dict)
    fecundity: Floats | None = None
    spawning_share: float = 1.0
    mortality_ages: tuple[float, ...] = ()
    old_age: tuple[int | None, ...] = (None, None)
    ageing_error: Floats | None = None
    ageing_methods: dict[str, Floats] = field(default_factory=dict)
    gears: dict[str, Gear]
    curves: dict[str, Curve]
    growth: Growth | None = None
    length_curves: dict[str, LengthCurve] = field(default_factory=dict)
    variations: dict[str, Variation] = field(default_factory=dict)

    recruitment_sigma: float
    recruitment_bias: RecruitmentBias = "lognormal"
    recruitment_variance_prior: tuple[float, float] | None = None
    bias_ramp: tuple[float, ...] | None = None
    centred_deviations: bool | tuple[int, int] = False
    shared_recruitment: bool = True
    projection_sigma: float | None = None
    random_current_recruits: bool = True
    added_spawners: float = 0.0

    equilibrium_start: bool = True
    first_recruits_from_curve: bool = False
    initial_fleet: str | None = None
    initial_selectivity: Floats | None = None
    #: By fleet, the landings before the first year and the SD of their logarithm.
    initial_catches: dict[str, tuple[float, float]] = field(default_factory=dict)

    fishing: Literal["exploitation", "solved_F", "estimated_F"] = "exploitation"
    max_rate: float = 0.8
    exploitation_penalty: float = 10_000.0
    geometric_thinning: bool = False
    catch_sigma: float = 0.05
    F_sigma: float = 2.0

    emphasis: dict[str, float] = field(default_factory=dict)
    objective_constant: float = 0.0
    softly_bounded: tuple[str, ...] = ()

    reference_years: dict[str, tuple[int, int]] = field(default_factory=dict)
    reference_B0: bool = False
    apportions_points: bool = False
    reference_counts_discards: bool = False
    reference_rates: dict[str, float] = field(default_factory=dict)
    projection_selectivity_years: tuple[int, int] | None = None
    holds_catch_shares: bool = True
    msy_on_grid: bool = False
    stated: Stated | None = None
    engine: Literal["numba", "jax"] = "numba"

    @property
    def kind(self) -> str:
        """The model of format 1 that this amounts to, by which older books choose their text."""
        if self.stated or self.by_baranov:
            return "operating_model" if self.stated else "baranov"
        plain = len(self.areas) == 1 and all(each.timing == 0.5 for each in self.fisheries)
        return "catch_at_age" if plain else self.model

    @property
    def by_baranov(self) -> bool:
        return self.fishing != "exploitation"

    @property
    def thins_geometrically(self) -> bool:
        """Whether a sample after a share t of the fishing sees what escapes to the power t."""
        return self.by_baranov or self.geometric_thinning

    @property
    def max_exploitation(self) -> float:
        """`max_rate` caps the exploitation rate, or else F."""
        return float(-np.expm1(-self.max_rate)) if self.by_baranov else self.max_rate

    @cached_property
    def fisheries(self) -> tuple[Fishery, ...]:
        found = [
            Fishery(n, area, gear.timing) for n, gear in self.gears.items() for area in gear.areas
        ]
        return tuple(found[: len(self.fleets)])

    @property
    def in_area(self) -> Floats:
        """`[area, fleet]`: one where the fleet fishes."""
        return np.eye(len(self.areas))[:, [each.area for each in self.fisheries]]

    def fleets_of(self, gear: str) -> list[int]:
        """The numbers of its fisheries, one in each of its areas."""
        return [at for at, each in enumerate(self.fisheries) if each.gear == gear]

    @property
    def separate_areas(self) -> tuple[str, ...]:
        """The areas, if each is a population of its own."""
        return () if self.shared_recruitment else self.areas

    def of_area(self, name: str, area: str) -> str:
        """The name of a parameter that each separate population has its own of."""
        return f"{name}[{area}]" if self.separate_areas else name

    def F_name(self, fleet: str, year: int) -> str:
        own = f"F_deviation[{fleet}][{year}]"
        return own if len(self.fleets) > 1 or own in self.positions else f"F_deviation[{year}]"

    @property
    def deviation_years(self) -> list[int]:
        """The model's years that have a recruitment deviation."""
        name = self.of_area("recruitment_deviation", self.areas[0])
        return [year for year in self.years.tolist() if f"{name}[{year}]" in self.positions]

    def sexed(self, name: str, sex: str) -> str:
        """The sex's own parameter if it has one, and otherwise the one that the sexes share."""
        return by_sex(name, sex) if by_sex(name, sex) in self.positions else name

    def rows_of(self, span: tuple[int, int]) -> slice:
        """The places of these years among the model's, or of the nearest one."""
        first, last = np.clip(span, self.first_year, self.last_year) - self.first_year
        return slice(first, last + 1)

    def reading_matrix(self, series: Composition | SizesAtAge, year: int = 9999) -> Floats:
        """The chance that a fish of each true age (column) is counted in each of the series'
        age classes (row): ageing error, then pooling. The default is the latest way of ageing."""
        pooling = np.eye(len(series.classes))[
            :, np.searchsorted(series.classes[1:], self.ages, "right")
        ]
        error = self.ageing_error
        if methods := getattr(series, "methods", ()):
            begun = [name for first, name in methods if first <= year]
            error = self.ageing_methods[begun[-1] if begun else methods[0][1]]
        return pooling if error is None else pooling @ error

    def grown(self, values: Floats) -> Grown:
        """The fish of each age, at one vector of values."""
        assert self.growth
        return Grown(self.growth, {n: values[self.positions[n]] for n in self.growth.parameters})

    def with_growth_at(self, values: Floats) -> Self:
        """For reports: with the weight and maturity at age that these values give."""
        if self.growth is None:
            return self
        grown = self.grown(values)
        return replace(
            self, weight=grown.mean(self.growth.weight, 0), maturity=grown.of_mature(1.0)
        )

    def through(self, year: int) -> Self:
        curves = {
            name: replace(each, change_years=tuple(at for at in each.change_years if at <= year))
            for name, each in self.curves.items()
        }
        return replace(super().through(year), curves=curves)._without_uninformed(self)

    def _without_uninformed(self, whole: AgeStructuredStock) -> Self:
        """With no composition left, nothing informs a curve or a dispersion, so they are fixed."""

        def informed(stock: AgeStructuredStock) -> set[str]:
            sampled = [each for each in stock.compositions if len(each.years)]
            owners = {stock.curves[stock.gears[each.gear].curve].owner for each in sampled}
            by_length = (stock.length_curves.get(f"{each.gear}:length") for each in sampled)
            owners |= {each.owner for each in by_length if each}
            return owners | {each.dispersion_of or each.name for each in sampled}

        emptied = [f"[{name}]" for name in informed(whole) - informed(self)]
        return self.with_parameters(
            replace(each, phase=0)
            for each in self.parameters
            if not each.name.startswith(("log_q", "log_power", "extra_sd", "F_dev", "initial_F"))
            and any(name in each.name for name in emptied)
        )

    def only(self, area: str) -> Self:
        """One of several separate populations, without the series that mix it with others."""
        at, rows = self.areas.index(area), self.fisheries
        gears = {n: replace(g, areas=(0,)) for n, g in self.gears.items() if at in g.areas}
        own = {name for name, gear in self.gears.items() if gear.areas == (at,)}
        kept = {
            kind: tuple(each for each in getattr(self, kind) if each.gear in own)
            for kind in (
                "index_series",
                "age_series",
                "length_series",
                "age_at_length_series",
                "measurements",
            )
        }
        others = [other for other in self.areas if other != area]
        others += [name for name, each in zip(self.fleets, rows, strict=True) if each.area != at]
        parameters = [p for p in self.parameters if not any(f"[{n}]" in p.name for n in others)]
        dropped = {each.name for each in self.index_series if each.gear not in own}
        unused = {
            f"{name}[{index}]" for index in dropped for name in ("log_q", "log_power", "extra_sd")
        }
        return replace(
            self,
            areas=(area,),
            gears=gears,
            fleets=tuple(each.gear for each in rows if each.area == at),
            catch=self.catch[[each.area == at for each in rows]],
            parameters=tuple(
                replace(each, name=each.name.replace(f":{area}]", "]"))
                for each in parameters
                if each.name not in unused
            ),
            **kept,  # type: ignore[arg-type]
        )._without_uninformed(self)
