"""The verdict on a run, as marks and as paragraphs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from pop_assess.report.language import translate
from pop_assess.report.markup import Markdown, escape, unique_marks

if TYPE_CHECKING:
    from pop_assess.advice.verdict import Finding, Verdict

__all__ = ["listing", "marks", "refusal"]


def marks(findings: Iterable[Finding]) -> tuple[str, ...]:
    return unique_marks(translate(each.heading, subject=each.subject) for each in findings)


def _sentences(finding: Finding) -> str:
    """With the settings that a remedy names as code."""
    parts = str(finding).split("`")
    return "".join(f"`{part}`" if at % 2 else escape(part) for at, part in enumerate(parts))


def listing(findings: Sequence[Finding]) -> Markdown:
    """A bullet for each, with its remedy."""
    return Markdown("\n".join(f"- {_sentences(each)}" for each in findings))


def refusal(verdict: Verdict, opening: str) -> str:
    """A note for `page.only_if`: `opening`, then each reason with its remedy."""
    return " ".join([opening, *map(_sentences, verdict.reasons)])
