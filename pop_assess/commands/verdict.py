"""The verdict in a command's result, and as text."""

from __future__ import annotations

import textwrap
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pop_assess.advice.verdict import Verdict

WIDTH = 100


def keys(verdict: Verdict) -> dict[str, Any]:
    return {
        "gives_advice": verdict.gives_advice,
        "reasons": [str(each) for each in verdict.reasons],
        "cautions": [str(each) for each in verdict.cautions],
        "findings": [
            {key: getattr(each, key) for key in ("code", "refuses", "cause", "remedy", "run")}
            for each in verdict.findings
        ],
    }


def describe(result: dict[str, Any]) -> str:
    """Nothing, for a result with nothing against it."""
    return "\n\n".join(
        "\n".join(
            [
                title,
                *(
                    textwrap.fill(each, WIDTH, initial_indent="- ", subsequent_indent="  ")
                    for each in result[key]
                ),
            ]
        )
        for key, title in (("reasons", "No advice:"), ("cautions", "Take care:"))
        if result[key]
    )
