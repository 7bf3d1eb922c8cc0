"""The unit that a table states for a column, and the factors that bring it to the package's."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pop_assess.errors import InputError
from pop_assess.inputs import units
from pop_assess.inputs.data_schema import HERE
from pop_assess.inputs.headings import as_typed, is_known, plain
from pop_assess.inputs.stock import Floats

if TYPE_CHECKING:
    from pop_assess.inputs.cells import Column, Table


def stated_unit(table: Table, column: Column, name: str = "") -> str:
    """As stock.yml, a row of units or the heading gives it."""
    at, name = table.position(column), name or str(column)
    own, settings = table.headings[at], table.options.units.items()
    chosen = [unit for key, unit in settings if key == name or table.titled(key) == at]
    # A translation in brackets is no unit, and nor is the end of a fleet's own name.
    bracket = "" if is_known(own.bracket) and not units.parse(own.bracket) else own.bracket
    suffix = "" if own.name == plain(name) and "%" not in own.suffix else own.suffix
    return next(filter(None, (*chosen, table.unit_row.get(at), bracket, suffix)), "")


def unit_column(table: Table, name: str, dimensions: Sequence[str]) -> int | None:
    """A column that gives each row's unit. One that names management units is none."""
    at = table.named(f"{name}_unit", f"{name}_units")
    if at is None and (at := table.find("unit")) is not None:
        stated = (units.parse(as_typed(cell), alone=True) for cell in set(table.peek(at)))
        return at if any(each and each.dimension in dimensions for each in stated) else None
    return at


def _by_row(table: Table, at: int, column: int, unit: str, values: Floats) -> Floats:
    wanted, texts = units.named(unit), [as_typed(cell) for cell in table.cells(column)]
    table.converted[at] = ", ".join(sorted(set(texts) - {""}))
    found = np.ones(len(texts))
    for row in np.flatnonzero(values > 0).tolist():
        if (each := units.parse(texts[row])) and each.dimension == wanted.dimension:
            found[row] = each.size / wanted.size
        else:
            table.complain(row, column, f"{texts[row]!r} cannot be converted to {unit}")
    return found


def factors(table: Table, at: int, name: str, unit: str, values: Floats) -> Floats:
    """What each of a column's `values` is multiplied by, to be in `unit`."""
    wanted, text = units.named(unit), stated_unit(table, at, name)
    stated, place, ones = units.parse(text), f"column {table.label(at)}", np.ones(len(values))
    settled = any(key == name or table.titled(key) == at for key in table.options.units)
    setting = f"`units: {{{name}: {'percent' if unit == 'proportion' else 'UNIT'}}}` {HERE}"
    # A catch in numbers, or in bare thousands, is not a weight.
    rivals = [wanted.dimension, *(["count", ""] if wanted.dimension == "mass" else [])]
    if not settled and (column := unit_column(table, name, rivals)) is not None:
        return _by_row(table, at, column, unit, values)
    if stated is None or stated.dimension != wanted.dimension:
        if settled or (stated and stated.dimension in rivals):
            cause = (
                f"{text!r} cannot be converted to {unit}; if that is not its unit, set {setting}"
            )
            raise InputError(table.file, place, cause)
        if text and text != table.headings[at].suffix and unit not in ("proportion", "years"):
            cause = f"{text!r} is not a known unit, so the {name} is read in {unit}; set {setting}"
            table.warn("unit", place, cause)
        return ones
    # A spreadsheet shows 15% and stores 0.15.
    settled |= any("%" in as_typed(cell) for cell in table.peek(at))
    if stated == units.named("%") and not settled and not (values > 1).any():
        cause = "is headed as percent but holds nothing above 1, so it is read as proportions"
        table.warn("unit", place, f"{cause}; set {setting}, or `proportion`, to say which")
        return ones
    if re.search(r"(?i)^(?!.*(metric|short|long|us))(.*\W)?tons?\b", text):
        table.warn("unit", place, f"{text!r} is read as metric; set {setting} to say which it is")
    table.converted[at] = text
    return ones * stated.size / wanted.size
