"""The comparisons of all stocks as one Markdown page."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from pop_assess.verification import totals
from pop_assess.verification.comparison import KINDS
from pop_assess.verification.totals import Row

INTRODUCTION = """\
# Validation

Our results beside the published ones. `pop-assess verify --markdown docs/validation.md` writes
this page; the checks and their tolerances are in each stock's `published/*.checks.yml`.

| Kind | Means |
|---|---|
| refit | Estimated from the data, with no value tuned to the paper's result. |
| replay | The paper's parameters, run through our equations. |
| calibrated | Rests on an input that was chosen to match the paper, so agreement is weak evidence. |

| Result | Means |
|---|---|
| Within tolerance | The difference is no larger than the row's tolerance. |
| Known miss | Outside its tolerance, with a likely cause [on record](#known-misses). It does not fail the command. |
| Outside | Outside its tolerance, with no cause on record. The command fails. |
| No verdict | Not judged, for the reason in its note, or because it rests on simulated inputs. |

A series, such as a catch history or a decision table, counts once, by its worst value.
The tolerances were set with our results in view. They guard against regressions and are no test of
equivalence, so quote the differences too.
"""
COLUMNS = ("Stock", "Quantity", "Kind", "Published", "Ours", "Difference", "Tolerance", "Result")
TALLY_COLUMNS = ("Within tolerance", "Known misses", "Outside", "No verdict")
_SUBJECTS = {"model": "model results", "inputs": "analyses of the inputs"}


def _figure(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1e4 else f"{value:.5g}"


def cells(row: Row) -> list[str]:
    tolerance, gap = row["tolerance"], row["difference"]
    relative = row["relative"] and row["published"] != 0
    results = {"within": "ok", "known_miss": "known miss", "outside": "OUTSIDE"}
    return [
        row["stock"],
        row["quantity"],
        row["kind"],
        _figure(row["published"]),
        _figure(row["reproduced"]),
        f"{gap:+.2%}" if relative else f"{gap:+.3g}",
        "-" if tolerance is None else f"{100 * tolerance:.3g}%" if relative else f"{tolerance:g}",
        results.get(row["result"], "simulated" if row["simulated"] else "-"),
    ]


def by_kind(rows: Sequence[Row]) -> list[list[str]]:
    """Counts for each kind, with the models apart from their inputs, and then for all."""
    groups = {
        f"{kind}: {words}": [r for r in rows if (r["kind"], r["subject"]) == (kind, subject)]
        for kind in KINDS
        for subject, words in _SUBJECTS.items()
    } | {"All": list(rows)}
    return [[name, *map(str, totals.tally(each).values())] for name, each in groups.items() if each]


def known_misses(rows: Sequence[Row]) -> list[str]:
    """For each cause on record: the stock, the values that miss, and the cause."""
    missed: dict[tuple[str, str], list[str]] = {}
    for row in rows:
        if row["result"] == "known_miss":
            missed.setdefault((row["stock"], row["cause"]), []).append(row["quantity"])
    return [f"{stock} ({'; '.join(names)}). {cause}" for (stock, cause), names in missed.items()]


def skip(skipped: dict[str, str]) -> str:
    run = f" of {skipped['run']}" if "run" in skipped else ""
    return f"{skipped['stock']}, {skipped['check']}{run}: {skipped['reason']}."


def _escaped(text: str) -> str:
    return text.replace("|", r"\|").replace("<", r"\<").replace("\n", " ")


def _table(header: Sequence[str], alignment: str, rows: Iterable[Sequence[str]]) -> str:
    """`alignment` has `l` or `r` for each column."""
    first, *rest = (f"| {' | '.join(map(_escaped, row))} |" for row in (header, *rows))
    rule = "|".join("---" if each == "l" else "--:" for each in alignment)
    return "\n".join([first, f"|{rule}|", *rest])


def markdown(rows: Sequence[Row], skipped: Sequence[dict[str, str]]) -> str:
    shown = totals.counted(rows)
    notes = list(dict.fromkeys(row["note"] for row in shown if row["note"]))
    stocks = [[name, *map(str, n.values())] for name, n in totals.tally_by(rows, "stock").items()]
    lines = [
        [*cells(row), row["source"], str(notes.index(row["note"]) + 1) if row["note"] else ""]
        for row in shown
    ]
    sections = {
        "Totals": _table(("Kind", *TALLY_COLUMNS), "lrrrr", by_kind(rows))
        + "\n\n"
        + _table(("Stock", *TALLY_COLUMNS), "lrrrr", stocks),
        "Known misses": "\n".join(f"- {_escaped(each)}" for each in known_misses(rows)) or "None.",
        "Skipped": "\n".join(f"- {_escaped(skip(each))}" for each in skipped),
        "Comparisons": _table((*COLUMNS, "Source", "Note"), "lllrrrrllr", lines),
        "Notes": "\n".join(f"{at}. {_escaped(note)}" for at, note in enumerate(notes, 1)),
    }
    parts = (f"\n## {title}\n\n{body}\n" for title, body in sections.items() if body)
    return INTRODUCTION + "".join(parts)
