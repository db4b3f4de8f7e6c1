import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.backends.gibbs import driver
from studies.benchmarks.workloads import CURVES
from tests.support import FIXTURES, Z, allowing, az, points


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
    np.testing.assert_allclose(curve.predict(x), refit.predict(x), atol=1e-8)  # a band's end can be near 0


@pytest.mark.parametrize("name", ["bump", "doppler", "plateau"])
@pytest.mark.slow
def test_the_search_beats_the_papers_method_and_its_bands_cover(name):
    gains, covered = [], []
    for seed in range(12):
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


def test_a_jump_is_a_jump():
    x = np.arange(120.0)
    curve = bl.select_knots(x, 3 * (x > 70.5) + 0.2 * np.random.default_rng(0).standard_normal(120))
    before, after = curve.predict([70, 71], kind="mean")["mean"]
    assert abs(after - before - 3) < Z * 0.1


@allowing("Estimated shape parameter of Pareto")
def test_one_posterior_is_behind_the_curve_its_export_and_the_formula():
    x, y = points("bump")
    curve = bl.select_knots(x, y, random_seed=3)
    assert curve.converged
    assert curve.diagnostics == curve.posterior.diagnostics
    band = curve.predict(x, kind="mean")
    same = bl.fit(bl.AdditiveModel("y ~ s(x)", pd.DataFrame({"x": x, "y": y})), random_seed=3)
    for other in (curve.posterior.predict(x, kind="mean"), same.predict(kind="mean")):
        np.testing.assert_allclose(other, band, atol=1e-10)
    data = curve.to_arviz(log_likelihood=True, posterior_predictive=True)
    draws = data.posterior_predictive["y"].stack(sample=("chain", "draw"))
    assert (
        np.abs(draws.mean("sample") - band["mean"].to_numpy()) < Z * draws.std("sample") / draws.shape[1] ** 0.5
    ).all()
    assert 1 < az.loo(data).p_loo < 20 if az.__version__.startswith("0.") else 1 < az.loo(data).p < 20
    assert curve.to_arviz(draws=100).posterior["phi"].shape == (4, 25)


def test_seeds_agree_on_a_seasonal_series():
    months = np.arange(96)
    y = np.exp(months / 60) * (
        3 + np.sin(2 * np.pi * months / 12) + 0.25 * np.random.default_rng(0).standard_normal(96)
    )
    bands = [bl.select_knots(months, y, random_seed=seed).predict(kind="mean", return_sd=True) for seed in (1, 2)]
    assert (np.abs(bands[0]["mean"] - bands[1]["mean"]) / bands[0]["sd"]).max() < Z * 0.1 * 2**0.5


def test_a_curve_that_has_not_converged_says_so(monkeypatch):
    monkeypatch.setattr("bayeslasso.posterior.convergence.RHAT_LIMIT", 0.9)
    monkeypatch.setattr(driver, "_BUDGET", (0, 0))
    with pytest.warns(bl.ConvergenceWarning, match="R-hat"):
        curve = bl.select_knots(*points())
    assert not curve.converged
    assert "NOT CONVERGED" in repr(curve)
    assert "Raise draws" not in repr(curve)
    assert "fit(curve.posterior.model)" in curve.diagnostics["warnings"][0]
    with pytest.warns(bl.ConvergenceWarning, match="Raise draws"):
        assert len(bl.fit(curve.posterior.model, draws=50, random_seed=0).predict(points()[0])) == len(points()[0])


def test_other_curves_say_what_is_behind_them():
    paper = bl.select_knots(*points(), method="paper")
    assert (paper.posterior, paper.converged) == (paper.fit, True)
    old = bl.load(FIXTURES / "format-1" / "search.nc")
    assert not old.converged
    with pytest.raises(bl.InputError, match="Run select_knots again"):
        old.posterior.summary()
