"""How a run is fitted and sampled, and how its reference points and projections are found."""

from __future__ import annotations

from typing import TYPE_CHECKING

from pop_assess.report import names, numbers
from pop_assess.report.equations.passage import MODEL, Passage
from pop_assess.report.markup import Markdown

if TYPE_CHECKING:
    from pop_assess.assessment import Run

AVERAGED = {
    "biology": "mean weight and fecundity",
    "selectivity": "mean selectivity",
    "fleets": "fleets' shares",
    "recruitment_shares": "areas' mean shares of recruits",
}


def _reweighting(text: Passage) -> None:
    stock, settings = text.stock, text.config.reweighting
    weighted = [s for s in stock.compositions if s.likelihood in ("robust_normal", "multinomial")]
    methods = {getattr(settings, each.kind, None) or settings.ages for each in weighted}
    methods = methods if settings.iterations else set()
    if "francis" in methods:
        text.say(
            "Samples are reweighted by the method of @francis2011. Let $\\bar{O}_t$ and "
            "$\\bar{E}_t$ be the observed and predicted mean "
            + ("age (or length)" if stock.length_series else "age")
            + r" in a year, and $\nu_t$ its predicted variance among fish. In each round, all the "
            "sample sizes of a series with more than one year are multiplied by"
        )
        text.equation(
            "francis",
            r"W = 1 \Big/ \mathrm{Var}_t \left( \frac{\bar{O}_t - \bar{E}_t}{\sqrt{\nu_t / n_t}}"
            r" \right) .",
            "inference/reweighting.py:francis_weight",
        )
    text.say(
        "mcallister_ianelli" in methods
        and r"Following @mcallister1997, each sample takes the size $\sum \hat{p} (1 - \hat{p}) / "
        r"\sum (p - \hat{p})^2$ that its residuals imply.",
        methods - {"none"}
        and settings.largest_sample_size
        and f"No sample size may exceed {numbers.number(settings.largest_sample_size)}.",
        stock.index_series
        and "The standard deviation of the normalised residuals (SDNR) of an index is that of "
        r"$\log (I / \hat{I}) / c$ over its years.",
        settings.indices == "sdnr" and "Each index's CVs are multiplied once by its SDNR.",
        settings.indices == "process_error"
        and settings.iterations
        and "In each round, an index whose SDNR is above one gains the process error, added in "
        "quadrature to its CVs, that brings the SDNR to one.",
    )


def estimation(run: Run) -> Markdown:
    text = Passage(run)
    sampler = text.config.sampling.sampler
    text.say(
        "Each bounded parameter is mapped to the whole line by its logit. The mode is found by a "
        "quasi-Newton method, in coordinates that are scaled by the Hessian, the matrix of the "
        "objective's second derivatives. The search has converged when no gradient exceeds 0.001 "
        "and the Hessian is positive definite, leaving aside any parameter that lies on a bound. "
        "Standard errors come from the inverse of the Hessian, by the delta method."
    )
    _reweighting(text)
    text.say(
        "The sampler works in the same unbounded coordinates, with the Jacobian that preserves "
        "each prior.",
        text.stock.engine != "jax"
        and "Parameters that move together, such as catchability and the size of the stock, are "
        "reparameterised to weaken their correlation, which leaves the posterior as it was.",
        sampler != "emcee"
        and "The mass matrix comes first from the Hessian, and then from the pooled draws of the "
        "warm-up. If too many draws diverge, they are dropped, and sampling starts again with "
        "shorter steps.",
    )
    return text.markdown


def reference_points(run: Run) -> Markdown:
    text = Passage(run)
    stock, points = text.stock, text.config.reference_points
    rate = "F" if stock.by_baranov else "u"
    if stock.by_baranov:
        caught = r"\frac{1 - e^{-M_{a<s>} - F S_{a<s>}}}{M_{a<s>} + F S_{a<s>}}"
    elif all(each.timing == 0.5 for each in stock.fisheries):
        caught = "e^{-M_{a<s>} / 2}"
    else:
        caught = r"e^{-\tau_f M_{a<s>}}"
    text.say(
        rf"Let $\Psi({rate})$ be the {names.spawning_noun(stock)} per recruit at a constant rate "
        f"${rate}$, as a share of its unfished value. Recruitment and yield at equilibrium are"
    )
    text.equation(
        "yield",
        rf"\begin{{aligned}} R({rate}) &= \frac{{R_0}}{{5 h - 1}} \max \left( 4 h"
        rf" - \frac{{1 - h}}{{\Psi({rate})}}, 0 \right), \\ Y({rate}) &= {rate} \, R({rate})"
        rf" <sum>\sum_a {caught} w_{{a<s>}} S_{{a<s>}} \, \ell_{{a<s>}}({rate}) . \end{{aligned}}",
        "models/stock_recruitment.py:equilibrium_recruits",
        MODEL + "equilibrium.py:Equilibria.at",
    )
    steps = f", in steps of {names.trimmed(points.rate_step)}" if stock.msy_on_grid else ""
    source = (
        "as the allocation gives them"
        if text.config.projections.allocation
        else "as of the last year"
    )
    text.say(
        "For each posterior draw, MSY is the largest yield at exploitation rates from 0 to "
        f"{names.trimmed(min(points.max_rate, stock.max_exploitation))}{steps}. The rate "
        r"$u_{40\%}$ is the one at which $\Psi$ is 0.4.",
        len(stock.fleets) > 1
        and "The yield is summed over the fleets, which keep "
        + (
            f"their shares of the catch ({source}) at every rate."
            if stock.holds_catch_shares
            else "the ratios of their rates of fishing, so their shares of the catch change a "
            "little with the rate."
        ),
        (stock.variations or any(each.change_years for each in stock.curves.values()))
        and "Anything that changes with time keeps its value of the last year"
        + (", except as follows." if stock.reference_years else "."),
        *(
            f"Reference points take the {AVERAGED[kind]} of {numbers.span(*map(str, span))}."
            for kind, span in stock.reference_years.items()
        ),
        stock.projection_selectivity_years
        and "Projections take the mean selectivity of "
        f"{numbers.span(*map(str, stock.projection_selectivity_years))}.",
        text.several_areas
        and "An area's own reference points are those of its fleets and its share of the recruits.",
    )
    sigma = stock.recruitment_sigma if stock.projection_sigma is None else stock.projection_sigma
    is_drawn = stock.projection_sigma is None and "sigma_R" in stock.positions
    spread = "that draw's own value" if is_drawn else names.trimmed(sigma)
    text.say(
        f"Projections carry each draw forward from its numbers in {stock.current_year}, by "
        "@eq-exploitation to @eq-recruitment. From "
        f"{stock.current_year + (not stock.random_current_recruits)} on, recruitment has "
        "independent lognormal multipliers, with a log-scale standard deviation of "
        f"{spread} and a {'median' if stock.recruitment_bias == 'none' else 'mean'} "
        "of one. A catch that would take the rate of fishing above its cap is cut to what the cap "
        "allows, and the shortfall is reported."
    )
    return text.markdown
