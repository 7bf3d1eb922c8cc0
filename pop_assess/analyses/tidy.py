"""Checks on the tidy tables that the analyses take, with errors that say where the fault is."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pop_assess.errors import DataWarning, InputError, InputWarning, Problem
from pop_assess.inputs import units


@dataclass(frozen=True)
class Column:
    """What a column may hold. One that is not `required` may have blanks, or be absent."""

    numeric: bool = True
    whole: bool = False
    lowest: float = -np.inf
    highest: float = np.inf
    above_lowest: bool = False
    required: bool = True
    choices: tuple[str, ...] = ()
    unit: str = ""

    @property
    def or_blank(self) -> Column:
        return replace(self, required=False)

    def measured_in(self, unit: str) -> Column:
        return replace(self, unit=unit)


LABEL = Column(numeric=False)
SEX = Column(numeric=False, choices=("female", "male", "unknown", "combined"))
NUMBER = Column()
YEAR = Column(whole=True, lowest=0)
COUNT = Column(whole=True, lowest=0)
AMOUNT = Column(lowest=0)
POSITIVE = Column(lowest=0, above_lowest=True)
SHARE = Column(lowest=0, highest=1)


def checked(
    table: pd.DataFrame, name: str, columns: Mapping[str, Column], unique: Sequence[str] = ()
) -> pd.DataFrame:
    """A copy of `table` in which `columns` are sound: labels as text, and numbers as numbers.

    Errors name `table.attrs["file"]` where that is set, and otherwise `name`.
    """
    if not isinstance(table, pd.DataFrame):
        raise InputError(name, "", f"expected a data frame, not a {type(table).__name__}")
    name = name_of(table, name)
    absent = [key for key, rule in columns.items() if rule.required and key not in table]
    if absent:
        cause = f"no column {', '.join(absent)}; it has {', '.join(map(str, table.columns))}"
        raise InputError(name, "", cause)
    if twice := [key for key in columns if list(table.columns).count(key) > 1]:
        raise InputError(name, "", f"two columns are named {twice[0]}")
    if table.empty:
        raise InputError(name, "", "there are no rows")
    result = table.reset_index(drop=True)
    problems = []
    for key, rule in columns.items():
        given = result[key] if key in result else pd.Series(np.nan, index=result.index)
        result[key], faults = _convert(given, rule)
        for cause, rows in faults.items():
            for row in np.flatnonzero(rows):
                place = f"row {table.index[row]}, column {key}"
                problems.append(Problem(name, place, cause.format(value=given.iloc[row])))
    if unique and not problems:
        for row in np.flatnonzero(result.duplicated(list(unique))):
            cause = f"{describe(result.iloc[row], unique)} appears more than once"
            problems.append(Problem(name, f"row {table.index[row]}", cause))
    if problems:
        raise InputError.of(problems)
    for key, rule in columns.items():
        # What `read_table` found in the heading. The caller may have converted the column since.
        stated = units.parse(table.attrs.get("units", {}).get(key, "")) if rule.unit else None
        if stated and stated != units.named(rule.unit):
            cause = f"was headed {table.attrs['units'][key]!r}, but is taken to be in {rule.unit}"
            doubt(table, f"column {key}", cause, "unit")
    result = result.astype({k: int for k, rule in columns.items() if rule.whole and rule.required})
    result.attrs = {"file": name}
    return result


def name_of(table: pd.DataFrame, otherwise: str = "") -> str:
    return str(table.attrs.get("file") or otherwise)


def doubt(table: pd.DataFrame, place: str, cause: str, name: str) -> None:
    """Warn of records that can be analysed, but may not be what they claim."""
    warnings.warn(DataWarning(InputWarning(name_of(table), place, cause, name)), stacklevel=3)


def describe(row: pd.Series, keys: Sequence[str]) -> str:
    return ", ".join(f"{key} {_label(row[key])}" for key in keys)


def choose(option: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        raise InputError(option, "", f"{value!r} is not one of {', '.join(choices)}")


def at_least(option: str, value: object, lowest: int) -> None:
    if not isinstance(value, int | np.integer) or value < lowest:
        raise InputError(option, "", f"{value!r} is not a whole number of at least {lowest}")


def _label(value: object) -> str:
    """18, 18.0 and "18" are one stratum, however each table was read."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return str(value).strip()


def _convert(given: pd.Series, rule: Column) -> tuple[pd.Series, dict[str, pd.Series]]:
    blank = given.isna()
    if not pd.api.types.is_numeric_dtype(given):
        blank |= given.astype(str).str.strip() == ""
    faults = {"is blank": blank & rule.required}
    if not rule.numeric:
        labels = given.astype(object).map(_label).where(~blank)
        if rule.choices:
            cause = "'{value}' is not one of " + ", ".join(rule.choices)
            faults[cause] = ~blank & ~labels.isin(rule.choices)
        return labels, faults
    values = pd.to_numeric(given, errors="coerce").astype(float)
    finite = np.isfinite(values)
    faults["'{value}' is not a finite number"] = ~blank & ~finite
    if rule.above_lowest:
        faults[f"{{value}} must be above {rule.lowest:g}"] = finite & (values <= rule.lowest)
    else:
        faults[f"{{value}} is below {rule.lowest:g}"] = finite & (values < rule.lowest)
    faults[f"{{value}} is above {rule.highest:g}"] = finite & (values > rule.highest)
    faults["{value} is not a whole number"] = finite & rule.whole & (values != values.round())
    return values, faults
