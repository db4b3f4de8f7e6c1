"""Geweke's (2004) test: if a sweep and a fresh y take turns, a correct sampler leaves the prior as it is."""

import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from bayeslasso.backends.gibbs.driver import constants_for
from bayeslasso.backends.gibbs.scans import Chain, plan
from bayeslasso.backends.gibbs.steps import PHI, S
from bayeslasso.comparison.calibration import draw_from_prior, with_new_response
from tests.support import SCANS, Z, moments, regression

PRIOR = bl.Prior(a0=3, b0=3, g0=3, h0=0.5, polynomial=(0, 0.3))
MODELS = {
    "regression": lambda: bl.LinearModel(*regression(6, 3), prior=PRIOR),
    "spline": lambda: bl.SplineModel(np.linspace(0, 1, 7), np.cos(np.arange(7)), degree=1, knots=2, prior=PRIOR),
}


def geweke_scores(problem, scan, steps=4000, **wrong):
    """Return z-scores for the first two moments of quantities that are standard normal under the prior."""
    rng, p = np.random.default_rng(0), problem.p
    constants = constants_for(problem, 0, 1)._replace(**wrong)
    beta, tau, phi, parameters = draw_from_prior(problem, rng)
    state = (
        beta,
        np.append(1 / tau, np.full(problem.size - p, 1 / (problem.normal_variance * phi))),
        phi,
        (2 * parameters["lam"]) ** 0.5,
    )
    out, rows = (np.empty((2, problem.size)), np.empty(2), np.empty(2)), []
    for _ in range(steps):
        data = with_new_response(problem, state[0], state[2], rng)
        chain = Chain(data, plan(data, scan), constants, state, rng, out)
        chain.advance(2)  # two sweeps, since some moves are made only on the second
        state = beta, w, phi, s = chain.beta, chain.w, chain.scalars[PHI], chain.scalars[S]
        squares = phi * np.square(data.y - data.X @ beta).sum()
        rows.append([phi, s * s / 2, squares, *(s * s / 2 / w[:p]), *(beta * np.sqrt(phi * w))])
    rows = np.array(rows)
    levels = [
        stats.gamma(problem.a0, scale=1 / problem.b0).cdf(rows[:, :1]),
        stats.gamma(problem.g0, scale=1 / problem.h0).cdf(rows[:, 1:2]),
        stats.chi2(problem.n).cdf(rows[:, 2:3]),
        stats.expon.cdf(rows[:, 3 : 3 + p]),
    ]
    normal = np.hstack([special.ndtri(np.hstack(levels)), rows[:, 3 + p :]])
    mean, _, error, _ = moments(np.hstack([normal, normal**2 - 1])[None])
    return np.abs(mean / error)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("scan", SCANS)
def test_the_scan_leaves_the_joint_distribution_alone(scan, model):
    assert geweke_scores(MODELS[model]().problem, scan).max() < Z


@pytest.mark.parametrize("scan", SCANS)
@pytest.mark.parametrize("wrong", [{"n": 7.0}, {"g0": 4.0}], ids=["phi's shape", "lam's shape"])
def test_it_fails_when_a_conditional_has_its_shape_off_by_one(scan, wrong):
    assert geweke_scores(MODELS["regression"]().problem, scan, steps=2500, **wrong).max() > Z
