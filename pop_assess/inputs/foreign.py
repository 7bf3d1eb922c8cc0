"""Files of other programs, recognised so that an error can say what they are."""

from __future__ import annotations

import re
from pathlib import Path

from pop_assess.errors import InputError
from pop_assess.inputs import lowestoft
from pop_assess.inputs.text import decode, read_bytes

_WANTED = "give a stock.yml that names your tables, or its folder"
_EXPORT = "export the table from it as CSV"
_SIGNATURES = (
    (rb"\xd0\xcf\x11\xe0", "is an old Excel workbook; save it as xlsx or CSV"),
    (
        rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis",
        "is an OpenDocument file; save it as xlsx or CSV",
    ),
    (
        rb"PK\x03\x04.*word/(document\.xml|_rels)",
        "is a Word document; save its table as xlsx or CSV",
    ),
    (rb"%PDF-", "is a PDF; save its table as xlsx or CSV"),
    (rb"RD[XA][23]\n|X\n\0\0\0[\x02\x03]", "is an R data file; save the table with write.csv()"),
    (
        rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ",
        "is compressed, as R's data files are; unpack it, or save the table with write.csv()",
    ),
    (rb"\x89HDF|CDF[\x01\x02]", f"is a NetCDF or HDF5 file; {_EXPORT}"),
    (rb"SQLite format 3|.{4}Standard (Jet|ACE) DB", f"is a database; {_EXPORT}"),
    (rb"PAR1|ARROW1", f"is a Parquet or Arrow file; {_EXPORT}"),
    (rb"(?i)\s*<(!doctype html|html|\?xml)", "is a web page or XML; save its table as xlsx or CSV"),
)
_TEXTS = (
    (
        r"(?i)#V3\.\d\d|Stock.Synthesis|#_?(StartYr|styr|Nfleets)\b|starter\.ss",
        "is a Stock Synthesis file",
    ),
    (r"(?i)awatea|coleraine", "is an Awatea input file"),
    (r"# Number of parameters ?=", "is a parameter file of AD Model Builder"),
    (r"(?i)ASAP VERSION", "is an ASAP input file"),
    (r"(?im)^[@*](model|initialization|process|observation)\b", "is a CASAL or Casal2 file"),
    (r"(?m)^\$(minAge|keyLogFsta)", "is a SAM configuration file"),
    (r"\A[^\n]*\n\s*\d+\s*\n(\s*\S+\.\w+\s*\n){4}", "is the list of a stock's Lowestoft files"),
    (r'\A\s*(\[\s*)?\{\s*"', "is a JSON file"),
)


def binary(content: bytes) -> str | None:
    """What a file is, and what to do, if it is neither text nor an xlsx workbook."""
    start = content[:20_000]
    return next((cause for mark, cause in _SIGNATURES if re.match(mark, start, re.DOTALL)), None)


def text(lines: str) -> str | None:
    """What a text file is, if it bears the marks of another program."""
    return next((cause for mark, cause in _TEXTS if re.search(mark, lines[:5000])), None)


def instead_of_a_stock(path: Path) -> InputError | None:
    """The error for a file that was given as INPUT, if it is plainly not an Awatea file."""
    content = read_bytes(path)
    if cause := binary(content):
        return InputError(path, "", f"{cause.partition(';')[0]}, and not a stock; {_WANTED}")
    lines = "" if content.startswith(b"PK") else decode(content, path)
    cause = "is a Lowestoft file" if lowestoft.form(lines) else text(lines)
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        cause = cause or "is a table"
    if cause is None or "Awatea" in cause:
        return None
    wanted = "give the folder that holds its starter.ss" if "Synthesis" in cause else _WANTED
    return InputError(path, "", f"{cause}, and not a stock; {wanted}")


def in_folder(path: Path) -> str:
    """A remark on a folder that has no stock.yml, if it is another program's."""
    names = {each.name.casefold() for each in path.iterdir()}
    if any(re.match(r"cn\.dat|.*canum", name) for name in names):
        return "; it holds Lowestoft files, which a stock.yml can name as its tables"
    return ""
