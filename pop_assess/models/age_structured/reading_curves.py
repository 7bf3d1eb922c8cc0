"""The selectivity curves that a stock's settings declare, with their parameters."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from pop_assess.inputs.document import Keys, suggestion
from pop_assess.inputs.parameter_schema import Estimate, Prior
from pop_assess.inputs.stock import (
    Composition,
    LengthSeries,
)
from pop_assess.models.age_structured.declarations import SORTS, Declarations, Gears
from pop_assess.models.age_structured.selectivity import (
    FREE,
    LOG_RATIOS,
    SHAPES,
    STEPS,
    Shape,
    free_names,
    offset_names,
)
from pop_assess.models.age_structured.settings.parameters import Block, Varying, YearlyDeviations
from pop_assess.models.age_structured.settings.selectivity import Selectivity, Shaped
from pop_assess.models.age_structured.settings.series import Sampled
from pop_assess.models.age_structured.stock import Curve

#: A prior this wide only keeps a free curve finite where no fish of an age was seen.
FREE_SELECTIVITY_SD = 10.0
ONE_SEX = "shifts the male curve, but the model has one sex"
VAGUE_LOG_THETA = Estimate(initial=0, bounds=(-10, 10), prior=Prior(type="normal", mean=0, sd=1.8))


class CurveReader:
    def __init__(self, declared: Declarations) -> None:
        self.declared, self.config, self.context = declared, declared.config, declared.context

    def selectivity(
        self,
        gears: Gears,
        compositions: Sequence[Composition],
        origins: Mapping[str, tuple[Keys, Sampled]],
    ) -> dict[str, Curve]:
        """Each curve. A gear that shares another's has none of its own, unless it also walks.

        `origins` has the place and the setting of each composition, by its term.
        """
        owners = [name for name, (_, gear) in gears.items() if not gear.selectivity.same_as]
        curves = {}
        for name, (keys, gear) in gears.items():
            setting, place = gear.selectivity, (*keys, "selectivity")
            if (owner := setting.same_as or name) not in owners:
                self.context.complain(
                    place, f"{owner!r} has no curve of its own{suggestion(owner, owners)}"
                )
                continue
            if setting.last_age is not None:
                ages, last = self.config.ages, [setting.last_age]
                self.context.require_within((*place, "last_age"), last, ages.first + 1, ages.plus)
            shape = gears[owner][1].selectivity.shape
            users = {
                user: each
                for user, (_, each) in gears.items()
                if name in (user, each.selectivity.same_as)
            }
            informed = any(any(each.samples(name)) for each in users.values())
            if owner == name and shape == FREE:
                curves[name] = self._free(place, name, setting, informed)
            elif owner == name:
                samples = [each for each in compositions if each.gear in users and len(each.years)]
                self._shaped(place, name, setting, informed, samples)
            if shape != FREE and (owner == name or setting.walk):
                own = gears[owner][1].selectivity
                curves[name] = Curve(
                    shape,
                    owner,
                    own.last_age or 0,
                    a95_prior=setting.a95_prior,
                    ages=own.ages,
                    offset_sex=int(own.offset_sex == "male"),
                    bend=own.bend,
                )
            if setting.walk:
                self._walk(place, name, setting, shape)
            for series in (each for each in compositions if each.gear == name):
                if series.likelihood == "dirichlet_multinomial":
                    self._dispersion(*origins[series.term], series, compositions)
        return curves

    def _dispersion(
        self, keys: Keys, setting: Sampled, series: Composition, every: Sequence[Composition]
    ) -> None:
        owners = [s for s in every if s.likelihood == setting.likelihood and not s.dispersion_of]
        if not series.dispersion_of:
            log_theta = setting.log_theta or VAGUE_LOG_THETA
            self.declared.add((*keys, "log_theta"), log_theta, "log_theta", series.dispersion)
        elif series.dispersion not in [each.dispersion for each in owners]:
            cause = f"{series.dispersion_of!r} has no `log_theta` of its own for such samples"
            self.context.complain((*keys, "log_theta_of"), cause)

    def _shaped(
        self,
        keys: Keys,
        name: str,
        setting: Selectivity,
        informed: bool,
        samples: list[Composition],
    ) -> None:
        ages = self.config.ages
        peak = ages.first + (ages.plus - ages.first) / 5
        for series in [each for each in samples if each.kind != "ages_at_length"][:1]:
            commonest = series.proportions.sum(axis=(0, 1))[:-1].argmax()
            age = (
                ages.first + series.key[0, commonest].argmax()
                if isinstance(series, LengthSeries)
                else series.classes[commonest]
            )
            peak = float(np.clip(age, ages.first + 0.5, ages.plus - 1))
        scale = (peak, ages.first, ages.plus) if informed else None
        self.curve(keys, name, setting, scale, *self._sorts(keys, setting))

    def curve(
        self,
        keys: Keys,
        name: str,
        setting: Shaped,
        scale: tuple[float, float, float] | None,
        sorts: dict[str, str],
        needed: list[str],
        offsets: dict[str, str],
    ) -> None:
        """`scale` has the commonest, first and last age or length, if there are samples."""
        given = setting.model_extra or {}
        for kind, sort in sorts.items():
            chosen, default = given.get(kind), SORTS[sort].default
            if chosen is None and default and scale and kind in needed:
                initial, *bounds = default(*scale)
                chosen = Varying(initial=initial, bounds=(bounds[0], bounds[1]))
            if kind in offsets and chosen and len(self.config.sexes) == 1:
                self.context.complain((*keys, kind), ONE_SEX)
            elif chosen and offsets.get(kind) and offsets[kind] not in (*needed, *given):
                self.context.complain((*keys, kind), f"needs `{offsets[kind]}`")
            elif chosen is None and kind in needed:
                cause = (
                    "is missing; without ages or lengths it cannot be estimated, so give a value"
                )
                self.context.complain((*keys, kind), cause)
            elif chosen:
                if setting.blocks and chosen.estimated and not chosen.blocks:
                    starts = sorted(set(setting.blocks))
                    ends = [
                        *(year - 1 for year in starts[1:]),
                        max(self.config.years.last, starts[-1]),
                    ]
                    own = {key: getattr(chosen, key) for key in Estimate.model_fields}
                    blocks = [Block(years=years, **own) for years in zip(starts, ends, strict=True)]
                    chosen = chosen.model_copy(update={"blocks": blocks})
                self.declared.add((*keys, kind), chosen, sort, f"{kind}[{name}]")
        if setting.blocks and not any(
            each.endswith(f"[{name}]") for each in self.declared.variations
        ):
            self.context.complain((*keys, "blocks"), "no parameter of this curve is estimated")

    def _sorts(
        self, keys: Keys, setting: Selectivity
    ) -> tuple[dict[str, str], list[str], dict[str, str]]:
        ages, given = self.config.ages, setting.model_extra or {}
        if setting.ages and (setting.ages[0] > ages.plus or setting.ages[1] < ages.first):
            self.context.complain((*keys, "ages"), "has none of the model's ages")
        if setting.shape == STEPS:
            steps = [f"step_{age}" for age in range(ages.first + 1, ages.plus + 1)]
            for kind in given.keys() - set(steps):
                self.context.complain((*keys, kind), f"must be one of {steps[0]} to {steps[-1]}")
            return dict.fromkeys(steps, "change"), [], {}
        return sorts_of(SHAPES[setting.shape])

    def _walk(self, keys: Keys, name: str, setting: Selectivity, shape: str) -> None:
        assert setting.walk
        kinds = list(SHAPES[shape].parameters) if shape in SHAPES else []
        position = f"{kinds[0]}[{name}]" if kinds else ""
        if not position or position in self.declared.variations:
            self.context.complain(
                (*keys, "walk"), "needs a curve with a shape, whose position does not vary already"
            )
        else:
            steps = YearlyDeviations(
                years=setting.walk.years, sd=setting.walk.sd, form="multiply", walk=True
            )
            self.declared.vary(
                (*keys, "walk"), Varying(initial=0, deviations=steps), "change", position
            )

    def _free(self, keys: Keys, name: str, setting: Selectivity, informed: bool) -> Curve:
        span, ages = self.config.years, self.config.ages
        last_age = ages.plus if setting.last_age is None else setting.last_age
        changes = sorted(set(setting.changes.years)) if setting.changes else []
        if changes:
            self.context.require_within(
                (*keys, "changes", "years"), changes, span.first + 1, span.last
            )
        if not informed:
            self.context.complain(
                keys, "has no ages or lengths to estimate it from; give some, or set `same_as`"
            )
        curve = Curve(FREE, name, last_age, setting.curvature_sd, setting.decline_sd, (*changes,))
        for period, names in enumerate(free_names(name, curve, ages.first)):
            for each in names:
                self.declared.normal(
                    each,
                    setting.changes.sd if period and setting.changes else FREE_SELECTIVITY_SD,
                    3 if period else 2,
                )
        return curve


def sorts_of(shape: Shape) -> tuple[dict[str, str], list[str], dict[str, str]]:
    """The sort of each parameter that a curve may have; those that it needs; and for those of one
    sex alone, what each changes."""
    offsets = {offset: kind for kind, offset in offset_names(shape).items()}
    own, others = list(shape.parameters.items()), dict.fromkeys(LOG_RATIOS, "delta")
    sorts = dict([*own[:1], ("delta", "delta"), *own[1:]]) | dict.fromkeys(offsets, "delta")
    needed = [kind for kind in shape.parameters if kind not in shape.optional]
    others = {"apex": "apex"} | others
    return sorts | others, needed, offsets | dict.fromkeys(others, "")
