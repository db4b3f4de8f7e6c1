"""The sparse prior's sampler, against enumeration, the joint distribution and dense algebra."""

import itertools
import json

import numba
import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from bayeslasso.backends.gibbs import sparse_factor
from bayeslasso.backends.gibbs.sparse_chain import SparseChain
from bayeslasso.comparison.calibration import draw_from_prior, with_new_response
from studies.benchmarks.workloads import problem as workload
from tests.support import FIXTURES, Z, arrange, assert_moments, diabetes, moments, quiet_fit, regression, stacked

REFERENCE = json.loads((FIXTURES / "sparse.json").read_text())
PAPER = {"a0": 0.1, "b0": 0.1, "g0": 0.1, "h0": 0.1}
PROPER = {"a0": 3, "b0": 3, "g0": 3, "h0": 2}


def plain(X, y, prior):
    return bl.LinearModel(X, y, prior=prior, standardize=False, intercept=False)


def assert_inclusion(fit, expected, error):
    included = (stacked(fit, "beta") != 0).astype(float)
    varies = included.std(axis=(0, 1)) > 0
    errors = np.zeros(len(expected))
    errors[varies] = moments(included[..., varies])[2]
    assert (np.abs(fit.inclusion - expected) < Z * np.hypot(errors, error)).all()


def test_it_matches_the_enumeration_of_diabetes():
    fit = quiet_fit(plain(*workload("diabetes"), bl.Prior.sparse((1, 1), **PAPER)), "gibbs", draws=5000)
    sd = np.array(REFERENCE["sd"])
    assert_inclusion(fit, REFERENCE["inclusion"], 0.001)  # the reference is good to 0.002
    assert_moments(stacked(fit, "beta"), REFERENCE["mean"], sd, 0.002 * sd, 0.002 * sd)
    assert_moments(stacked(fit, "phi"), REFERENCE["phi"], None, 1e-4 * REFERENCE["phi"])


@pytest.mark.parametrize("inclusion", [(1, 1), None, 0.3, 1])
@pytest.mark.slow
def test_pymc_agrees_with_it(inclusion):
    X, y = regression(30, 5, noise=4)
    X[:, 2] += X[:, 0]
    model = bl.LinearModel(X, y, prior=bl.Prior.sparse(inclusion), unpenalized=[4])
    gibbs, nuts = quiet_fit(model, "gibbs", draws=5000), quiet_fit(model, "pymc", sampler="nutpie", draws=2500)
    mean, sd, mean_error, sd_error = moments(stacked(gibbs, "beta", "intercept", "phi", "lam"))
    assert_moments(stacked(nuts, "beta", "intercept", "phi", "lam"), mean, sd, mean_error, sd_error)
    assert_inclusion(nuts, gibbs.inclusion, gibbs.diagnostics["inclusion_mcse"] + 1e-12)
    assert "tree_depth" in nuts.to_arviz().sample_stats


def enumerated(X, y, prior, count=20_000):
    """Return the inclusion probabilities under a uniform share, and their error, averaging each set's evidence."""
    rng, (n, p) = np.random.default_rng(0), X.shape
    tau = rng.exponential(size=(count, p)) / rng.gamma(prior.g0, 1 / prior.h0, (count, 1))
    sets, logs = np.array(list(itertools.product([False, True], repeat=p))), []
    for chosen in sets:
        A = X[:, chosen].T @ X[:, chosen] + np.eye(chosen.sum()) / tau[:, None, chosen]
        squares = y @ y - np.linalg.solve(A, y @ X[:, chosen]) @ (y @ X[:, chosen])
        log_det = np.linalg.slogdet(A)[1] + np.log(tau[:, chosen]).sum(axis=1)
        size = special.betaln(1 + chosen.sum(), 1 + p - chosen.sum())
        logs.append(size - log_det / 2 - (prior.a0 + n / 2) * np.log(2 * prior.b0 + squares))
    weights = np.exp(logs - np.max(logs)).reshape(len(sets), 20, -1).sum(axis=2)
    return weights.sum(axis=1) @ sets / weights.sum(), stats.sem(weights.T @ sets / weights.sum(axis=0)[:, None])


@pytest.mark.filterwarnings("ignore:The columns .* are duplicates")
@pytest.mark.parametrize("gap", [0, 1e-7, 0.1])
def test_it_stays_exact_on_duplicated_and_nearly_collinear_columns(gap):
    X, y = regression(25, 4, noise=2)
    X[:, 2], X[:, 3] = X[:, 0] + gap * X[:, 2], -X[:, 0] + gap * X[:, 3]
    prior = bl.Prior.sparse((1, 1), **PROPER)
    assert_inclusion(quiet_fit(plain(X, y, prior), "gibbs", draws=5000), *enumerated(X, y, prior))


def test_a_share_of_one_is_the_lasso():
    fit = quiet_fit(plain(*workload("diabetes"), bl.Prior.sparse(1, **PAPER)), "gibbs", draws=2000)
    mean, sd, mean_error, sd_error = moments(stacked(quiet_fit(diabetes(), "gibbs", draws=2000), "beta", "phi", "lam"))
    assert (fit.inclusion == 1).all()
    assert_moments(stacked(fit, "beta", "phi", "lam"), mean, sd, mean_error, sd_error)


def geweke_scores(most, visit, inclusion, steps=6000, a=0.0, odds=0.0):
    """Return z-scores for the moments of quantities whose distribution under the prior is known."""
    X, y = regression(7, 4)
    X[:, 1] += X[:, 0]
    problem, rng = bl.LinearModel(X, y, prior=bl.Prior.sparse(inclusion, **PROPER)).problem, np.random.default_rng(0)
    beta, tau, phi, parameters = draw_from_prior(problem, rng)
    w, s, rows = np.divide(1, tau, out=np.zeros(4), where=tau > 0), (2 * parameters["lam"]) ** 0.5, []
    for _ in range(steps):
        simulated = with_new_response(problem, beta, phi, rng)
        data, gram, rules = arrange(simulated)
        rules = rules._replace(most=most)
        rules.visit_with(np.ones(4) * visit)
        sets = rules.sets._replace(logs=rules.sets.logs + odds * np.arange(5))
        rules = rules._replace(a=rules.a + a, sets=sets)
        chain = SparseChain(data, gram, rules, w, phi, s, rng)
        chain.state.beta[:] = beta
        chain.begin(1, 1)
        chain.advance(1)
        beta, w, phi, s = chain.state.beta, chain.state.w, chain.state.now.phi, chain.state.s[0]
        squares = phi * np.square(simulated.y - simulated.X @ beta).sum()
        rows.append([phi, s * s / 2, squares, *(w > 0), *(s * np.sqrt(phi) * np.abs(beta)), np.count_nonzero(w) ** 2])
    rows = np.array(rows)
    laws = stats.gamma(3, scale=1 / 3), stats.gamma(3, scale=1 / 2), stats.chi2(problem.n)
    normal = np.column_stack([special.ndtri(law.cdf(rows[:, k])) for k, law in enumerate(laws)])
    size = stats.binom(4, inclusion) if np.isscalar(inclusion) else stats.betabinom(4, *inclusion)
    centred = np.hstack([normal, normal**2 - 1, rows[:, 3:11] - size.mean() / 4, rows[:, 11:] - size.moment(2)])
    mean, _, error, _ = moments(centred[None])
    return np.abs(mean / error)


@pytest.mark.parametrize(
    ("most", "visit", "inclusion"),
    [(4, 1, 0.3), (4, [1, 0.2, 0.5, 0.1], (1, 2)), (2, [0.3, 1, 0.5, 0.2], (2, 1)), (3, 1, (1, 1))],
    ids=["small sets", "some candidates", "large sets too", "an odd limit"],
)
def test_the_scan_leaves_the_joint_distribution_alone(most, visit, inclusion):
    assert geweke_scores(most, visit, inclusion).max() < Z


@pytest.mark.parametrize("wrong", [{"a": 0.5}, {"odds": 0.5}])
def test_it_fails_when_a_conditional_is_wrong(wrong):
    assert geweke_scores(2, 0.5, (1, 1), steps=3000, **wrong).max() > Z


@numba.njit
def _add_and_drop(data, f, w, slot):
    k = sparse_factor.rebuild(data, f, len(w), w)
    worth = sparse_factor.worth(f, k, slot, w[f.order[slot]], 9.0)
    place = f.order[slot]
    sparse_factor.drop(f, len(w), k, slot)
    return worth, sparse_factor.gain(f, place, w[place], 9.0)


@pytest.mark.parametrize("gram", [True, False])
def test_the_factor_agrees_with_dense_algebra(gram):
    problem, w = bl.LinearModel(*regression(12, 20), prior="sparse").problem, np.zeros(20)
    (data, products, _), X, y = arrange(problem), problem.X, problem.y
    w[[1, 4, 5, 9, 17]], f = [0.5, 2, 1, 30, 0.1], sparse_factor.new_factor(20, 8, products if gram else products[:0])
    f.members[:] = np.arange(20)

    def inverse(active):
        return np.linalg.inv(np.eye(len(y)) + X[:, active] / w[active] @ X[:, active].T)

    found = _add_and_drop(data, f, w, 1)
    with_it, without = inverse([1, 4, 5, 9, 17]), inverse([1, 5, 9, 17])
    levels = [np.linalg.slogdet(K)[1] / 2 - 9 * np.log(y @ K @ y) for K in (with_it, without)]
    np.testing.assert_allclose(found, levels[0] - levels[1], rtol=1e-7)
    np.testing.assert_allclose([f.S, f.Q], [np.diag(X.T @ without @ X), y @ without @ X], atol=1e-9)


@pytest.mark.parametrize(("shape", "inclusion"), [((30, 6), None), ((12, 300), (2, 150))])
def test_it_is_calibrated(shape, inclusion):
    model = bl.LinearModel(*regression(*shape), prior=bl.Prior.sparse(inclusion, **PROPER))
    ranks = bl.calibrate(model, replicates=150, random_seed=0, chains=1, tune=200, draws=199, thin=3)
    assert ranks.apply(lambda column: stats.kstest(column, "uniform").pvalue).min() > 1e-5 / ranks.shape[1]


def test_one_seed_gives_the_same_draws_on_any_cores():
    model = bl.LinearModel(*regression(40, 400), prior="sparse")
    one, two = (stacked(quiet_fit(model, "gibbs", draws=100, cores=k), "beta", "intercept") for k in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_a_default_run_goes_on_until_inclusion_is_certain_enough_or_says_so(monkeypatch):
    model = bl.LinearModel(*regression(40, 5, noise=4), prior="sparse")
    monkeypatch.setattr("bayeslasso.posterior.convergence.INCLUSION_LIMIT", 0.005)
    fit = bl.fit(model, random_seed=0, chains=16)
    assert fit.converged
    assert fit.diagnostics["inclusion_mcse"] <= 0.005
    monkeypatch.setattr("bayeslasso.posterior.convergence.INCLUSION_LIMIT", 1e-6)
    with pytest.warns(bl.ConvergenceWarning, match="inclusion probability has a Monte Carlo error"):
        assert bl.fit(model, random_seed=0).diagnostics["thin"] == 128
