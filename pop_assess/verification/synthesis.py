"""A Stock Synthesis model, set beside the results that Stock Synthesis itself gave for it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from pop_assess import models
from pop_assess.advice import quantities
from pop_assess.assessment import Assessment, Run, stock_file
from pop_assess.cache import Entry
from pop_assess.importers.synthesis import Files, Translation, constant
from pop_assess.inputs.stock import Floats
from pop_assess.models import priors
from pop_assess.verification.comparison import Comparison, Kind

#: A component may differ by the first, or by the second as a share of its size.
COMPONENT, COMPONENT_SHARE = 0.01, 1e-5
SPAWNING, MSY, REFIT_OBJECTIVE, REFIT_SPAWNING = 2e-4, 0.01, 0.05, 0.005
SOURCE = "ss_summary.sso"
REPLAYED = "Replay of Stock Synthesis's estimates: nothing was fitted"
BETTER_MODE = "Our fit reaches a lower objective than Stock Synthesis's run did, at another mode."


class _ReplayedRun(Run):
    """A run whose mode is given, and marked so."""

    def __init__(self, given: stock_file.RunInput, deviations: dict[str, float]) -> None:
        super().__init__(given)
        self.values = np.array([deviations.get(p.name, p.initial) for p in self.stock.parameters])

    @cached_property
    def _fit_entry(self) -> Entry[dict[str, Any]]:
        return Entry("modes", ("replay", self.stock, self.values))

    @cached_property
    def _fitted(self) -> dict[str, Any]:
        from pop_assess.inference import fitting, mode

        model = models.build(self.stock)
        return fitting.record(model, mode.taken_as_given(model, self.values))

    @property
    def mode_marks(self) -> tuple[str, ...]:
        return (REPLAYED, *super().mode_marks)


class Replay:
    """The model at the values of its parameter file. Nothing is estimated."""

    def __init__(self, folder: Path) -> None:
        self.translation = Translation(Files(folder, replay=True))
        given = stock_file.read_run(self.translation.document)
        self.run = _ReplayedRun(given, self.translation.replayed_deviations())
        self.model, self.values = models.build(self.run.stock), self.run.values

    @cached_property
    def derived(self) -> tuple[dict[str, float], dict[str, Floats]]:
        rates = quantities.rate_grid(self.run.config.reference_points)
        found, trajectories = quantities.derive(self.model, self.values[None], rates)
        return {k: float(x[0]) for k, x in found.items()}, {
            k: x[0] for k, x in trajectories.items()
        }

    def parameter_file(self, values: Floats) -> str:
        """The model's own parameter file with our values in it, from which Stock Synthesis can start."""
        out, positions = self.translation, self.run.stock.positions
        vectors = {name: list(each) for name, each in out.files.estimates.items()}
        ours = {id(line): values[positions[name]] for name, line in out.estimated.items()}
        for name, vector in out.control.vectors.items():
            vectors[name] = [ours.get(id(line), line.initial) for line in vector]
        for name, (vector_name, place, factor) in out.deviations.items():
            vectors[vector_name][place] = values[positions[name]] / factor
        written = (
            f"# {name}:\n{' '.join(f'{x:.15g}' for x in each)}\n" for name, each in vectors.items()
        )
        return "".join(written)

    def components(self, values: Floats) -> dict[str, float]:
        """Our objective at these values, under Stock Synthesis's names and with its constants."""
        out, terms = self.translation, self.model.components(values)
        stock: Any = self.run.stock
        control, last = out.control, out.control.main_years[1]

        def summed(kind: str) -> float:
            return sum(each for name, each in terms.items() if name.startswith(kind))

        def penalty(name: str) -> float:
            return float(priors.penalty(stock.parameter(name), values[stock.positions[name]]))

        years = constant.deviation_years(out)
        main = sum(penalty(name) for name, year in years.items() if year <= last)
        late = sum(penalty(name) for name, year in years.items() if year > last)
        others = sum(penalty(name) for name in out.deviations if name not in years)
        in_priors = main + late + others
        if "sigma_R" in stock.positions:
            later = [values[stock.positions[name]] for name, year in years.items() if year > last]
            late = float(np.square(later).sum() / (2 * values[stock.positions["sigma_R"]] ** 2))
            main = terms["recruitment"] - late
        log_sds = sum(
            stock.emphasis.get(fit.series.term, 1) * np.log(fit.log_sd).sum()
            for fit in self.model.index_fits(values)
        )
        # Of each kind, the logarithms of the SDs that the control file may leave out of the total.
        left_out = {"index": log_sds}
        for fit in self.model.measurement_fits(values):
            logs = stock.emphasis.get(fit.series.term, 1) * np.log(fit.sd).sum()
            left_out[fit.series.kind] = left_out.get(fit.series.kind, 0) + logs

        def of_data(*kinds: str) -> float:
            return sum(
                summed(f"{kind}[") - (1 - control.counts_log_sd) * left_out.get(kind, 0)
                for kind in kinds
            )

        found = {
            "Equil_catch": of_data("initial_catch"),
            "Survey": of_data("index", "deviation_index"),
            "Discard": of_data("discards"),
            "Mean_body_wt": of_data("mean_size"),
            "Length_comp": of_data("lengths"),
            "Age_comp": of_data("ages", "ages_at_length"),
            "Size_at_age": of_data("sizes_at_age"),
            "Recruitment": main + constant.of_recruitment(out),
            "Forecast_Recruitment": late,
            "Parm_priors": terms["prior"] - in_priors + out.prior_constant,
            "Parm_softbounds": terms.get("soft_bounds", 0.0),
            "Parm_devs": others,
            "Crash_Pen": terms["penalty"],
            # F is solved so as to take the catch.
            "Catch": 0.0,
        }
        return {
            name: float(each)
            for name, each in (found | {"TOTAL_LogL": sum(found.values())}).items()
        }


def _spawning(replay: Replay, ours: Floats, kind: Kind) -> Iterator[Comparison]:
    stock, theirs = replay.run.stock, replay.translation.files.summary
    years = [y for y in range(stock.first_year, stock.current_year + 1) if f"SSB_{y}" in theirs]
    for year in years if kind == "replay" else years[:: max(len(years) - 1, 1)]:
        yield Comparison(
            f"Spawning output in {year} ({stock.spawning_unit})",
            theirs[f"SSB_{year}"],
            float(ours[year - stock.first_year]),
            SPAWNING if kind == "replay" else REFIT_SPAWNING,
            kind,
            source=SOURCE,
            series="Spawning output" * (kind == "replay"),
        )


def replayed(replay: Replay) -> Iterator[Comparison]:
    files, (found, trajectories) = replay.translation.files, replay.derived
    theirs = files.summary
    for name, ours in replay.components(replay.values).items():
        tolerance = max(COMPONENT, COMPONENT_SHARE * abs(theirs.get(name, 0)))
        if name in theirs or ours:
            yield Comparison(name, theirs.get(name, 0.0), ours, tolerance, "replay", False, SOURCE)
    yield from _spawning(replay, trajectories["spawning_biomass"], "replay")
    if "Dead_Catch_MSY" in theirs:
        is_same = files.forecast.MSY_method == 2
        note = "" if is_same else "The forecast file defines MSY in another way."
        allowed = MSY if is_same else None
        yield Comparison(
            "MSY (t)",
            theirs["Dead_Catch_MSY"],
            found["MSY"],
            allowed,
            "replay",
            True,
            SOURCE,
            note,
        )


def refitted(replay: Replay, replays_well: bool) -> list[Comparison]:
    """From the initial values that the starter file chooses.

    Where the replay shows that both programs have one objective, a lower value is a better mode.
    """
    files = replay.translation.files
    run, theirs = Assessment(files.folder).run(), files.summary.get("TOTAL_LogL", math.nan)
    ours = replay.components(run.mode.values)["TOTAL_LogL"]
    spawning = run.model.states(run.mode.values[None]).trajectories["spawning_biomass"][0]
    found = [
        Comparison("Objective at our mode", theirs, ours, REFIT_OBJECTIVE, "refit", False, SOURCE),
        *_spawning(replay, spawning, "refit"),
    ]
    is_better = replays_well and run.mode.converged and ours < theirs - REFIT_OBJECTIVE
    return [replace(each, cause=BETTER_MODE) for each in found] if is_better else found


def compare(folder: Path) -> list[Comparison]:
    replay = Replay(folder)
    found = list(replayed(replay))
    return [*found, *refitted(replay, all(each.ok is not False for each in found))]
