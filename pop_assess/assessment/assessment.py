"""A stock and its runs."""

from __future__ import annotations

import os
from collections.abc import Iterable, Mapping, Sequence
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pop_assess.assessment import stock_file
from pop_assess.assessment.composite import Composite
from pop_assess.assessment.run import Run
from pop_assess.deferred import pd
from pop_assess.errors import InputError, MissingSourceError
from pop_assess.importers import documents
from pop_assess.inputs.audit import Reading
from pop_assess.inputs.document import Document, merge, suggestion
from pop_assess.report.overview import records, summary

if TYPE_CHECKING:
    from pop_assess.report.overview.page import Page

#: A draft's chains are short, so that the whole book renders quickly.
DRAFT_SAMPLING = {"warmup": 150, "draws": 200, "max_draws": 200, "max_depth": 6}


def is_draft() -> bool:
    return "draft" in os.environ.get("QUARTO_PROFILE", "").split(",")


def _derive(function: str, *arguments: Any, **options: Any) -> Any:
    return getattr(import_module("pop_assess.analyses.derived"), function)(*arguments, **options)


class Assessment(summary.Summarised):
    """The runs of a stock folder, a stock.yml or an Awatea input file.

    `overrides` are settings laid over those of every run, in the form of stock.yml, such as
    `{"parameters": {"h": 0.6}}`. Those under `runs` change or add the runs that they name.
    Nothing is computed until it is asked for.
    """

    def __init__(
        self, path: str | Path | Document, overrides: Mapping[str, Any] | None = None
    ) -> None:
        self.document = path if isinstance(path, Document) else documents.open_document(path)
        self.draft = is_draft()
        drafted = merge({"sampling": DRAFT_SAMPLING} if self.draft else {}, overrides or {})
        # A null must last until it meets the setting that it removes.
        self.overrides = dict(overrides or {}) | drafted
        if "runs" in self.overrides:
            self.document = documents.with_runs(self.document, self.overrides.pop("runs"))
        self._runs: dict[str, Run] = {}
        self._readings: dict[str, Reading] = {}

    def __repr__(self) -> str:
        return f"<Assessment of {self.document.path}>"

    def _summary(self) -> summary.Summary:
        return summary.of_assessment(self)

    def _named(self, runs: Iterable[str | Run] | Mapping[str, Run] | None) -> dict[str, Run]:
        if isinstance(runs, Mapping):
            return dict(runs)
        found: dict[str, Run] = {}
        for each in self.runs() if runs is None else [runs] if isinstance(runs, str) else runs:
            run = self.run(each) if isinstance(each, str) else each
            taken = found.get(run.name, run) is not run
            found[f"{run.name} ({len(found) + 1})" if taken else run.name] = run
        if not found:
            raise InputError("runs", "", "there are none")
        return found

    def plot(
        self,
        output: str | Path | None = None,
        *,
        runs: Iterable[str | Run] | Mapping[str, Run] | None = None,
        posterior: bool = False,
        only: Sequence[str] | str | None = None,
    ) -> Page:
        """As `Run.plot`, with these runs overlaid; by default, all."""
        from pop_assess.report.overview import contents

        return contents.of_runs(self._named(runs), posterior).only(only).saved_if(output)

    def compare(
        self,
        runs: Iterable[str | Run] | Mapping[str, Run] | None = None,
        *,
        posterior: bool = False,
    ) -> pd.DataFrame:
        """A row for each run and quantity, with its value and its difference from the first run."""
        return pd.DataFrame(records.compared(self._named(runs), posterior))

    @property
    def folder(self) -> Path:
        return self.document.path.parent

    @property
    def run_names(self) -> list[str]:
        return documents.run_names(self.document)

    def run(self, name: str = documents.BASE) -> Run:
        if name not in self._runs:
            given = stock_file.read_run(self.document, name, self.overrides, _derive)
            self._runs[name] = Run(given, draft=self.draft)
            self._readings[name] = given.reading
        return self._runs[name]

    def reading(self, name: str = documents.BASE) -> Reading:
        """What a run took from each table and what it left, with notes and silenced warnings."""
        self.run(name)
        return self._readings[name]

    def runs(self, group: str | None = None) -> list[Run]:
        """Every run, or those of one `group`, but for any whose outside file is absent."""
        found = []
        for name in self.run_names:
            declared = (
                self.document.settings["runs"][name]
                if name != documents.BASE
                else self.document.settings
            )
            if group is None or declared.get("group") == group:
                try:
                    found.append(self.run(name))
                except MissingSourceError:
                    continue
        return found

    @property
    def composite_names(self) -> list[str]:
        return list(self.document.settings.get("composites") or {})

    def composite(
        self, name: str | None = None, weights: Mapping[str, float] | None = None
    ) -> Composite:
        """Runs pooled into one posterior: as stock.yml names it, or by `weights` given here."""
        label, declared = name or "composite", self.run().config.composites
        if weights is None:
            name = name or next(iter(declared), "")
            if name not in declared:
                cause = f"there is no composite {name!r}{suggestion(name, declared)}"
                raise self.document.error(("composites",), cause)
            label, weights = declared[name].label or name, declared[name].weights
        return Composite(
            name or "composite", label, {self.run(run): weight for run, weight in weights.items()}
        )

    def table(self, name: str) -> pd.DataFrame:
        """A tidy CSV table in the stock's folder, such as `catch` or `published/mode`."""
        path = self.folder / f"{name}.csv"
        if not path.is_file():
            raise InputError(path, "", "no such file")
        return pd.read_csv(path, encoding="utf-8")
