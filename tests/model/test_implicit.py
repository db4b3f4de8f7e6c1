"""Sparse and very large tables, which are centred and scaled without being written out."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bayeslasso as bl
from bayeslasso.linalg.implicit import Implicit
from tests.support import assert_moments, moments, seeded_fit, short_runs, stacked


def table(n, p, density=0.3):
    rng = np.random.default_rng(0)
    X = sparse.random_array((n, p), density=density, format="csr", rng=rng)
    return X, 5 + X[:, [0, 1]] @ np.array([8.0, -6]) + rng.standard_normal(n)


OPTIONS = [
    {},
    {"intercept": False},
    {"standardize": False, "unpenalized": [2, 5]},
    {"intercept": False, "unpenalized": 3, "weights": np.arange(40) % 4 > 0},
    {"precision": 1 + np.arange(40.0), "unpenalized": 4},
]


@pytest.mark.parametrize("options", OPTIONS)
@pytest.mark.parametrize(("p", "compressed"), [(8, True), (90, True), (90, False)])
def test_the_problem_is_that_of_the_table_written_out(options, p, compressed, monkeypatch):
    X, y = table(40, p)
    X = X.toarray()
    X[:, 6] += 1e7 * options.get("intercept", True)  # centring this by subtraction would leave no digits
    dense = bl.LinearModel(X, y, prior="sparse", **options)
    monkeypatch.setattr("bayeslasso.model.specification._LARGE", 0)
    lean = bl.LinearModel(sparse.coo_matrix(X) if compressed else X, y, prior="sparse", **options)
    assert isinstance(lean.problem.rows, Implicit)
    for gram in (lean.problem.rows.gram(), lean.problem.explicit.gram):
        np.testing.assert_allclose(gram, dense.problem.gram, atol=1e-5)
    assert lean.problem.explicit.rows.shape == dense.problem.rows.shape
    first, second = bl.fit(dense, "vb", tol=1e-9), bl.fit(lean, "vb", tol=1e-9)
    assert second.elbo == pytest.approx(first.elbo)
    np.testing.assert_allclose(second.summary(), first.summary(), rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(second.predict(sparse.csr_array(X)), first.predict(X), rtol=1e-4, atol=1e-6)
    np.testing.assert_allclose(second.refit().summary(), first.refit().summary(), rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize(("p", "inclusion"), [(8, None), (90, 0.9)], ids=["small sets", "large sets"])
def test_gibbs_has_the_same_posterior(p, inclusion, monkeypatch):
    X, y = table(120, p)
    options = {"prior": bl.Prior.sparse(inclusion), "unpenalized": 2}
    dense = seeded_fit(bl.LinearModel(X.toarray(), y, **options), "gibbs", draws=1000)
    monkeypatch.setattr("bayeslasso.backends.gibbs.plans.selection.MOST_GRAM", 0)
    lean = seeded_fit(bl.LinearModel(X, y, **options), "gibbs", draws=1000, random_seed=2)

    def draws(fit):
        data = fit.to_arviz()
        first = data.posterior["beta"].sel(coef=["x0", "x1", "x2"])
        return np.dstack([first, stacked(fit, "intercept", "phi", "model_size"), data.sample_stats["lp"]])

    mean, sd, mean_error, sd_error = moments(draws(dense))
    assert_moments(draws(lean), mean, sd, mean_error, sd_error)


@pytest.mark.parametrize("options", [{"draws": 50, "tune": 50, "chains": 1}, {"backend": "vb"}])
@short_runs
@pytest.mark.slow
def test_a_sparse_table_is_never_written_out(options, tmp_path):
    X, y = table(6000, 30_000, 0.002)
    bl.fit(bl.LinearModel(X[:, :9], y, prior="sparse"), **options).save(tmp_path / "fit.nc")  # compiles and imports
    tracemalloc.start()
    try:
        fit = bl.fit(bl.LinearModel(X, y, prior="sparse"), random_seed=0, **options)
        keep, sets, band = fit.select(cost_ratio=1000), fit.credible_sets(0.99), fit.predict(X[:300])
        fit.save(tmp_path / "fit.nc")
        pd.testing.assert_frame_equal(bl.load(tmp_path / "fit.nc").predict(X[:300].tocoo()), band)
        others = {name: value for name, value in options.items() if name != "backend"}
        estimator = bl.BayesianLasso(prior="sparse", backend=fit.backend, backend_options=others, random_state=0)
        np.testing.assert_allclose(estimator.fit(X, y).predict(X)[:300], band["mean"], atol=1e-8)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 6000 * 30_000 / 4
    assert list(keep.index[keep]) == ["x0", "x1"]
    assert ["x0"] in sets


def test_what_is_wrong_with_a_sparse_table_is_named():
    X, y = table(40, 8)
    fit, bad = bl.fit(bl.LinearModel(X, y, prior="sparse"), "vb"), X.tolil()
    bad[7, 3] = np.nan
    for call in (lambda: bl.LinearModel(bad, y, prior="sparse"), lambda: fit.predict(bad)):
        with pytest.raises(bl.InputError, match=r"'x3' is missing.*row 7"):
            call()
    with pytest.raises(bl.InputError, match="7 columns"):
        fit.predict(X[:, :7])
    with pytest.raises(bl.InputError, match="39"):
        bl.LinearModel(X, y[1:], prior="sparse")
    with pytest.raises(bl.InputError, match="linear combination"):
        bl.LinearModel(X[:, [0, 0, 1]], y, prior="sparse", unpenalized=[0, 1])
    with pytest.warns(bl.BayesLassoWarning, match="Constant columns.*x8"):
        bl.LinearModel(sparse.hstack([X, sparse.csr_array((40, 1))]), y, prior="sparse")
    with pytest.warns(bl.BayesLassoWarning, match="duplicates"):
        bl.LinearModel(X[:, [0, 0, 1]], y, prior="sparse")


def test_repeated_entries_add_up_and_the_users_matrix_is_left_alone():
    X, y = table(40, 8)
    twice = sparse.csr_array((np.repeat(X.data / 2, 2), np.repeat(X.indices, 2), 2 * X.indptr), X.shape)
    fits = [bl.fit(bl.LinearModel(each, y, prior="sparse"), "vb") for each in (X, twice)]
    np.testing.assert_allclose(fits[0].summary(), fits[1].summary(), atol=1e-9)
    assert twice.nnz == 2 * X.nnz
