"""A stock that grows, is selected and is discarded by length. It shares no code with the package."""

import numpy as np
import pandas as pd
import yaml
from scipy import optimize, stats

YEARS, AGES, BINS = np.arange(1991, 2021), np.arange(13), np.arange(4.0, 74, 2)
MIDDLES, M, R0, STEEPNESS = BINS + 1, 0.3, 4000.0, 0.8
GROWTH = {"length_young": 16.0, "length_old_female": 58.0, "length_old_male": 50.0, "k": 0.3}
WEIGHT = 1e-5 * MIDDLES**3
LANDINGS = np.interp(YEARS, [1991, 2005, 2020], [60, 520, 200])


def logistic(l50, spread):
    return 1 / (1 + 19.0 ** ((l50 - MIDDLES) / spread))


TRAWL, SURVEY, MATURE = logistic(30, 8), logistic(15, 6), logistic(35, 10)
KEPT = 1 / (1 + np.exp((32 - MIDDLES) / 2))


def key(timing):
    """[sex, age, bin]."""
    age, oldest = AGES + timing, np.array([[58.0], [50.0]])
    mean = np.where(age < 1, 4 + 12 * age, oldest - (oldest - 16) * np.exp(-0.3 * (age - 1)))
    edges = np.r_[-np.inf, BINS[1:], np.inf]
    return np.diff(stats.norm.cdf(edges, mean[..., None], 0.1 * mean[..., None]))


def history(deviations):
    """Each year's spawning biomass, F, and [sex, age, bin] its mean and mid-year fish."""
    fecundity, middle = key(0)[0] @ (MATURE * WEIGHT) * (AGES > 0), key(0.5)
    dead, landed = middle @ (TRAWL * (KEPT + 0.4 * (1 - KEPT))), middle @ (TRAWL * KEPT * WEIGHT)
    numbers = np.tile(R0 / 2 * np.exp(-M * AGES), (2, 1))
    numbers[:, -1] /= 1 - np.exp(-M)
    B0 = numbers[0] @ fecundity
    for catch, deviation in zip(LANDINGS, deviations, strict=True):
        B = numbers[0] @ fecundity
        curve = 4 * STEEPNESS * R0 * B / ((1 - STEEPNESS) * B0 + (5 * STEEPNESS - 1) * B)
        numbers[:, 0] = curve / 2 * np.exp(deviation - 0.4**2 / 2)

        def mean(F, numbers=numbers):
            return numbers * -np.expm1(-M - F * dead) / (M + F * dead)

        F = optimize.brentq(lambda F, C: F * (mean(F) * landed).sum() - C, 0, 3, catch, xtol=1e-14)
        survival = np.exp(-M - F * dead)
        yield B, F, mean(F)[..., None] * middle, (numbers * survival**0.5)[..., None] * middle
        survivors = numbers * survival
        numbers = np.roll(survivors, 1, axis=1)
        numbers[:, -1] += survivors[:, -1]


def deviations():
    return np.random.default_rng(3).normal(0, 0.4, len(YEARS))


def expected():
    """What each kind of data would be with no error, by year."""
    B, F, mean, middle = map(np.array, zip(*history(deviations()), strict=True))
    thrown, surveyed = mean * TRAWL * (1 - KEPT), middle * SURVEY
    return {
        "spawning": B,
        "index": 0.5 * (surveyed @ WEIGHT).sum(axis=(1, 2)),
        "trawl": (mean * TRAWL * KEPT).sum(axis=2),
        "thrown": thrown.sum(axis=(1, 2))[:, None],
        "survey": surveyed.sum(axis=2),
        "surveyed": surveyed,
        "discards": F * (thrown @ WEIGHT).sum(axis=(1, 2)),
        "mean_weight": (thrown @ WEIGHT).sum(axis=(1, 2)) / thrown.sum(axis=(1, 2, 3)),
        "mean_length": surveyed @ MIDDLES / surveyed.sum(axis=3),
    }


def _tables(generator):
    true, sexes = expected(), ("F", "M")

    def drawn(chances, count):
        return generator.multinomial(count, chances.ravel() / chances.sum()).reshape(chances.shape)

    def noisy(name, cv):
        return true[name] * generator.lognormal(0, cv, len(YEARS))

    lengths = [
        (name, year, sex, *row)
        for name in ("trawl", "thrown", "survey")
        for year, chances in zip(YEARS, true[name], strict=True)
        for sex, row in zip(sexes if len(chances) > 1 else "U", drawn(chances, 400), strict=True)
    ]
    specimens = [
        (year, sexes[sex], MIDDLES[at], age)
        for year in YEARS[-3:]
        for (sex, age, at), count in np.ndenumerate(drawn(true["surveyed"][year - 1991], 150))
        for _ in range(count)
    ]
    sizes = [
        (2010, sexes[sex], age, true["mean_length"][19, sex, age], 20)
        for sex in (0, 1)
        for age in (2, 5, 9)
    ]
    return {
        "catch": pd.DataFrame({"year": YEARS, "trawl": LANDINGS}),
        "index": pd.DataFrame({"year": YEARS, "index": noisy("index", 0.05), "cv": 0.05}),
        "discards": pd.DataFrame({"year": YEARS, "discards": noisy("discards", 0.1), "cv": 0.1}),
        "weights": pd.DataFrame({"year": YEARS, "weight": noisy("mean_weight", 0.05), "cv": 0.05}),
        "lengths": pd.DataFrame(lengths, columns=["series", "year", "sex", *BINS.astype(int)]),
        "specimens": pd.DataFrame(specimens, columns=["year", "sex", "length", "age"]),
        "sizes": pd.DataFrame(sizes, columns=["year", "sex", "age", "length", "sample_size"]),
        "sea_level": pd.DataFrame({"year": YEARS, "index": -2 * deviations(), "se": 0.5}),
    }


TRUTH = GROWTH | {
    **{"R0": R0, "cv_young": 0.1, "cv_old": 0.1, "log_q[survey]": np.log(0.5), "q[sea_level]": -2},
    **{"l50[trawl:length]": 30, "spread[trawl:length]": 8, "l50[survey:length]": 15},
    **{"spread[survey:length]": 6, "l50[trawl:retention]": 32, "width[trawl:retention]": 2},
    **{f"recruitment_deviation[{year}]": x for year, x in zip(YEARS, deviations(), strict=True)},
}
#: Adds to the lengths every other kind of data.
EVERYTHING = {
    "fleets": {
        "trawl": {
            "other_samples": {
                "thrown": {"mean_size": {"table": "weights.csv", "part": "discarded"}}
            }
        }
    },
    "surveys": {
        "survey": {
            "ages_at_length": {"table": "specimens.csv"},
            "sizes_at_age": {"table": "sizes.csv"},
        },
        "sea_level": {"deviation_index": {"table": "sea_level.csv"}},
    },
}


def write(folder):
    """The stock has lengths and no ages, and its growth starts well away from the truth."""

    def free(initial, low, high):
        return {"initial": initial, "bounds": [low, high]}

    for name, table in _tables(np.random.default_rng(11)).items():
        table.to_csv(folder / f"{name}.csv", index=False)
    lengths, weight = {"table": "lengths.csv", "bins": "4:72:2"}, {"weight_a": 1e-5, "weight_b": 3}
    settings = {
        "format": 2,
        "name": "Simulated lengths",
        "years": {"first": 1991, "last": 2020},
        "ages": {"first": 0, "plus": 12},
        "catch": {"table": "catch.csv"},
        "biology": {
            "lengths": {"bins": "4:72:2", "young_age": 1},
            "growth": {"female": weight, "male": dict(weight)},
            "maturity": {"l50": 35, "l95": 45},
        },
        "recruitment": {"sigma": 0.4},
        "start": {"first_recruits": "curve"},
        "fishing": {"method": "baranov"},
        "parameters": {
            "R0": free(8000, 100, 1e6),
            "h": STEEPNESS,
            "M": M,
            "length_young": free(18, 8, 30),
            "length_old_female": free(52, 35, 70),
            "length_old_male": free(52, 35, 70),
            "k": free(0.24, 0.05, 1),
            "cv_young": free(0.15, 0.02, 0.4),
            "cv_old": free(0.15, 0.02, 0.4),
        },
        "fleets": {
            "trawl": {
                "length_selectivity": {"shape": "logistic"},
                "retention": {"l50": free(28, 10, 50), "width": free(3, 0.2, 10)},
                "discard_mortality": 0.4,
                "discards": {"table": "discards.csv"},
                "lengths": lengths,
                "other_samples": {"thrown": {"lengths": lengths | {"part": "discarded"}}},
            }
        },
        "surveys": {
            "survey": {
                "length_selectivity": {"shape": "logistic"},
                "index": {"table": "index.csv"},
                "lengths": dict(lengths),
            }
        },
    }
    (folder / "stock.yml").write_text(yaml.safe_dump(settings, sort_keys=False))
    return folder
