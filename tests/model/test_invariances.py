"""Changes to the data that must not change the answer."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import bayeslasso as bl
from tests.support import EP_DOUBTS, FAST, Z, allowing, regression, short_fit, short_runs

seeded = settings(derandomize=True, deadline=None, max_examples=20, database=None)
cases = st.tuples(st.integers(8, 60), st.integers(1, 14), st.integers(0, 10**6))
PRIOR = bl.Prior(a0=1, b0=1)


def fitted(backend, *data, **options):
    return short_fit(bl.LinearModel(*data, **options), backend, **({"draws": 300} if backend == "gibbs" else {}))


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
@allowing(EP_DOUBTS)
def test_sign(backend, case):
    X, y = regression(*case)
    signs = np.random.default_rng(case).choice([-1.0, 1.0], X.shape[1])
    assert_same(fitted(backend, X, y), fitted(backend, X * signs, -y), -signs)


@pytest.mark.parametrize("backend", FAST)
@seeded
@given(cases, st.sampled_from([1e-6, 1, 1e6]), st.sampled_from([0, 1e9]))
@allowing(EP_DOUBTS)
def test_units(backend, case, y_scale, shift):
    X, y = regression(case[0] + case[1], *case[1:])
    X, scales = np.round(X * 2**20) / 2**20, 10.0 ** np.random.default_rng(case).integers(-6, 7, X.shape[1])
    scales[0] = 1  # the shifted column, whose values stay exact
    moved = X * scales + shift * (np.arange(X.shape[1]) == 0)
    assert_same(fitted(backend, X, y), fitted(backend, moved, y * y_scale), y_scale / scales)


@pytest.mark.parametrize("backend", ["vb", "ep"])
@seeded
@given(cases)
@allowing(EP_DOUBTS)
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
@allowing(EP_DOUBTS)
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


def survey(seed, n=120):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(np.round(rng.normal(size=(n, 3)) * 2**10) / 2**10, columns=list("abc"))
    frame = frame.assign(g=rng.choice(list("uvw"), n), h=rng.choice(list("pq"), n), k=rng.integers(0, 3, n))
    frame["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(rng.integers(0, 400, n), "D")
    y = frame["a"] * (0.3 * frame["b"] + 0.5 * (frame["g"] == "v")) + (frame["h"] == "p") + rng.standard_normal(n)
    return frame.assign(y=y, yes=y > 0.5)


CHANGES = {
    "origin": lambda frame: frame.assign(
        a=frame["a"] + 2010, b=frame["b"] - 1e9, c=frame["c"] + 1e9, day=frame["day"] - pd.Timedelta(days=40_000)
    ),
    "units": lambda frame: frame.assign(a=frame["a"] * 1e6, b=frame["b"] * 1e-5),
    "order": lambda frame: frame.sort_values(["g", "c"]),
    "spelling": lambda frame: frame.assign(
        g=frame["g"].map({"u": "zeta", "v": "Ä b", "w": "10"}),
        h=frame["h"].map({"p": "yes", "q": "No"}),
        k=(frame["k"] + 1) % 3 * 7,
    ),
}
PRODUCTS = ["a*b*c", "a*g + b*h + g:h", "day*a*h", "C(k)*b", "s(a, knots=3) + s(day, knots=3) + g + a:day + a:g"]


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.parametrize("terms", PRODUCTS)
def test_a_formula_predicts_the_same(terms, change):
    frame = survey(PRODUCTS.index(terms))
    changed, formula = CHANGES[change](frame), f"y ~ {terms}"
    expected = bl.fit(bl.AdditiveModel(formula, frame, prior=None))
    for model in (
        bl.AdditiveModel(formula, changed, prior=None),
        bl.AdditiveModel.from_chunks(formula, [changed[:25], changed[25:]], prior=None),
    ):
        found = bl.fit(model)
        for a, b in ((found, expected), (found.refit(), expected.refit())):
            pd.testing.assert_frame_equal(a.predict(changed).sort_index(), b.predict(frame), atol=2e-3)


@pytest.mark.parametrize(
    ("formula", "family"), [("y ~ s(a, knots=3) + b + g + a:b + a:g + day*h", "gaussian"), ("yes ~ a*b*h", "binomial")]
)
@short_runs
def test_a_sampled_formula_has_the_same_probabilities_and_predictions(formula, family):
    def read(frame):
        """Return the means of independent runs, and their standard errors."""
        model, rows = bl.AdditiveModel(formula, frame, family=family), frame.loc[range(5)]
        fits = [bl.fit(model, random_seed=seed, draws=100, tune=100, chains=1) for seed in range(12)]
        runs = np.array([[*fit.terms["absent"], *fit.predict(rows, kind="link")["mean"]] for fit in fits])
        return runs.mean(axis=0), runs.std(axis=0, ddof=1) / len(runs) ** 0.5

    frame = survey(0)
    changed = reduce(lambda rows, change: change(rows), CHANGES.values(), frame)
    (a, a_error), (b, b_error) = read(frame), read(changed)
    assert (np.abs(a - b) <= Z * np.hypot(a_error, b_error) + 1 / 1200).all()  # which is one draw
