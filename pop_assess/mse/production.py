"""The surplus production model, refitted inside the loop."""

from __future__ import annotations

import numpy as np

from pop_assess.inputs.stock import Floats
from pop_assess.models import surplus_production as schaefer
from pop_assess.mse.monitoring import Streams
from pop_assess.mse.record import Record
from pop_assess.mse.rules import Method, harvest_control_rule
from pop_assess.mse.settings import Procedure

#: The final depletion of each fresh start. With the warm start, a fit has three attempts.
FRESH_STARTS = (0.5, 0.15, 0.9)


class ProductionRefit(Method):
    def __init__(self, procedure: Procedure, streams: Streams) -> None:
        super().__init__(procedure)
        self.last_fits: list[tuple[Floats, int] | None] = [None] * len(streams.replicates)

    def advise(self, record: Record, year: int, last_advice: Floats) -> Floats:
        procedure = self.procedure
        assert procedure.rate_prior and procedure.msy_prior
        known = [(s, x) for s, x in record.known(year) if len(s.years) and s.follows_stock_size]
        if not known:
            return np.full_like(last_advice, np.nan)
        years = np.concatenate([series.years for series, _ in known]) - record.plan.first_year
        owners = np.repeat(np.arange(len(known)), [len(series.years) for series, _ in known])
        logs = np.log(np.concatenate([values for _, values in known], axis=1))
        catch = record.catch_before(year).sum(axis=1)
        settings = (procedure.observation_share, procedure.rate_prior, procedure.msy_prior)
        fits = [
            self._refit(row, schaefer.Observations(catch[row], years, owners, logs[row], *settings))
            for row in range(len(catch))
        ]
        biomass, B_MSY, rate = np.array(fits).T
        self.status = biomass / B_MSY
        return harvest_control_rule(procedure, self.status, rate) * biomass

    def _refit(self, row: int, data: schaefer.Observations) -> tuple[float, float, float]:
        states, last = len(data.catch) - 1, self.last_fits[row]
        for attempt, depletion in enumerate(FRESH_STARTS):
            if attempt == 0 and last and len(last[0]) - last[1] == data.series[-1] + 3:
                old, known = last
                start = np.concatenate(
                    [old[:known], [old[known - 1]] * (states - known), old[known:]]
                )
            else:
                start = schaefer.first_guess(data, depletion)
            unknowns, _, converged = schaefer.fit(start, data)
            if converged:
                self.last_fits[row] = unknowns, states
                return schaefer.estimates(unknowns, data)
        return np.nan, np.nan, np.nan
