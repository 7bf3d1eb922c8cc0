"""Records of tows and fish as the data frames that the analyses take, in the analyses' units."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from pop_assess.deferred import pd
from pop_assess.inputs import tables
from pop_assess.inputs.cells import Table
from pop_assess.inputs.context import Context
from pop_assess.inputs.conversions import unit_column
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.headings import plain
from pop_assess.inputs.rows import notice_repeated_records

#: In place of a unit: a column of text, and one of numbers that may be negative.
LABEL, SIGNED = "label", "signed"
_GROUND = {
    "area_swept": "km2",
    "distance": "km",
    "doorspread": "m",
    "speed": "km/h",
    "duration": "h",
}
_STAGES = dict.fromkeys(("true", "yes", "y", "oui", "mature"), 1.0)
_STAGES |= dict.fromkeys(("false", "no", "n", "non", "immature"), 0.0)


def _column(table: Table, name: str, at: int, unit: str) -> Any:
    if name == "sex":
        return table.sexes(required=False)
    if unit == LABEL:
        return tables.labels(table, at)
    if name == "year":
        values = table.years()
    elif unit == SIGNED:
        values = table.numbers(at, required=False)
    else:
        cells = [_STAGES.get(plain(c), c) for c in table.peek(at)] if name == "mature" else None
        values = table.amounts(at, unit, name=name, required=False, cells=cells)
        if name in ("age", "length", "weight", "doorspread", "duration"):
            table.notice_codes(at, name)
    table.use(name, [at], values, "" if unit == SIGNED else unit)
    return values


def _frame(
    table: Table, needed: Mapping[str, str], optional: Mapping[str, str] | None = None
) -> pd.DataFrame:
    """`needed` and `optional` give each column's unit. Other columns are not even looked at."""
    table.require(*needed)
    wanted = {
        **needed,
        **{name: unit for name, unit in (optional or {}).items() if table.has(name)},
    }
    columns = {
        name: _column(table, name, table.position(name), unit) for name, unit in wanted.items()
    }
    table.stop_if_faulty()
    notice_repeated_records(table, "tow", "haul", "set", "tow_id", "haul_id", "station")
    frame = pd.DataFrame(columns, index=[number for number, _ in table.rows])
    frame.attrs["file"] = table.file
    return frame


def tows(context: Context, setting: TableFile) -> pd.DataFrame:
    return _frame(context.table(setting), {"year": "", "stratum": LABEL, "catch": "kg"}, _GROUND)


def strata(context: Context, setting: TableFile) -> pd.DataFrame:
    return _frame(context.table(setting, "stratum"), {"stratum": LABEL, "area": "km2"})


def fishing(
    context: Context, setting: TableFile, factors: Sequence[str], continuous: Sequence[str]
) -> pd.DataFrame:
    """Commercial tows. Their index is relative, so any one unit will do."""
    table = context.table(setting)
    offered = dict.fromkeys(factors, LABEL) | dict.fromkeys(continuous, SIGNED)
    by_row = unit_column(table, "catch", ["mass"]) is not None
    return _frame(table, offered | {"year": "", "catch": "kg" * by_row, "effort": ""})


def sizes(context: Context, setting: TableFile) -> pd.DataFrame:
    """Specimens, for growth."""
    needed = {"age": "years", "length": "cm", "weight": "kg"}
    return _frame(context.table(setting, "age"), needed, {"sex": LABEL})


def stages(context: Context, setting: TableFile) -> pd.DataFrame:
    """Specimens, or else the number of fish and the proportion mature at each age."""
    table = context.table(setting, "age")
    share = table.options.columns.get("proportion", "proportion")
    at = table.titled(str(share))
    if at is None or "mature" in table.options.columns:
        return _frame(table, {"age": "years", "mature": ""}, {"sex": LABEL})
    frame = _frame(table, {"age": "years", "proportion": "proportion", "fish": ""}, {"sex": LABEL})
    return frame.assign(fish=np.nan_to_num(frame["fish"]))
