import dataclasses
import itertools

import numba
import numpy as np
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.backends.knots import average, factors, walk
from bayeslasso.backends.knots.degree import search_degree
from bayeslasso.backends.knots.pieces import Dictionary, Moments
from bayeslasso.posterior.band import Band
from studies.benchmarks.workloads import CURVES
from tests.support import Z, assert_moments, points


@pytest.mark.parametrize(
    ("name", "sd", "expected"),
    [
        ("bump", 0.3, (7.4, 7.2, 7.9)),
        ("two_bumps", 0.3, (8.0, 8.4, 7.9)),
        ("two_bumps", 0.3**0.5, (7.5, 7.6, 6.2)),
        ("bump", 0.3**0.5, (5.2, 3.4, 2.3)),
    ],
)
def test_the_papers_rule_keeps_as_many_knots_as_an_independent_implementation(name, sd, expected):
    """The expected values are its means over 20 other replicates, at K = 10, 30 and 50."""
    x, rng = np.linspace(0, 1, CURVES[name].n), np.random.default_rng(0)
    responses = CURVES[name].truth(x) + sd * rng.standard_normal((30, len(x)))
    for K, mean in zip((10, 30, 50), expected, strict=True):
        fits = (bl.fit(bl.SplineModel(x, y, knots=K, prior=bl.Prior.paper())) for y in responses)
        counts = np.array([fit.select(cost_ratio=1 / 3).sum() - 3 for fit in fits])
        assert abs(counts.mean() - mean) < Z * counts.std(ddof=1) * (1 / 30 + 1 / 20) ** 0.5


@pytest.mark.parametrize("rule", ["bf", "ci", "sn"])
def test_algorithm_3_climbs_until_the_refits_elbo_falls(rule):
    x, y = points("doppler")
    curve = bl.select_knots(x, y, method="paper", rule=rule)
    path = curve.path
    assert list(path["K"]) == list(range(10, 10 * len(path) + 1, 10))
    assert list(np.diff(path["elbo"]) < 0) == [False] * (len(path) - 2) + [True]
    full = bl.fit(bl.SplineModel(x, y, knots=path["K"].iloc[-2], prior=bl.Prior.paper()))
    np.testing.assert_array_equal(curve.knots, full.model.knots[full.select(rule, cost_ratio=1 / 3)[3:]])
    refit = bl.fit(bl.SplineModel(x, y, knots=curve.knots, prior=bl.Prior.paper()))
    assert path.loc[path["chosen"], "elbo"].item() == pytest.approx(refit.elbo)
    np.testing.assert_allclose(curve.predict(x), refit.predict(x))


@pytest.mark.parametrize("name", ["bump", "doppler", "plateau"])
def test_the_search_beats_the_papers_method_and_its_bands_cover(name):
    gains, covered = [], []
    for seed in range(20):
        x, y = points(name, seed)
        truth, band = CURVES[name].truth(x), bl.select_knots(x, y).predict(kind="mean")
        paper = bl.select_knots(x, y, method="paper").predict()["mean"]
        gains.append(np.log(np.mean((paper - truth) ** 2) / np.mean((band["mean"] - truth) ** 2)))
        covered.append(((band["lower"] < truth) & (truth < band["upper"])).mean())
    assert np.mean(gains) > 0
    assert abs(np.mean(covered) - 0.95) < 0.03 + Z * stats.sem(covered)


def test_a_line_has_no_knots():
    x, rng = np.linspace(0, 1, 150), np.random.default_rng(0)
    curves = [bl.select_knots(x, 2 * x + rng.standard_normal(150)) for _ in range(20)]
    assert sum(len(curve.knots) > 0 for curve in curves) <= 2
    assert all(curve.fit.converged for curve in curves)
    exact = bl.select_knots(x, 2 * x + 1)
    assert (exact.degree, len(exact.knots)) == (1, 0)
    np.testing.assert_allclose(exact.predict([0.25]), [[1.5] * 3], atol=1e-4)


def test_a_kink_is_found_and_the_result_repeats():
    x = np.linspace(10, 20, 400)
    y = np.abs(x - 13.5) + 0.15 * np.random.default_rng(0).standard_normal(400)
    curve = bl.select_knots(x, y)
    assert curve.degree == 1
    assert 1 <= len(curve.knots) <= 2
    np.testing.assert_allclose(curve.knots, 13.5, atol=0.3)
    assert curve.path["log_evidence"].idxmax() == curve.path["chosen"].idxmax()
    np.testing.assert_allclose(
        -1e6 * bl.select_knots(x, -y / 1e6).predict()["mean"], curve.predict()["mean"], atol=0.03
    )
    np.testing.assert_array_equal(bl.select_knots(x, y).predict(), curve.predict())
    assert bl.select_knots(x, y, degree=3).degree == 3
    assert "degree 1" in repr(curve)


@pytest.mark.parametrize("levels", [2, 3, 5])
def test_few_distinct_values_are_fitted_by_their_means(levels):
    x = np.resize(np.arange(levels), 300).astype(float)
    y = np.sin(2 * x) + 0.1 * np.random.default_rng(0).standard_normal(300)
    curve = bl.select_knots(x, y)
    assert np.abs(curve.predict()["mean"] - np.sin(2 * x)).max() < Z * 0.1 / (300 / levels) ** 0.5
    assert len(curve.knots) + curve.degree < levels


def test_options_of_the_other_method_are_refused():
    with pytest.raises(bl.InputError, match="Only method=\"paper\" takes 'rule'"):
        bl.select_knots(*points(), rule="ci")
    with pytest.raises(bl.InputError, match="y is constant"):
        bl.select_knots(np.arange(20), np.ones(20))


def small_problem(degree, count):
    rng = np.random.default_rng(0)
    u, edges = rng.random(40), np.linspace(0, 1, count + 2)
    y, weights = np.abs(u - 0.5) * 3 + 0.5 * rng.standard_normal(40), rng.integers(1, 3, 40) * 1.0
    columns = np.sqrt(weights)[:, None] * np.column_stack([np.maximum(u[:, None] - edges[1:-1], 0) ** degree, y])
    Q = np.linalg.qr(np.sqrt(weights)[:, None] * u[:, None] ** np.arange(degree + 1))[0]
    columns -= Q @ (Q.T @ columns)
    return Dictionary.of(Moments.of(edges, u, y, weights), degree, edges).gram, columns.T @ columns


@pytest.mark.parametrize("degree", [1, 2, 3])
def test_the_moments_give_the_dense_gram_matrix(degree):
    np.testing.assert_allclose(*small_problem(degree, 7), rtol=1e-7, atol=1e-13)


def dense_log_evidence(gram, knots, taus, g, a):
    """For rows of τ and values of g."""
    G, cross = gram[np.ix_(knots, knots)], gram[knots, -1]
    prior = np.eye(len(knots)) / taus[:, None] + G / g[:, None, None]
    occam = np.linalg.slogdet(prior)[1] - np.linalg.slogdet(prior + G)[1]
    return occam / 2 - a * np.log(gram[-1, -1] - np.linalg.solve(prior + G, cross) @ cross)


@numba.njit
def evidence_after_rotation(active, k, g, a):
    factors.rebuild(active, k, g)
    factors.move_to_end(active, k, k - 3)
    return factors.log_evidence(active, k, a), factors.log_evidence(active, k - 1, a)


def test_the_updated_evidence_is_the_dense_one():
    gram, knots, taus = small_problem(2, 7)[0], np.array([5, 0, 3, 6]), np.array([3.0, 400, 50, 1e4])
    expected = [
        dense_log_evidence(gram, knots[k], taus[None, k], np.array([30.0]), 20.0)[0] for k in ([0, 1, 2, 3], [0, 2, 3])
    ]
    np.testing.assert_allclose(evidence_after_rotation(factors.activate(gram, knots, taus, 6), 4, 30.0, 20.0), expected)


def test_the_walk_visits_each_set_as_often_as_its_posterior_says():
    gram, n, a, h0, count = small_problem(1, 3)[0], 10.0, 8.0, 0.5, 200_000
    rng, sets = np.random.default_rng(0), [list(s) for k in range(4) for s in itertools.combinations(range(3), k)]
    taus = np.expm1(rng.exponential(size=(count, 3))) / rng.gamma(walk.G0, 1 / h0, (count, 1)).clip(1e-200)
    g, ends = n * walk.SIZE / rng.gamma(0.5, size=count), np.sort(rng.integers(0, 3, (count, 2)))
    inside = (ends[:, :1] <= np.arange(3)) & (np.arange(3) <= ends[:, 1:])
    place = walk.BACKGROUND + (1 - walk.BACKGROUND) * inside * 3 / inside.sum(axis=1, keepdims=True)
    place *= taus * gram.diagonal()[:3] < 1e13
    weights = np.array([np.exp(dense_log_evidence(gram, s, taus[:, s], g, a)) * place[:, s].prod(axis=1) for s in sets])
    weights *= [[walk.DECAY ** len(s) / [1, 3, 3, 1][len(s)]] for s in sets]
    expected = weights.sum(axis=1) / weights.sum()
    error = stats.sem(weights - expected[:, None] * weights.sum(axis=0), axis=1) / weights.sum(axis=0).mean()
    visits = walk.Visits(*np.zeros((3, 40_000, 3)), *np.zeros((3, 40_000)))
    walk.walk(rng, factors.activate(gram, np.array([1]), np.ones(1), 3), 1, 1.0, n, a, h0, visits)
    visited = np.array([((visits.tau > 0) == np.isin(range(3), s)).all(axis=1) for s in sets], dtype=float)
    assert_moments(visited.T[None], expected, mean_error=error)


def test_the_band_is_the_mixture_of_the_degrees(monkeypatch):
    """Its variance must be the mean square of the degrees less the square of their mean, so disagreement widens it."""
    outcomes = []

    def tied(*arguments):
        outcomes.append(dataclasses.replace(search_degree(*arguments), dic=0.0))
        return outcomes[-1]

    monkeypatch.setattr(average, "search_degree", tied)
    x, y = points("doppler")
    band = bl.select_knots(x, y).predict(x, kind="mean", return_sd=True)
    edges = np.concatenate([[0], bl.select_knots(x, y).candidates, [1]])
    line = np.polyval(np.polyfit(x, y, 1), x)
    parts = [Band(edges, o.mean, o.covariance, 0.0, 1e12).at(x) for o in outcomes[:3]]
    means, variances = np.array([part.mean for part in parts]), np.array([part.sd**2 for part in parts])
    np.testing.assert_allclose(band["mean"], line + np.std(y - line) * means.mean(axis=0), atol=1e-8)
    expected = np.var(y - line) * ((variances + means**2).mean(axis=0) - means.mean(axis=0) ** 2)
    assert (means.var(axis=0) / variances.mean(axis=0)).max() > 0.2
    np.testing.assert_allclose(band["sd"] ** 2, expected, rtol=0.01)  # the t's variance is df/(df − 2) of its scale's
