"""The joint-distribution test: from a draw of the parameters and y together, an exact sampler leads to another.

So any function of the two has the same mean before and after. The pairs are independent, which gives its error.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.backends.gibbs import family_chain, sparse_chain
from bayeslasso.backends.gibbs.family_state import SCALE
from bayeslasso.comparison.calibration import draw_from_prior, with_new_response, without_flat
from tests.families.cases import FAMILIES, table
from tests.support import Z, ignoring

PROPER = {"a0": 3, "b0": 3, "g0": 3, "h0": 1}
SWEEPS = 12


def linear(family, n, p, prior):
    X, y = table(family, n, p)
    return bl.LinearModel(X, np.append([0, 1], y[2:]), family=family, prior=prior)


def spline(family):
    prior = bl.Prior(**PROPER, polynomial=(0, 0.5))
    return bl.SplineModel(np.arange(8), np.arange(8) % 2, degree=1, knots=2, family=family, prior=prior)


def additive(family, prior):
    frame = pd.DataFrame({"x": np.arange(12.0), "g": np.resize(list("abc"), 12), "y": np.arange(12) % 2})
    return bl.AdditiveModel("y ~ s(x, knots=2) + g", frame, family=family, prior=prior)


MODELS = {
    "lasso": lambda family: linear(family, 8, 3, bl.Prior(**PROPER)),
    "wide": lambda family: linear(family, 5, 9, bl.Prior(**PROPER | {"h0": 0.3})),
    "horseshoe": lambda family: linear(family, 8, 2, bl.Prior.horseshoe(0.2, a0=3, b0=3)),
    "normal polynomial": spline,
    "sparse": lambda family: linear(family, 8, 4, bl.Prior.sparse((2, 2), **PROPER)),
    "large sets": lambda family: linear(family, 8, 4, bl.Prior.sparse((3, 1), **PROPER)),
    "additive": lambda family: additive(family, bl.Prior.sparse(**PROPER)),
    "additive lasso": lambda family: additive(family, bl.Prior(**PROPER | {"h0": 0.3})),
}


def run(chains, sweeps, seconds):
    for chain in chains:
        chain.advance(sweeps)


def moved(model, problem, beta, tau, phi, parameters, rng, spoil):
    """Put a chain at these values, on a surrogate that knows only y, and return its draw after a few sweeps."""
    w, shape = (
        np.divide(1, tau, out=np.zeros(len(tau)), where=tau > 0),
        problem.family.scalars({"phi": 1, **parameters})[1],
    )
    s = np.array([1 / x if name == "global_scale" else (2 * x) ** 0.5 for name, x in parameters.items()])
    s = s[: len(problem.prior.parameters)]
    if problem.prior.exact_zeros or problem.partition:
        chains = sparse_chain.SparseChains(problem, [rng], run)
        rules = chains.rules._replace(most=2) if model == "large sets" else chains.rules
        rules.visit_with(np.resize([1, 0.5], problem.p))
        chains.chains = [sparse_chain.SparseChain(chains.data, chains.rearrange(), rules, w, phi, s, rng)]
        chains.chains[0].state.beta[:] = beta
    else:
        chains = family_chain.Chains(problem, problem.likelihood, [rng], run)
        (state,) = chains.states
        state.w[:] = np.append(w, np.full(problem.size - problem.p, 1 / (problem.normal_variance * phi)))
        state.now.phi, state.now.s = phi, s[0]
    (rows,) = chains.linearised.rows
    rows.here.beta[:] = rows.trial.beta[:] = beta
    rows.now.phi, rows.now.own_shape, rows.now.exact = phi, shape, True
    rows.walks["heading"], rows.walks["step"][SCALE] = rng.choice([-1, 1], len(rows.walks)), 0.8
    chains.linearised.rows = [spoil(rows)]
    drawn = chains.one_round(1, SWEEPS)
    beta = drawn.stacked if isinstance(drawn, bl.Draws) else drawn.stacked.toarray()
    return beta[0], {name: values.item() for name, values in drawn.scalars.items()}


def features(problem, beta, named):
    rows, logs = problem.likelihood, np.log([named[name] for name in problem.parameters])
    fit = rows.family.log_likelihood(rows.y, rows.eta(beta, np.zeros(0)), named, rows.size).sum()
    sizes = np.arcsinh(3 * np.abs(beta))
    return [np.arcsinh(fit), *logs, *logs**2, *np.tanh(beta[:3]), *sizes[:3], (beta != 0).sum(), *logs * sizes.mean()]


def scores(model, family, replicates=600, spoil=lambda rows: rows):
    with ignoring(bl.BayesLassoWarning):
        problem, rng, changes = without_flat(MODELS[model](family).problem), np.random.default_rng(0), []
    for _ in range(replicates):
        beta, _, phi, parameters = truth = draw_from_prior(problem, rng)
        data = with_new_response(problem, beta, phi, rng, parameters)
        after = features(data, *moved(model, data, *truth, rng, spoil))
        changes.append(np.subtract(after, features(data, beta, {"phi": phi, **parameters})))
    changes = np.array(changes)
    assert (changes[:, 0] != 0).mean() > 0.5  # the chain moves
    return np.abs(changes.mean(axis=0) / (stats.sem(changes) + 1e-300))


CASES = [(model, family) for model in ("lasso", "sparse") for family in FAMILIES]
CASES += [("wide", "student"), ("wide", "binomial"), ("horseshoe", "binomial"), ("normal polynomial", "student")]
CASES += [("large sets", "student"), ("large sets", "poisson"), ("additive", "binomial"), ("additive lasso", "poisson")]


@pytest.mark.parametrize(("model", "family"), CASES)
def test_the_sampler_leaves_the_joint_distribution_alone(model, family):
    assert scores(model, family).max() < Z


@pytest.mark.parametrize("model", ["lasso", "sparse"])
@pytest.mark.parametrize(
    ("family", "spoil"),
    [
        ("binomial", lambda rows: rows._replace(seen=rows.seen._replace(counts=2 * rows.seen.counts))),
        ("student", lambda rows: rows._replace(a0=rows.a0 + 1.5)),
    ],
    ids=["each row twice", "the wrong prior on phi"],
)
def test_it_fails_when_the_sampler_is_wrong(model, family, spoil):
    assert scores(model, family, spoil=spoil).max() > Z
