"""Finds and reads the files of one model: its inputs, and any results of Stock Synthesis's own run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path, PureWindowsPath

from pop_assess.errors import InputError
from pop_assess.importers.synthesis.control import Control
from pop_assess.importers.synthesis.data import Data
from pop_assess.importers.synthesis.starter import Forecast, Starter
from pop_assess.importers.synthesis.tokens import Remarks, Row, Tokens
from pop_assess.inputs import text

STARTER = "starter.ss"


def _find(folder: Path, *names: str) -> Path | None:
    """Whatever its case, since the files come from Windows as often as not."""
    try:
        present = {each.name.casefold(): each for each in sorted(folder.iterdir())}
    except OSError:
        return None
    exact = (folder / name for name in names if any(name == p.name for p in present.values()))
    return next(exact, None) or next(filter(None, (present.get(n.casefold()) for n in names)), None)


def is_model(path: Path) -> bool:
    """Whether this is a model's folder, or its starter file."""
    return bool(_find(path, STARTER)) if path.is_dir() else path.name.casefold() == STARTER


class Files:
    """With `replay`, or if the starter file says so, the parameter file gives each initial value."""

    def __init__(self, path: Path, replay: bool = False) -> None:
        self.folder, self.remarks = path if path.is_dir() else path.parent, Remarks()
        self.paths: list[Path] = []
        self.weights: list[Row] = []
        with self._reading():
            self.starter = Starter(self._tokens(STARTER))
            self.data = data = Data(self._tokens(self.starter.data_file))
            self.forecast = Forecast(self._tokens("forecast.ss"), data.first_year, data.last_year)
            self.control = Control(self._tokens(self.starter.control_file), data)
            if self.control.reads_weights:
                self.weight_tokens = tokens = self._tokens("wtatage.ss")
                oldest = tokens.whole("oldest age", data.plus_age, data.plus_age)
                self.weights = tokens.rows("weights at age", 6 + oldest + 1)
            if replay or self.starter.starts_from_parameter_file:
                self._take_estimates()

    @contextmanager
    def _reading(self) -> Iterator[None]:
        """A fault that stops the reading is reported with all that was refused before it."""
        try:
            yield
        except InputError as error:
            raise InputError.of([*self.remarks.refusals, *error.problems]) from None

    def _path(self, *names: str) -> Path:
        # A starter file names files of its own folder, so any other folder in the name is dropped.
        if (path := _find(self.folder, *(PureWindowsPath(name).name for name in names))) is None:
            raise InputError(self.folder, "", f"has no {' or '.join(each[:80] for each in names)}")
        return path

    def _tokens(self, name: str) -> Tokens:
        self.paths.append(self._path(name))
        return Tokens(self.paths[-1], self.remarks)

    @cached_property
    def estimates_path(self) -> Path:
        return self._path("ss3.par", "ss.par")

    @cached_property
    def estimates(self) -> dict[str, list[float]]:
        """The parameter file's vectors by name. Each of yearly deviations has its number, as `parm_dev[1]`."""
        path, name = self.estimates_path, ""
        found: dict[str, list[float]] = {}
        for number, line in enumerate(text.decode(text.read_bytes(path), path).splitlines(), 1):
            if heading := re.match(r"#\s*(parm_dev\[\d+\]|\w+)", line):
                name = heading[1].replace("SR_parm", "SRparm")
                continue
            try:
                values = [float(each) for each in line.partition("#")[0].split()]
            except ValueError:
                values = [float("nan")]
            if not all(abs(each) < 1e30 for each in values):
                raise InputError(path, f"line {number}", "should hold only numbers")
            found.setdefault(name, []).extend(values)
        return found

    def vector(self, name: str, count: int) -> list[float]:
        """The first `count` values of one of the parameter file's vectors."""
        if len(values := self.estimates.get(name, [])) < count:
            cause = f"has {len(values)} values where the control file has {count}; is it of another run?"
            raise InputError(self.estimates_path, name, cause)
        return values[:count]

    def _take_estimates(self) -> None:
        self.paths.append(self.estimates_path)
        for name, lines in self.control.vectors.items():
            for line, value in zip(lines, self.vector(name, len(lines)), strict=True):
                line.initial = value

    @cached_property
    def summary(self) -> dict[str, float]:
        """The first value of each label of ss_summary.sso."""
        path, found = self._path("ss_summary.sso"), {}
        for line in text.decode(text.read_bytes(path), path).splitlines():
            if match := re.match(r"([^#\s]\S*)\s+([-+]?\d+\.?\d*(?:[eE][-+]?\d+)?)(\s|$)", line):
                found[match[1]] = float(match[2])
        return found
