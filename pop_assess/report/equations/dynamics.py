"""The equations of the first year, fishing, survival and recruitment."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pop_assess.report import names, numbers
from pop_assess.report.equations.assumptions import starts_unfished
from pop_assess.report.equations.passage import MODEL, Passage
from pop_assess.report.equations.schedules import variation
from pop_assess.report.markup import Markdown

if TYPE_CHECKING:
    from pop_assess.assessment import Run


def cohort_years(text: Passage) -> list[int]:
    """Every year that has a recruitment deviation, those before the model's first among them."""
    found = (each.name for each in text.stock.parameters)
    kept = (name for name in found if name.startswith("recruitment_deviation["))
    return sorted({int(name.rpartition("[")[2][:-1]) for name in kept})


def _spawning(text: Passage) -> None:
    stock, sex_share = text.stock, r"r_s \, " if text.two_sexes else ""
    rate, escapes = ("F", "e^{-F S_{#<s>}}") if stock.by_baranov else ("u", "(1 - u S_{#<s>})")

    def survival(age: str) -> str:
        return rf"e^{{-M_{{{age}<s>}}}} {escapes.replace('#', age)}"

    text.say(
        text.several_areas
        and "Each equation holds within an area, whose subscript is left out unless it is needed.",
        f"Under a constant rate of fishing ${rate}$, the number of fish that are alive at each age "
        "for every recruit is",
    )
    text.equation(
        "per-recruit",
        rf"\ell_{{a<s>}}({rate}) = {sex_share}\prod_{{i = a_0}}^{{a - 1}} {survival('i')}"
        rf" \quad (a < A), \qquad \ell_{{A<s>}}({rate}) = {sex_share}"
        rf"\frac{{\prod_{{i = a_0}}^{{A - 1}} {survival('i')}}}{{1 - {survival('A')}}} .",
        MODEL + "biology.py:per_recruit",
    )
    share = "" if stock.spawning_share == 1 else rf"{names.trimmed(stock.spawning_share)} \, "
    output = "w_{a<1>} m_a" if stock.fecundity is None else r"\psi_a"
    text.say(
        stock.fecundity is not None
        and r"Let $\psi_a$ be the fecundity of a female of age $a$, allowing for her chance of being "
        "mature.",
        f"The {names.spawning_noun(stock)}, which {names.spawners(stock)}, and its unfished level "
        "are",
    )
    text.equation(
        "spawning",
        rf"B_t = {share}\sum_a {output} N_{{at<1>}}, \qquad"
        rf" B_0 = {share}R_0 \sum_a {output} \ell_{{a<1>}}(0) .",
        MODEL + "biology.py:fecundity",
    )


def _start(text: Passage) -> None:
    stock, years = text.stock, cohort_years(text)
    by_fleet = text.has("initial_F", 0)
    fished, scaled = by_fleet or text.has("initial_u", 0), text.has("initial_recruitment", 1)
    deviates, plus = text.has("initial_deviation", 0), text.has("plus_scale", 1)
    early = bool(years) and years[0] < stock.first_year
    rate = ("F^{*}" if stock.by_baranov else "u^{*}") if fished else "0"
    steady = fished and stock.equilibrium_start
    text.say(
        f"The stock starts in {stock.first_year} from its unfished equilibrium."
        if starts_unfished(text)
        else f"The stock starts in {stock.first_year} from an equilibrium.",
        by_fleet
        and "Each fleet has a rate of fishing of its own in that equilibrium, marked with a star.",
        fished and not by_fleet and "That is the equilibrium under an exploitation rate $u^{*}$.",
        fished
        and not by_fleet
        and stock.by_baranov
        and r"The most selected fish then die of fishing at the rate $F^{*} = -\log(1 - u^{*})$.",
        steady and "Its recruitment $R^{*}$ is what its own spawners give.",
        scaled and r"Recruitment is scaled by $\omega$.",
        deviates and r"Each age but the plus group may have a normal deviation $\zeta_a$.",
        plus and r"The plus group is scaled by $\phi_a$, which is one at other ages.",
        f"The cohorts that recruited from {years[0]} on carry their multipliers $x$ of "
        "@eq-recruitment, which are one for any other cohort."
        if early
        else stock.first_year in years
        and "The youngest age also carries the first year's multiplier of @eq-recruitment, so "
        "$x_a$ is that multiplier at $a_0$ and one at other ages.",
        stock.first_recruits_from_curve
        and "The first year's recruits then come from that year's own spawners.",
        "The first numbers are",
    )
    factors = [
        r"\omega" * scaled,
        r"\rho_k" * (text.several_areas and stock.shared_recruitment),
        "R^{*}" if steady else "R_0",
        rf"\ell_{{a<s>}}({rate})",
        r"e^{\zeta_a}" * deviates,
        r"\phi_a" * plus,
        "x_a" * (early or stock.first_year in years),
    ]
    text.equation(
        "initial",
        rf"N_{{a,{stock.first_year}{',s' * text.two_sexes}}} = "
        + r" \, ".join(filter(None, factors))
        + " .",
        MODEL + "start.py:first_year",
    )


def _cap(text: Passage, what: str) -> str:
    stock = text.stock
    return (
        f"{what} is capped at {names.trimmed(stock.max_rate)}. It bends smoothly to that cap over "
        "the last 1% of the way, since a corner would stop the optimiser. If the cap divides a "
        f"year's rates by $z$, the objective gains {numbers.number(stock.exploitation_penalty)} "
        r"times $(\log z)^2$."
    )


def _by_pulses(text: Passage) -> str:
    stock = text.stock
    timings = sorted({each.timing for each in stock.fisheries})
    one_fleet, together = len(stock.fleets) == 1, len(timings) == 1
    who = "The fleet takes" if one_fleet else "Each fleet takes"
    if timings == [0.5]:
        text.say(f"{who} its catch in the middle of the year, from its vulnerable biomass:")
        alive = "e^{-M_{a<s>} / 2}"
    else:
        times = numbers.listing(
            f"{names.trimmed(gear.timing)} for {text.named([name])}"
            for name, gear in stock.gears.items()
            if name in {each.gear for each in stock.fisheries}
        )
        text.say(
            rf"{who} its catch after a share $\tau_f$ of the year, which is {times}.",
            not together and "A share $G_{at<s>f}$ of the fish has escaped the fleets before it.",
            "Its vulnerable biomass and exploitation rate are",
        )
        alive = r"e^{-\tau_f M_{a<s>}}" + ("" if together else " G_{at<s>f}")
    taken = r"\sum_f u_{tf} S_{a<s>f}"
    if not together:
        taken = r"1 - \prod_{\tau} \left( 1 - \sum_{f : \tau_f = \tau} u_{tf} S_{a<s>f} \right)"
    text.equation(
        "exploitation",
        rf"V_{{tf}} = <sum>\sum_a {alive} w_{{a<s>}} S_{{a<s>f}} N_{{at<s>}}, \qquad"
        r" u_{tf} = \frac{C_{tf}}{V_{tf}}, \qquad U_{at<s>} = "
        + ("u_{tf} S_{a<s>f}" if one_fleet else taken)
        + " .",
        MODEL + "fishing.py:by_pulses",
    )
    text.say(
        "Here $U$ is the share of each age that is caught.",
        _cap(text, "The rate" if one_fleet else "The sum of the rates of fleets that fish at once"),
    )
    return "e^{-M_{a<s>}} (1 - U_{at<s>})"


def _by_baranov(text: Passage) -> str:
    text.say(
        "Fish die of fishing and of natural causes all through the year, at a total rate $Z$. The "
        "catch follows Baranov's equation:"
    )
    text.equation(
        "exploitation",
        r"Z_{at<s>} = M_{a<s>} + \sum_f F_{tf} S_{a<s>f}, \qquad \hat{C}_{tf} = F_{tf}"
        r" <sum>\sum_a w_{a<s>} S_{a<s>f} N_{at<s>} \frac{1 - e^{-Z_{at<s>}}}{Z_{at<s>}} .",
        MODEL + "fishing.py:by_baranov",
    )
    solved = text.stock.fishing == "solved_F"
    text.say(
        "Each $F_{tf}$ is solved for, so that the catch is taken exactly."
        if solved
        else "Each $F_{tf}$ is estimated.",
        solved and _cap(text, "The sum over fleets"),
        "The exploitation rate $u$ that this document reports is $1 - e^{-F}$, where $F$ is the "
        "fishing mortality of the most selected fish.",
    )
    return "e^{-Z_{at<s>}}"


def _multipliers(text: Passage) -> None:
    stock, years = text.stock, cohort_years(text)
    sigma = (
        "is estimated"
        if stock.recruitment_variance_prior or "sigma_R" in stock.positions
        else f"is {names.trimmed(stock.recruitment_sigma)}"
    )
    how, tex = {
        "none": ("They have no correction for bias:", r"x_t = e^{\varepsilon_t} ."),
        "lognormal": (
            "Half of their variance is subtracted, so that the expected multiplier is one:",
            r"x_t = e^{\varepsilon_t - \sigma_R^2 / 2} .",
        ),
        "mean_one": (
            "The multipliers are divided by their own mean, so that they average exactly one:",
            rf"x_t = \frac{{e^{{\varepsilon_t}}}}{{\frac{{1}}{{{len(years)}}}"
            r" \sum_i e^{\varepsilon_i}} .",
        ),
    }[stock.recruitment_bias]
    if stock.bias_ramp:
        *corners, most = (names.trimmed(each).replace(",", "") for each in stock.bias_ramp)
        how = (
            "A share $b_t$ of half their variance is subtracted. At the mode, where poorly known "
            f"deviations shrink towards zero, it rises from zero in {corners[0]} to {most} in "
            f"{corners[1]}, and falls back to zero between {corners[2]} and {corners[3]}. In the "
            "posterior's draws it is one:"
        )
        tex = r"x_t = e^{\varepsilon_t - b_t \sigma_R^2 / 2} ."
    span = stock.centred_deviations
    centred = f"{span[0]}–{span[1]}" if isinstance(span, tuple) else "the model's years"
    text.say(
        rf"The multiplier $x_t$ comes from a normal deviation $\varepsilon_t$ in each of "
        f"{numbers.years(years)}, and is one in any other year. The standard deviation of the "
        rf"deviations, $\sigma_R$, {sigma}.",
        span and f"Those of {centred} are centred to sum to zero.",
        how,
    )
    text.equation("multipliers", tex, MODEL + "recruitment.py:_multipliers")


def _recruitment(text: Passage) -> None:
    stock, years = text.stock, cohort_years(text)
    shared = text.several_areas and stock.shared_recruitment
    parents = f"B_{{t - {stock.ages[0]}}}" if stock.ages[0] else "B_t"
    factors = ["r_s" * text.two_sexes, r"\rho_{kt}" * shared, "x_t" * bool(years)]
    text.say(
        "Recruitment follows a Beverton–Holt curve. Its steepness $h$ is the share of $R_0$ that is "
        "produced by a fifth of $B_0$ [@mace1988]:"
    )
    text.equation(
        "recruitment",
        "N_{a_0 t<s>} = "
        + "".join(rf"{each} \, " for each in factors if each)
        + rf"\frac{{4 h R_0 {parents}}}{{(1 - h) B_0 + (5 h - 1) {parents}}} .",
        "models/stock_recruitment.py:beverton_holt",
    )
    deviations = text.config.area_deviations
    text.say(
        shared
        and r"Here $B$ is the sum over the areas. Area $k$ receives a share $\rho_{kt}$ of the "
        r"recruits, which is proportional to $e^{\lambda_k}$ and is $\rho_k$ without any deviation.",
        *(variation(text, name) for name in stock.variations if name.startswith("log_share")),
        stock.added_spawners
        and f"A constant of {names.trimmed(stock.added_spawners)} is added to each year's $B$ here.",
        text.several_areas and not shared and "Each area has its own $R_0$ and its own deviations.",
        "h" in deviations
        and "Its steepness has a normal deviation, on the logit scale of the range from 0.2 to one, "
        f"with standard deviation {names.trimmed(deviations['h'])}.",
    )
    if years:
        _multipliers(text)


def dynamics(run: Run) -> Markdown:
    text = Passage(run)
    _spawning(text)
    _start(text)
    survival = _by_baranov(text) if text.stock.by_baranov else _by_pulses(text)
    sex = ",s" * text.two_sexes
    text.say("The survivors grow a year older, and the oldest gather in the plus group:")
    text.equation(
        "survival",
        rf"\begin{{aligned}} N_{{a+1,t+1{sex}}} &= {survival} N_{{at<s>}}, \qquad a < A - 1, \\"
        rf" N_{{A,t+1{sex}}} &= \sum_{{a = A - 1}}^{{A}} {survival} N_{{at<s>}} . \end{{aligned}}",
        MODEL + "dynamics.py:populate",
    )
    _recruitment(text)
    return text.markdown
