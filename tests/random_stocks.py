"""Age-structured stocks with every option drawn at random."""

import numpy as np

from pop_assess.inputs.stock import AgeSeries, IndexSeries, LengthSeries, Parameter, Pooling
from pop_assess.models.age_structured.parameters import deviation_name
from pop_assess.models.age_structured.selectivity import (
    FREE,
    SHAPES,
    STEPS,
    free_names,
    offset_names,
)
from pop_assess.models.age_structured.stock import (
    AgeStructuredStock,
    Curve,
    Gear,
    Variation,
    by_sex,
)

RANGES = {
    **{"R0": (500, 2000), "log_R0": (6.2, 7.6), "B0": (1500, 6000), "h": (0.3, 0.95)},
    **{"M": (0.05, 0.4), "M_old": (0.05, 0.4), "deviation": (-1, 1), "small": (-0.2, 0.2)},
    **{"initial_recruitment": (0.5, 1.5), "initial_u": (0.01, 0.1), "plus_scale": (0.3, 1.5)},
    **{"delta": (-1, 1), "log_v_left": (1, 4), "log_v_right": (3, 8), "years": (1, 5)},
    **{"log_q": (-2, 0), "log_power": (-0.3, 0.3), "log_theta": (-2, 3), "logit": (-3, 1)},
    **{"apex": (0.6, 1.0), "extra_sd": (0.01, 0.3)},
}
LIKELIHOODS = ("robust_normal", "multinomial", "dirichlet_multinomial", "logistic_normal")


class _Drawn:
    def __init__(self, seed):
        self.rng, self.parameters, self.variations = np.random.default_rng(seed), [], {}
        self.ages = self.pick(0, 1, 1, 3) + np.arange(self.pick(3, 8, 16, 23, 70))
        self.years = 2000 + np.arange(self.rng.integers(2, 14))
        self.sexes = self.pick(("female", "male"), ("female", "male"), ("female",), ("combined",))
        self.areas = self.pick(("",), ("",), ("north", "south"), ("a", "b", "c"))
        self.separate = self.areas if len(self.areas) > 1 and self.pick(True, False) else ()
        self.plain_samples = self.pick(True, False, False)

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def add(self, sort, name=None, chance=1.0, varies=False):
        low, high = (self.ages[0], self.ages[:8].max()) if sort == "age" else RANGES[sort]
        if self.rng.random() >= chance:
            return
        prior = self.pick(
            "uniform", "normal", "beta", *(("lognormal", "log_uniform", "gamma") if low > 0 else ())
        )
        arguments = (2.5, 1.7) if prior == "beta" else (low + 0.7 * (high - low), 0.8)
        support = self.pick(None, (low - 1, high + 1)) if prior == "beta" else None
        value, phase = self.rng.uniform(low, high), self.pick(0, 1, 2)
        self.parameters.append(
            Parameter(name or sort, value, phase, low, high, prior, arguments, support)
        )
        if varies and self.rng.random() < 0.2:
            self.vary(sort, name)

    def vary(self, sort, name):
        first, form = int(self.rng.choice(self.years)), self.pick("replace", "add", "multiply")
        blocks = self.pick((), ((first, first + 3),))
        self.variations[name] = Variation(
            blocks, form, self.pick("add", "multiply"), self.pick(True, False)
        )
        self.add(sort if form == "replace" else "small", f"{name}[{first}]", chance=len(blocks))
        for year in self.years[1:]:
            self.add("small", deviation_name(name, year), chance=0.5)

    def some_years(self):
        return np.sort(
            self.rng.choice(self.years, self.rng.integers(1, len(self.years) + 1), replace=False)
        )

    def population(self):
        scale, old_age = (
            self.pick("R0", "R0", "log_R0", "B0"),
            [self.pick(None, int(self.rng.choice(self.ages))) for _ in self.sexes],
        )
        for name in [f"{scale}[{area}]" for area in self.separate] or [scale]:
            self.add(scale, name)
        self.add("h"), self.add("initial_recruitment", chance=0.5)
        for sex in self.pick(self.sexes, self.sexes, ("combined",)):
            for sort, chance in (
                ("M", 1),
                ("M_old", any(old_age)),
                ("initial_u", 0.5),
                ("plus_scale", 0.5),
            ):
                self.add(
                    sort, by_sex(sort, sex), chance=chance or (sort == "M_old" and 0 in old_age)
                )
        self.add("small", "log_M_ratio", chance=0.3 * (len(self.sexes) - 1))
        self.knots = self.pick((), (), (), (2.0, 5.5))
        for age in self.knots:
            self.add("M", f"M_at_{age:g}")
        self.parameters.append(Parameter("bias_ramp", self.pick(0.0, 1.0), when_sampled=0.0))
        M_varies, h_varies = self.rng.random(2) < 0.5
        for area in self.areas if len(self.areas) > 1 else ():
            self.add("small", f"M_area_deviation[{area}]", chance=M_varies)
            self.add("small", f"h_area_deviation[{area}]", chance=h_varies and bool(self.separate))
            self.add("deviation", f"log_share[{area}]", chance=not self.separate, varies=True)
        chance = self.pick(0, 0.6, 1)
        for year in range(self.pick(2000, 1998), self.years[-1] + 1):
            there = self.rng.random() < chance
            for kind in [f"recruitment_deviation[{area}]" for area in self.separate] or [
                "recruitment_deviation"
            ]:
                self.add("deviation", f"{kind}[{year}]", chance=there)
        for age in self.pick([], self.ages[1:-1][:5]):
            self.add("deviation", f"initial_deviation[{age}]")
        return tuple(old_age)

    def curve(self, name):
        shape, ages = (
            self.pick(*SHAPES, FREE, STEPS),
            self.pick(None, None, None, (0, self.ages[-2])),
        )
        if shape == STEPS:
            for age in self.ages[1:6]:
                self.add("deviation", f"step_{age}[{name}]", chance=0.7, varies=True)
            return Curve(STEPS, name)
        if shape == FREE:
            changes = self.pick((), (int(self.years[-1]),))
            curve = Curve(FREE, name, int(self.ages[self.pick(2, -1)]), 2.0, 0.5, changes)
            for each in np.ravel(free_names(name, curve, self.ages[0])).tolist():
                self.add("small", each)
            return curve
        has_males = len(self.sexes) - 1
        for kind, sort in SHAPES[shape].parameters.items():
            if kind not in SHAPES[shape].optional or self.pick(True, False):
                self.add(sort, f"{kind}[{name}]", varies=True)
                self.add(
                    "small", f"{offset_names(SHAPES[shape])[kind]}[{name}]", 0.4 * has_males, True
                )
        self.add("apex", f"apex[{name}]", chance=0.5 * has_males * (shape == "double_normal"))
        return Curve(
            shape,
            name,
            self.pick(0, 0, int(self.ages[-2])),
            a95_prior=self.pick(None, (8.0, 2.0)) if shape == "logistic" else None,
            # The logistic-normal has no value for a class that no gear selects.
            ages=ages if len(self.ages) > 3 and self.plain_samples else None,
            offset_sex=self.pick(0, 1),
        )

    def index(self, name, gear):
        (
            self.add("log_q", f"log_q[{name}]", chance=0.7, varies=True),
            self.add("log_power", f"log_power[{name}]", chance=0.5),
        )
        at, likelihood = (
            self.some_years(),
            self.pick("lognormal_mean", "lognormal_median", "normal"),
        )
        self.add("extra_sd", f"extra_sd[{name}]", chance=0.4)
        observed = self.rng.uniform(100, 900, len(at)), self.rng.uniform(0.1, 0.6, len(at))
        options = {"averaged": self.pick(True, False), "variance_shape": self.pick(None, None, 0.5)}
        options["degrees_of_freedom"] = self.pick(None, None, 5.0)
        return IndexSeries(
            name,
            at,
            *observed,
            gear,
            likelihood,
            self.pick("biomass", "numbers"),
            *self.rng.random(2),
            **options,
        )

    def composition(self, gear, kind):
        ages, at, likelihood = (
            self.ages,
            self.some_years(),
            self.pick(*LIKELIHOODS[: 4 - self.plain_samples]),
        )
        classes = (
            self.pick(ages, ages, ages[1:], ages[:-1])
            if kind is AgeSeries
            else np.arange(10.0, self.pick(14, 27))
        )
        shape = (len(at), self.pick(len(self.sexes), len(self.sexes), 1), len(classes))
        counts = self.rng.poisson(2, shape) + (np.arange(len(classes)) < 2)
        options = {
            "averaged": self.pick(True, False),
            "least_proportion": self.pick(0, 0.05),
            "error": self.pick(None, 0.5),
            "added_proportion": self.pick(None, 1e-3),
            "pooling": self.pick(None, None, Pooling(0.1, 1, 1)),
        }
        if kind is AgeSeries:
            options["methods"] = self.pick((), (), ((0, "one"), (2002, "other")))
        if kind is LengthSeries:
            options["key"] = self.rng.dirichlet(
                np.ones(len(classes)), (len(self.sexes), len(ages))
            ).swapaxes(1, 2)
        proportions, sizes = (
            counts / counts.sum(axis=(1, 2), keepdims=True),
            self.rng.uniform(3, 200, len(at)),
        )
        series = kind(
            gear,
            at,
            classes,
            proportions,
            sizes,
            likelihood,
            *self.pick((0.5, 0.5), (0, 0), self.rng.random(2)),
            **options,
        )
        self.add("log_theta", series.dispersion, chance=likelihood == "dirichlet_multinomial")
        return series


def random_stock(seed):
    """A stock, whose parameters' initial values are the point to evaluate it at."""
    drawn = _Drawn(seed)
    rng, pick, ages, years, sexes = drawn.rng, drawn.pick, drawn.ages, drawn.years, drawn.sexes
    old_age, fishing = (
        drawn.population(),
        pick("exploitation", "exploitation", "solved_F", "estimated_F"),
    )
    names, everywhere = [f"fleet{n}" for n in range(pick(1, 2, 3))], tuple(range(len(drawn.areas)))
    gears, curves = {}, {}
    for name in (*names, "near", "far"):
        if not curves or rng.random() < 0.8:
            curves[name] = drawn.curve(name)
        timing = pick(0.5, 0.5, 0.2, 0.9) if fishing == "exploitation" else 0.5
        gears[name] = Gear(list(curves)[-1], pick(everywhere, (pick(*everywhere),)), timing)
    fleets = [
        n if len(gears[n].areas) == 1 else f"{n}:{drawn.areas[at]}"
        for n in names
        for at in gears[n].areas
    ]
    catch = rng.uniform(0, pick(30, 30, 600), (len(fleets), len(years))) * (
        rng.random((len(fleets), len(years))) < 0.9
    )
    if fishing == "estimated_F":
        catch /= 30
        for fleet, year in np.argwhere(catch):
            drawn.add("small", f"F_deviation[{fleets[fleet]}][{years[year]}]")
    indices = [drawn.index(name, pick(*gears)) for name in ("i", "j", "k")[: pick(0, 1, 3)]]
    compositions = [
        drawn.composition(gear, kind)
        for kind, chance in ((AgeSeries, 0.6), (LengthSeries, 0.2))
        for gear in gears
        if rng.random() < chance
    ]
    blur = np.abs(ages[:, None] - ages) <= pick(1, 3)
    blur = blur * rng.uniform(0.1, 1, blur.shape)
    rng.shuffle(drawn.parameters)
    by_year = rng.uniform(0.8, 1.2, (3, len(years) + 1, len(sexes), len(ages)))
    weight = np.sort(rng.uniform(0.1, 2, (len(sexes), len(ages))))
    span, boxed = (2001, 2003), [each.name for each in drawn.parameters[:3] if each.upper < np.inf]
    return AgeStructuredStock(
        first_year=int(years[0]),
        last_year=int(years[-1]),
        fleets=tuple(fleets),
        catch=catch,
        parameters=tuple(drawn.parameters),
        index_series=tuple(indices),
        ages=ages,
        sexes=sexes,
        areas=drawn.areas,
        sex_ratio=np.array([0.4, 0.6] if len(sexes) == 2 else [1.0]),
        weight=weight,
        weights=pick({}, {}, {"": by_year[0] * weight, names[0]: by_year[1] * weight}),
        fecundity=pick(None, None, by_year[2, :, 0] * weight[0] * (ages > 0)),
        mortality_ages=drawn.knots,
        ageing_methods={"one": blur / blur.sum(axis=0), "other": blur.T / blur.sum(axis=1)},
        bias_ramp=pick(None, (1999, 2002, 2005, 2009, 0.7)),
        first_recruits_from_curve=not ages[0] and pick(True, False),
        geometric_thinning=pick(True, False),
        emphasis=pick({}, {"index[i]": 0.5}),
        softly_bounded=pick((), tuple(boxed)),
        projection_selectivity_years=pick(None, span),
        maturity=np.sort(rng.random(len(ages))) * (ages > 0),
        spawning_share=pick(1.0, 0.5),
        old_age=old_age,
        ageing_error=pick(None, blur / blur.sum(axis=0)),
        gears=gears,
        curves=curves,
        variations=drawn.variations,
        recruitment_sigma=0.7,
        recruitment_bias=pick("mean_one", "lognormal", "none"),
        recruitment_variance_prior=pick(None, None, (1.0, 2.0)),
        centred_deviations=pick(True, False, span),
        shared_recruitment=not drawn.separate,
        equilibrium_start=pick(True, False),
        initial_fleet=pick(None, *names),
        initial_selectivity=pick(None, None, rng.random((len(sexes), len(ages)))),
        fishing=fishing,
        max_rate=pick(0.2, 0.8),
        exploitation_penalty=pick(10.0, 1e4),
        holds_catch_shares=pick(True, False),
    ).with_compositions(compositions)


def initial(stock):
    return np.array([parameter.initial for parameter in stock.parameters])
