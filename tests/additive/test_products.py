"""Products are fitted centred, and reported as given."""

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from tests.support import Z, short_fit


def table(n=150):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"year": rng.integers(2000, 2021, n), "x": rng.normal(3, 1, n), "z": rng.normal(-2, 1, n)})
    frame = frame.assign(g=rng.choice(list("uvw"), n), h=rng.choice(list("pq"), n))
    return frame.assign(y=0.2 * (frame["year"] - 2010) * (frame["x"] - 3) + rng.standard_normal(n))


DATA = table()


def column(name):
    """Return a column as given, from its name. A smooth's are not needed."""
    parts = [DATA[part[0]] == part[2] if "[" in part else DATA[part] for part in name.split(":")]
    return np.prod(np.array(parts, dtype=float), axis=0)


def rows_as_given(fit):
    return np.column_stack([*map(column, fit.model.names), np.ones(len(DATA))])


def test_a_strong_product_is_found_far_from_the_origin():
    fit = bl.fit(bl.AdditiveModel("y ~ year*x", DATA), random_seed=0)
    assert fit.terms.idxmax(axis=1).to_dict() == {"year": "absent", "x": "absent", "year:x": "linear"}
    found = fit.summary().loc[["year", "x", "year:x", "intercept"]]
    assert (np.abs(found["mean"] - 0.2 * np.array([-3, -2010, 1, 3 * 2010])) < Z * found["sd"]).all()
    assert fit.select().all()
    exported = fit.to_arviz()
    np.testing.assert_allclose(exported.sample_stats["included"].mean(("chain", "draw")), fit.inclusion)


@pytest.mark.parametrize(("prior", "backend"), [("sparse", "gibbs"), (None, "gibbs"), (None, "vb")])
@pytest.mark.parametrize(
    "terms", ["year*x*z", "year*g + x*h", "x*z*g*h", "x + year:x + z:g", "x:z:year + x:z + x:year"]
)
def test_the_coefficients_are_those_of_the_columns_as_given(terms, prior, backend):
    model = bl.AdditiveModel(f"y ~ {terms}", DATA, prior=prior)
    fit = short_fit(model, backend, **({"draws": 30} if backend == "gibbs" else {}))
    rows, predicted, covariance = rows_as_given(fit), fit.predict(DATA, kind="mean", return_sd=True), fit.covariance()
    summary = fit.summary().loc[covariance.index]
    np.testing.assert_allclose(rows @ summary["mean"], predicted["mean"], atol=1e-7)
    np.testing.assert_allclose(np.sum(rows @ covariance.to_numpy() * rows, axis=1) ** 0.5, predicted["sd"], rtol=1e-4)
    np.testing.assert_allclose(np.diag(covariance) ** 0.5, summary["sd"], rtol=1e-6)
    exported = fit.to_arviz()
    np.testing.assert_allclose(exported.constant_data["X"], rows[:, :-1], atol=1e-7)
    if backend == "gibbs":
        eta = exported.posterior["beta"].dot(exported.constant_data["X"]) + exported.posterior["intercept"]
        np.testing.assert_allclose(eta.mean(("chain", "draw")), predicted["mean"], atol=1e-7)


@pytest.mark.parametrize("prior", ["sparse", None])
def test_a_smooth_lower_term_keeps_its_line_from_the_least_x(prior):
    fit = short_fit(bl.AdditiveModel("y ~ s(year, knots=3) + x + year:x", DATA, prior=prior), "gibbs", draws=30)
    rows = fit.model.spec.rows(fit.to_arviz().constant_data["X"].to_numpy())
    np.testing.assert_allclose(rows[:, [0, -2]], np.column_stack([DATA["year"] - 2000, column("year:x")]), atol=1e-9)
    np.testing.assert_allclose(rows @ fit.summary()["mean"][: rows.shape[1]], fit.predict()["mean"], atol=1e-7)


@pytest.mark.parametrize("chunked", [False, True])
@pytest.mark.parametrize("terms", ["year:x", "x + year:x", "x + z + x:z + year:x + year:x:z"])
def test_a_subset_without_the_lower_terms_is_of_the_columns_as_given(terms, chunked):
    build = bl.AdditiveModel.from_chunks if chunked else bl.AdditiveModel
    whole, part = (build(f"y ~ {own}", DATA, prior=None) for own in ("year*x*z", terms))
    found, expected = bl.fit(whole.subset(part.names)), bl.fit(part)
    pd.testing.assert_frame_equal(found.summary(), expected.summary(), check_like=True, rtol=1e-4)
    pd.testing.assert_frame_equal(found.predict(DATA), expected.predict(DATA), atol=1e-4)


def test_a_product_with_a_constant_column_is_zero():
    with pytest.warns(bl.BayesLassoWarning, match="'c', 'x:c'"):
        model = bl.AdditiveModel.from_chunks("y ~ x*c", [DATA[:7].assign(c=0.1), DATA[7:].assign(c=0.1)], prior=None)
    assert not bl.fit(model).summary().loc[["c", "x:c"]].to_numpy().any()


def test_pymc_reports_the_coefficients_as_given():
    model = bl.AdditiveModel("y ~ year*x", DATA, prior=None)
    built = bl.to_pymc(model)
    point = {free: np.full(free.shape.eval({}), 0.7, dtype=free.dtype) for free in built.free_RVs}
    residual = built["y"].owner.inputs[-2] - built["intercept"] - built["beta"] @ rows_as_given(bl.fit(model))[:, :-1].T
    np.testing.assert_allclose(residual.eval(point, on_unused_input="ignore", mode="FAST_COMPILE"), 0, atol=1e-7)
