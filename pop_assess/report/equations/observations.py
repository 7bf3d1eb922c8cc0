"""The equations of the predicted observations, and the terms of the objective."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pop_assess.inputs.stock import Composition, IndexSeries
from pop_assess.report import names, numbers
from pop_assess.report.equations import sizes
from pop_assess.report.equations.assumptions import misreads
from pop_assess.report.equations.dynamics import cohort_years
from pop_assess.report.equations.passage import MODEL, Passage
from pop_assess.report.equations.schedules import variation
from pop_assess.report.markup import Markdown

if TYPE_CHECKING:
    from pop_assess.assessment import Run

LIKELIHOODS = "models/likelihoods.py:"
#: For each likelihood of compositions: what it is, its term, and its function.
COMPOSITIONS = {
    "robust_normal": (
        "has the robust normal likelihood [@fournier1998; @hilborn2003]. This limits the pull of "
        r"outliers, and takes the variance $\xi$ of each cell from its observed proportion. With "
        "$J$ classes for each sex, it adds",
        r"<sum>\sum_a \left\{ \frac{1}{2} \log \xi - \log \left[ e^{-n (p - \hat{p})^2 / (2 \xi)}"
        r" + 0.01 \right] \right\}, \qquad \xi = p (1 - p) + \frac{1}{10 J} .",
    ),
    "multinomial": (
        "is multinomial, and adds",
        r"n <sum>\sum_a p \log (p / \hat{p}) .",
    ),
    "dirichlet_multinomial": (
        r"is Dirichlet-multinomial, with a parameter $\theta$ that weights it [@thorson2017]. It "
        "adds",
        r"-\log \frac{\Gamma(n + 1) \, \Gamma(\theta n)}{\Gamma(n + \theta n)} - <sum>\sum_a \log"
        r" \frac{\Gamma(n p + \theta n \hat{p})}{\Gamma(n p + 1) \, \Gamma(\theta n \hat{p})} .",
    ),
    "logistic_normal": (
        r"is logistic-normal, with a standard deviation $\tau$ that is the best for its series "
        "unless it is given. Neighbouring classes are pooled until none is empty. With $J$ pooled "
        "classes, and a tilde for a geometric mean, it adds",
        r"(J - 1) \log \tau + \frac{1}{2 \tau^2} \sum_j \left( \log \frac{p_j}{\tilde{p}}"
        r" - \log \frac{\hat{p}_j}{\tilde{\hat{p}}} \right)^2 .",
    ),
}
PRIORS = {
    "normal": (
        "A normal prior on a parameter $y$, with mean $b_1$ and standard deviation $b_2$, adds "
        "$(y - b_1)^2 / (2 b_2^2)$."
    ),
    "lognormal": (
        "A lognormal prior on a parameter $y$, with median $b_1$ and log-scale standard deviation "
        r"$b_2$, adds $\log y + \log^2 (y / b_1) / (2 b_2^2)$."
    ),
    "gamma": (
        "A gamma prior on a parameter $y$, with mean $b_1$ and standard deviation $b_2$, adds "
        r"$(1 - b_1^2 / b_2^2) \log y + b_1 y / b_2^2$."
    ),
    "log_uniform": r"A log-uniform prior on a parameter $y$ adds $\log y$.",
    "beta": (
        r"A beta prior with shapes $b_1$ and $b_2$, on a parameter $y$ between $y_{\min}$ and "
        r"$y_{\max}$, adds $-(b_1 - 1) \log (y - y_{\min}) - (b_2 - 1) \log (y_{\max} - y)$."
    ),
    "uniform": "A uniform prior adds nothing.",
}


def _seen(text: Passage, series: list[IndexSeries | Composition]) -> None:
    stock, everyone = text.stock, [each.name for each in series]
    averaged = [each for each in series if each.averaged and stock.by_baranov]
    timed = [each for each in series if not (each.averaged and stock.by_baranov)]
    timings: dict[tuple[float, float], list[str]] = {}
    for each in timed:
        timings.setdefault((each.mortality_timing, each.catch_timing), []).append(each.name)
    if timed:
        shares = "; ".join(
            f"{names.trimmed(natural)} and {names.trimmed(fishing)}{text.among(found, everyone)}"
            for (natural, fishing), found in timings.items()
        )
        text.say(
            r"A gear samples the stock after a share $\tau_M$ of the year's natural mortality and a "
            rf"share $\tau_C$ of its fishing. These shares are {shares}. The fish that it sees are"
        )
        left = (
            r"e^{-\tau_C (Z_{at<s>} - M_{a<s>})}" if stock.by_baranov else r"(1 - \tau_C U_{at<s>})"
        )
        if stock.geometric_thinning and not stock.by_baranov:
            left = r"(1 - U_{at<s>})^{\tau_C}"
        text.equation(
            "seen",
            rf"D_{{at<s>g}} = S_{{a<s>g}} \, e^{{-\tau_M M_{{a<s>}}}} {left} N_{{at<s>}} .",
            MODEL + "dynamics.py:_seen",
        )
    if averaged:
        which = text.among((each.name for each in averaged), everyone)
        text.say(f"Samples that are spread over the year{which} see its mean numbers:")
        text.equation(
            "seen-averaged",
            r"D_{at<s>g} = S_{a<s>g} N_{at<s>} \frac{1 - e^{-Z_{at<s>}}}{Z_{at<s>}} .",
            MODEL + "dynamics.py:_seen",
        )
    text.say(
        any(len(each.areas) > 1 for each in stock.gears.values())
        and "A survey that covers several areas adds their fish together, and a fleet mixes them in "
        "proportion to its catches."
    )


def _indices(text: Passage) -> None:
    stock = text.stock
    everyone = [each.name for each in stock.index_series]
    counted = [each.name for each in stock.index_series if each.units == "numbers"]
    computed = [name for name in everyone if f"log_q[{name}]" not in stock.positions]
    total = r"<sum>\sum_a " + ("" if counted == everyone else "w_{a<s>} ") + "D_{at<s>g}"
    power = text.has("log_power", 0)
    text.say("The predicted index is")
    text.equation(
        "predicted-index",
        r"\hat{I}_{tg} = q_g "
        + (rf"\left( {total} \right)^{{\beta_g}} ." if power else f"{total} ."),
        MODEL + "equations.py:_index",
    )
    text.say(
        power and r"The power $\beta_g$ is one for an index that has no such parameter.",
        counted
        and counted != everyone
        and f"Weight is left out for {text.named(counted)}, which is in numbers of fish.",
        *(
            f"The index {text.named([each.name])} measures {each.units.replace('_', ' ')} in place "
            "of that sum."
            for each in stock.index_series
            if each.units not in ("biomass", "numbers")
        ),
        computed
        and f"Catchability{text.among(computed, everyone)} is not a parameter, but takes the value "
        "that fits best at each step.",
        *(variation(text, name) for name in stock.variations if name.startswith("log_q")),
    )


def _compositions(text: Passage) -> None:
    stock = text.stock
    pools = any(len(each.classes) < len(stock.ages) for each in stock.age_series)
    misread = misreads(text)
    if not (pools or misread or stock.length_series or stock.age_at_length_series):
        text.say("The predicted proportions at age are")
        tex = r"\hat{p}_{at<s>g} = \frac{D_{at<s>g}}{<sum>\sum_a D_{at<s>g}} ."
    else:
        text.say(
            "Let $E_{ai}$ be the probability that a fish of age $i$ is counted in class $a$.",
            misread and "It allows for errors in reading ages.",
            any(len(each.methods) > 1 for each in stock.age_series)
            and "Those errors change with the method of ageing that was used in each year.",
            pools and "The first and last classes gather all younger and older fish.",
            stock.length_series
            and "For a sample of lengths, the classes are bins of length, and $E$ gives the spread "
            "of lengths at each age.",
            stock.age_at_length_series
            and "A sample of ages at length sees only the fish of its own lengths.",
            "The predicted proportions, which are scaled to sum to one, are",
        )
        tex = r"\hat{p}_{at<s>g} \propto \sum_i E_{ai} D_{it<s>g} ."
    text.equation("predicted-proportions", tex, MODEL + "observations.py:as_read")
    pooled = [
        each.name
        for each in stock.compositions
        if each.proportions.shape[1] == 1 and each.sex is None and each.kind != "ages_at_length"
    ]
    which = text.among(pooled, (each.name for each in stock.compositions))
    text.say(text.two_sexes and pooled and f"The sexes are added together{which}.")


def observations(run: Run) -> Markdown:
    text = Passage(run)
    stock = text.stock
    if series := [*stock.index_series, *stock.compositions]:
        _seen(text, series)  # type: ignore[arg-type]
    if stock.index_series:
        _indices(text)
    if stock.compositions:
        _compositions(text)
    return text.markdown


def _index_terms(text: Passage) -> None:
    series = text.stock.index_series
    everyone = [each.name for each in series]
    forms = {
        "lognormal_mean": (
            "mean",
            r"\log \sigma + \frac{1}{2} \left( \frac{\log (I / \hat{I})}{\sigma} + \frac{\sigma}{2}"
            r" \right)^2, \qquad \sigma^2 = \log (1 + c^2) .",
        ),
        "lognormal_median": (
            "median",
            r"\log c + \frac{1}{2} \left( \frac{\log (I / \hat{I})}{c} \right)^2 .",
        ),
    }
    forms["normal"] = (
        "mean",
        r"\log (c I) + \frac{1}{2} \left( \frac{I - \hat{I}}{c I} \right)^2 .",
    )
    for likelihood, (centre, tex) in forms.items():
        if found := [each.name for each in series if each.likelihood == likelihood]:
            text.say(
                f"An index{text.among(found, everyone)} is {likelihood.partition('_')[0]}, and the "
                f"model predicts its {centre}. Each value adds"
            )
            text.equation(f"index-{likelihood.replace('_', '-')}", tex, LIKELIHOODS + "index")
    widened = [name for name in everyone if f"extra_sd[{name}]" in text.stock.positions]
    text.say(
        widened
        and rf"A parameter $\sigma_{{+}}$ is added to each standard deviation"
        f"{text.among(widened, everyone)}.",
        *(
            f"The residuals $z$ of {text.named([each.name])} follow Student's t, with $\\nu$ = "
            f"{names.trimmed(each.degrees_of_freedom)} degrees of freedom, so that "
            r"$\frac{\nu + 1}{2} \log (1 + z^2 / \nu)$ takes the place of $z^2 / 2$."
            for each in series
            if each.degrees_of_freedom
        ),
    )
    scaled = [each.name for each in series if each.variance_shape]
    text.say(
        scaled
        and f"The variances{text.among(scaled, everyone)} are multiplied by a factor that takes its "
        "best value under an inverse-gamma prior, whose mode is one."
    )


def objective(run: Run) -> Markdown:
    text = Passage(run)
    stock = text.stock
    text.say(
        "The objective is the negative logarithm of the posterior density. It is the sum of the "
        "terms below, which leave out constants."
    )
    _index_terms(text)
    everyone = [each.name for each in stock.compositions]
    for likelihood in dict.fromkeys(each.likelihood for each in stock.compositions):
        found = [each.name for each in stock.compositions if each.likelihood == likelihood]
        words, tex = COMPOSITIONS[likelihood]
        text.say(f"Each sample{text.among(found, everyone)} {words}")
        text.equation(likelihood.replace("_", "-"), tex, LIKELIHOODS + likelihood)
    added = {each.added_proportion for each in stock.compositions if each.added_proportion}
    pooled = [each.name for each in stock.compositions if each.pooling]
    text.say(
        added
        and f"A constant of {numbers.listing(map(names.trimmed, sorted(added)), alternatives=True)} "
        "is first added to the observed and predicted proportions, which are then scaled to sum to "
        "one again.",
        pooled
        and f"Sparse classes at the ends of each sample are pooled{text.among(pooled, everyone)}.",
        *(
            f"The term “{names.term(term, stock)}” is multiplied by {names.trimmed(weight)}."
            for term, weight in stock.emphasis.items()
            if weight != 1
        ),
    )
    if stock.fishing == "estimated_F":
        text.say(
            "The catches are lognormal, and a weak penalty draws each fleet's $\\log F$ towards its "
            f"mean. With $\\sigma_C$ = {names.trimmed(stock.catch_sigma)} and $\\sigma_F$ = "
            f"{names.trimmed(stock.F_sigma)}, each year adds"
        )
        text.equation(
            "catch-likelihood",
            r"\frac{\log^2 (C / \hat{C})}{2 \sigma_C^2}"
            r" + \frac{(\log F - \mathrm{mean}(\log F))^2}{2 \sigma_F^2} .",
            MODEL + "equations.py:evaluate",
        )
    sizes.measurements(text)
    used = {each.prior for each in stock.parameters if each.estimated}
    variance = stock.recruitment_variance_prior
    text.say(
        cohort_years(text)
        and r"The recruitment deviations add $\sum_t \varepsilon_t^2 / (2 \sigma_R^2)$.",
        variance
        and r"Their variance takes its best value under an inverse-gamma prior, with shape and "
        f"scale {numbers.listing(map(names.trimmed, variance))}.",
        *(words for prior, words in PRIORS.items() if prior in used),
        stock.softly_bounded
        and "A slight penalty, which is zero midway between a parameter's bounds, keeps the "
        "parameters of selectivity and dispersion off those bounds.",
        "@tbl-model-priors gives the priors and their bounds.",
    )
    return text.markdown
