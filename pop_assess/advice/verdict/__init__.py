"""Whether a run may give advice. `size`, `fishing` and `fitting` hold the tests."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from pop_assess.errors import NotConvergedError

__all__ = ["Finding", "Verdict"]


@dataclass(frozen=True)
class Finding:
    """One thing that `refuses` advice, or else only marks it.

    `code` names the test. `heading` is the mark in English, with a place for any `{subject}`.
    `run` is set where several runs are judged together.
    """

    code: str
    refuses: bool
    heading: str
    cause: str
    remedy: str
    subject: str = ""
    run: str = ""

    def __str__(self) -> str:
        return f"{f'Run {self.run}: ' if self.run else ''}{self.cause} {self.remedy}"


@dataclass(frozen=True)
class Verdict:
    findings: tuple[Finding, ...] = ()

    @classmethod
    def of(cls, findings: Iterable[Finding]) -> Verdict:
        """Refusals come first. Of several from one test, the first of the gravest stands."""
        kept: dict[tuple[str, str], Finding] = {}
        for each in sorted(findings, key=lambda each: not each.refuses):
            kept.setdefault((each.run, each.code), each)
        return cls(tuple(kept.values()))

    @classmethod
    def joined(cls, verdicts: Mapping[str, Verdict]) -> Verdict:
        """On whatever rests on all of these runs."""
        return cls.of(
            replace(each, run=name if len(verdicts) > 1 else "")
            for name, verdict in verdicts.items()
            for each in verdict.findings
        )

    @property
    def gives_advice(self) -> bool:
        return not self.reasons

    @property
    def reasons(self) -> tuple[Finding, ...]:
        """Why there is no advice."""
        return tuple(each for each in self.findings if each.refuses)

    @property
    def cautions(self) -> tuple[Finding, ...]:
        """What marks the results, without refusing advice."""
        return tuple(each for each in self.findings if not each.refuses)

    def __contains__(self, code: str) -> bool:
        return any(each.code == code for each in self.findings)

    def require(self, name: str) -> None:
        if self.reasons:
            raise NotConvergedError(
                "\n".join([f"{name} gives no advice:", *map(str, self.reasons)])
            )

    def __str__(self) -> str:
        first = "Advice may be given." if self.gives_advice else "No advice."
        return "\n".join([first, *(f"- {each}" for each in self.findings)])

    def _repr_pretty_(self, printer: object, cycle: bool) -> None:
        printer.text(str(self))  # type: ignore[attr-defined]


def percent(share: float) -> str:
    return "over 99%" if share >= 0.995 else f"{share:.0%}"


def amount(value: float) -> str:
    """Three significant figures."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 100 <= abs(rounded) < 1e12 else f"{rounded:g}"
