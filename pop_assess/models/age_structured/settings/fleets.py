"""The keys of fleets and surveys, and of how the catch is taken."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    PositiveFloat,
    model_validator,
)

from pop_assess.inputs import limits
from pop_assess.inputs.data_schema import (
    Labels,
    TableSetting,
)
from pop_assess.inputs.parameter_schema import ParameterSetting
from pop_assess.inputs.schema import Name
from pop_assess.inputs.section import Section, Share, shorthand
from pop_assess.models.age_structured.settings.selectivity import (
    DiscardMortality,
    LengthSelectivity,
    Retention,
    Selectivity,
)
from pop_assess.models.age_structured.settings.series import (
    Ages,
    AgesAtLength,
    DeviationIndex,
    Discards,
    Index,
    InitialCatch,
    Lengths,
    MeanSize,
    SimulatedAges,
    SizesAtAge,
)

COMPOSITIONS = ("ages", "lengths", "ages_at_length")
SAMPLES = (*COMPOSITIONS, "sizes_at_age", "mean_size")


class Samples(Section):
    label: str = ""
    ages: Ages | None = None
    lengths: Lengths | None = None
    ages_at_length: AgesAtLength | None = None
    sizes_at_age: SizesAtAge | None = None
    mean_size: MeanSize | None = None


class Survey(Samples):
    area: Labels = []
    """The area or areas where it works, if the stock has several."""
    selectivity: Selectivity = Selectivity()
    """With ages or lengths, parameters that are left out are estimated within wide bounds."""
    length_selectivity: LengthSelectivity | None = None
    """With this, `selectivity` is by default the same at every age."""
    weight_by_year: TableSetting | None = None
    """Columns year, age, weight (kg) and sex, of the fish that it takes."""
    growth_timing: Share = 0.5
    """With `biology.lengths`, the share of the year's growth that its fish have made."""
    index: Index | None = None
    deviation_index: DeviationIndex | None = None
    other_samples: Annotated[dict[Name, Samples], Field(max_length=limits.GEARS)] = {}
    """Further series under names of their own, such as those of the discards or of another month."""
    simulated_ages: SimulatedAges | None = None

    @model_validator(mode="before")
    @classmethod
    def _selects_by_length_alone(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        sampled = any(given.get(kind) for kind in (*SAMPLES, "index", "other_samples"))
        units = given["index"].get("units") if isinstance(given.get("index"), dict) else None
        unselective = units not in (None, "biomass", "numbers") and len(given.keys() & SAMPLES) == 0
        if given.get("length_selectivity") is not None or (
            "timing" not in cls.model_fields
            and (unselective or (given.get("deviation_index") and not sampled))
        ):
            return {"selectivity": {"shape": "constant"}} | given
        return given

    def samples(self, name: str) -> Iterator[tuple[tuple[str, ...], str, Any]]:
        """The keys, the name and the setting of each series of samples, given the gear's name."""
        others = [(("other_samples", own), own, each) for own, each in self.other_samples.items()]
        for keys, own, each in (((), name, self), *others):
            for kind in SAMPLES:
                if setting := getattr(each, kind):
                    yield (*keys, kind), own, setting


class Fleet(Survey):
    timing: Share = 0.5
    """When in the year it takes its catch. Fleets with different timings fish one after another."""
    retention: Retention | None = None
    """With this, the catch table holds landings."""
    discard_mortality: (
        Annotated[DiscardMortality, shorthand("rate", int | float, float | DiscardMortality)] | None
    ) = None
    """The default is that all discards die."""
    discards: Discards | None = None
    initial_F: ParameterSetting | None = None
    """Under Baranov's equation, its F in the equilibrium before the first year."""
    initial_catch: InitialCatch | None = None


class Cpue(Index):
    label: str = ""
    fleet: str
    """The fleet, or survey, whose selectivity this index has."""


class Fishing(Section):
    method: Literal["exploitation", "baranov"] = "exploitation"
    """Whether each fleet takes its catch at one moment, or all year by Baranov's equation."""
    F: Literal["solved", "estimated"] = "solved"
    max_F: Annotated[float, Field(gt=0, le=20)] = 3.0
    F_sigma: PositiveFloat = 2.0
    """Where F is estimated, the SD of its logarithm about its mean over the years."""

    @model_validator(mode="after")
    def _fits_the_method(self) -> Self:
        if self.method != "baranov" and (foreign := self.model_fields_set - {"method"}):
            raise ValueError(f"`{min(foreign)}` belongs to `method: baranov`")
        return self


class Exploitation(Section):
    max: Annotated[Share, Field(gt=0, lt=1)] = 0.8
    penalty: NonNegativeFloat = 10_000.0
    """On a catch that needs more than this rate, or more than `fishing.max_F`."""
    thinning: Literal["linear", "geometric"] = "linear"
    """A sample taken after a share t of the catch sees 1 - t u of the fish, or (1 - u) to the power t."""
