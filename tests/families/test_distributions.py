"""Each family's formulas against SciPy's distributions, and the kernels' arithmetic against NumPy's."""

import numba
import numpy as np
import pytest
from scipy import integrate, special, stats

from bayeslasso.families import FAMILIES
from bayeslasso.linalg import elementary, roots
from bayeslasso.linalg.dense import compress
from bayeslasso.linalg.squares import Squares
from tests.support import Z

ETA, SIZE = np.array([-4.0, -0.3, 0.0, 1.2, 10.8]), np.array([1.0, 2, 1, 7, 30])
VALUES = {"phi": 2.5, "nu": 4.5, "dispersion": 0.4}
LAWS = {
    "student": lambda eta: stats.t(4.5, eta, (2.5 * SIZE) ** -0.5),
    "binomial": lambda eta: stats.binom(SIZE.astype(int), special.expit(eta)),
    "poisson": lambda eta: stats.poisson(np.exp(eta)),
    "negative_binomial": lambda eta: stats.nbinom(2.5, 2.5 / (2.5 + np.exp(eta))),
    "gamma": lambda eta: stats.gamma(2.5, scale=0.4 * np.exp(eta)),
}
each_family = pytest.mark.parametrize("name", LAWS)


def log_density(law, y):
    return law.logpmf(y) if hasattr(law.dist, "pmf") else law.logpdf(y)


@each_family
def test_the_formulas_are_the_distributions(name):
    family, law = FAMILIES[name], LAWS[name](ETA)
    y = law.ppf([0.2, 0.9, 0.5, 0.05, 0.7])
    np.testing.assert_allclose(family.log_likelihood(y, ETA, VALUES, SIZE), log_density(law, y), atol=1e-9)
    for points in (y, y - 1):
        np.testing.assert_allclose(family.cdf(points, ETA, VALUES, SIZE), law.cdf(points), atol=1e-10)
    np.testing.assert_allclose([family.mean(ETA, SIZE), family.variance(ETA, VALUES, SIZE)], law.stats(), rtol=1e-9)
    up, down = LAWS[name](ETA + 1e-4), LAWS[name](ETA - 1e-4)
    slope = (log_density(up, y) - log_density(down, y)) / 2e-4
    np.testing.assert_allclose(family.score(y, SIZE, ETA, *family.scalars(VALUES)), slope, rtol=1e-5, atol=1e-6)
    np.testing.assert_allclose(family.mean_slope(ETA, SIZE), (up.mean() - down.mean()) / 2e-4, rtol=1e-5)


@each_family
def test_simulation_has_that_distribution_and_the_weights_average_to_the_information(name):
    family, law, count = FAMILIES[name], LAWS[name](ETA), 40_000
    y = family.simulate(np.tile(ETA, (count, 1)), VALUES, SIZE, np.random.default_rng(0))
    for points in law.ppf([[0.1], [0.5], [0.9]]):
        chance = law.cdf(points)
        assert (np.abs((y <= points).mean(axis=0) - chance) <= Z * np.sqrt(chance * (1 - chance) / count)).all()
    arguments = y[:, :4], SIZE[:4] if family.sized_by else 1, ETA[:4], *family.scalars(VALUES)
    gap = family.weight(*arguments) - family.score(*arguments) ** 2
    assert (np.abs(gap.mean(axis=0)) <= Z * stats.sem(gap) + 1e-12).all()


@pytest.mark.parametrize("name", ["binomial", "poisson", "negative_binomial"])
@pytest.mark.parametrize("level", [0.025, 0.5, 0.975])
def test_a_predictive_quantile_is_the_least_count_that_reaches_its_level(name, level):
    eta = ETA + 0.3 * np.random.default_rng(0).standard_normal((200, 1))
    values = dict.fromkeys(FAMILIES[name].parameters, np.full((200, 1), 0.4))
    (found,) = FAMILIES[name].interval((level,), values)(eta, SIZE)
    assert (LAWS[name](eta).cdf(found).mean(axis=0) >= level).all()
    assert (LAWS[name](eta).cdf(found - 1).mean(axis=0) < level).all()


@pytest.mark.parametrize("name", ["student", "negative_binomial"])
def test_a_shape_is_drawn_from_its_stated_prior(name):
    family, rng = FAMILIES[name], np.random.default_rng(0)
    grid = np.linspace(-40, 8, 20_000)
    cumulative = integrate.cumulative_trapezoid(np.exp(family.log_prior(np.exp(grid))), grid, initial=0)
    logs = np.log([family.draw_shape(rng) - family.least_shape for _ in range(3000)])
    assert cumulative[-1] == pytest.approx(1, abs=1e-5)
    assert stats.kstest(np.interp(logs, grid, cumulative), "uniform").pvalue > 1e-6


def test_the_vectorisable_functions_have_thirteen_digits():
    exp, log = numba.vectorize(elementary.exp), numba.vectorize(elementary.log)
    x = np.concatenate([np.linspace(-700, 700, 10_001), np.linspace(-1, 1, 1001)])
    np.testing.assert_allclose(exp(x), np.exp(x), rtol=2e-13)
    np.testing.assert_allclose(log(np.exp(x)), np.log(np.exp(x)), rtol=1e-14, atol=1e-15)


@numba.njit
def _through_root(w, root, forward, transposed, inverse):
    log_det = roots.factorise(root, w)
    for j in range(len(w)):
        roots.colour(root, forward[j])
        roots.colour_transposed(root, transposed[j])
        roots.whiten(root, inverse[j])
    return log_det


@pytest.mark.parametrize(("form", "rows"), [("gram", 12), ("qr", 12), ("few rows", 5), ("few rows", 8)])
def test_a_root_squares_to_the_ridges_covariance(form, rows):
    rng = np.random.default_rng(0)
    both, w = rng.standard_normal((rows, 11)), rng.exponential(size=10)
    X, squares = both[:, :-1], Squares(np.asfortranarray(compress(both)), 0.0)
    S, transposed, inverse = (images := np.tile(np.eye(10), (3, 1, 1))).transpose(0, 2, 1)
    log_det = _through_root(w, roots.roots_of(squares, by_qr=form == "qr", few_rows=form == "few rows")(), *images)
    np.testing.assert_allclose(S @ S.T, np.linalg.inv(X.T @ X + np.diag(w)), atol=1e-10)
    np.testing.assert_allclose([transposed, inverse], [S.T, np.linalg.inv(S)], atol=1e-10)
    assert log_det == pytest.approx(np.linalg.slogdet(S)[1])
