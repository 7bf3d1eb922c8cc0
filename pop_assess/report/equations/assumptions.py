"""What an age-structured run takes for granted, in words."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

from pop_assess.report import names, numbers
from pop_assess.report.equations.passage import Passage
from pop_assess.report.inputs import estimates_growth
from pop_assess.report.markup import Markdown

if TYPE_CHECKING:
    from pop_assess.assessment import Run


def starts_unfished(text: Passage) -> bool:
    changes = {"initial_u": 0, "initial_F": 0, "initial_recruitment": 1, "plus_scale": 1}
    return not any(text.has(kind, neutral) for kind, neutral in changes.items())


def misreads(text: Passage) -> bool:
    stock = text.stock
    return any(
        stock.ageing_error is not None or getattr(each, "methods", ())
        for each in (*stock.age_series, *stock.age_at_length_series)
    )


def _population(text: Passage) -> str:
    if not text.several_areas:
        return "The stock is one closed population."
    areas = text.named(text.stock.areas)
    if text.stock.shared_recruitment:
        return (
            f"The areas ({areas}) share the recruits of one spawning population, and fish stay in "
            "the area where they recruit."
        )
    return f"Each area ({areas}) holds a closed population with its own recruitment."


def _catch(text: Passage) -> str:
    stock = text.stock
    if stock.fishing == "estimated_F":
        return "Fishing goes on all year, and each catch is observed with a small error."
    if stock.by_baranov:
        return "Fishing goes on all year, and catches are known without error."
    mid_year = all(each.timing == 0.5 for each in stock.fisheries)
    when = "in the middle of the year" if mid_year else "by each fleet at its own time of year"
    return f"Catches are known without error, and are taken {when}."


def assumptions(run: Run) -> Markdown:
    """A numbered list."""
    text = Passage(run)
    stock = text.stock
    changing = [name for name, each in stock.curves.items() if each.change_years]
    changing += [
        re.sub(":(length|retention|discard_mortality)$", "", name.partition("[")[2][:-1])
        for name in stock.variations
        if not name.startswith(("log_q", "log_share"))
    ]
    drifting = any(name.startswith("log_q") for name in stock.variations)
    start = "unfished" if starts_unfished(text) else "already away from its unfished state"
    items = [
        _population(text),
        f"In {stock.first_year} the stock was {start}.",
        "Recruitment, the number of young fish that join the stock each year, follows a "
        "Beverton–Holt curve of the spawning stock"
        + (
            ", with a lognormal deviation in each year whose standard deviation is "
            + (
                "estimated."
                if stock.recruitment_variance_prior or "sigma_R" in stock.positions
                else f"{names.trimmed(stock.recruitment_sigma)}."
            )
            if stock.deviation_years
            else " exactly."
        ),
        text.two_sexes
        and f"Females make up {numbers.percent(stock.sex_ratio[0])} of recruits, and there are "
        "always enough males to fertilise them.",
        "Growth is estimated."
        if estimates_growth(stock)
        else "Weight and maturity at age are known.",
        "Natural mortality does not change with time.",
        _catch(text),
        "Selectivity, the relative chance that a gear catches a fish of each age, "
        + (
            f"changes with time for {text.named(changing)}."
            if changing
            else "does not change with time."
        ),
        stock.index_series
        and f"Each index is proportional to {'a power of ' * text.has('log_power', 0)}the abundance "
        "of the fish that its gear selects. The factor between them, its catchability, "
        + ("may change with time." if drifting else "does not change with time."),
        (stock.age_series or stock.age_at_length_series)
        and (
            "Ages are read without error."
            if not misreads(text)
            else "Ages are misread with known probabilities."
        ),
    ]
    kept = [each for each in items if isinstance(each, str)]
    return Markdown("\n".join(f"{number}. {each}" for number, each in enumerate(kept, 1)))
