"""Where a table lies among a file's rows: under what title, header and units, and above what."""

from __future__ import annotations

import re
from pathlib import Path

from pop_assess.errors import Problem
from pop_assess.inputs import classes, units
from pop_assess.inputs.account import Account
from pop_assess.inputs.cells import Cell, Row, Table, is_number
from pop_assess.inputs.data_schema import TableFile
from pop_assess.inputs.headings import SEXES, as_typed, plain
from pop_assess.inputs.layouts import Layout

HEADER_WITHIN_ROWS = 50
TOTALS = ("total", "totals", "sum", "grand_total", "totaux", "mean", "average", "moyenne")


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell is not None]


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("#")


def _heads(path: Path, options: TableFile, key: str, cells: list[Cell]) -> bool:
    return len(_filled(cells)) > 1 and Table(str(path), cells, [], options).find(key) is not None


def _with_classes(upper: list[Cell], lower: list[Cell]) -> list[Cell] | None:
    """One header from two rows, where `Year` and perhaps the sexes stand above a row of ages."""
    named = _filled(lower)
    if len(named) < 3 or lower[0] is not None or not all(map(classes.label, named)):
        return None
    header, sex = [], ""
    for at in range(max(len(upper), len(lower))):
        above, below = (cells[at] if at < len(cells) else None for cells in (upper, lower))
        spanning = plain(above) in SEXES or re.match(r"age|length|longueur", plain(above))
        if above is not None and below is not None and not spanning:
            return None
        sex = sex if above is None else SEXES.get(plain(above), "")
        header.append(above if below is None else f"{sex} {as_typed(below)}".strip())
    return header


def _find_header(
    path: Path, options: TableFile, key: str, layout: Layout, rows: list[Row]
) -> tuple[int, list[Cell]] | None:
    """The header, and where the rows under it start. A comment serves only for want of another."""
    live = [at for at, (_, cells) in enumerate(rows) if not _is_comment(cells)]
    for at, following in zip(live[:HEADER_WITHIN_ROWS], [*live[1:], None], strict=False):
        header, below = rows[at][1], [] if following is None else rows[following][1]
        if layout.delimiter == " " and re.search(
            r"[,;\t](?![^(]*\))", " ".join(map(as_typed, header))
        ):
            continue
        joined = _with_classes(header, below)
        if following and joined and _heads(path, options, key, joined):
            return following + 1, joined
        is_title = len(_filled(below)) != len(_filled(header)) and _heads(path, options, key, below)
        if not is_title and _heads(path, options, key, header):
            return at + 1, header
    if live and live[0]:
        first, *rest = rows[live[0] - 1][1]
        name = str(first).lstrip("#_ ")
        header = [name, *rest] if name else rest
        if len(header) == len(rows[live[0]][1]) and _heads(path, options, key, header):
            return live[0], header
    return None


def _has_row_names(table: Table, key: str, rows: list[Row]) -> bool:
    """R's `write.table` numbers the rows, and gives that column no place in the header."""
    if not rows or any(len(cells) != len(table.header) + 1 for _, cells in rows):
        return False
    if [as_typed(cells[0]) for _, cells in rows] != [str(at + 1) for at in range(len(rows))]:
        return False
    if any(cells[-1] is None for _, cells in rows[:1]):
        return False
    at = table.position(key) + 1
    years = all(re.match(r"\d{4}", as_typed(cells[at])) for _, cells in rows)
    return years if key == "year" else table.delimiter != ","


def _take_units(table: Table, key: str, row: Row) -> bool:
    """Whether the row under the header gives units, or the headings in another language."""
    number, cells = row
    if any(is_number(cell) or re.match(r"(19|20)\d\d", as_typed(cell)) for cell in cells):
        return False
    skipped = (table.position(key), table.find("sex"))
    stated = {
        at: str(cell).strip("()[] ")
        for at, cell in enumerate(cells[: len(table.header)])
        if cell is not None and at not in skipped
    }
    bracketed = all(str(cell)[0] in "([" for cell in _filled(cells))
    if bracketed or any(units.parse(each, alone=True) for each in stated.values()):
        table.unit_row |= stated
        return True
    translated = Table(table.file, cells, [], table.options)
    if translated.find(key) != table.position(key):
        return False
    brackets = enumerate(each.bracket for each in translated.headings)
    table.unit_row |= {at: text for at, text in brackets if units.parse(text)}
    table.account.left_out[number] = "a second row of headings"
    return True


def _set_comments_aside(table: Table, key: str, rows: list[Row]) -> list[Row]:
    live = [cells for _, cells in rows if not _is_comment(cells)]
    labelled = table.position(key) > 0 and not any(is_number(cells[0]) for cells in live)
    kept, silenced = [], []
    for number, cells in rows:
        whole = len(cells) >= len(_filled(table.header)) and any(map(is_number, cells[1:]))
        # Vessel #12 is no comment.
        if not _is_comment(cells) or (
            whole and labelled and re.fullmatch(r"#\d+\w*", str(cells[0]))
        ):
            kept.append((number, cells))
        elif whole and 2 * sum(map(is_number, cells)) >= len(_filled(cells)) - 2:
            silenced.append(number)
    if silenced:
        table.account.left_out |= dict.fromkeys(silenced, "commented out with #")
        cause = "a row that starts with # is a comment, so these values are not read"
        table.warn("commented-rows", table.account.place(silenced), cause)
    return kept


def _set_footer_aside(table: Table, key: str, rows: list[Row]) -> None:
    """A spreadsheet's closing sum is no observation, and nor is a footnote."""
    at = table.position(key)
    while len(rows) > 1:
        number, cells = rows[-1]
        first, *others = _filled(cells)
        is_note = not any(re.match(r"[-+.]?\d", as_typed(cell)) for cell in (first, *others))
        if at < len(cells) and plain(cells[at]) in TOTALS:
            table.account.left_out[number] = "a summary of the rows above"
        elif is_note and key != "stratum" and (not others or " " in str(first)):
            table.account.left_out[number] = "a note under the table"
        else:
            return
        rows.pop()


def _take_rows(table: Table, rows: list[Row], ragged: bool) -> None:
    """Those of the right width. A cell too few or too many would shift the others."""
    width, named = len(table.header), max(at for at, each in enumerate(table.headings) if each.text)
    numeric = (
        at
        for at in range(named, -1, -1)
        if re.search(r"\d|\+", table.headings[at].text)
        or any(is_number(cells[at]) for _, cells in rows if at < len(cells))
    )
    last = next(numeric, 0)
    for number, cells in rows:
        beyond = _filled(cells[named + 1 :])
        # A remark at the end of a row is often left off, which moves nothing.
        short = 1 < len(cells) <= named and (len(cells) <= last or cells[last] is None)
        if cells[: named + 1] == table.header[: named + 1]:
            table.account.left_out[number] = "the header again"
            continue
        if beyond and not ragged and len(cells) > width:
            cause = "has more cells than the header"
            cause += "; quote any number or text that contains a comma" * (table.delimiter == ",")
        elif is_number(next(iter(cells[named + 1 :]), None)):
            cause = f"has a number in column {named + 2}, which has no heading"
        elif short and not ragged:
            cause = (
                f"has {len(cells)} cells where the header has {named + 1}, so it is not known "
                "which is absent; write 0 or NA in its place"
            )
        else:
            table.rows.append((number, cells))
            width = max(width, len(cells)) if ragged else width
            continue
        table.problems.append(Problem(table.file, f"row {number}", cause))
    table.header = table.header + [None] * (width - len(table.header))
    table.rows = [(number, (cells + [None] * width)[:width]) for number, cells in table.rows]
    table.__post_init__()


def table_in(path: Path, options: TableFile, key: str, layout: Layout) -> Table | None:
    """The table that starts at the first row with a `key` column beside others."""
    rows = [row for row in layout.rows if any(cell is not None for cell in row[1])]
    if (found := _find_header(path, options, key, layout, rows)) is None:
        return None
    start, header = found
    account = Account(str(path), layout.sheet)
    table = Table(str(path), header, [], options, layout.delimiter, account=account)
    table.title = " ".join(
        as_typed(cell) for _, cells in rows[: start - 1] for cell in _filled(cells)
    )
    rows = _set_comments_aside(table, key, rows[start:])
    while rows and _take_units(table, key, rows[0]):
        del rows[0]
    _set_footer_aside(table, key, rows)
    if layout.delimiter and _has_row_names(table, key, rows):
        rows = [(number, cells[1:]) for number, cells in rows]
    _take_rows(table, rows, ragged=not layout.delimiter)
    return table
