"""Several kinds of ageing error, each given as the mean and SD of the age that is read."""

from __future__ import annotations

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs.account import spans
from pop_assess.inputs.context import Context
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.headings import as_typed
from pop_assess.inputs.rows import refuse_repeats, within_ages
from pop_assess.inputs.stock import Floats, Integers

#: Smaller chances change no likelihood, and leaving them out makes the matrix a narrow band.
LEAST_CHANCE = 1e-14


def read(context: Context, setting: TableFile, ages: Integers) -> dict[str, Floats]:
    """Each method's `[read age, true age]`. A fish is counted at the whole part of a normal reading."""
    from scipy.special import ndtr

    table = context.table(setting, "age", "ageing methods")
    table = within_ages(table, table.whole_numbers("age"), ages)
    true, names = table.whole_numbers("age"), np.array([*map(as_typed, table.cells("method"))])
    sd = table.amounts("sd")
    mean = table.amounts("mean") if table.has("mean") else true + 0.5
    refuse_repeats(table, [*zip(names, true, strict=True)], "age", [f"age {a:g}" for a in true])
    for row in np.flatnonzero(sd == 0).tolist():
        table.complain(row, "sd", "must be above zero; for exact ages, use a small one like 0.001")
    table.stop_if_faulty()
    table.use("ageing error", [each for each in ("mean", "sd") if table.has(each)], sd)
    found = {}
    for name in dict.fromkeys(names.tolist()):
        rows = np.flatnonzero(names == name)
        if absent := sorted(set(ages.tolist()) - set(true[rows].tolist())):
            raise InputError(table.file, "column age", f"method {name} has no age {spans(absent)}")
        rows = rows[np.argsort(true[rows])]
        edges = np.concatenate([[-np.inf], ages[1:], [np.inf]])
        chances = np.diff(ndtr((edges[:, None] - mean[rows]) / sd[rows]), axis=0)
        found[name] = np.where(chances > LEAST_CHANCE, chances, 0.0)
    return found
