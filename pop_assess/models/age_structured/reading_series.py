"""Each fleet's and survey's observations, from their settings and tables."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from pop_assess.inputs import ages_at_length, measurements
from pop_assess.inputs.compositions import read_ages, read_lengths
from pop_assess.inputs.context import Context
from pop_assess.inputs.document import Keys
from pop_assess.inputs.series import read_index
from pop_assess.inputs.stock import (
    AgeSeries,
    Composition,
    Floats,
    IndexSeries,
    Integers,
    LengthSeries,
    Measurements,
    Pooling,
)
from pop_assess.models.age_structured import reading_biology
from pop_assess.models.age_structured.growth import Grown
from pop_assess.models.age_structured.settings import Schema
from pop_assess.models.age_structured.settings.fleets import COMPOSITIONS, Survey
from pop_assess.models.age_structured.settings.series import Index, Timed

TIMINGS = {"mortality_timing", "catch_timing", "timing_by_year"}


class SeriesReader:
    """`origins` has the place and the setting of each series, by its term."""

    def __init__(
        self, config: Schema, context: Context, ages: Integers, grown: Grown | None
    ) -> None:
        self.config, self.context, self.ages, self.grown = config, context, ages, grown
        self.indices: list[IndexSeries] = []
        self.compositions: list[Composition] = []
        self.measurements: list[Measurements] = []
        self.origins: dict[str, tuple[Keys, Any]] = {}

    def _enter(self, keys: Keys, setting: Any, series: Any, among: list[Any]) -> None:
        cause = f"{series.name} already has such samples; give these another name"
        self.context.refuse(series.term in self.origins, cause, *keys)
        self.origins[series.term] = (keys, setting)
        among.append(series)

    def _view(self, keys: Keys, setting: Timed, gear: str) -> dict[str, Any]:
        """When a series sees the fish, and which of them."""
        config, averaged = self.config, setting.averaged
        baranov, fleet = config.fishing.method == "baranov", config.fleets.get(gear)
        self.context.refuse(
            averaged and not baranov, "needs `fishing.method: baranov`", *keys, "averaged"
        )
        cause = "an averaged series has no timing"
        self.context.refuse(averaged and setting.timing_by_year, cause, *keys, "timing_by_year")
        if setting.part == "discarded":
            self.context.refuse(not (fleet and fleet.retention), "needs `retention`", *keys, "part")
        if averaged is None:
            averaged = baranov and fleet is not None and not TIMINGS & setting.model_fields_set
        return {
            "gear": gear,
            "averaged": averaged,
            "part": setting.part,
            "growth_timing": setting.growth_timing,
            "timings": tuple(sorted(setting.timing_by_year.items())),
        }

    def index(self, keys: Keys, setting: Index, name: str, gear: str) -> IndexSeries:
        view = self._view(keys, setting, gear)
        if setting.units not in ("biomass", "numbers"):
            for key in sorted(setting.model_fields_set & {*TIMINGS, *view, "averaged"}):
                self.context.refuse(
                    True, f"has no effect on an index of {setting.units}", *keys, key
                )
            cause = "only a fleet has a fishing rate"
            is_rate = setting.units == "fishing_rate"
            self.context.refuse(is_rate and gear not in self.config.fleets, cause, *keys, "units")
        if error := setting.error:
            is_mean = setting.likelihood == "lognormal_mean"
            cv = float(np.sqrt(np.expm1(error**2))) if is_mean else error
            setting = setting.model_copy(update={"cv": cv})
        series = read_index(self.context, keys, setting, name, self.config.years, gear)
        options = {key: getattr(setting, key) for key in ("variance_shape", "degrees_of_freedom")}
        self._enter(keys, setting, replace(series, **view, **options), self.indices)
        return self.indices[-1]

    def read(self, keys: Keys, name: str, gear: Survey) -> None:
        """All that a gear has but its index. What is faulty is noted."""
        config, context = self.config, self.context
        for place, own, setting in gear.samples(name):
            with context.collecting():
                at, view = (*keys, *place), self._view((*keys, *place), setting, name)
                if place[-1] in COMPOSITIONS:
                    for series in self._compositions(at, own, setting, gear, view):
                        self._enter(at, setting, series, self.compositions)
                else:
                    self._enter(at, setting, self._sizes(at, own, setting, view), self.measurements)
        for kind, reader in (
            ("discards", measurements.read_discards),
            ("deviation_index", measurements.read_deviation_index),
        ):
            if setting := getattr(gear, kind, None):
                with context.collecting():
                    found = reader(context, setting, name, config.years)
                    self._enter((*keys, kind), setting, found, self.measurements)
        self._simulated_ages(name, gear)

    def _sizes(self, keys: Keys, name: str, setting: Any, view: dict[str, Any]) -> Measurements:
        config, context = self.config, self.context
        view = view | {key: getattr(setting, key) for key in ("mortality_timing", "catch_timing")}
        if keys[-1] == "mean_size":
            found = measurements.read_mean_size(context, setting, name, config.years)
        else:
            view["methods"] = setting.methods
            found = measurements.read_sizes_at_age(
                context, keys, setting, name, config.years, self.ages, config.sexes
            )
        if self.grown and len(found.values):
            growth = self.grown.growth
            most, unit = growth.weight.max(), "kg"
            if found.quantity == "length":
                most, unit = growth.middles[-1], "cm"
            if not most / 1000 < found.values.max() <= most:
                cause = (
                    f"the greatest mean {found.quantity} is {found.values.max():g}, and that of the "
                    f"last length bin is {most:.3g} {unit}; are they in {unit}?"
                )
                context.warn(keys, cause, "weight-size" if unit == "kg" else "length-values")
        return replace(found, **view)

    def _compositions(
        self, keys: Keys, name: str, setting: Any, gear: Survey, view: dict[str, Any]
    ) -> Iterator[Composition]:
        config, context, sexes = self.config, self.context, self.config.sexes

        def options(sizes: Floats) -> dict[str, Any]:
            shared = ("likelihood", "mortality_timing", "catch_timing", "least_proportion")
            return {key: getattr(setting, key) for key in (*shared, "added_proportion")} | {
                "pooling": Pooling(**setting.pooled.model_dump()) if setting.pooled else None,
                "dispersion_of": setting.log_theta_of or "",
                "dispersion_kind": setting.log_theta_kind or "",
                "sample_sizes": sizes * setting.scale,
                **view,
            }

        if sex := getattr(setting, "sex", None):
            if len(sexes) == 1:
                raise context.error((*keys, "sex"), "needs two `sexes`")
            view, sexes = view | {"sex": sexes.index(sex)}, (sex,)
        # The logistic-normal has no use for a sample size.
        unsized = setting.likelihood == "logistic_normal" and setting.sample_size is None
        sized = setting.model_copy(update={"sample_size": 1.0}) if unsized else setting
        if keys[-1] == "ages":
            for series in read_ages(context, keys, sized, name, config.years, self.ages, sexes):
                yield replace(series, **options(series.sample_sizes), methods=setting.methods)
        elif keys[-1] == "lengths":
            timing = gear.growth_timing if setting.growth_timing is None else setting.growth_timing
            for each in read_lengths(context, keys, sized, name, config.years, sexes):
                key = reading_biology.length_key(
                    config, context, self.grown, timing, self.ages, each.bins
                )
                samples = (each.name, each.years, each.bins, each.proportions)
                yield LengthSeries(*samples, key=key, **options(each.sample_sizes))
        elif config.biology.lengths:
            bins = np.array(config.biology.lengths.bins)
            found = ages_at_length.read(
                context, keys, setting, name, config.years, self.ages, sexes, bins
            )
            yield replace(found, **options(found.sample_sizes), methods=setting.methods)

    def _simulated_ages(self, name: str, gear: Survey) -> None:
        if (how := gear.simulated_ages) is None:
            return
        for index in (each for each in self.indices if each.name == name):
            if len(years := index.years[index.years >= how.first_year]):
                blank, sizes = np.full((len(years), 1, len(self.ages)), np.nan), np.ones(len(years))
                self.compositions.append(
                    AgeSeries(
                        name, years, self.ages, blank, sizes, "logistic_normal", error=how.error
                    )
                )
