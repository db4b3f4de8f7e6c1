"""Geweke's (2004) test: if a sweep and a fresh y take turns, a correct sampler leaves the prior as it is."""

import math

import numba
import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from bayeslasso.backends.gibbs import steps
from bayeslasso.backends.gibbs.chain import Chain, state_at
from bayeslasso.backends.gibbs.driver import constants_for
from bayeslasso.backends.gibbs.scans import plan
from bayeslasso.comparison.calibration import draw_from_prior, with_new_response
from tests.support import SCANS, Z, moments, regression

LASSO = bl.Prior(a0=3, b0=3, g0=3, h0=0.5, polynomial=(0, 0.3))
HORSESHOE = bl.Prior(a0=3, b0=3, name="horseshoe", settings=(("scale", 0.2),), polynomial=(0, 0.3))
# Each prior with the distributions of its s and of a local η = s²τ, and the steps after which to start afresh. The
# horseshoe's tails are so heavy that y can pin a coefficient for longer than any run.
PRIORS = {
    "lasso": (LASSO, lambda s: stats.gamma(3, scale=2).cdf(s * s / 2), stats.expon(scale=2).cdf, 10**9),
    "horseshoe": (HORSESHOE, lambda s: stats.halfcauchy.cdf(0.2 * s), stats.betaprime(0.5, 0.5).cdf, 8),
}
MODELS = {
    "regression": lambda prior: bl.LinearModel(*regression(6, 3), prior=prior),
    "spline": lambda prior: bl.SplineModel(np.linspace(0, 1, 7), np.cos(np.arange(7)), degree=1, knots=2, prior=prior),
    "wide": lambda prior: bl.LinearModel(*regression(6, 20), prior=prior),
}


def prior_state(problem, rng):
    beta, tau, phi, parameters = draw_from_prior(problem, rng)
    w = np.append(1 / tau, np.full(problem.size - problem.p, 1 / (problem.normal_variance * phi)))
    s = (2 * parameters["lam"]) ** 0.5 if "lam" in parameters else 1 / parameters["global_scale"]
    return state_at(problem, beta, w, phi, s, rng)


def scores(normal):
    """Return z-scores for the first two moments of columns that should be standard normal."""
    mean, _, error, _ = moments(np.hstack([normal, normal**2 - 1])[None])
    return np.abs(mean / error)


def geweke_scores(prior, model, scan, steps=4000, wrong=lambda constants: constants):
    prior, global_cdf, local_cdf, restart = PRIORS[prior]
    problem, rng, rows = MODELS[model](prior).problem, np.random.default_rng(0), []
    p, constants = problem.p, wrong(constants_for(problem, 0, 10))
    for step in range(steps):
        if step % restart == 0:
            state = beta, w, now, _ = prior_state(problem, rng)
        data, now.sweeps = with_new_response(problem, beta, now.phi, rng), 0
        chain = Chain(data, plan(data, scan), constants, state, rng, UNUSED)
        chain.advance(2)  # two sweeps, since some moves are made only on the second
        squares = now.phi * np.square(data.y - data.X @ beta).sum()
        rows.append([now.phi, now.s, squares, *(now.s**2 / w[:p]), *(beta * np.sqrt(now.phi * w))])
    rows = np.array(rows)
    levels = [
        stats.gamma(problem.a0, scale=1 / problem.b0).cdf(rows[:, :1]),
        global_cdf(rows[:, 1:2]),
        stats.chi2(problem.n).cdf(rows[:, 2:3]),
        local_cdf(rows[:, 3 : 3 + p]),
    ]
    return scores(np.hstack([special.ndtri(np.hstack(levels)), rows[:, 3 + p :]]))


def with_prior(**wrong):
    return lambda constants: constants._replace(prior=constants.prior._replace(**wrong))


UNUSED = steps.Trace(np.empty((0, 0)), np.empty(0), np.empty(0))
CASES = [(prior, scan) for prior in PRIORS for scan in SCANS if (prior, scan) != ("horseshoe", "paper")]


@pytest.mark.parametrize("model", ["regression", "spline"])
@pytest.mark.parametrize(("prior", "scan"), CASES)
def test_the_scan_leaves_the_joint_distribution_alone(prior, scan, model):
    assert geweke_scores(prior, model, scan).max() < Z


def test_so_does_the_dual_scan_when_it_jumps_in_several_blocks():
    assert geweke_scores("horseshoe", "wide", "dual").max() < Z


@pytest.mark.parametrize(("prior", "scan"), CASES)
def test_it_fails_when_phi_has_its_shape_off_by_one(prior, scan):
    assert geweke_scores(prior, "regression", scan, 2500, lambda constants: constants._replace(n=7.0)).max() > Z


@pytest.mark.parametrize(("prior", "scan"), CASES)
def test_it_fails_when_the_global_scale_has_the_wrong_prior(prior, scan):
    wrong = with_prior(g0=4.0) if prior == "lasso" else with_prior(scale=0.4)
    assert geweke_scores(prior, "regression", scan, 2500, wrong).max() > Z


@numba.njit
def rescale_repeatedly(rng, state, X, y, c):
    for _ in range(10):
        cross = square = 0.0
        for i in range(len(y)):
            fitted = 0.0
            for j in range(c.p):
                fitted += X[i, j] * state.beta[j]
            cross, square = cross + fitted * y[i], square + fitted * fitted
        steps.rescale(rng, state, state.now.phi, cross, square, c)


def rescale_scores(prior, wrong=lambda constants: constants):
    """Test the move alone, on independent joint draws. In a sweep, the exact draws around it hide its faults."""
    prior, global_cdf, local_cdf, _ = PRIORS[prior]
    problem, rng, rows = MODELS["regression"](prior).problem, np.random.default_rng(0), []
    X, constants = 0.3 * problem.X, wrong(constants_for(problem, 0, 1))  # a weak signal, so that the move is bold
    for _ in range(4000):
        state = beta, w, now, _ = prior_state(problem, rng)
        rescale_repeatedly(rng, state, X, X @ beta + rng.standard_normal(len(X)) / math.sqrt(now.phi), constants)
        rows.append([now.s, now.s**2 / w[0], beta[0] * math.sqrt(now.phi * w[0])])
    s, eta, normal = np.transpose(rows)
    return scores(np.column_stack([special.ndtri(global_cdf(s)), special.ndtri(local_cdf(eta)), normal]))


@pytest.mark.parametrize("prior", PRIORS)
def test_rescaling_leaves_the_joint_distribution_alone(prior):
    assert rescale_scores(prior).max() < Z


@pytest.mark.parametrize("g0", [2.5, 3.5])
def test_it_fails_when_the_jacobian_of_rescaling_is_off_by_one(g0):
    assert rescale_scores("lasso", with_prior(g0=g0)).max() > 2 * Z  # the ratio has |r|^(−2g₀), and g₀ is 3
