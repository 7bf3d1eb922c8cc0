"""The judgements that the diagnostics appendix prints, as English sentences."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from pop_assess.diagnostics import predictive, profiles, retrospective, runs
from pop_assess.report import names, numbers
from pop_assess.report.diagnostics_tables import source
from pop_assess.report.markup import Markdown, escape

if TYPE_CHECKING:
    from pop_assess.assessment.diagnosis import Diagnosis

#: A source pulls on a parameter when it changes by this much within the parameter's limits.
PULL = 0.5
#: A peel that changes the estimate by less than this share has dropped next to no information.
UNMOVED = 0.005
#: A self-test with fewer fits than this can detect almost nothing, so a pass would mislead.
FEWEST_FITS = 10


def _series(key: str, diagnosis: Diagnosis) -> str:
    kind, _, name = key.removesuffix("]").partition("[")
    if name:
        return f"the {diagnosis.stock.label(name)} {kind.replace('_', ' ')}"
    text = source(key, diagnosis.stock)
    return f"the {text.lower() if len(text) > 1 else text + ' penalty'}"


def _in_words(name: str, diagnosis: Diagnosis) -> str:
    """A quantity as a sentence names it."""
    words = {
        "R0": "unfished recruitment",
        "h": "steepness",
        "M": "natural mortality",
        "M_female": "female natural mortality",
        "M_male": "male natural mortality",
        "B0": f"unfished {names.spawning_noun(diagnosis.stock)}",
        "B_current": f"current {names.spawning_noun(diagnosis.stock)}",
        "depletion": "depletion",
        "u_current": "the latest exploitation rate",
    }
    return words.get(name.removeprefix("log_")) or str(names.in_sentence(name, diagnosis.stock))


def jitter(diagnosis: Diagnosis) -> str:
    tally = diagnosis.jitter_tally
    ends = {
        "same": "returned to the reported mode",
        "worse": "stopped at a worse one",
        "better": "went lower than the reported mode",
        "failed": "did not converge",
    }
    told = numbers.listing(
        f"{'all' if tally[key] == tally['starts'] else numbers.count(tally[key])} {words}"
        for key, words in ends.items()
        if tally[key]
    )
    if tally["better"]:
        verdict = (
            "The reported mode is therefore not the best. A higher search.starts may find that."
        )
    elif tally["same"]:
        verdict = "The search therefore shows no sign of a better fit."
    else:
        verdict = "No start did better, but none confirms the reported mode."
    return f"Of {numbers.count(tally['starts'], 'start')}, {told}. {verdict}"


def across_runs(diagnoses: Sequence[Diagnosis]) -> str:
    low, high = retrospective.TOLERATED
    beaten = [each.run.name for each in diagnoses if each.jitter_tally["better"]]
    rho = {each.run.name: each.mohns_rho["spawning_biomass"] for each in diagnoses}
    drifting = [name for name, value in rho.items() if value < low or value > high]
    text = f"A start found a better mode for {numbers.listing(beaten)}."
    text = text if beaten else "No start found a better mode for any run."
    if drifting:
        values = numbers.listing(
            f"{'the base case' if name == 'base' else f'run “{name}”'} "
            f"({numbers.number(rho[name], 2)})"
            for name in drifting
        )
        return f"{text} Mohn's rho is outside the suggested range in {values}."
    return text if np.isnan(list(rho.values())).all() else f"{text} No rho is outside its range."


def mohns_rho(diagnosis: Diagnosis) -> str:
    rho, (low, high) = diagnosis.mohns_rho["spawning_biomass"], retrospective.TOLERATED
    if np.isnan(rho):
        return "No peel converged, so there is no rho."
    peels = diagnosis.retrospective
    gaps = peels.loc[peels["converged"], "spawning_biomass"]
    moved = gaps[gaps.abs() >= UNMOVED]
    text = (
        f"For {names.spawning_noun(diagnosis.stock)} it is {numbers.number(rho, 2)}, which is "
        f"{'within' if low <= rho <= high else 'outside'} that range. The estimate was "
        f"{'below' if rho < 0 else 'above'} the full fit's in "
        f"{numbers.count(int((moved * rho > 0).sum()))} of the {numbers.count(len(gaps), 'peel')}."
    )
    if 0 < len(moved) < len(gaps):
        unmoved = numbers.years(peels.loc[gaps.index.difference(moved.index), "year"])
        text += (
            f" With data to {unmoved} it hardly moved, which draws rho towards zero. The other "
            f"peels average {numbers.number(moved.mean(), 2)}."
        )
    failed = peels.loc[~peels["converged"], "year"]
    left_out = (
        f" It leaves out the fits with data to {numbers.years(failed)}, which did not converge."
    )
    return text + left_out * bool(len(failed))


def hindcast(diagnosis: Diagnosis) -> str:
    sentences = []
    for row in diagnosis.skill.dropna().to_dict("records"):
        mase = row["mase"]
        verdict = (
            "better than" if mase < 0.9 else "worse than" if mase > 1.1 else "about as well as"
        )
        sentences.append(
            f"For the {diagnosis.stock.label(row['series'])} index the MASE is "
            f"{numbers.number(mase, 2)}, from {numbers.count(row['forecasts'], 'forecast')}: the model "
            f"does {verdict} the naive guess, with a mean error of {numbers.number(row['error'], 2)} on "
            f"the log scale against {numbers.number(row['naive_error'], 2)}."
        )
    if failed := int((~diagnosis.forecasts["converged"]).sum()):
        sentences.append(f"Fits that failed removed {numbers.count(failed, 'forecast')}.")
    return " ".join(sentences)


def runs_tests(diagnosis: Diagnosis) -> str:
    tests = diagnosis.runs_tests
    tested = tests.dropna(subset="p")
    failed = [_series(key, diagnosis) for key in tested.loc[tested["p"] < runs.LEVEL, "source"]]
    text = (
        f"The runs test can be applied to {numbers.count(len(tested), 'series', 'series')}, and "
        + (f"finds too few runs in {numbers.listing(failed)}." if failed else "none fails it.")
    )
    text = text if len(tested) else "No series has enough residuals on each side to be tested."
    lopsided = [
        f"{_series(row['source'], diagnosis)} (above the fit in {row['above']} of "
        f"{row['observations']} years)"
        for row in tests[tests["p_balance"] < runs.LEVEL].to_dict("records")
    ]
    return text + f" The sign test fails for {numbers.listing(lopsided)}." * bool(lopsided)


def pulls(diagnosis: Diagnosis) -> Markdown:
    """For each profile, the sources that fit better at the lower or upper 95% limit."""
    sentences = []
    for name, table in diagnosis.profiles.items():
        kept, symbol = table[table["converged"]], _in_words(name, diagnosis)
        if len(kept) < 3:
            sentences.append(f"Too few fits converged to profile {symbol}.")
            continue
        limits = np.array(profiles.interval(table))
        ends = np.where(np.isnan(limits), kept["value"].iloc[[0, -1]], limits)
        change = {
            escape(_series(key, diagnosis)): np.diff(np.interp(ends, kept["value"], kept[key]))[0]
            for key in profiles.sources(kept)
        }
        sides = [
            f"a {side} value is favoured by {numbers.listing(found)}"
            for side, sign in (("lower", 1), ("higher", -1))
            if (found := [label for label, amount in change.items() if sign * amount > PULL])
        ]
        sentences.append(
            f"For {symbol}, {', whereas '.join(sides) or 'no source has a clear preference'}."
        )
        if kept["total"].min() < -0.01:
            fixed = not diagnosis.stock.parameter(name).estimated
            best = names.value(name, kept["value"][kept["total"].idxmin()])
            than = "the value at which it is fixed" if fixed else "the reported mode"
            sentences.append(f"The fit is better at {best} than at {than}.")
    return Markdown(" ".join(sentences))


def age_residuals(diagnosis: Diagnosis) -> str:
    table, label = diagnosis.residual_summary, diagnosis.stock.label
    odd = table.loc[table["p"] < 0.05, "series"].map(label)
    text = f"The residuals depart from the standard normal for {numbers.listing(odd)}."
    text = text if len(odd) else "No series departs from the standard normal at the 5% level."
    # Three standard errors, since there are fewer pairs than residuals.
    alike = table.loc[table["next_age"] > 3 / np.sqrt(table["count"]), "series"].map(label)
    if len(alike):
        text += (
            f" Neighbouring ages err together for {numbers.listing(alike)}, as they do when ages are "
            "misread, fish are caught in schools, or selectivity has another shape than the model's."
        )
    return text


def predictive_checks(diagnosis: Diagnosis) -> str:
    found, intervals = diagnosis.predictive["p_values"], diagnosis.predictive["intervals"]
    inside = int(intervals["observed"].between(intervals["low"], intervals["high"]).sum())
    things = {
        "spread": ("smaller residuals", "larger residuals"),
        "persistence": ("less persistent residuals", "more persistent residuals"),
        "oldest": ("fewer fish in the last class", "more fish in the last class"),
        "first_sex": ("fewer females", "more females"),
    }
    extreme = found[~found["p"].between(predictive.TAIL, 1 - predictive.TAIL)].to_dict("records")
    faults: dict[str, list[str]] = {}
    for row in extreme:
        thing = things[row["statistic"]][row["p"] < 0.5]
        faults.setdefault(thing, []).append(_series(row["source"], diagnosis))
    text = f"The intervals hold {inside} of the {len(intervals)} observations. "
    if not faults:
        return text + "No statistic is in either 2.5% tail."
    return text + (
        f"Of {numbers.count(len(found), 'statistic')}, {numbers.count(len(extreme))} "
        f"{'is' if len(extreme) == 1 else 'are'} in a 2.5% tail. Beside the replicates, the data have "
        + ". They also have ".join(
            f"{thing} in {numbers.listing(each)}" for thing, each in faults.items()
        )
        + "."
    )


def _recovered(diagnosis: Diagnosis, method: str) -> tuple[str, str]:
    """Phrases for one method's coverage and its bias."""
    rows = diagnosis.self_test[diagnosis.self_test["method"] == method]

    def sides(fault: str, column: str, middle: float, *words: str) -> str:
        chosen = (rows[rows[fault] & (sign * (rows[column] - middle) > 0)] for sign in (-1, 1))
        return ", and ".join(
            f"{word} for {numbers.listing(_in_words(x, diagnosis) for x in each['quantity'])}"
            for word, each in zip(words, chosen, strict=True)
            if len(each)
        )

    low, high = (numbers.number(100 * each) for each in rows["coverage"].agg(["min", "max"]))
    amiss = sides("miscovers", "coverage", 0.9, "too seldom", "too often")
    biased = sides("biased", "bias", 0, "low", "high")
    return (
        f"hold the truth in {numbers.span(low, high)}% of cases, depending on the quantity. That is "
        + (amiss or "within chance of 90% for every quantity"),
        f"runs {biased}" if biased else "shows no clear bias",
    )


def recovery(diagnosis: Diagnosis) -> Markdown:
    count, failed = diagnosis.effort.replicates, diagnosis.failed_refits
    if failed == count:
        return Markdown("No fit converged.")
    if count - failed < FEWEST_FITS:
        fits = numbers.count(count - failed, "converged fit")
        return Markdown(f"With {fits}, bias and coverage cannot be judged.")
    text = (
        f"{failed} of the {count} fits failed, and are left out."
        if failed
        else "Every fit converged."
    )
    text += " The posterior's intervals {}. Its median {}.".format(
        *_recovered(diagnosis, "posterior")
    )
    text += " The mode's intervals {}. The mode {}.".format(*_recovered(diagnosis, "mode"))
    return Markdown(text)


def _real_data_with_multinomial(diagnosis: Diagnosis) -> str:
    if not (theirs := diagnosis.multinomial_estimates):
        return "With the base case's own data, that fit did not converge."
    ours, stock = diagnosis.run.estimates, diagnosis.stock
    changes = numbers.listing(
        f"{names.symbol(name, stock)} from {names.value(name, ours[name])} to "
        + names.value(name, theirs[name])
        for name in theirs
    )
    excess = diagnosis.mean_age_excess
    longest = max(stock.age_series, key=lambda series: len(series.years)).name
    before, after = (numbers.number(each, 2, sign=True) for each in excess.loc[longest])
    return (
        f"With the base case's own data, this moves the mode's {changes}. In the longest series "
        f"({escape(stock.label(longest))}), observed less fitted mean age goes from {before} to "
        f"{after} years on average."
    )


def with_multinomial(diagnosis: Diagnosis) -> Markdown:
    """What the real data, and then the simulated, give under a multinomial likelihood."""
    text, found = _real_data_with_multinomial(diagnosis), diagnosis.self_test
    if "multinomial" not in set(found["method"]):
        text += " With the simulated data, none of the multinomial fits converged."
    elif found["replicates"].min() < FEWEST_FITS:
        text += " There are too few fits of simulated data to compare."
    else:
        text += (
            " With the simulated data, the multinomial's intervals {}. Its mode {}. Priors and "
            "noise bias both likelihoods, so it is the difference between them that counts, and its "
            "size depends on how the ages are simulated."
        ).format(*_recovered(diagnosis, "multinomial"))
    return Markdown(text)
