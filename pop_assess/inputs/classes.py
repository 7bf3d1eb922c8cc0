"""Age and length classes as tables label them: `7`, `age 7`, `F7`, `8+`, `<=3`, `+gp`, `30 cm`."""

from __future__ import annotations

import functools
import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

from pop_assess.inputs.headings import SEXES, as_typed, heading

_SEX = r"f|m|u|females?|males?|femelles?|unsexed|combined"
_LABEL = re.compile(
    rf"(?:(?P<sex>{_SEX})[ _.-]*)?"
    r"(?:(?P<word>ages?|a|x|lengths?|len|longueur|l)[ _.-]*)?"
    r"(?P<before>[<>]=?|=[<>]|\+)? ?(?P<value>\d{1,6}(?:[.,]\d+)?)(?: ?[-–] ?(?P<to>\d{1,6}(?:\.\d+)?))?"
    r"[ _.]*(?P<unit>cm|mm|y|yrs?|years?|ans?)?[ _]*"
    r"(?:(?P<plus>\+(?: ?gp)?|plus|p|(?:and|&|or|et)[ _](?:older|over|up|above|plus))"
    r"|(?P<minus>-|minus|(?:and|&|or|et)[ _](?:younger|under|less|moins)))?"
    rf"(?:[ _.]+(?P<sex_after>{_SEX}))?"
)
_PLUS_GROUP = re.compile(
    rf"(?:(?P<sex>{_SEX})[ _.-]*)?(?:ages?[ _]?)?"
    r"(?:\+ ?(?:gp|grp|group)?|x?\.?gp\+?|pg|plus(?:[ _-]?(?:gp|grp|group))?|groupe[ _]plus|older)"
)


@dataclass(frozen=True)
class Label:
    """A class, which gathers all above it or all below it if its `side` is + or -.

    A plus group that names no age has no `value`. A `strict` one, such as `>7`, excludes it.
    """

    value: float | None
    side: Literal["", "+", "-"] = ""
    strict: bool = False
    to: float | None = None
    sex: str | None = None
    unit: str = ""
    """`cm` or `mm`, or `length` where the label says only that it is one."""


@functools.lru_cache(maxsize=4096, typed=True)
def label(cell: str | float | None) -> Label | None:
    typed = as_typed(cell).replace("≤", "<=").replace("≥", ">=").partition(" / ")[0]
    letters = unicodedata.normalize("NFKD", typed).casefold()
    typed = "".join(each for each in letters if not unicodedata.combining(each))
    typed = re.sub(r" ?[(\[](\+|cm|mm)[)\]]$", r"\1", typed)
    typed = re.sub(r"(?<=.) ?[(\[].*[)\]]$", "", typed)
    if found := _PLUS_GROUP.fullmatch(typed):
        return Label(None, "+", sex=SEXES.get(found["sex"] or ""))
    if re.fullmatch(r"\d(\.\d+)?e\+?0?\d", typed):
        typed = as_typed(float(typed))
    found = _LABEL.fullmatch(typed)
    # Stray punctuation, as in `7*` or `#7`, means nothing; a minus sign in front does.
    if not found and not re.match(r"[-−]|\d+\D\d", typed):
        found = _LABEL.fullmatch(heading(cell).name)
    if not found:
        return None
    before = found["before"] or ""
    above, below = found["plus"] or set(before) & set("+>"), found["minus"] or "<" in before
    unit = found["unit"] if found["unit"] in ("cm", "mm") else ""
    return Label(
        float(found["value"].replace(",", ".")),
        "+" if above else "-" if below else "",
        before in ("<", ">"),
        float(found["to"]) if found["to"] else None,
        SEXES.get(found["sex"] or found["sex_after"] or ""),
        unit or "length" * (found["word"] or "").startswith("l"),
    )
