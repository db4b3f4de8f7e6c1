"""Changes to the data that must not change the answer."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeslasso as bl
from tests.support import FAST, quiet_fit, regression

seeded = settings(derandomize=True, deadline=None, max_examples=20, database=None)
cases = st.tuples(st.integers(8, 60), st.integers(1, 14), st.integers(0, 10**6))
PRIOR = bl.Prior(a0=1, b0=1)


def fitted(backend, *data, **options):
    return quiet_fit(bl.LinearModel(*data, **options), backend, **({"draws": 300} if backend == "gibbs" else {}))


def assert_same(first, second, factor=1.0, rows=None):
    """``factor`` turns the first's coefficients into the second's."""
    a, b = (fit.summary().loc[rows or list(first.model.names)] for fit in (first, second))
    assert (np.abs(a["mean"] * factor - b["mean"]) < 1e-3 * b["sd"]).all()
    np.testing.assert_allclose(a["sd"] * np.abs(factor), b["sd"], rtol=1e-3)
    for rule in ("bf", "ci", "sn"):
        pd.testing.assert_series_equal(first.select(rule), second.select(rule), check_like=True)


@pytest.mark.parametrize("backend", FAST)
@seeded
@given(cases)
def test_sign(backend, case):
    X, y = regression(*case)
    signs = np.random.default_rng(case).choice([-1.0, 1.0], X.shape[1])
    assert_same(fitted(backend, X, y), fitted(backend, X * signs, -y), -signs)


@pytest.mark.parametrize("backend", FAST)
@seeded
@given(cases, st.sampled_from([1e-6, 1, 1e6]), st.sampled_from([0, 1e9]))
def test_units(backend, case, y_scale, shift):
    X, y = regression(case[0] + case[1], *case[1:])
    X, scales = np.round(X * 2**20) / 2**20, 10.0 ** np.random.default_rng(case).integers(-6, 7, X.shape[1])
    scales[0] = 1  # the shifted column, whose values stay exact
    moved = X * scales + shift * (np.arange(X.shape[1]) == 0)
    assert_same(fitted(backend, X, y), fitted(backend, moved, y * y_scale), y_scale / scales)


@pytest.mark.parametrize("backend", ["vb", "ep"])
@seeded
@given(cases)
def test_row_and_column_order(backend, case):
    X, y = regression(*case)
    frame, rng = pd.DataFrame(X).add_prefix("c"), np.random.default_rng(case)
    rows, columns = rng.permutation(len(y)), rng.permutation(X.shape[1])
    assert_same(
        fitted(backend, frame, y, unpenalized="c0"),
        fitted(backend, frame.iloc[rows, columns], y[rows], unpenalized="c0"),
    )


@pytest.mark.parametrize("backend", ["vb", "ep"])
@seeded
@given(cases, st.booleans())
def test_integer_weights_are_repeated_rows(backend, case, intercept):
    X, y = regression(*case)
    counts = np.append([1, 2, 1, 3, 1], np.random.default_rng(case).integers(0, 4, len(y) - 5))
    weighted = fitted(backend, X, y, weights=counts, prior=PRIOR, intercept=intercept)
    repeated = fitted(backend, X.repeat(counts, axis=0), y.repeat(counts), prior=PRIOR, intercept=intercept)
    assert_same(weighted, repeated, rows=list(weighted.summary().index))


@seeded
@given(st.integers(0, 10**6), st.sampled_from([1, 2, 3]))
def test_weights_are_repeated_rows_in_splines(seed, degree):
    rng = np.random.default_rng(seed)
    x, counts = rng.random(60), rng.integers(0, 4, 60)
    y = np.sin(6 * x) + 0.2 * rng.standard_normal(60)
    weighted = bl.fit(bl.SplineModel(x, y, degree=degree, knots=6, weights=counts))
    assert_same(weighted, bl.fit(bl.SplineModel(x.repeat(counts), y.repeat(counts), degree=degree, knots=6)))
