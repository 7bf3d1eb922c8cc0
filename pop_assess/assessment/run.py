"""One run of a stock: its fit and posterior, each computed once and then read from the cache."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from pop_assess import jobs, models
from pop_assess.advice import policies, projections, quantities
from pop_assess.advice.quantities import MOST_DRAWS
from pop_assess.advice.verdict import Verdict, fitting
from pop_assess.assessment.judgement import Judgement
from pop_assess.assessment.results import Results
from pop_assess.assessment.stock_file import RunInput
from pop_assess.cache import Entry, stored
from pop_assess.deferred import pd
from pop_assess.diagnostics.tail.marginal import Marginal
from pop_assess.errors import InputError
from pop_assess.inference.posterior import NETCDF, Posterior
from pop_assess.inference.reweighting import weights_of, with_weights
from pop_assess.inference.summary import Mode
from pop_assess.inputs.stock import Floats, Stock
from pop_assess.inputs.streams import areas_of
from pop_assess.models.observations import AgeFit, IndexFit, MeasurementFit
from pop_assess.models.projection import Policy, Projection, Recruitment
from pop_assess.report import verdict as report
from pop_assess.report.language import translate

if TYPE_CHECKING:
    from pop_assess.assessment.tail import MainPeak
    from pop_assess.models.age_structured.model import AgeStructured
    from pop_assess.models.base import Model
    from pop_assess.report.overview.page import Page

#: Draws behind a band of curves.
CURVES = 1000


class Run(Results):
    """`stock` is the data as given, and `fitted_stock` the same after reweighting."""

    def __init__(self, given: RunInput, *, draft: bool = False) -> None:
        self.name, self.config, self.stock = given.name, given.config, given.stock
        self.label = given.config.label or given.name
        self.warnings, self.files, self.draft = given.warnings, given.files, draft

    def __repr__(self) -> str:
        return f"<Run {self.name} of {self.config.name}>"

    def __getstate__(self) -> dict[str, Any]:
        """A worker that needs the model builds its own."""
        return {name: value for name, value in vars(self).items() if name != "model"}

    def plot(
        self,
        output: str | Path | None = None,
        *,
        posterior: bool = False,
        only: Sequence[str] | str | None = None,
    ) -> Page:
        """Every figure and table of the fit, or `only` some. It is saved if `output` is given."""
        from pop_assess.report.overview import contents

        return contents.of_runs({self.name: self}, posterior).only(only).saved_if(output)

    # The mode

    @cached_property
    def _fit_entry(self) -> Entry[dict[str, Any]]:
        key = (self.stock, self.config.reweighting, self.config.search.starts)
        return Entry("modes", key)

    @cached_property
    def _fitted(self) -> dict[str, Any]:
        def compute() -> dict[str, Any]:
            from pop_assess.inference.fitting import fit_record

            arguments = (self.stock, self.config.reweighting, self.config.search.starts)
            return jobs.run(fit_record, [arguments])[0]

        return self._fit_entry.get(compute)

    @cached_property
    def mode(self) -> Mode:
        return Mode(**self._fitted["mode"])

    @cached_property
    def fitted_stock(self) -> Stock:
        return with_weights(self.stock, self._fitted["weights"])

    @cached_property
    def model(self) -> Model:
        """The model of `fitted_stock`."""
        return models.build(self.fitted_stock)

    @property
    def components(self) -> dict[str, float]:
        """The terms of the objective at the mode."""
        return dict(self._fitted["components"])

    @property
    def index_fits(self) -> list[IndexFit]:
        pairs = zip(self.fitted_stock.index_series, self._fitted["indices"], strict=True)
        return [IndexFit(series, *fitted) for series, fitted in pairs]

    @property
    def composition_fits(self) -> list[AgeFit]:
        """Those of the ages, of the lengths, and then of the ages at length."""
        pairs = zip(self.fitted_stock.compositions, self._fitted["compositions"], strict=True)
        return [AgeFit(series, *fitted) for series, fitted in pairs]

    @cached_property
    def measurement_fits(self) -> list[MeasurementFit]:
        """Those of discards, mean sizes, sizes at age and indices of recruitment deviations."""
        return self.model.measurement_fits(self.mode.values) if self.stock.measurements else []

    @property
    def age_fits(self) -> list[AgeFit]:
        return self.composition_fits[: len(self.stock.age_series)]

    @property
    def age_weights(self) -> dict[str, float]:
        """The factor by which reweighting changed each series' total sample size."""
        pairs = zip(self.stock.age_series, self.fitted_stock.age_series, strict=True)
        return {
            old.name: float(new.sample_sizes.sum() / old.sample_sizes.sum()) for old, new in pairs
        }

    @cached_property
    def _at_mode(self) -> dict[str, Any]:
        def compute() -> dict[str, Any]:
            from pop_assess.inference.fitting import standard_errors

            def smooth(draws: Floats) -> dict[str, Floats]:
                states = self.model.states(draws)
                return (
                    quantities.parameter_quantities(self.stock, draws)
                    | states.quantities
                    | states.trajectories
                )

            def depletions(draws: Floats) -> dict[str, Floats]:
                states = self.model.states(draws)
                return {
                    f"depletion{area}": states.trajectories[f"spawning_biomass{area}"]
                    / states.quantities[f"B0{area}"][:, None]
                    for area in ("", *(f"[{each}]" for each in areas_of(self.stock)))
                }

            found, trajectories = self._derive(self.mode.values[None])
            # A whole SD can crash a depleted stock, so only a search on a grid takes so long a step,
            # and the Baranov model of format 1, which keeps its results.
            on_grid = getattr(self.stock, "msy_on_grid", True)
            step = 1 if on_grid or self.config.model == "baranov" else 0.02
            errors = standard_errors(
                self.model, self.mode, lambda draws: self._derive(draws)[0], step=step
            )
            errors |= standard_errors(self.model, self.mode, smooth)
            values = self.mode.values[None]
            return {
                "quantities": found,
                "trajectories": trajectories | depletions(values),
                "errors": errors,
                "yearly_errors": errors | standard_errors(self.model, self.mode, depletions),
            }

        with np.errstate(all="ignore"):
            return stored("estimates", self._derived_key(self._fit_entry), compute)

    @property
    def estimates(self) -> dict[str, float]:
        """Each parameter and derived quantity at the mode."""
        return {name: float(each[0]) for name, each in self._at_mode["quantities"].items()}

    @property
    def standard_errors(self) -> dict[str, float]:
        """By the delta method; NaN if the mode has not converged."""
        errors = self._at_mode["errors"]
        return {
            name: float(errors[name]) if self.mode.converged else np.nan for name in self.estimates
        }

    def mode_trajectory(self, name: str) -> pd.DataFrame:
        """Columns year, estimate and error, for `spawning_biomass`, `recruitment`, ..."""
        estimate = self._at_mode["trajectories"][name][0]
        years = self.stock.first_year + np.arange(len(estimate))
        return pd.DataFrame(
            {"year": years, "estimate": estimate, "error": self._at_mode["yearly_errors"][name]}
        )

    @property
    def mode_trajectory_names(self) -> list[str]:
        return list(self._at_mode["trajectories"])

    @cached_property
    def mode_selectivity(self) -> dict[str, Floats]:
        """By gear, `[year, sex, age]` over the fitted years. A model without ages has none."""

        def compute() -> dict[str, Floats]:
            model: Any = self.model
            curves = model.at(self.mode.values, ["selectivity"])["selectivity"]
            return dict(zip(gears, curves[: len(self.stock.years)].swapaxes(0, 1), strict=True))

        gears = getattr(self.stock, "gears", ())
        return stored("selectivities", self._fit_entry.path.name, compute) if gears else {}

    def simulate(self, seed: int | None = None, sample_sizes: pd.DataFrame | None = None) -> Stock:
        """The stock with observations drawn from the mode, as noisy as the reweighted data are.

        `sample_sizes` (series, year, sample_size) replaces the sizes from before reweighting.
        """
        nominal = {each.term: each.sample_sizes.copy() for each in self.stock.compositions}
        for row in [] if sample_sizes is None else sample_sizes.to_dict("records"):
            if not row["sample_size"] > 0:
                raise InputError(
                    "sample sizes", f"{row['series']} {row['year']}", "must be above zero"
                )
            for series in self.stock.age_series:
                if series.name == row["series"]:
                    nominal[f"ages[{series.name}]"][series.years == row["year"]] = row[
                        "sample_size"
                    ]
        given, fitted = weights_of(self.stock), weights_of(self.fitted_stock)
        weighted = {name: sizes * fitted[name] / given[name] for name, sizes in nominal.items()}
        model = models.build(with_weights(self.fitted_stock, weighted))
        generator = np.random.default_rng(self.config.sampling.seed if seed is None else seed)
        return with_weights(model.simulate(self.mode.values, generator), nominal)

    @property
    def mode_marks(self) -> tuple[str, ...]:
        """Warnings that belong on every result of the mode."""
        return self.input_marks + report.marks(self.mode_verdict.findings)

    # The verdict

    @cached_property
    def _judgement(self) -> Judgement:
        return Judgement(self)

    @property
    def size_marginal(self) -> Marginal | None:
        """The posterior of unfished recruitment by Laplace's method; None if that is fixed."""
        return self._judgement.marginal

    @property
    def mode_verdict(self) -> Verdict:
        """On the results at the mode."""
        return self._judgement.of_mode

    @property
    def verdict_before_sampling(self) -> Verdict:
        return self._judgement.before_sampling

    @property
    def verdict(self) -> Verdict:
        return self._judgement.of_posterior

    # The posterior

    @cached_property
    def _posterior_entry(self) -> Entry[Posterior]:
        key = (self._fit_entry.path.name, self.config.sampling)
        return Entry("posteriors", key, NETCDF)

    @cached_property
    def posterior(self) -> Posterior:
        def compute() -> Posterior:
            jobs.start(
                "pop_assess.inference.sampling", f"pop_assess.models.{self.stock.model}.model"
            )
            from pop_assess.inference.sampling import sample

            if self.config.sampling.sampler == "umbrella":
                from pop_assess.assessment.tail import Tail

                return Tail(self).posterior()
            return sample(
                self.fitted_stock, self.mode, self.config.sampling, f"Sampling {self.name}"
            )

        return self._posterior_entry.get(compute)

    @cached_property
    def main_peak(self) -> MainPeak:
        """The posterior without its far tail, as chains that never leave the peak would see it."""
        from pop_assess.assessment.tail import MainPeak

        return MainPeak(self)

    @property
    def draws(self) -> Floats:
        """The draws behind `quantities` and `trajectories`, as `[draw, parameter]`."""
        return self.posterior.thinned(MOST_DRAWS)

    @property
    def converged(self) -> bool:
        return self.posterior.converged

    @property
    def marks(self) -> tuple[str, ...]:
        chains = fitting.chains(self.posterior, draft=self.draft)
        draft = (translate("Draft"),) if self.draft else ()
        return self.input_marks + draft + report.marks([*self.verdict.findings, *chains])

    @cached_property
    def derived(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        key = self._derived_key(self._posterior_entry)
        return stored("quantities", key, self._derive_in_parallel)

    @cached_property
    def schedules(self) -> dict[str, Floats]:
        """For the age-structured model: the last `selectivity[draw, gear, sex, age]`, and equilibrium
        `yield[draw, rate]` at each of `rates`."""

        def compute() -> dict[str, Floats]:
            model = cast("AgeStructured", self.model)
            draws, rates = (
                self.posterior.thinned(CURVES),
                quantities.rate_grid(self.config.reference_points),
            )
            allocation = quantities.allocation_of(self.stock, self.config.projections)
            return {
                "selectivity": model.selectivity(draws),
                "rates": rates,
                "yield": model.yield_curves(draws, rates, allocation),
            }

        return stored("schedules", self._derived_key(self._posterior_entry), compute)

    @property
    def seconds(self) -> dict[str, float]:
        """How long the mode and the posterior took when they were computed."""
        entries: dict[str, Entry[Any]] = {
            "mode": self._fit_entry,
            "posterior": self._posterior_entry,
        }
        return {name: entry.seconds() for name, entry in entries.items() if entry.exists()}

    def _derived_key(self, entry: Entry[Any]) -> tuple[Any, ...]:
        settings = self.config.reference_points
        return (
            entry.path.name,
            settings.max_rate,
            settings.rate_step,
            self.config.projections.allocation,
        )

    def _derive(self, draws: Floats) -> tuple[dict[str, Floats], dict[str, Floats]]:
        rates = quantities.rate_grid(self.config.reference_points)
        allocation = quantities.allocation_of(self.stock, self.config.projections)
        return quantities.derive(self.model, draws, rates, allocation)

    def _derive_in_parallel(self) -> tuple[dict[str, Floats], dict[str, Floats]]:
        rates = quantities.rate_grid(self.config.reference_points)
        allocation = quantities.allocation_of(self.stock, self.config.projections)
        return quantities.derive_in_parallel(self.model, self.draws, rates, allocation)

    @property
    def _draws_key(self) -> Any:
        return self._derived_key(self._posterior_entry)

    def _project(
        self, policy: Policy, years: int, area: str | None = None, *, keep: bool = True
    ) -> Projection:
        def compute() -> dict[str, Floats]:
            points = self.derived[0] if policy.rule else None
            seed, number = self.config.sampling.seed, policies.area_number(self.stock, area)
            return vars(
                projections.project(self.model, self.draws, policy, years, seed, points, number)
            )

        key = (self._draws_key, policy, years, area)
        return Projection(**stored("projections", key, compute) if keep else compute())

    def _recruitment(self, setting: Recruitment) -> list[str]:
        if setting.kind == "multiple":
            return [f"Future recruitment is {setting.multiple:g} times that of the curve."]
        found = stored(
            "recruitment",
            (self._draws_key, setting),
            lambda: projections.recruitment_scale(self.model, self.draws, setting),
        )
        which = {"recent": ", the latest estimated", "low": ", the poorest run of years"}
        areas, medians = areas_of(self.stock), np.median(found["scale"], axis=0)
        places = [f" in {area}" for area in areas] if np.ptp(medians) else [""]
        multiples = " and ".join(f"{x:.2f}{at}" for x, at in zip(medians, places, strict=False))
        return [
            f"Future recruitment departs from the curve as it did in {found['first']}-{found['last']}"
            f"{which.get(setting.kind, '')}: by a median factor of {multiples}."
        ]
