"""The arrays that the kernel works on, and how a stock is packed into them.

Their types do not depend on the stock's dimensions, so the kernel is compiled once for all.
Small tables are record arrays: each array handed from Python costs time on every call.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, xlogy

from pop_assess.inputs.catch_at_age import SELECTIVITY_PARAMETERS, CatchAtAgeStock, by_sex
from pop_assess.inputs.stock import AgeSeries, Floats, IndexSeries, Integers
from pop_assess.models.catch_at_age.kernel.lanes import WIDTH
from pop_assess.models.observations import robust_variance

Records = Any  # a NumPy record array, or one of its rows

HALF_GAUSSIAN, DOUBLE_GAUSSIAN, LOGISTIC = range(3)
INDEX, ROBUST_NORMAL, MULTINOMIAL, DIRICHLET_MULTINOMIAL = range(4)
MEAN_ONE, LOGNORMAL_BIAS, NO_BIAS = range(3)
LOG_UNIFORM, NORMAL, LOGNORMAL, BETA = range(4)
SHAPES = ("half_gaussian", "double_gaussian", "logistic")
LIKELIHOODS = ("index", "robust_normal", "multinomial", "dirichlet_multinomial")
BIASES = ("mean_one", "lognormal", "none")
PRIORS = ("log_uniform", "normal", "lognormal", "beta")

#: The place of a parameter that the stock does not have.
ABSENT = -1
#: Multiplying by this many zeros is quicker than starting another loop.
LONGEST_GAP = 8


def record(integers: str, floats: str = "") -> np.dtype:
    fields = [(name, "i8") for name in integers.split()] + [(name, "f8") for name in floats.split()]
    return np.dtype(fields, align=True)


# Integer fields that are named after a parameter hold its place in the vector of values.
# The gradient takes `steering_penalty`, which only a chart sets apart from the true one.
SETTINGS = record(
    "sexes ages first_age fleets bias initial_fleet R0 h initial_recruitment",
    "sigma max_exploitation exploitation_penalty steering_penalty",
)
SEX = record("M M_old old_from initial_u plus_scale", "share")
GEAR = record("shape location delta left right")
SERIES = record(
    "likelihood gear in_biomass log_q log_power log_theta centred classes first_diagonal last_diagonal",
    "mortality_timing catch_timing",
)
SAMPLE = record("series year row", "size constant log_observed log_sd")
#: An unbroken stretch of a diagonal of a reading matrix: its first cells, and its entries' places.
DIAGONAL = record("read true start stop")
PRIOR = record("place kind", "first second low high")

# Rows of `Data.biology`.
WEIGHT, FECUNDITY, INITIAL_SELECTIVITY = range(3)
# Rows of `Work.rows`, each one row of cells.
(
    SURVIVAL,
    D_SURVIVAL,
    D_MORTALITY,
    UNFISHED,
    INITIAL_SURVIVAL,
    INITIAL_EQUILIBRIUM,
    HARVEST,
    D_HARVEST,
    SEEN,
    D_SEEN,
    D_PREDICTED,
    ROW_COUNT,
) = range(12)
# Rows of `Work.yearly`.
MULTIPLIER, D_MULTIPLIER, RECRUITMENT, SPAWNING, D_SPAWNING, EXCESS, YEARLY_COUNT = range(7)
# Columns of `Work.centring`.
PRECISION, BEST_LOG_Q, D_BEST_LOG_Q = range(3)


class Data(NamedTuple):
    settings: Records  # one row
    sexes: Records
    gears: Records
    series: Records  # indices, then ages
    samples: Records  # in order of year
    priors: Records
    deviations: Integers  # place of each year's recruitment deviation
    initial_deviations: Integers  # place of each age's
    biology: Floats  # [row, cell]
    catch: Floats  # [year, fleet]
    ages: Floats  # [age sample, observed or its robust precision, cell]
    reading: Floats  # the entries of `diagonals`
    diagonals: Records  # by series


class Work(NamedTuple):
    rows: Floats  # [row, cell]
    yearly: Floats  # [row, year]
    numbers: Floats  # [year, cell]
    d_numbers: Floats  # [one year or the next, cell], with a spare block on the end
    fishing: Floats  # [vulnerable biomass or exploitation rate, year, fleet]
    selectivity: Floats  # [value or derivative, gear, cell]
    views: Floats  # [value or derivative, fleet then series, cell]: see schedules.gear_view
    predicted_ages: Floats  # [age sample, cell]
    predicted_indices: Floats
    centring: Floats  # [series, one of PRECISION, BEST_LOG_Q, D_BEST_LOG_Q]
    terms: Floats  # each series, then the prior and the penalty


def _aligned(*shape: int) -> Floats:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape))
    block = np.zeros(size + 8)
    start = -block.ctypes.data % 64 // 8
    return block[start : start + size].reshape(shape)


def allocate(data: Data) -> Work:
    years, fleets = data.catch.shape
    cells = data.biology.shape[1]
    return Work(
        rows=_aligned(ROW_COUNT, cells),
        yearly=np.zeros((YEARLY_COUNT, years)),
        numbers=_aligned(years, cells),
        d_numbers=_aligned(2, cells + WIDTH),
        fishing=np.zeros((2, years, fleets)),
        selectivity=_aligned(2, len(data.gears), cells),
        views=_aligned(2, fleets + len(data.series), cells),
        predicted_ages=_aligned(len(data.ages), cells),
        predicted_indices=np.zeros(len(data.samples) - len(data.ages)),
        centring=np.zeros((len(data.series), 3)),
        terms=np.zeros(len(data.series) + 2),
    )


def pack(stock: CatchAtAgeStock) -> Data:
    def place(name: str) -> int:
        return stock.positions.get(name, ABSENT)

    sexes, ages = stock.weight.shape
    cells = -(-sexes * ages // WIDTH) * WIDTH
    biology = _aligned(3, cells)
    biology[WEIGHT, : sexes * ages] = stock.weight.ravel()
    biology[FECUNDITY, :ages] = stock.weight[0] * stock.maturity
    initial_fleet = stock.fleets.index(stock.initial_fleet or stock.fleets[0])
    if stock.initial_selectivity is not None:
        biology[INITIAL_SELECTIVITY, : sexes * ages] = stock.initial_selectivity.ravel()
        initial_fleet = ABSENT
    settings = (
        *(sexes, ages, stock.ages[0], len(stock.fleets)),
        *(BIASES.index(stock.recruitment_bias), initial_fleet),
        *map(place, ("R0", "h", "initial_recruitment")),
        *(stock.recruitment_sigma, stock.max_exploitation, *[stock.exploitation_penalty] * 2),
    )
    sex_rows = [
        (
            *(place(by_sex("M", sex)), place(by_sex("M_old", sex))),
            ages if old_age is None else old_age - stock.ages[0],
            *(place(by_sex("initial_u", sex)), place(by_sex("plus_scale", sex)), share),
        )
        for sex, old_age, share in zip(stock.sexes, stock.old_age, stock.sex_ratio, strict=False)
    ]
    gears = [
        (SHAPES.index(shape), *(place(f"{name}[{gear}]") for name in SELECTIVITY_PARAMETERS[shape]))
        + (ABSENT,) * (shape != "double_gaussian")
        for gear, shape in stock.gears.items()
    ]
    priors = [
        (at, PRIORS.index(each.prior), *each.arguments, *each.beta_support)
        for at, each in enumerate(stock.parameters)
        if each.phase > 0 and each.prior != "uniform"
    ]
    years = range(stock.first_year, stock.current_year + 1)
    samples, observed = _pack_samples(stock, cells)
    series, reading, diagonals = _pack_series(stock)
    return Data(
        settings=np.array([settings], SETTINGS),
        sexes=np.array(sex_rows, SEX),
        gears=np.array(gears, GEAR),
        series=series,
        samples=samples,
        priors=np.array(priors, PRIOR),
        deviations=np.array([place(f"recruitment_deviation[{year}]") for year in years], np.int64),
        initial_deviations=np.array(
            [place(f"initial_deviation[{age}]") for age in stock.ages.tolist()], np.int64
        ),
        biology=biology,
        catch=np.ascontiguousarray(np.vstack([stock.catch.T, np.zeros(len(stock.fleets))])),
        ages=observed,
        reading=reading,
        diagonals=diagonals,
    )


def _pack_series(stock: CatchAtAgeStock) -> tuple[Records, Floats, Records]:
    gears, (sexes, ages) = list(stock.gears), stock.weight.shape
    rows = [
        (
            *(INDEX, gears.index(each.gear), each.units == "biomass"),
            stock.positions[f"log_q[{each.name}]"],
            stock.positions.get(f"log_power[{each.name}]", ABSENT),
            *(ABSENT, False, 0, 0, 0, each.mortality_timing, each.catch_timing),
        )
        for each in stock.index_series
    ]
    entries: list[float] = []
    diagonals: list[tuple[int, ...]] = []
    for each in stock.age_series:
        _, class_sexes, classes = each.proportions.shape
        first = len(diagonals)
        if stock.ageing_error is not None or (class_sexes, classes) != (sexes, ages):
            pooling = np.eye(sexes) if class_sexes == sexes else np.ones((1, sexes))
            matrix = np.kron(pooling, stock.reading_matrix(each)).astype(np.float64)
            for read, true, stretch in _diagonals(matrix):
                diagonals.append((read, true, len(entries), len(entries) + len(stretch)))
                entries.extend(stretch)
        rows.append(
            (
                *(LIKELIHOODS.index(each.likelihood), gears.index(each.gear), False),
                *(ABSENT, ABSENT, stock.positions.get(f"log_theta[{each.name}]", ABSENT), False),
                *(class_sexes * classes, first, len(diagonals)),
                *(each.mortality_timing, each.catch_timing),
            )
        )
    return np.array(rows, SERIES), np.array(entries, float), np.array(diagonals, DIAGONAL)


def _diagonals(matrix: Floats) -> Iterator[tuple[int, int, Floats]]:
    """The first row, first column and entries of each stretch of a diagonal that is not zero.

    Ageing error has few diagonals, and a product along one vectorises where a short row does not.
    """
    rows, columns = np.nonzero(matrix)
    for offset in np.unique(columns - rows):
        along = rows[columns - rows == offset]
        for part in np.split(along, np.flatnonzero(np.diff(along) > LONGEST_GAP) + 1):
            span = np.arange(part[0], part[-1] + 1)
            yield span[0], span[0] + offset, matrix[span, span + offset]


def _pack_samples(stock: CatchAtAgeStock, cells: int) -> tuple[Records, Floats]:
    everything: list[IndexSeries | AgeSeries] = [*stock.index_series, *stock.age_series]
    samples = np.zeros(sum(len(each.years) for each in everything), SAMPLE)
    index_count = sum(len(each.years) for each in stock.index_series)
    ages = _aligned(len(samples) - index_count, 2, cells)
    start = 0
    for number, each in enumerate(everything):
        block = samples[start : start + len(each.years)]
        rows = np.arange(start, start + len(block))
        start += len(block)
        block["series"], block["year"] = number, each.years - stock.first_year
        if isinstance(each, AgeSeries):
            rows -= index_count
            width = each.proportions.shape[1] * each.proportions.shape[2]
            precision = each.sample_sizes[:, None, None] / (2 * robust_variance(each.proportions))
            ages[rows, 0, :width] = each.proportions.reshape(-1, width)
            ages[rows, 1, :width] = precision.reshape(-1, width)
            block["size"], block["constant"] = each.sample_sizes, _constant(each)
        else:
            block["log_observed"] = np.log(each.values) + each.log_bias
            block["log_sd"], block["constant"] = each.log_sd, np.log(each.log_sd)
        block["row"] = rows
    return samples[np.argsort(samples["year"], kind="stable")], ages


def _constant(series: AgeSeries) -> Floats:
    """The part of each sample's negative log likelihood that no parameter changes."""
    counts = series.sample_sizes[:, None, None] * series.proportions
    if series.likelihood == "robust_normal":
        return np.log(robust_variance(series.proportions)).sum(axis=(1, 2)) / 2
    if series.likelihood == "multinomial":
        return xlogy(counts, series.proportions).sum(axis=(1, 2))
    return gammaln(counts + 1).sum(axis=(1, 2)) - gammaln(series.sample_sizes + 1)
