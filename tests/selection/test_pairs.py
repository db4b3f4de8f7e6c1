"""Correlated columns whose effects cancel, so that neither shows alone."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, special

import bayeslasso as bl
from bayeslasso.linalg.pairs import Neighbours


def hidden(p=1000, rho=0.99, others=0, n=500):
    """Return columns of which the first and the middle one have a t of about 11 together, and the mean."""
    X = np.random.default_rng(0).standard_normal((n, p))
    X[:, p // 2] = rho * X[:, 0] + (1 - rho**2) ** 0.5 * X[:, p // 2]
    difference = X[:, 0] - np.sign(rho) * X[:, p // 2]
    return X, 0.5 * difference / difference.std() + 0.4 * X[:, 1 : 1 + others].sum(axis=1)


def assert_found(fit):
    assert fit.converged
    assert fit.inclusion.iloc[[0, len(fit.inclusion) // 2]].min() > 0.95


NOISE = np.random.default_rng(1).standard_normal(500)


@pytest.mark.parametrize("backend", ["gibbs", "vb"])
@pytest.mark.parametrize(("p", "rho", "others"), [(1000, 0.99, 0), (1000, -0.99, 4), (100, 0.999, 3)])
def test_both_are_found(p, rho, others, backend):
    X, mean = hidden(p, rho, others)
    assert_found(bl.fit(bl.LinearModel(X, mean + NOISE, prior="sparse"), backend, random_seed=0))


def test_both_are_found_in_a_sparse_matrix_and_under_another_family():
    X, mean = hidden(300, others=2)
    X[:, 3:150] *= X[:, 3:150] > 1
    y = special.ndtr(NOISE) < special.expit(3 * mean)
    assert_found(bl.fit(bl.LinearModel(sparse.csr_array(X), y, prior="sparse", family="binomial"), random_seed=0))


def test_both_are_found_in_a_formula():
    X, mean = hidden(300)
    frame = pd.DataFrame(X).add_prefix("x").assign(y=mean + NOISE)
    assert_found(bl.fit(bl.AdditiveModel("y ~ .", frame), random_seed=0))


def test_the_effects_are_those_of_least_squares_and_idle_twins_are_left():
    X, mean = hidden(5000)
    X[:, 1], y = X[:, 2], mean + NOISE
    found = Neighbours(X, np.ones(5000, dtype=bool)).cancelling(X, y @ X, np.square(X).sum(axis=0), 1.0)
    assert found.columns.tolist() == [[0, 2500]]
    np.testing.assert_allclose(found.effects[0], np.linalg.lstsq(X[:, [0, 2500]], y)[0])
