"""The sparse prior's sampler, against enumeration, PyMC and dense algebra."""

import itertools
import json

import numba
import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from bayeslasso.linalg import active
from bayeslasso.linalg.columns import columns_of
from studies.benchmarks.workloads import problem as workload
from tests.support import (
    FIXTURES,
    Z,
    allowing,
    assert_moments,
    diabetes,
    moments,
    regression,
    seeded_fit,
    short_fit,
    stacked,
)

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
    fit = seeded_fit(plain(*workload("diabetes"), bl.Prior.sparse((1, 1), **PAPER)), "gibbs", draws=5000)
    sd = np.array(REFERENCE["sd"])
    assert_inclusion(fit, REFERENCE["inclusion"], 0.001)  # the reference is good to 0.002
    assert_moments(stacked(fit, "beta"), REFERENCE["mean"], sd, 0.002 * sd, 0.002 * sd)
    assert_moments(stacked(fit, "phi"), REFERENCE["phi"], None, 1e-4 * REFERENCE["phi"])


@pytest.mark.parametrize("inclusion", [(1, 1), None, 0.3, 1])
@pytest.mark.slow
@allowing(r"NUTS had \d+ divergences")  # at the dead zone's edge, when the share nears 1. The moments are the test
def test_pymc_agrees_with_it(inclusion):
    X, y = regression(30, 5, noise=4)
    X[:, 2] += X[:, 0]
    model = bl.LinearModel(X, y, prior=bl.Prior.sparse(inclusion), unpenalized=[4])
    gibbs = seeded_fit(model, "gibbs", draws=5000)
    nuts = seeded_fit(model, "pymc", sampler="nutpie", draws=2500, thin=10)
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
    assert_inclusion(seeded_fit(plain(X, y, prior), "gibbs", draws=5000), *enumerated(X, y, prior))


def test_a_share_of_one_is_the_lasso():
    fit = seeded_fit(plain(*workload("diabetes"), bl.Prior.sparse(1, **PAPER)), "gibbs", draws=2000)
    mean, sd, mean_error, sd_error = moments(stacked(seeded_fit(diabetes(), "gibbs", draws=2000), "beta", "phi", "lam"))
    assert (fit.inclusion == 1).all()
    assert_moments(stacked(fit, "beta", "phi", "lam"), mean, sd, mean_error, sd_error)


@numba.njit
def _add_and_drop(data, f, w, slot):
    active.clear(data, f, len(w))
    for before, column in enumerate(np.flatnonzero(w)):
        active.add(data, f, len(w), before, column, w[column])
    k, place = np.count_nonzero(w), f.order[slot]
    worth = active.worth(data, f, k, place, w[place], 9.0)
    active.drop(f, len(w), k, slot)
    return worth, active.gain(f, place, w[place], 9.0)


@pytest.mark.parametrize("gram", [True, False])
@pytest.mark.parametrize("p", [20, 32, 75])
@pytest.mark.parametrize("precision", [2, 1e-2, 1e-9])  # the last is too small for the short form of ``worth``
def test_the_factor_agrees_with_dense_algebra(gram, p, precision):
    problem, w = bl.LinearModel(*regression(12, p), prior="sparse").problem, np.zeros(p)
    data, X, y = columns_of(problem), problem.X, problem.y
    w[[1, 4, 5, 9, 17]] = [0.5, precision, 1, 30, 0.1]
    f = active.new_factor(p, 8, X.T @ X if gram else np.zeros((0, 0)), np.zeros(p))
    f.members[:] = np.arange(p)

    def dense(own):
        A = X[:, own].T @ X[:, own] + np.diag(w[own])
        K = np.eye(len(y)) - X[:, own] @ np.linalg.solve(A, X[:, own].T)
        return K, (np.log(w[own]).sum() - np.linalg.slogdet(A)[1]) / 2 - 9 * np.log(y @ K @ y)

    found = _add_and_drop(data, f, w, 1)
    (_, with_it), (K, without) = dense([1, 4, 5, 9, 17]), dense([1, 5, 9, 17])
    np.testing.assert_allclose(found, with_it - without, rtol=1e-7)
    np.testing.assert_allclose([f.S, f.Q], [np.diag(X.T @ K @ X), y @ K @ X], atol=1e-9)


@pytest.mark.parametrize(("shape", "inclusion"), [((30, 6), None), ((12, 300), (2, 150))])
def test_it_is_calibrated(shape, inclusion):
    model = bl.LinearModel(*regression(*shape), prior=bl.Prior.sparse(inclusion, **PROPER))
    ranks = bl.calibrate(model, replicates=150, random_seed=0, chains=1, tune=200, draws=199, thin=3)
    assert ranks.apply(lambda column: stats.kstest(column, "uniform").pvalue).min() > 1e-5 / ranks.shape[1]


def test_one_seed_gives_the_same_draws_on_any_cores():
    model = bl.LinearModel(*regression(40, 400), prior="sparse")
    one, two = (stacked(short_fit(model, "gibbs", draws=100, cores=k), "beta", "intercept") for k in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_a_default_run_goes_on_until_inclusion_is_certain_enough_or_says_so(monkeypatch):
    model = bl.LinearModel(*regression(40, 5, noise=4), prior="sparse")
    monkeypatch.setattr("bayeslasso.posterior.convergence.INCLUSION_LIMIT", 0.005)
    fit = bl.fit(model, random_seed=0, chains=16)
    assert fit.converged
    assert fit.diagnostics["inclusion_mcse"] <= 0.005
    monkeypatch.setattr("bayeslasso.posterior.convergence.INCLUSION_LIMIT", 1e-6)
    monkeypatch.setattr("bayeslasso.backends.gibbs.driver._BUDGET", (60, 0.1))
    with pytest.warns(bl.ConvergenceWarning, match="inclusion probability has a Monte Carlo error"):
        assert 1 < bl.fit(model, random_seed=0).diagnostics["thin"] < 200


def test_a_chain_that_starts_dense_can_drop_a_column_whose_coefficient_is_still_zero():
    """Else such columns stay in for ever, and hold the chain among large sets."""
    model = bl.LinearModel(*regression(100, 600), prior=bl.Prior.sparse((1, 1)))
    posterior = short_fit(model, tune=0, draws=5).inference.posterior
    assert posterior.sizes[1, 0] > 64
    assert posterior.values.all()
