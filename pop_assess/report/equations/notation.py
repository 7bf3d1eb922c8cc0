"""The symbols that a run's equations share. Any other is defined where it is used."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from pop_assess.report import names
from pop_assess.report.equations.passage import Passage
from pop_assess.report.language import translate
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run


def notation(run: Run) -> Table:
    text = Passage(run)
    stock = text.stock
    shares = " and ".join(names.trimmed(float(each)) for each in stock.sex_ratio)
    rows = [
        (
            "$a$, $a_0$, $A$",
            f"Age; the age at recruitment ({stock.ages[0]}); the plus group ({stock.ages[-1]}), "
            "which holds all older fish",
        ),
        ("$t$", f"Year, from {stock.first_year}; the catches end in {stock.last_year}"),
        text.two_sexes and ("$s$", "Sex: 1 for females and 2 for males"),
        text.several_areas and ("$k$", f"Area: {text.named(stock.areas)}"),
        ("$f$, $g$", "A fleet; any gear, whether a fleet or a survey"),
        ("$C_{tf}$", "Catch (t)"),
        ("$w_{a<s>}$, $m_a$", "Mean weight (kg); proportion mature"),
        text.two_sexes and ("$r_s$", f"Share of recruits of each sex ({shares})"),
        ("$M_{a<s>}$", "Rate of natural mortality (per year)"),
        ("$S_{a<s>g}$", "Selectivity"),
        ("$R_0$, $h$", "Unfished recruitment (thousands of fish); steepness"),
        ("$N_{at<s>}$", "Number of fish (thousands) at the start of a year"),
        ("$B_t$, $B_0$", f"{names.spawning(stock)} at the start of a year; its unfished level"),
        ("$F_{tf}$", "Rate of fishing mortality (per year)")
        if stock.by_baranov
        else ("$V_{tf}$, $u_{tf}$", "Vulnerable biomass (t); exploitation rate"),
        stock.index_series
        and ("$I_{tg}$, $c_{tg}$, $q_g$", "An index; its coefficient of variation; catchability"),
        stock.compositions
        and ("$p_{at<s>g}$, $n_{tg}$", "Proportions in a sample, which sum to one; its size"),
    ]
    headers = {"symbol": translate("Symbol"), "meaning": translate("Meaning")}
    kept = [[text.sexed(str(cell)) for cell in row] for row in rows if row]
    return Table(pd.DataFrame(kept, columns=list(headers)), headers, markdown=list(headers))
