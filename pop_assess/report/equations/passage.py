"""Paragraphs and numbered equations, gathered into one piece of Markdown."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from pop_assess.models.age_structured.stock import AgeStructuredStock
from pop_assess.report import listing, numbers
from pop_assess.report.markup import Markdown, escape

if TYPE_CHECKING:
    from pop_assess.assessment import Run

#: Where the age-structured model's files are, for `listing.function`.
MODEL = "models/age_structured/"


class Passage:
    """In any text, `<s>` is the subscript for sex, `<1>` that of the spawning sex and `<sum>` the
    sum over sexes. A stock with one sex has none of them."""

    def __init__(self, run: Run) -> None:
        assert isinstance(run.stock, AgeStructuredStock)
        self.stock: AgeStructuredStock = run.stock
        self.config: Any = run.config
        self.two_sexes = len(self.stock.sexes) == 2
        self.several_areas = len(self.stock.areas) > 1
        self._parts: list[str] = []

    def sexed(self, text: str) -> str:
        for mark, written in (("<s>", "s"), ("<1>", "1"), ("<sum>", r"\sum_s ")):
            text = text.replace(mark, written if self.two_sexes else "")
        return text.replace("_{}", "")

    def say(self, *sentences: object) -> None:
        """A paragraph of those sentences that are not empty or False."""
        if said := [each for each in sentences if isinstance(each, str) and each]:
            self._parts.append(self.sexed(" ".join(said)))

    def equation(self, label: str, tex: str, *functions: str) -> None:
        """A numbered equation, and the source of the functions that implement it."""
        self._parts.append(f"$$\n{self.sexed(tex)}\n$$ {{#eq-{label}}}")
        self._parts += [listing.function(each).source for each in functions]

    def has(self, kind: str, neutral: float | None = None) -> bool:
        """Whether any parameter of this kind has an effect. One fixed at `neutral` has none."""
        return any(
            each.name.partition("[")[0] in (kind, f"{kind}_female", f"{kind}_male")
            and (each.estimated or each.initial != neutral)
            for each in self.stock.parameters
        )

    def named(self, names: Iterable[str]) -> str:
        """Fleets, surveys or areas by their labels."""
        return numbers.listing(escape(self.stock.label(each)) for each in dict.fromkeys(names))

    def among(self, names: Iterable[str], everyone: Iterable[str]) -> str:
        """ " for A and B", or nothing if those are all that there are."""
        chosen = list(names)
        return "" if set(chosen) == set(everyone) else f" for {self.named(chosen)}"

    @property
    def markdown(self) -> Markdown:
        return Markdown("\n\n".join(self._parts))
