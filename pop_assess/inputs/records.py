"""A stock's raw records as tidy tables, from the files that its `records.yml` names."""

from __future__ import annotations

import csv
import io
import math
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd
import yaml

from pop_assess import cache
from pop_assess.errors import InputError, MissingSourceError, Problem
from pop_assess.inputs import numerals, sources, text
from pop_assess.inputs import records_formats as formats

__all__ = ["Records", "sea_temperature"]

_CELL = ["year", "area", "fleet"]
_PART_KEYS = ("table", "where", "except", "years", "labels", "values", "times", "set")


class Records:
    """The tables and outside records of the stock in `folder`.

    A method that needs an absent outside file raises `MissingSourceError`, naming all it lacks.
    """

    def __init__(self, folder: str | PathLike[str]) -> None:
        self.folder = Path(folder)
        self.file = self.folder / "records.yml"

    def table(self, name: str) -> pd.DataFrame:
        """A CSV file of the folder. Errors in the analyses will give its name and line numbers."""
        file = self.folder / name
        try:
            table = _csv(file)
        except (ValueError, csv.Error) as error:
            if isinstance(error, InputError) and file.is_file():
                raise
            cause = error.problems[0].cause if isinstance(error, InputError) else error
            raise InputError(file, "", f"cannot be read as CSV ({cause})") from None
        table.attrs["file"] = str(file)
        return table

    def tows(self) -> pd.DataFrame:
        """year, stratum, longitude, latitude, depth (m), area_swept (km²) and catch (kg)."""
        hauls, catches, *chosen = self._settings("tows", "hauls", "catches", "survey", "species")
        return _read(formats.surveyjoin_tows, [hauls, catches], *chosen)

    def specimens(self) -> pd.DataFrame:
        """A row for each fish from the stock's areas.

        year, month, quarter, origin (survey or commercial), sample, sample_catch (t), whether the
        sample is `random`, sex, age (break-and-burn readings only), length (cm), weight (kg) and
        mature (0 or 1).
        """
        keys = ("pbsdata", "gfplot", "major_areas", "sample_types")
        older, newer, areas, random_types = self._settings("specimens", *keys)
        _require([older, newer])
        both = [_read(formats.pbsdata_specimens, [older]), _read(formats.gfplot_specimens, [newer])]
        fish = pd.concat(both, ignore_index=True)
        fish["random"] = fish.pop("sample_type").isin(random_types)
        return fish[fish.pop("major_area").isin(areas)].reset_index(drop=True)

    def coastline(self) -> pd.DataFrame:
        """polygon, longitude and latitude."""
        return _read(formats.polygons, self._settings("coastline", "file"))

    def management_areas(self) -> pd.DataFrame:
        """polygon (the area's name), longitude and latitude."""
        file, names = self._settings("management_areas", "file", "names")
        points = _read(formats.polygons, [file])
        return points.assign(polygon=points["polygon"].map(names)).dropna()

    def climate(self) -> pd.DataFrame:
        """series, year, month and value."""
        entries = {
            name: self._values(entry, f"climate.{name}", ("file", "column"))
            for name, entry in self._section("climate").items()
        }
        _require([file for file, _ in entries.values()])
        series = [
            _read(formats.climate_series, [file], column).assign(series=name)
            for name, (file, column) in entries.items()
        ]
        return pd.concat(series, ignore_index=True)

    def assembled(self, name: str) -> pd.DataFrame:
        """A table by year, area and fleet, summed from the parts listed under `tables`."""
        (parts,) = self._settings("tables", name)
        frames = [self._part(part, f"tables.{name}, part {i}") for i, part in enumerate(parts, 1)]
        table = pd.concat(frames).groupby(_CELL, as_index=False).sum(min_count=1)
        table.attrs["file"] = f"{self.file}: tables.{name}"
        return table

    def _part(self, part: dict[str, Any], place: str) -> pd.DataFrame:
        name, values = self._values(part, place, ("table", "values"))
        for key in part.keys() - set(_PART_KEYS):
            raise InputError(self.file, place, f"`{key}` is not one of {', '.join(_PART_KEYS)}")
        table = self.table(name)
        labels = {key: key for key in _CELL if key not in part.get("set", {})}
        labels |= part.get("labels", {})
        filters = {True: part.get("where", {}), False: part.get("except", {})}
        for column in (*labels.values(), *values.values(), *filters[True], *filters[False]):
            if column not in table:
                raise InputError(self.file, place, f"{name} has no column {column}")
        for column in values.values():
            if not pd.api.types.is_numeric_dtype(table[column]):
                raise InputError(self.folder / name, f"column {column}", "it must hold numbers")
        for column in labels.values():
            for line in table.index[table[column].isna()]:
                raise InputError(self.folder / name, f"row {line}, column {column}", "is blank")
        for line in table.index[table.duplicated()]:
            raise InputError(self.folder / name, f"row {line}", "repeats an earlier row")
        for column, listed in (*filters[True].items(), *filters[False].items()):
            for label in (each for each in listed if not table[column].eq(each).any()):
                raise InputError(self.file, place, f"no row of {name} has {column} {label}")
        for wanted, conditions in filters.items():
            for column, listed in conditions.items():
                table = table[table[column].isin(listed) == wanted]
        scale = math.prod(part.get("times", []))
        columns = {key: table[column] for key, column in labels.items()}
        columns |= {key: table[column] * scale for key, column in values.items()}
        result = pd.DataFrame(columns | part.get("set", {}))
        return result[result["year"].between(*part["years"])] if "years" in part else result

    def _section(self, name: str) -> dict[str, Any]:
        try:
            document = yaml.safe_load(self.file.read_bytes())
        except (OSError, yaml.YAMLError) as error:
            raise InputError(self.file, "", f"cannot be read as YAML ({error})") from None
        (section,) = self._values(document, "", (name,))
        if not isinstance(section, dict):
            raise InputError(self.file, name, "expected keys and values")
        return section

    def _settings(self, section: str, *keys: str) -> list[Any]:
        return self._values(self._section(section), section, keys)

    def _values(self, entry: Any, place: str, keys: Sequence[str]) -> list[Any]:
        for key in keys:
            if not isinstance(entry, dict) or key not in entry:
                raise InputError(self.file, place, f"`{key}` is missing")
        return [entry[key] for key in keys]


def sea_temperature() -> pd.DataFrame:
    """Monthly sea surface temperature (°C) off Peru and Ecuador, as series, year, month, value.

    These are the public-domain NOAA data that statsmodels ships, so they need no outside file.
    """
    from statsmodels.datasets import elnino

    wide = elnino.load_pandas().data.set_index("YEAR").set_axis(range(1, 13), axis=1)
    long = wide.rename_axis(index="year", columns="month").stack().rename("value").reset_index()
    return long.astype({"year": int}).assign(series="SST")


def _csv(file: Path) -> pd.DataFrame:
    """With its headings as they are written, and each row under its number in the file."""
    lines = text.read_text(file)
    delimiter = max(",;\t", key=lines.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(lines), delimiter=delimiter)
    numbered = [(reader.line_num, cells) for cells in reader]
    rows = {number: cells for number, cells in numbered if len(cells) > 1 or "".join(cells).strip()}
    header = rows.pop(min(rows)) if rows else []
    last = max((at for at, name in enumerate(header) if name), default=0)
    # pandas would fill a short row with blanks, and take a long one's first cell for its name.
    problems = [
        Problem(str(file), f"row {number}", f"has {len(cells)} cells, and the header {len(header)}")
        for number, cells in rows.items()
        if not last < len(cells) <= len(header)
    ]
    for name in sorted({name for name in header if name and header.count(name) > 1}):
        problems.append(Problem(str(file), "header", f"two columns are named {name!r}"))
    if problems:
        raise InputError.of(problems)
    cells = (cell for row in rows.values() for cell in row)
    decimal = "," if delimiter != "," and numerals.marks_shown(cells) == {","} else "."
    return pd.read_csv(io.StringIO(lines), sep=delimiter, decimal=decimal).set_axis(list(rows))


def _require(names: Sequence[str]) -> list[Path]:
    problems: list[Problem] = []
    files = []
    for name in names:
        try:
            files.append(sources.locate(name))
        except MissingSourceError as error:
            problems += error.problems
    if problems:
        raise MissingSourceError.of(problems)
    return files


def _read(reader: Callable[..., pd.DataFrame], names: Sequence[str], *options: Any) -> pd.DataFrame:
    """R files take seconds to parse, so the tidy table is stored under their checksums."""
    files = _require(names)
    checksums = {source.name: source.sha256 for source in sources.declared()}
    key = (reader, [checksums[name] for name in names], options)
    table = cache.stored("records", key, lambda: reader(*files, *options))
    table.attrs["file"] = names[0]
    return table
