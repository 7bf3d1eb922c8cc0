"""One published value beside ours."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, get_args

Kind = Literal["refit", "replay", "calibrated"]
KINDS: tuple[Kind, ...] = get_args(Kind)
Result = Literal["within", "known_miss", "outside", "no_verdict"]


@dataclass(frozen=True)
class Comparison:
    """`kind` is `refit` (estimated from the data), `replay` (published parameters through our
    equations) or `calibrated` (some input was chosen to match the paper).

    A `tolerance` of None shows the two values without judging them. So does `simulated`,
    since a result from simulated inputs reproduces nothing.
    """

    quantity: str
    published: float
    reproduced: float
    tolerance: float | None
    kind: Kind
    relative: bool = True
    source: str = ""
    note: str = ""
    simulated: bool = False
    #: The quantity in Markdown, for the document; `quantity` is printed if this is empty.
    symbol: str = ""
    #: Values of one stock that share this name are counted once, by the worst of them.
    series: str = ""
    #: The likely cause of a known miss.
    cause: str = ""
    subject: Literal["model", "inputs"] = "model"

    @property
    def difference(self) -> float:
        gap = self.reproduced - self.published
        return gap / abs(self.published) if self.relative and self.published else gap

    @property
    def result(self) -> Result:
        if self.tolerance is None or self.simulated:
            return "no_verdict"
        if abs(self.difference) <= self.tolerance + 1e-12:
            return "within"
        return "known_miss" if self.cause else "outside"

    @property
    def ok(self) -> bool | None:
        """None for a known miss too, which neither passes nor fails."""
        return {"within": True, "outside": False}.get(self.result)
