"""The equations of weight, mortality and selectivity."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import pandas as pd

from pop_assess.inputs import life_history
from pop_assess.report import names, numbers
from pop_assess.report.equations import sizes
from pop_assess.report.equations.passage import MODEL, Passage
from pop_assess.report.language import translate
from pop_assess.report.markup import Markdown
from pop_assess.report.table import Table

if TYPE_CHECKING:
    from pop_assess.assessment import Run

#: For each shape of selectivity: what it is, and its equation.
SHAPES = {
    "half_gaussian": (
        "Selectivity{which} rises as the left half of a normal curve, of width $v_L$, and is one "
        r"from the age $\mu$ on:",
        r"S_{a} = \exp \left( -\frac{\min(a - \mu, 0)^2}{v_L} \right) .",
    ),
    "double_gaussian": (
        r"Selectivity{which} is a dome that peaks at the age $\mu$, with a width $v_L$ on the left "
        "and $v_R$ on the right:",
        r"S_{a} = \begin{cases} e^{-(a - \mu)^2 / v_L}, & a \le \mu \\ "
        r"e^{-(a - \mu)^2 / v_R}, & a > \mu . \end{cases}",
    ),
    "double_normal": (
        "Selectivity{which} is double normal [@methot2013]. It rises to one at the age $\\mu$, stays "
        r"there over a share $\pi$ of the older ages, and falls from the age $\mu_2$. The three parts "
        "are joined by steep, smooth steps:",
        r"S_{a} \approx \begin{cases} e^{-(a - \mu)^2 / v_L}, & a \le \mu \\ 1, & \mu < a \le \mu_2 \\"
        r" e^{-(a - \mu_2)^2 / v_R}, & a > \mu_2 \end{cases} \qquad"
        r" \mu_2 = \mu + 1 + \pi \, (0.99 A - \mu - 1) .",
    ),
    "steps": (
        r"Selectivity{which} changes by a step $\delta_a$ in its logarithm from each age to the "
        "next, and is scaled to a maximum of one:",
        r"S_{a} \propto \exp \left( \sum_{i \le a} \delta_i \right) .",
    ),
    "logistic": (
        "Selectivity{which} is logistic. It reaches one half at the age $a_{{50}}$, and 95% after "
        "$d$ more years:",
        r"S_{a} = \left( 1 + 19^{-(a - a_{50}) / d} \right)^{-1} .",
    ),
}


def uses_growth_curves(run: Run) -> bool:
    """Whether the run's weights come from curves whose values stock.yml states."""
    return _states_growth(Passage(run))


def _states_growth(text: Passage) -> bool:
    biology, growth = text.config.biology, text.stock.growth
    if growth and growth.parameters:
        return False
    return bool(biology.growth and not (biology.weight_at_age or biology.weight_by_year))


def growth_table(run: Run) -> Table:
    """The values in the equation of growth, for a stock that states its curves."""
    text = Passage(run)
    stock, biology = text.stock, text.config.biology
    rows = []
    for sex in stock.sexes:
        curve = biology.growth[sex]
        young, *_, old = life_history.mean_length(curve, stock.ages)
        if biology.lengths:
            young, old = curve.length_young or young, curve.length_old or old
        row = {"sex": names.sex(sex).capitalize(), "young": young, "old": old, "k": curve.k}
        row |= {"a": curve.weight_a, "b": curve.weight_b}
        spread = {"cv_young": curve.cv_young, "cv_old": curve.cv_old}
        if curve.sd_young or curve.sd_old:
            spread = {"sd_young": curve.sd_young, "sd_old": curve.sd_old}
        uses_spread = _spreads(text) or stock.length_series or biology.lengths
        rows.append(row | (spread if uses_spread else {}))
    headers = {"sex": translate("Sex"), "young": "$L_{a_0}$ (cm)", "old": "$L_A$ (cm)", "k": "$K$"}
    headers |= {
        "a": r"$\alpha$",
        "b": "$b$",
        "cv_young": r"$\kappa_{a_0}$",
        "cv_old": r"$\kappa_A$",
    }
    if biology.lengths:
        headers |= {"young": "$L_1$ (cm)", "old": "$L_2$ (cm)"}
        for key, name in (("cv", translate("CV")), ("sd", translate("SD"))):
            headers |= {f"{key}_young": f"{name}, $L_1$", f"{key}_old": f"{name}, $L_2$"}
    frame = pd.DataFrame(rows)
    return Table(frame, headers, dict.fromkeys(frame.columns[1:], _four_digits))


def _four_digits(value: float) -> str:
    return numbers.significant(value, 4)


def _spreads(text: Passage) -> bool:
    biology = text.config.biology
    varied = any(each.cv_young or each.cv_old for each in biology.growth.values())
    return biology.weight_at == "every_length" and (varied or bool(biology.computed_growth))


def _binned_growth(text: Passage) -> None:
    how = text.config.biology.lengths
    table = "@tbl-equations-growth" if _states_growth(text) else "@tbl-model-priors"
    older = f"age {names.trimmed(how.old_age)}" if how.old_age else "an infinite age"
    text.say(
        "Mean length follows a von Bertalanffy curve, with growth rate $K$, through its values $L_1$ "
        f"at age {names.trimmed(how.young_age)} and $L_2$ at {older}. Younger fish grow in a straight "
        "line. Lengths at each age are normal, with a spread that is linear in "
        f"{'mean length' if how.spread_by == 'length' else 'age'} between those two ages "
        rf"({table}). With $\Lambda_{{al}}$ the share of age $a$ in the bin whose middle "
        "is $l$, mean length and weight are"
    )
    text.equation(
        "weight",
        rf"L_a = L_\infty - (L_\infty - L_1) \, e^{{-K (a - {names.trimmed(how.young_age)})}},"
        r" \qquad w_a = \sum_l \Lambda_{al} \, \alpha l^{b} .",
        MODEL + "growth.py:lengths",
        MODEL + "growth.py:key",
    )
    text.say(
        "The fish grow within the year, so each gear has the weights of the time when it fishes.",
        text.config.biology.maturity.is_by_length
        and "Maturity depends on length, and is averaged likewise.",
        how.plus_group != "own_age" and "The plus group's length allows for the older fish in it.",
    )


def biology(run: Run) -> Markdown:
    text = Passage(run)
    stock, given = text.stock, text.config.biology
    if given.weight_by_year:
        text.say("Mean weight at age is given as data for each year, so $w$ also depends on $t$.")
    elif given.weight_at_age:
        text.say("Mean weight and maturity at age are given as data (@fig-data-life-history).")
    elif given.lengths:
        _binned_growth(text)
    else:
        text.say(
            "Length follows a von Bertalanffy curve, with growth rate $K$, through its values at "
            "the first and last ages. Weight is a power of length.",
            _spreads(text)
            and r"Its mean allows for the spread of lengths, whose coefficient of variation "
            r"$\kappa_a$ is linear in age.",
            "The values are in @tbl-equations-growth:"
            if given.growth
            else "The curves are fitted to the specimens beforehand:",
        )
        text.equation(
            "weight",
            r"L_a = L_{a_0} + (L_A - L_{a_0}) \frac{1 - e^{-K (a - a_0)}}{1 - e^{-K (A - a_0)}},"
            r" \qquad w_a = \alpha L_a^{b}"
            + (r" \, e^{b (b - 1) \kappa_a^2 / 2} ." if _spreads(text) else " ."),
            "inputs/life_history.py:mean_length",
            "inputs/life_history.py:weight_at_age",
        )
    steps = [
        f"age {age}" + (f" in {sex}s" if text.two_sexes else "")
        for sex, age in zip(stock.sexes, stock.old_age, strict=False)
        if age is not None
    ]
    deviations = text.config.area_deviations
    text.say(
        rf"Natural mortality steps from $M$ to $M^{{\prime}}$ at {numbers.listing(steps)}."
        if steps
        else "Natural mortality is linear between its values at the ages "
        f"{numbers.listing(names.trimmed(each) for each in stock.mortality_ages)}."
        if stock.mortality_ages
        else "Natural mortality is the same at every age.",
        text.two_sexes
        and (
            "Each sex has its own rate."
            if any(re.fullmatch("M.*_male|log_M_ratio", name) for name in stock.positions)
            else "The sexes share it."
        ),
        any(stock.weights.keys() - {""})
        and not given.lengths
        and f"The fish taken by {text.named(filter(None, stock.weights))} have weights of their own.",
        "M" in deviations
        and "In each area its logarithm has a normal deviation, with standard deviation "
        f"{names.trimmed(deviations['M'])}.",
    )
    return text.markdown


def _free_curves(text: Passage, gears: list[str]) -> None:
    text.say(
        f"Selectivity{text.among(gears, text.stock.curves)} has a free logarithm $\\eta_a$ at each "
        "age. It is scaled to a "
        + ("mean" if text.stock.by_baranov else "maximum")
        + " of one. Two penalties, on its curvature and on any fall with age, keep it smooth:"
    )
    text.equation(
        "free-selectivity",
        r"\sum_a \frac{(\eta_{a+1} - 2 \eta_a + \eta_{a-1})^2}{2 \sigma_c^2}"
        r" + \sum_a \frac{\max(S_a - S_{a+1}, 0)^2}{2 \sigma_d^2} .",
        MODEL + "selectivity.py:_free",
    )
    for gear in gears:
        curve = text.stock.curves[gear]
        text.say(
            f"For {text.named([gear])}, $\\sigma_c$ is {names.trimmed(curve.curvature_sd)} and "
            f"$\\sigma_d$ is {names.trimmed(curve.decline_sd)}, and the curve is flat from age "
            f"{curve.last_age}.",
            curve.change_years
            and f"Each age takes a normal step in {numbers.years(curve.change_years)}.",
        )


def _how_it_varies(text: Passage, name: str) -> list[str]:
    """Phrases that can follow one parameter or several."""
    stock, how = text.stock, text.stock.variations[name]
    kind, bracket, of = name.partition("[")
    steps = [p for p in stock.parameters if p.name.startswith(f"{kind}_deviation{bracket}{of}[")]
    said = []
    if how.blocks:
        change = {
            "replace": "a value of its own",
            "add": "an offset added to it",
            "multiply": "an offset added to its logarithm",
        }[how.block_form]
        spans = (
            f"{first} onwards" if last > stock.current_year else numbers.span(str(first), str(last))
            for first, last in how.blocks
        )
        said.append(f"has {change} in {numbers.listing(spans)}")
    if steps:
        years = numbers.years(int(each.name.rpartition("[")[2][:-1]) for each in steps)
        moves = "follows a random walk" if how.walk else "has an independent deviation each year"
        said.append(
            f"{moves}{' on the log scale' * (how.deviation_form == 'multiply')} in {years}, with "
            f"standard deviation {names.trimmed(steps[0].arguments[1])}"
        )
    return said


def variation(text: Passage, *varying: str) -> str:
    """How these parameters change with time. Those that do so alike share a sentence."""
    alike: dict[str, list[Markdown]] = {}
    for name in varying:
        for phrase in _how_it_varies(text, name):
            alike.setdefault(phrase, []).append(names.in_sentence(name, text.stock))
    return " ".join(
        f"{'Each of' if each[1:] else 'The parameter'} {numbers.listing(each)} {phrase}."
        for phrase, each in alike.items()
    )


def _by_sex(text: Passage) -> str:
    offset = {each.offset_sex for each in text.stock.curves.values()}
    which = "males" if offset == {1} else "females" if offset == {0} else "one sex"
    kinds = {each.name.partition("[")[0] for each in text.stock.parameters}
    offsets = (x for x in kinds if x.endswith("_offset") or x.startswith("log_ratio"))
    reshaped = text.has("apex", 1) or any(text.has(x, 0) for x in offsets)
    moved = (
        "towards larger or older fish" if text.stock.length_curves else "years towards older ages"
    )
    said = [
        rf"The curve of {which} is moved $\Delta$ {moved}." * text.has("delta", 0),
        f"The shape or height of the curve of {which} differs by the offsets of @tbl-model-priors."
        * reshaped,
    ]
    return " ".join(filter(None, said)) or "Males and females are selected alike."


def selectivity(run: Run) -> Markdown:
    text = Passage(run)
    stock = text.stock
    for shape in dict.fromkeys(each.shape for each in stock.curves.values()):
        gears = [name for name, each in stock.curves.items() if each.shape == shape]
        if shape == "free":
            _free_curves(text, gears)
            continue
        if shape == "constant":
            text.say(f"Selectivity{text.among(gears, stock.curves)} does not depend on age itself.")
            continue
        words, tex = SHAPES[shape]
        function = "_stepped" if shape == "steps" else shape
        text.say(words.format(which=text.among(gears, stock.curves)))
        text.equation(shape.replace("_", "-"), tex, f"{MODEL}selectivity.py:{function}")
    text.say(
        "Each gear has its own parameters, unless @tbl-equations-settings says that it shares a "
        "curve."
        if any(name != gear.curve for name, gear in stock.gears.items())
        else len(stock.gears) > 1
        and any(each.shape != "constant" for each in stock.curves.values())
        and "Each gear has its own parameters.",
        (text.has("logit_first") or text.has("logit_last"))
        and "Where a value is given for the first or the last age, that limb is stretched to reach it.",
        *(
            f"Only fish of {f'age {ages[0]}' if ages[0] == ages[1] else f'ages {ages[0]} to {ages[1]}'} are selected"
            f"{text.among((x for x in stock.curves if stock.curves[x].ages == ages), stock.curves)}."
            for ages in dict.fromkeys(each.ages for each in stock.curves.values())
            if ages
        ),
        *(
            f"The curve of {text.named([name])} is flat from age {each.last_age}."
            for name, each in stock.curves.items()
            if each.last_age and each.shape != "free"
        ),
        *(
            f"For {text.named([name])}, $a_{{50}} + d$ has a normal prior with mean "
            f"{names.trimmed(each.a95_prior[0])} and standard deviation "
            f"{names.trimmed(each.a95_prior[1])}."
            for name, each in stock.curves.items()
            if each.a95_prior
        ),
    )
    sizes.length_selectivity(text)
    text.say(
        text.two_sexes and _by_sex(text),
        variation(text, *(x for x in stock.variations if not x.startswith(("log_q", "log_share")))),
    )
    return text.markdown
