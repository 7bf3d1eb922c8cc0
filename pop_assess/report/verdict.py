"""The verdict on a run, as marks and as paragraphs."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from pop_assess.report.language import catalogue, translate
from pop_assess.report.markup import Markdown, escape, unique_marks

if TYPE_CHECKING:
    from pop_assess.advice.verdict import Finding, Verdict
    from pop_assess.assessment.results import Results

__all__ = ["by_run", "french_refusal", "listing", "marks", "naming_runs", "refusal"]


def marks(findings: Iterable[Finding]) -> tuple[str, ...]:
    return unique_marks(translate(each.heading, subject=each.subject) for each in findings)


def _markdown(sentences: str) -> str:
    """With the settings that a remedy names as code."""
    parts = sentences.split("`")
    return "".join(f"`{part}`" if at % 2 else escape(part) for at, part in enumerate(parts))


def listing(findings: Sequence[Finding]) -> Markdown:
    """A bullet for each, with its remedy."""
    return Markdown("\n".join(f"- {_markdown(str(each))}" for each in findings))


def naming_runs(by_run: Mapping[str, Sequence[str]]) -> tuple[str, ...]:
    """The marks of several runs. One that they do not all share names those that have it."""
    marked: dict[str, list[str]] = {}
    for name, own in by_run.items():
        for mark in dict.fromkeys(own):
            marked.setdefault(mark, []).append(name)
    return tuple(
        mark if len(named) == len(by_run) else f"{mark} ({', '.join(named)})"
        for mark, named in marked.items()
    )


def by_run(runs: Sequence[Results]) -> Markdown:
    """A bullet for each run, with the first of its reasons, which is the root of any others.

    The remedies follow, and each is given once.
    """
    reasons = [replace(run.verdict.reasons[0], run=run.name) for run in runs]
    bullets = listing([replace(each, remedy="") for each in reasons])
    remedies = " ".join(dict.fromkeys(_markdown(each.remedy) for each in reasons))
    return Markdown(
        f"{bullets}\n\nThere is a remedy for an analyst who needs advice from such a run. {remedies}"
    )


def refusal(verdict: Verdict, opening: str, *, remedies: bool = True) -> str:
    """A note for `page.only_if`: `opening`, then each reason."""
    reasons = (each if remedies else replace(each, remedy="") for each in verdict.reasons)
    return " ".join([opening, *(_markdown(str(each).strip()) for each in reasons)])


def french_refusal(verdict: Verdict) -> str:
    """The note for the French abstract, which an English document has too."""
    headings = (catalogue(Path.cwd()).get(each.heading, each.heading) for each in verdict.reasons)
    reasons = (each.rpartition(":")[2].strip() for each in dict.fromkeys(headings))
    listed = " ; ".join(each[0].lower() + each[1:] for each in reasons)
    return f"Ce document ne donne aucun avis : {listed}."
