"""The tape's operations and their derivatives, against NumPy, SciPy and finite differences."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special

from pop_assess.inputs.stock import Parameter, Stock
from pop_assess.models import arrays as xp
from pop_assess.models.engines import TapeEngine


def on_tape(function, values, fixed=()):
    """An engine whose objective is `function` of an array shaped like `values`."""
    names = np.arange(values.size).astype(str).reshape(values.shape)
    parameters = tuple(Parameter(name, 0, int(int(name) not in fixed)) for name in names.flat)
    stock = Stock(first_year=1, last_year=2, fleets=(), catch=np.zeros(0), parameters=parameters)

    def equations(stock, get):
        found = function(get.several(names))
        weights = np.cos(np.arange(found.size)).reshape(found.shape)
        return {"found": found, "objective": (found * weights).sum()}

    return TapeEngine(equations, stock)


def evaluated(function, values):
    return on_tape(function, values).results(values.reshape(1, -1), ["found"])["found"][0]


def test_special_functions_match_scipy():
    x = np.concatenate([-np.geomspace(1e-9, 690, 150), np.geomspace(1e-9, 700, 150)])
    np.testing.assert_allclose(evaluated(xp.exp, x), np.exp(x), rtol=2e-13)
    np.testing.assert_allclose(evaluated(xp.normal_cdf, x / 20), special.ndtr(x / 20), rtol=1e-12)
    x = np.geomspace(1e-300, 1e300, 301)
    np.testing.assert_allclose(evaluated(xp.log, x), np.log(x), rtol=1e-14, atol=1e-15)
    x = np.geomspace(1e-9, 1e7, 60)
    np.testing.assert_allclose(evaluated(xp.log_gamma, x), special.gammaln(x), 1e-13, 1e-13)
    slopes = on_tape(xp.log_gamma, x).objective(x)[1] / np.cos(np.arange(60))
    np.testing.assert_allclose(slopes, special.digamma(x), 1e-12, 1e-12)


def test_what_has_no_value_is_not_given_one():
    x = np.array([np.nan, -1e4, 1e4, 0.0])
    with np.errstate(all="ignore"):
        np.testing.assert_array_equal(evaluated(xp.exp, x), np.exp(x))
        np.testing.assert_array_equal(evaluated(xp.log, x)[[0, 1, 3]], np.log(x)[[0, 1, 3]])


EXPRESSIONS = [
    lambda x: (2 - x) * x[::-1] / (1.5 + x**2) - 3 / x + 2.0**x,
    lambda x: x * x[:, :1] + x[0] - x.mean(axis=0) * x.sum(axis=1, keepdims=True),
    lambda x: xp.cumsum(x.swapaxes(0, 1)) ** 0.7,
    lambda x: xp.where(x > 1, xp.sigmoid(x), xp.softplus(-x)) / xp.largest(x),
    lambda x: x @ np.triu(np.ones((x.shape[1], 11)), -2),
    lambda x: x @ xp.log(x.swapaxes(0, 1)) + (x @ x[0])[:, None],
    lambda x: xp.stack([x, x**2]) @ xp.stack([x.swapaxes(0, 1), np.ones(x.shape[::-1])]),
    lambda x: xp.concatenate([x[[0, -1, 0]], np.ones((1, x.shape[1]))]) * xp.normal_cdf(x[0]),
    lambda x: xp.sum_by(x, np.arange(x.size).reshape(x.shape) % 3) ** 2,
    lambda x: xp.once_each(lambda rows: xp.exp(rows) * x[0], x[[0, 0, -1, 0]]),
    lambda x: xp.scan(lambda state, row: ((state[0] * row[0],), (state[0],)), (x[0],), (x,))[0],
]


@pytest.mark.parametrize("function", EXPRESSIONS)
@given(st.integers(0, 2**32), st.integers(1, 9), st.integers(3, 19))
def test_an_expression_and_its_gradient_are_as_in_numpy(function, seed, rows, columns):
    x, direction = np.random.default_rng(seed).uniform(0.3, 1.7, (2, rows, columns))
    engine, expected = on_tape(function, x), function(x)
    found = engine.results(x.reshape(1, -1), ["found"])["found"][0]
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-12)
    weights = np.cos(np.arange(expected.size)).reshape(expected.shape)
    change = (function(x + 1e-7 * direction) - function(x - 1e-7 * direction)) / 2e-7
    slope = engine.objective(x.ravel())[1] @ direction.ravel()
    assert slope == pytest.approx((change * weights).sum(), abs=1e-6 * (1 + np.abs(change).sum()))


def test_a_fixed_value_is_heeded_but_has_no_derivative():
    engine = on_tape(lambda x: xp.exp(x[:1]) * x[1:], np.ones(2), fixed=[0])
    for fixed in (0.0, 2.0, 0.0):
        value, gradient = engine.objective(np.array([fixed, 3.0]))
        assert [value, *gradient] == pytest.approx([3 * np.exp(fixed), 0, np.exp(fixed)])
