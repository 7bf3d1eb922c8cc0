"""An age-structured run's equations, with only the options that it uses and with its values.

Each function takes a run, and most return English Markdown.
"""

from pop_assess.report.equations.assumptions import assumptions
from pop_assess.report.equations.dynamics import dynamics
from pop_assess.report.equations.estimation import estimation, reference_points
from pop_assess.report.equations.notation import notation
from pop_assess.report.equations.observations import objective, observations
from pop_assess.report.equations.schedules import (
    biology,
    growth_table,
    selectivity,
    uses_growth_curves,
)

__all__ = ["assumptions", "biology", "dynamics", "estimation", "growth_table", "notation"]
__all__ += ["objective", "observations", "reference_points", "selectivity", "uses_growth_curves"]
