"""The equations of selectivity by length, discarding, and measurements of size and discards."""

from __future__ import annotations

from pop_assess.report import names, numbers
from pop_assess.report.equations.passage import MODEL, Passage

MEASURED = {
    "discards": "the discards",
    "mean_size": "the mean size",
    "sizes_at_age": "the mean size at age",
    "deviation_index": "an index of recruitment deviations",
}


def length_selectivity(text: Passage) -> None:
    def gears(role: str) -> list[str]:
        found = (name.rpartition(":") for name in text.stock.length_curves)
        return [gear for gear, _, own in found if own == role]

    if selected := gears("length"):
        shapes = (text.stock.length_curves[f"{gear}:length"].shape for gear in selected)
        kinds = numbers.listing(
            dict.fromkeys(x.replace("_", " ") for x in shapes), alternatives=True
        )
        text.say(
            f"The fish are also selected by length in {text.named(selected)}, along a {kinds} curve "
            "$S^{L}_l$. The selectivity of each age, and the weight of its selected fish, become"
        )
        text.equation(
            "length-selectivity",
            r"S_a \sum_l \Lambda_{al} S^{L}_l, \qquad"
            r" \frac{\sum_l \Lambda_{al} S^{L}_l \, \alpha l^b}{\sum_l \Lambda_{al} S^{L}_l} .",
            MODEL + "length_selectivity.py:_curve",
        )
    if discarding := gears("retention"):
        text.say(
            f"Some of the catch of {text.named(discarding)} is discarded. The share that is landed "
            r"rises with length to at most $r_{\max}$, over a width $d_r$:"
        )
        text.equation(
            "retention",
            r"r_l = \frac{r_{\max}}{1 + e^{-(l - l_{50}) / d_r}} .",
            MODEL + "length_selectivity.py:retention",
        )
        surviving = gears("discard_mortality")
        text.say(
            f"Only a share of the discards of {text.named(surviving)} die, which may fall with length."
            if surviving
            else "All discarded fish die.",
            "Below, the selectivity in a catch is that of the landed fish, and the selectivity in a "
            "rate of mortality is that of all the fish that die.",
        )


def measurements(text: Passage) -> None:
    stock = text.stock
    if stock.measurements:
        text.say(
            r"A measurement $y$ with standard deviation $\sigma$ has the residual "
            r"$z = (y - \hat{y}) / \sigma$, or the same on the log scale. With normal errors, or "
            r"Student's t with $\nu$ degrees of freedom, it adds"
        )
        text.equation(
            "measurements",
            r"\log \sigma + \frac{z^2}{2} \qquad \text{or} \qquad"
            r" \log \sigma + \frac{\nu + 1}{2} \log \left( 1 + \frac{z^2}{\nu} \right) .",
            "models/likelihoods.py:measurements",
            MODEL + "measurements.py:expected",
        )
    alike: dict[tuple[str, str], list[str]] = {}
    for each in stock.measurements:
        errors = "Student's t errors" if each.degrees_of_freedom else "normal errors"
        errors += " on the log scale" * each.lognormal
        alike.setdefault((MEASURED[each.kind], errors), []).append(each.name)
    text.say(
        *(
            f"The model predicts {what} of {text.named(series)}, with {errors}."
            for (what, errors), series in alike.items()
        ),
        *(
            f"The landings of {text.named([fleet])} before the first year, "
            f"{numbers.significant(catch)} t, are lognormal with a standard deviation of "
            f"{names.trimmed(sd)}."
            for fleet, (catch, sd) in stock.initial_catches.items()
        ),
    )
