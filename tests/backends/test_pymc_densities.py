"""The densities that PyMC is given, against SciPy's, and the horseshoe's posterior."""

import numpy as np
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.lazy import import_heavy
from studies.benchmarks.workloads import problem
from tests.support import assert_moments, regression, seeded_fit, stacked

pytestmark = pytest.mark.filterwarnings(
    "ignore::UserWarning:(pytensor|numba|pymc).*",
    "ignore::RuntimeWarning:(pytensor|pymc).*",
    "ignore::numba.NumbaPerformanceWarning",
)
pm = import_heavy("pymc")
SHAPES = pytest.mark.parametrize(("n", "p"), [(30, 3), (5, 7)], ids=["tall", "wide"])
# The coefficients and then φ, from 300,000 draws of R's horseshoe 0.2.0 with a half-Cauchy(1) global scale.
MEAN = [-0.133322, -9.81856, 25.342, 14.5958, -9.76091, 1.48947, -6.90998, 3.89535, 26.0648, 2.21589, 0.00034182]
SD = [2.10511, 3.04465, 3.18837, 3.14876, 9.82185, 7.82091, 5.92302, 5.64414, 5.15059, 2.74919, 2.31653e-05]


def gaps_in_density(model, names, expected):
    """Return, at random points, the model's log density less ``expected(*values of names)``.

    The names must be as many numbers as the free variables, whose Jacobian is taken by differences and removed.
    """
    outputs = model.replace_rvs_by_values([model[name] for name in names])
    evaluate = model.compile_fn([model.logp(), *outputs], inputs=model.value_vars, mode="FAST_COMPILE")
    shapes = {name: tuple(map(int, shape)) for name, shape in model.eval_rv_shapes().items()}
    ends = np.cumsum([np.prod(shape, dtype=int) for shape in shapes.values()])

    def at(z):
        parts = zip(shapes.items(), np.split(z, ends[:-1]), strict=True)
        return evaluate({name: part.reshape(shape) for (name, shape), part in parts})

    gaps = []
    for z in np.random.default_rng(0).standard_normal((4, ends[-1])):
        jacobian = [(np.hstack(at(z + h)[1:]) - np.hstack(at(z - h)[1:])) / 2e-5 for h in 1e-5 * np.eye(len(z))]
        logp, *values = at(z)
        gaps.append(logp - np.linalg.slogdet(jacobian)[1] - expected(*values))
    return np.array(gaps)


@SHAPES
def test_the_users_model_has_the_lassos_density_and_can_be_extended(n, p):
    X, y = regression(n, p)
    X = X * np.resize([1, 10, 0.1], p) + 5
    with bl.to_pymc(bl.LinearModel(X, y, prior=bl.Prior(a0=1, b0=2, g0=3, h0=4), unpenalized=[1])) as model:
        pm.Potential("extra", pm.logp(pm.Normal.dist(0, 1), model["beta"][1]))

    def expected(beta, intercept, phi, lam):
        penalized = np.delete(beta * X.std(axis=0, ddof=1), 1)
        return (
            stats.norm(intercept + X @ beta, phi**-0.5).logpdf(y).sum()
            + stats.norm.logpdf(beta[1])
            + stats.laplace(0, (2 * lam * phi) ** -0.5).logpdf(penalized).sum()
            + stats.gamma(1, scale=1 / 2).logpdf(phi)
            + stats.gamma(3, scale=1 / 4).logpdf(lam)
        )

    assert np.ptp(gaps_in_density(model, ("beta", "intercept", "phi", "lam"), expected)) < 1e-5


@SHAPES
def test_the_users_model_has_the_horseshoes_density(n, p):
    X, y = regression(n, p)
    X = X * np.resize([1, 10, 0.1], p) + 5
    model = bl.to_pymc(bl.LinearModel(X, y, prior=bl.Prior.horseshoe(0.3, a0=1, b0=2)))

    def expected(beta, intercept, phi, global_scale, local_log):
        local = np.exp(local_log)
        return (
            stats.norm(intercept + X @ beta, phi**-0.5).logpdf(y).sum()
            + stats.norm(0, global_scale * local * phi**-0.5).logpdf(beta * X.std(axis=0, ddof=1)).sum()
            + (stats.halfcauchy.logpdf(local) + local_log).sum()
            + stats.halfcauchy(scale=0.3).logpdf(global_scale)
            + stats.gamma(1, scale=1 / 2).logpdf(phi)
        )

    assert np.ptp(gaps_in_density(model, ("beta", "intercept", "phi", "global_scale", "local_log"), expected)) < 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("sampler", ["pymc", "nutpie"])
def test_the_horseshoe_matches_rs_without_divergences(sampler):
    model = bl.LinearModel(*problem("diabetes"), prior=bl.Prior.horseshoe(1), standardize=False, intercept=False)
    fit = seeded_fit(model, "pymc", sampler=sampler, chains=2, cores=1, tune=400, draws=1500)
    error = np.array(SD) / np.sqrt(300_000 / 20)  # the reference gives none, so one draw in 20 counts as independent
    assert_moments(stacked(fit, "beta", "phi"), MEAN, SD, error, error)
    assert fit.diagnostics["divergences"] == 0


@pytest.mark.slow
def test_the_horseshoe_with_more_columns_than_rows_matches_importance_sampling():
    """Given the scales, y is Student's t and β has a known mean, so the prior's draws of them can be weighed."""
    (X, y), rng, count = regression(4, 6), np.random.default_rng(0), 400_000
    model = bl.LinearModel(X, y, prior=bl.Prior.horseshoe(0.5, a0=2, b0=2), standardize=False, intercept=False)
    g = 0.5 * np.abs(rng.standard_cauchy((count, 1)))
    spread = np.minimum(g * np.abs(rng.standard_cauchy((count, 6))), 1e6)[:, None] ** 2 * X
    K = np.eye(4) + spread @ X.T
    solved = np.linalg.solve(K, y)
    rate = 2 + solved @ y / 2
    weight = (np.exp(-0.5 * np.linalg.slogdet(K)[1]) * rate**-4)[:, None]
    values = np.column_stack([np.einsum("ki,kij->kj", solved, spread), 4 / rate, np.log(g)])
    mean = (weight * values).sum(axis=0) / weight.sum()
    error = np.linalg.norm(weight * (values - mean), axis=0) / weight.sum()
    fit = seeded_fit(model, "pymc", chains=2, cores=1, tune=400, draws=1500)
    assert_moments(np.dstack([stacked(fit, "beta", "phi"), np.log(stacked(fit, "global_scale"))]), mean, None, error)
