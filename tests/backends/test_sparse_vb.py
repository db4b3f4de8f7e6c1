"""VB under the sparse prior: its bound against simulation, and its closed forms against its own draws."""

import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from tests.support import Z, regression, stacked

PROPER = {"a0": 3, "b0": 2, "g0": 2, "h0": 1.5}


def plain(inclusion):
    X, y = regression(25, 4, noise=4)
    return bl.LinearModel(X, y, prior=bl.Prior.sparse(inclusion, **PROPER), intercept=False, standardize=False)


@pytest.mark.parametrize("inclusion", [0.4, (2, 3)])
def test_the_elbo_is_the_mean_of_the_log_weights(inclusion):
    fit, rng, count = bl.fit(plain(inclusion), "vb", tol=1e-9), np.random.default_rng(0), 200_000
    q, problem = fit.inference.posterior, fit.model.problem
    (g, h), f = q.lam_gamma, q.mean**2 * q.shape / q.rate + q.variance
    laws = stats.gamma(q.shape, scale=1 / q.rate), stats.gamma(g, scale=1 / h)
    phi, lam = (law.rvs((count, 1), random_state=rng) for law in laws)
    slab, precisions = (
        stats.norm(q.mean, np.sqrt(q.variance / phi)),
        stats.invgauss((2 * g / h * f) ** -0.5, scale=2 * g / h),
    )
    beta, w, on = slab.rvs(random_state=rng), precisions.rvs((count, 4), rng), rng.random((count, 4)) < q.inclusion
    of_slab = stats.norm.logpdf(beta, 0, (phi * w) ** -0.5) + stats.expon.logpdf(1 / w, scale=1 / lam) - 2 * np.log(w)
    of_slab -= slab.logpdf(beta) + precisions.logpdf(w)
    share, of_share = inclusion, 0.0
    if not np.isscalar(inclusion):
        law = stats.beta(2 + q.inclusion.sum(), 3 + 4 - q.inclusion.sum())
        share = law.rvs((count, 1), random_state=rng)
        of_share = stats.beta.logpdf(share, 2, 3) - law.logpdf(share)
    scalars = stats.gamma.logpdf(phi, 3, scale=1 / 2) + stats.gamma.logpdf(lam, 2, scale=1 / 1.5) + of_share
    scalars -= laws[0].logpdf(phi) + laws[1].logpdf(lam)
    of_set = stats.bernoulli.logpmf(on, share) - stats.bernoulli.logpmf(on, q.inclusion)
    likelihood = stats.norm.logpdf(problem.y, (on * beta) @ problem.X.T, phi**-0.5).sum(axis=1)
    likelihood += (problem.n - len(problem.y)) * stats.norm.logpdf(0, 0, phi[:, 0] ** -0.5)
    weights = likelihood + scalars[:, 0] + (on * of_slab + of_set).sum(axis=1)
    assert abs(weights.mean() - fit.elbo) < Z * stats.sem(weights)
    assert fit.elbo < special.logsumexp(weights) - np.log(count)


@pytest.mark.parametrize(("n", "p"), [(30, 6), (40, 300), (200, 150)])
@pytest.mark.parametrize("inclusion", [None, 0.2, 1])
def test_the_elbo_never_falls_and_the_seed_does_not_matter(n, p, inclusion):
    X, y = regression(n, p)
    model = bl.LinearModel(X + X[:, [3]], y, prior=bl.Prior.sparse(inclusion))
    fit = bl.fit(model, "vb", random_seed=1, max_iter=5000)
    assert fit.converged
    assert np.diff(fit.elbo_trace).min(initial=0) > -1e-9
    np.testing.assert_allclose(fit.summary(), bl.fit(model, "vb", random_seed=2, max_iter=5000).summary(), atol=1e-9)


def test_it_finds_two_effects_among_two_thousand_columns():
    fit = bl.fit(bl.LinearModel(*regression(60, 2000, noise=0.5), prior="sparse"), "vb")
    for keep in (fit.select(), fit.select("fdr", level=0.01), fit.inclusion > 0.9):
        assert list(keep.index[keep]) == ["x0", "x1"]
    assert sorted(fit.credible_sets()) == [["x0"], ["x1"]]
    with pytest.warns(bl.ConvergenceWarning, match="max_iter"):
        bl.fit(fit.model, "vb", max_iter=1)


def test_its_closed_forms_describe_its_draws():
    X, y = regression(30, 5, noise=5)
    fit = bl.fit(bl.LinearModel(X + 3, y, prior=bl.Prior.sparse(0.5), unpenalized=[4]), "vb", random_seed=0)
    count, table = 100_000, fit.summary(0.9)
    posterior = fit.to_arviz(draws=count).posterior
    draws = np.dstack([posterior[name].values for name in ("beta", "intercept", "phi", "lam")])[0]
    assert 0.05 < fit.inclusion.min() < 0.9

    def assert_mean(values, expected):
        assert (np.abs(values.mean(axis=0) - expected) <= Z * stats.sem(values) + 1e-12).all()

    gaps = draws - table["mean"].to_numpy()
    assert_mean(draws[:, :5] != 0, fit.inclusion)
    assert_mean(np.hstack([gaps, gaps**2]), np.append(np.zeros(8), table["sd"] ** 2))
    assert_mean(gaps[:, :6, None] * gaps[:, None, :6], fit.covariance().to_numpy())
    for level, ends in ((0.05, table["lower"].to_numpy()), (0.95, table["upper"].to_numpy())):
        slack = Z * np.sqrt(0.05 / count)
        assert ((draws < ends).mean(axis=0)[:4] < level + slack).all()
        assert ((draws <= ends).mean(axis=0)[:4] > level - slack).all()
    band = fit.predict(X[:3], kind="mean", return_sd=True)
    errors = draws[:, :5] @ X[:3].T + draws[:, [5]] - band["mean"].to_numpy()
    assert_mean(np.hstack([errors, errors**2]), np.append(np.zeros(3), band["sd"] ** 2))
    np.testing.assert_array_equal(stacked(fit, "tau") > 0, stacked(fit, "beta")[..., :4] != 0)


def test_it_can_be_calibrated():
    ranks = bl.calibrate(plain(0.4), "vb", replicates=60, random_seed=0)
    assert list(ranks)[:8] == ["x0", "x1", "x2", "x3", "phi", "lam", "log_likelihood", "model_size"]
    assert (np.abs(ranks.mean() - 0.5) < Z * np.sqrt(0.25 / 60)).all()
