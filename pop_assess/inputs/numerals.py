"""Numbers written with either decimal mark, and with or without thousands separators."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable
from typing import Literal

Mark = Literal[".", ","]

_SPACED_THOUSANDS = re.compile(r"(?<=\d)[ \u00a0\u202f\u2009'’](?=\d{3}(?!\d))")
#: A true minus sign, and the full-width digits and marks of East Asian keyboards.
_PLAIN_SIGNS = {0x2212: "-"} | {0xFF0B + at: sign for at, sign in enumerate("+,-./0123456789")}
_GROUPED_BY: dict[Mark, str] = {".": ",", ",": "."}
_FORMS: dict[Mark, re.Pattern[str]] = {
    decimal: re.compile(
        rf"[+-]?(([1-9]\d{{0,2}}(\{group}\d{{3}})+|\d+)(\{decimal}\d*)?|\{decimal}\d+)"
        r"([eE][+-]?\d+)?",
        re.ASCII,
    )
    for decimal, group in _GROUPED_BY.items()
}


@functools.lru_cache(maxsize=65536)
def readings(text: str) -> dict[Mark, float]:
    """What `text` means under each decimal mark that can read it. `1,234` has two meanings."""
    plain = _SPACED_THOUSANDS.sub("", text.translate(_PLAIN_SIGNS).removeprefix("'"))
    found: dict[Mark, float] = {}
    for decimal, form in _FORMS.items():
        if form.fullmatch(plain):
            value = float(plain.replace("," if decimal == "." else ".", "").replace(",", "."))
            if math.isfinite(value):
                found[decimal] = value
    return found


def marks_shown(texts: Iterable[str]) -> set[Mark]:
    """The decimal marks proved by numbers that can be read in one way only."""
    candidates = (readings(text) for text in set(texts) if "," in text or "." in text)
    return {mark for found in candidates if len(found) == 1 for mark in found}


def marks_implied(texts: Iterable[str]) -> set[Mark]:
    """`1,200` beside `950` is a thousand: a format that kept that zero would write `950,000`."""
    texts = set(texts)
    padded = any(re.fullmatch(r"[1-9]\d{0,2},\d\d0", text) for text in texts)
    return {"."} if padded and any(re.fullmatch(r"[1-9]\d\d", text) for text in texts) else set()
