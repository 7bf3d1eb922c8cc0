"""A stock's data as the tidy tables that stock.yml can name."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from pop_assess.cache import write_atomically
from pop_assess.inputs.compositions import UNSEXED_SUFFIX
from pop_assess.inputs.stock import Composition, Stock


def index_table(stock: Stock) -> pd.DataFrame:
    rows = [
        (series.name, year, value, cv)
        for series in stock.index_series
        for year, value, cv in zip(series.years.tolist(), series.values, series.cv, strict=True)
    ]
    return pd.DataFrame(rows, columns=["series", "year", "index", "cv"])


def age_table(stock: Stock) -> pd.DataFrame:
    """A row for each series, year and sex, with a column for each age.

    Ages outside a series' own are blank, for they are not zeros.
    """
    rows = []
    for series in stock.age_series:
        sexes = _sexes(stock, series)
        for year, size, sample in zip(
            series.years.tolist(), series.sample_sizes, series.proportions, strict=True
        ):
            for sex, proportions in zip(sexes, sample, strict=True):
                name = series.gear if series.name == series.gear + UNSEXED_SUFFIX else series.name
                row = {"series": name, "year": year, "sex": sex, "sample_size": size}
                rows.append(row | dict(zip(map(str, series.ages), proportions, strict=True)))
    return pd.DataFrame(rows)


def length_table(stock: Stock) -> pd.DataFrame:
    """A row for each series, year, sex and bin."""
    rows = [
        (
            series.gear,
            series.years[sample],
            _sexes(stock, series)[sex],
            series.classes[at],
            share,
            series.sample_sizes[sample],
        )
        for series in stock.length_series
        for (sample, sex, at), share in np.ndenumerate(series.proportions)
    ]
    return pd.DataFrame(
        rows, columns=["series", "year", "sex", "length", "proportion", "sample_size"]
    )


def _sexes(stock: Stock, series: Composition) -> tuple[str, ...]:
    sexes = getattr(stock, "sexes", ())
    return sexes if len(sexes) == series.proportions.shape[1] else ("combined",)


def write_table(table: pd.DataFrame, path: Path, note: str = "", digits: int = 6) -> None:
    """`note` becomes a comment above the header."""
    # A spreadsheet would run a name such as "=x" as a formula; readers here ignore the apostrophe.
    safe = table.map(
        lambda cell: f"'{cell}" if isinstance(cell, str) and cell[:1] in tuple("=+-@") else cell
    )
    body = safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")
    content = f"# {' '.join(note.split())}\n{body}" if note else body
    write_atomically(path, lambda partial: partial.write_text(content, encoding="utf-8"))
