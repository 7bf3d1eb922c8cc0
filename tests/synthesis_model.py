"""The files of a small, invented Stock Synthesis model, with most of the options that are read.

Its observations are made by formula, and resemble no stock.
"""

import numpy as np

FIRST, LAST, PLUS = 1991, 2010, 12
BINS = range(1, 11)
STILL = "0 0 0 0 0 0 0"


def fixed(value, name):
    return f"-999 999 {value} 0 1 0 -1 {STILL} # {name}"


def _ages(year, fleet, peak, method, sex=3):
    ages = np.array(BINS)
    fish = np.exp(-0.3 * ages) / (1 + np.exp(peak - ages)) * (1.4 + np.sin(1.3 * (year - ages)))
    fish[-1] *= 3
    female, male = np.rint(500 * fish), np.rint(450 * fish * 0.97**ages) * (sex == 3)
    cells = " ".join(f"{each:g}" for each in (*female, *male))
    return f"{year} 7 {fleet} {sex} 0 {method} -1 -1 {20 + year % 7} {cells}"


def data():
    years = range(FIRST, LAST + 1)
    catches = [f"{y} 1 1 {300 + 25 * min(y - FIRST, 12) + 40 * (y % 3)} 0.01" for y in years]
    catches += [f"{y} 1 2 {120 + 15 * (y % 4)} 0.01" for y in years[5:]]
    index = [f"{y} 4 3 {9000 - 160 * (y - FIRST) + 2200 * np.sin(y):.0f} 0.15" for y in years[2::2]]
    index += [f"{y} 7 4 {700 - 9 * (y - FIRST) + 90 * np.cos(2 * y):.0f} 0.2" for y in years[6:]]
    ages = [_ages(y, 1, 4, 1 if y < 2003 else 2) for y in years[4:]]
    ages += [_ages(y, 3, 2, 1, sex=0) for y in years[2::2]]
    newline, sds = "\n", np.arange(PLUS + 1)
    return f"""\
{FIRST} # first year
{LAST} # last year
1 # seasons
12
2
1 # spawning month
2 # sexes
{PLUS} # oldest age
2 # areas
4 # fleets
1 -1 1 1 0 North_trawl
1 -1 2 1 0 South_trawl
3 1 1 1 0 Spring_survey
3 1 2 1 0 Trap_survey
-999 1 1 0 0.01 # equilibrium catch
{newline.join(catches)}
-9999 0 0 0 0
1 1 0 0
2 1 0 0
3 1 0 0
4 0 6 0 # numbers, with Student's t
{newline.join(index)}
2010 4 -3 1 1 # not fitted
-9999 1 1 1 1
0 # discards
0 # mean weights
2 # length bins
2 6 70
0 # length compositions
{len(BINS)}
{" ".join(map(str, BINS))}
2 # ageing errors
{"-1 " * (PLUS + 1)}
{" ".join(f"{0.2 + 0.05 * each:g}" for each in sds)}
{" ".join(f"{0.5 + 0.95 * each:g}" for each in sds)}
{" ".join(f"{0.3 + 0.02 * each:g}" for each in sds)}
0.02 0.001 1 0 0 0 0.001 # trawl ages
-1 0.001 0 0 0 0 0.001
-1 0.0001 0 1 1 1 0.001 # survey ages
-1 0.001 0 0 0 0 0.001
1
{newline.join(ages)}
-9999 {"0 " * (8 + 2 * len(BINS))}
0 # sizes at age
0 # environment
0 # size frequencies
0 # tags
0 # morphs
0
999
"""


def _growth(young, old, k):
    values = (young, old, k, 0.12, 0.07, 1.1e-5, 3.05)
    names = ("young length", "old length", "K", "young CV", "old CV", "weight a", "weight b")
    return "\n".join(map(fixed, values, names))


def control():
    return f"""\
0 # wtatage.ss
1 # growth patterns
1 # platoons
3 1 2 0
1 1 1 0 # settlement
1 1 2 0
0 # movements
1 # block patterns
1
2004 {LAST}
1
1 1 1 1 1
1 # M by breakpoints
2
2 6
1 # growth model
1.5 10 -999 0
0.1
0
2 # maturity option
2
3 # fecundity option
0 # hermaphroditism
1
0.05 0.8 0.3 -1.2 0.2 3 3 {STILL} # young M
0.05 0.8 0.2 0.2 0.03 5 3 {STILL} # old M
{_growth(17, 52, 0.25)}
{fixed(4, "midpoint")}
{fixed(-1.2, "slope")}
{fixed(0.3, "eggs")}
{fixed(1.2, "eggs")}
{fixed(0, "as females")}
0.05 0.8 0.25 0.25 0.04 6 3 {STILL} # old male M
{_growth(0, 47, 0.3)}
-3 3 0.4 0.4 0.3 6 2 0 2 1995 2005 4 0 0 # north's share
{fixed(0, "south's share")}
{fixed(1, "cohorts")}
0.01 0.99 0.45 0.5 0.1 6 -1 {STILL} # females
0.01 2 0.3 0.3 1 0 -5 # SD of the share
-0.9 0.9 0 0 1 0 -5
0 0 0 0 0 0 0 0 0 0
3 # stock-recruit curve
0 0
5 14 9 9 2 6 1 {STILL} # log R0
0.2 1 0.7 0.7 0.12 2 4 {STILL} # steepness
{fixed(0.6, "sigma")}
{fixed(0, "regime")}
{fixed(0, "autocorrelation")}
1 # recruitment deviations
1990 2007 2
1
1984 3 0 1 1986 1994 2005 2009 0.8 0 -5 5 0
0.1 -2000
3 # F method
2.9
6
3 1 0 1 0 1 # catchability
4 1 0 0 0 0
-9999 0 0 0 0 0
{fixed(0, "floating q")}
0.001 1 0.05 0.1 0.05 6 4 {STILL} # extra SD
-8 3 -2.5 0 0.5 1 1 {STILL} # trap q
0 0 0 0 # by length
0 0 0 0
0 0 0 0
0 0 0 0
20 0 3 0 # by age
15 0 0 1
17 0 0 4
11 0 0 0
2 10 5 5 2 6 2 0 0 0 0 0 1 2 # peak
{fixed(-1, "top")}
-3 5 1.2 1.2 1 6 3 {STILL}
{fixed(3, "descent")}
{fixed(-6, "first")}
-5 5 1 1 1 6 4 {STILL}
-3 3 0 0 0.5 6 4 {STILL} # male peak
{fixed(0.2, "male ascent")}
{fixed(0, "male descent")}
{fixed(-0.5, "male last")}
{fixed(0.9, "male apex")}
-1002 3 -1000 0 1 0 -1 {STILL}
{fixed(0, "age 1")}
-3 5 0.7 0.7 1 6 2 0 2 1999 {LAST} 4 0 0
-3 5 0.3 0.3 1 6 2 {STILL}
{fixed(0.1, "age 4")}
{fixed(2, "youngest trapped")}
{fixed(6, "oldest trapped")}
-5 10 0 0 1.8 6 3 {STILL} # dispersion
2 10 5 5 2 6 3 # peak from 2004
0.01 2 0.2 0.2 1 0 -5
-0.9 0.9 0 0 1 0 -5
0 # semi-parametric
0
1 4 0.05
5 1 1.7
-9999 0 0
1 1
1 4 1 0.5 1 # lambda
-9999 1 1 1 1
0
999
"""


STARTER = """\
small.dat
small.ctl
0 # initial values
0 1 0 0 0
1 1 0
10 # last phase
0 1 0 -1 -2 0 0.00001
0 # retrospective
1 1 1 1 1 0 0 0
3.30
"""
FORECAST = """\
1
2 # MSY method
0.4 0.4
0 0 -9 0 -4 0 -999 0 -999 0
1
1 4 1
-2 0 0 0 -999 0
0
1 0.4 0.1 1
3 3 0 1 0
2030 0 0 0 0
1 2
-9999 -1
-9999 -1
-9999 -1
2
-9999 1 1 0
999
"""


def files():
    return {
        "starter.ss": STARTER,
        "forecast.ss": FORECAST,
        "small.dat": data(),
        "small.ctl": control(),
    }


def write(folder, *changes):
    """Each change replaces text that stands once among the files."""
    texts = files()
    for old, new in changes:
        assert sum(each.count(old) for each in texts.values()) == 1, old
        texts = {name: each.replace(old, new) for name, each in texts.items()}
    folder.mkdir(parents=True, exist_ok=True)
    for name, each in texts.items():
        (folder / name).write_text(each, encoding="utf-8")
    return folder
