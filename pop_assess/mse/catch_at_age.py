"""The catch-at-age model, refitted inside the loop."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from pop_assess.inference.density import Density, axes_of
from pop_assess.inference.mode import descend
from pop_assess.inputs.stock import Floats, Parameter
from pop_assess.models.age_structured.model import AgeStructured
from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.mse.conditioning import at_msy
from pop_assess.mse.monitoring import Data, Streams
from pop_assess.mse.planning import Assessor
from pop_assess.mse.record import Record
from pop_assess.mse.rules import Method, harvest_control_rule
from pop_assess.mse.settings import MEASURED, SAMPLED, Procedure

#: A fit has converged when no gradient exceeds this, along axes about one standard error long.
TOLERANCE = 0.05
#: Each attempt is this many rounds of descent, and each round but the first has a new Hessian.
ATTEMPTS, ROUNDS, STEPS = 3, 3, 100
LEAST_CURVATURE = 0.1
JITTER = 0.1


def _with_deviations(stock: AgeStructuredStock, later: int) -> tuple[Parameter, ...]:
    """The parameters, then a recruitment deviation for each of that many further years."""
    if not (years := stock.deviation_years):
        return stock.parameters
    kinds = [stock.of_area("recruitment_deviation", area) for area in stock.separate_areas or [""]]
    newest = stock.parameter(f"{kinds[0]}[{years[-1]}]")
    added = [f"{kind}[{years[-1] + 1 + step}]" for step in range(later) for kind in kinds]
    return stock.parameters + tuple(
        replace(newest, name=name, initial=0.0) for name in added if name not in stock.positions
    )


def extended(stock: AgeStructuredStock, last_year: int) -> AgeStructuredStock:
    """The assessment as it would be updated: its last blocks go on, and the end of its bias ramp
    moves with the data."""
    later, ramp = last_year - stock.last_year, stock.bias_ramp
    variations = {
        name: replace(
            each,
            blocks=tuple(
                (first, last + later * (first <= stock.last_year <= last))
                for first, last in each.blocks
            ),
        )
        for name, each in stock.variations.items()
    }
    return replace(
        stock,
        last_year=last_year,
        parameters=_with_deviations(stock, later),
        variations=variations,
        bias_ramp=ramp and (*ramp[:2], ramp[2] + later, ramp[3] + later, ramp[4]),
    )


def with_data(stock: AgeStructuredStock, data: Data) -> AgeStructuredStock:
    def of(kinds: tuple[str, ...]) -> tuple[Any, ...]:
        return tuple(series for kind in kinds for series in getattr(data, kind).values())

    found = {"index_series": tuple(data.indices.values()), "measurements": of(MEASURED)}
    return replace(stock, catch=data.catch, **found).with_compositions(of(SAMPLED))  # type: ignore[arg-type]


def _is_exchangeable(stock: AgeStructuredStock) -> bool:
    """Whether one model can take each replicate's observations in turn. It cannot if their values
    decide how they are pooled, what their errors are, or in which years they are made."""
    return not (
        stock.engine == "jax"
        or stock.measurements
        or any(s.likelihood == "logistic_normal" or s.pooling for s in stock.compositions)
        or any(s.likelihood == "normal" or s.units == "fishing_rate" for s in stock.index_series)
    )


def _axes_at(density: Density, point: Floats) -> Floats:
    return axes_of(density.hessian(point), LEAST_CURVATURE)


class CatchAtAgeRefit(Method):
    """Each replicate starts from its last fit, with the weights of the data unchanged."""

    uses_samples = True

    def __init__(self, procedure: Procedure, assessor: Assessor, streams: Streams) -> None:
        super().__init__(procedure)
        self.assessor = assessor
        self.values = np.tile(assessor.start, (len(streams.replicates), 1))
        self.generators = streams.generators("jitter")
        self.axes: Floats | None = None

    def advise(self, record: Record, year: int, last_advice: Floats) -> Floats:
        assessor = self.assessor
        stock = extended(assessor.stock, year - 1)
        added = len(stock.parameters) - self.values.shape[1]
        self.values = np.pad(self.values, ((0, 0), (0, added)))
        if added and self.axes is not None:
            # Little has been seen of the new cohorts, so their errors are near their prior's.
            self.axes = block_diag(self.axes, stock.parameters[-1].arguments[1] * np.eye(added))
        converged, fits, model = [], [], None
        alike = _is_exchangeable(stock)
        for row, data in enumerate(record.shown(year)):
            if model and alike:
                model.observe(with_data(stock, data))
            else:
                model = AgeStructured(with_data(stock, data), exchangeable=alike)
            # A line search may try values at which the model overflows; it backs off from them.
            with np.errstate(all="ignore"):
                converged.append(self._refit(row, model))
            fits.append(model.at(self.values[row], ["current_numbers", "spawning"]))
        assert model
        population, numbers = (
            model.population(self.values),
            np.array([each["current_numbers"] for each in fits]),
        )
        points, shares = at_msy(
            stock, population, numbers, assessor.allocation, assessor.highest_rate
        )
        status = np.array([each["spawning"][-1].sum() for each in fits]) / points["B_MSY"]
        self.status = np.where(converged, status, np.nan)
        rate = np.minimum(harvest_control_rule(self.procedure, self.status, points["u_MSY"]), 0.99)
        return population.harvest(
            numbers, population.intensity(rate)[:, None] * shares, by_rate=True
        ).catch.sum(axis=1)

    def _refit(self, row: int, model: AgeStructured) -> bool:
        """Keeps the mode if it is found. Later attempts start from jittered values."""
        density = Density(model, self.values[row])
        start = density.coordinates(self.values[row])
        if not len(start):
            return True
        for attempt in range(ATTEMPTS):
            point = start
            if attempt:
                point = start + JITTER * self.generators[row].standard_normal(len(start))
            for turn in range(ROUNDS):
                axes = None if turn or attempt else self.axes
                axes = _axes_at(density, point) if axes is None else axes
                point, done = descend(density, point, axes, TOLERANCE, STEPS)
                if done:
                    self.values[row] = density.values(point)
                    # A Hessian costs several fits, so the first replicate's guides the whole batch.
                    if row == 0:
                        self.axes = _axes_at(density, point)
                    return True
        return False
