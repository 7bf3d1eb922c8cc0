"""The column that says how uncertain a series is: its CVs, standard errors, or those of logarithms."""

from __future__ import annotations

import numpy as np

from pop_assess.inputs import units
from pop_assess.inputs.cells import Table
from pop_assess.inputs.conversions import stated_unit
from pop_assess.inputs.headings import SYNONYMS, as_typed
from pop_assess.inputs.stock import Floats

#: Above the first a single CV is doubtful, and above the second their median.
LARGEST_CV, LARGEST_MEDIAN_CV = 3, 1.5
#: So is a median below this.
SMALLEST_MEDIAN_CV = 0.01


def column(table: Table, *kinds: str) -> str | None:
    """The one that stock.yml names, or else the first that the table has."""
    chosen = [each for each in kinds if each in table.options.columns]
    return next((each for each in (*chosen, *kinds) if table.has(each)), None)


def is_percent(table: Table, error: str) -> bool:
    headed = units.parse(stated_unit(table, error)) == units.named("%")
    return headed or any("%" in as_typed(cell) for cell in table.peek(error))


def standard_errors(table: Table, of: str, values: Floats, unit: str) -> Floats:
    """In the unit of the `values`, which were read from the column `of`, in `unit` if one is given.

    A percentage is of the value, unless the values are proportions themselves.
    """
    if is_percent(table, "se"):
        return table.amounts("se", "proportion") * (1 if unit == "proportion" else values)
    stated, own = (units.parse(each) for each in (stated_unit(table, "se"), stated_unit(table, of)))
    if stated and unit:
        return table.amounts("se", unit)
    if stated and own and stated.dimension == own.dimension:
        return table.amounts("se") * stated.size / own.size
    # With no unit of its own, it has that of the value beside it, as that was written.
    cells = [cell.rstrip("% ") if isinstance(cell, str) else cell for cell in table.peek(of)]
    written = table.numbers(of, cells=cells)
    held = written > 0
    factors = np.full(len(values), values[held][0] / written[held][0] if held.any() else 1.0)
    return table.amounts("se") * np.divide(values, written, out=factors, where=held)


def doubt_cvs(
    table: Table, error: str, cv: Floats, name: str, smallest: float = SMALLEST_MEDIAN_CV
) -> None:
    """`cv` has the CVs that the column `error` gives or implies."""
    known, place = cv[np.isfinite(cv)], f"column {table.label(error)}"
    if error == "cv" and table.position(error) == table.named("se", "sd", *SYNONYMS["se"]):
        cause = "is read as CVs; name standard errors `se`, or `log_se`, in `columns` and not `cv`"
    elif len(known) and (known.max() > LARGEST_CV or np.median(known) > LARGEST_MEDIAN_CV):
        cause = (
            f"{name} has a CV of {known.max():g}; is it a percentage or a standard error? "
            "If so, head the column `cv (%)` or `se`"
        )
    elif len(known) and np.median(known) < smallest:
        cause = f"{name} has CVs of about {np.median(known):.2g}, which is tiny"
    else:
        return
    table.warn("cv-size", place, cause)
