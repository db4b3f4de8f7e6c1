"""The dictionary against SciPy, and the additive priors and their posteriors."""

import numpy as np
import pandas as pd
import pytest
from scipy import interpolate, special, stats

import bayeslasso as bl
from bayeslasso.data.axis import Axis
from bayeslasso.posterior.importance import log_weights
from bayeslasso.terms.dictionary import Dictionary
from tests.support import Z, assert_moments, moments, seeded_fit, stacked

PROPER = {"a0": 3, "b0": 3, "g0": 3, "h0": 2}


def table(n, seed=0):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.random((n, 3)), columns=list("abc")).assign(g=np.resize(list("uvw"), n))
    return frame.assign(y=np.sin(5 * frame["a"]) + frame["c"] + 0.3 * rng.standard_normal(n))


@pytest.mark.parametrize("degree", [None, 1, 2, 3])
def test_the_columns_are_scipys_b_splines(degree):
    x = np.sort(np.random.default_rng(0).lognormal(size=50))
    term = Dictionary.on(Axis("x", x[0], x[-1]), x, 50, degree, 9)
    x = (x[1:] + 2 * x[:-1]) / 3
    rows, slopes = term.rows(x[:, None]), term.slopes(x[:, None])
    for j, (knots, d) in enumerate(zip(term.knots, term.degrees, strict=True)):
        spline = interpolate.BSpline.basis_element(np.minimum(knots[: d + 2], 1e15), extrapolate=False)
        unit = 1 if j else term.axis.span
        np.testing.assert_allclose(rows[:, j], unit * np.nan_to_num(spline(x)), atol=1e-10)
        np.testing.assert_allclose(slopes[:, j], unit * np.nan_to_num(spline(x, 1)), atol=1e-8)
    assert set(term.degrees) == ({0, 1, 2, 3} if degree is None else {*range(1, degree + 1)})


def test_summed_rows_have_the_products_of_the_rows_themselves():
    frame = table(400).assign(c=lambda own: own["c"] + 1e7, y=lambda own: own["y"] - 1e7, w=np.arange(400) % 4)
    spec = bl.AdditiveModel(
        "y ~ s(a, knots=8) + s(b, knots=5) + c + g", frame, weights="w", precision=1 + frame["b"]
    ).spec
    held, found = spec.data.observations, spec.data.reduction
    assert len(found.factor) < 350  # so they were summed
    rows, mass = np.column_stack([spec.rows(held.X)[:, :-1], held.y]), held.counts * held.relative_precision
    np.testing.assert_allclose(found.mean, np.average(rows, axis=0, weights=mass), atol=1e-9)
    scatter = np.cov(rows.T, aweights=mass, ddof=0) * mass.sum()
    np.testing.assert_allclose(found.factor.T @ found.factor, scatter, atol=1e-4)  # 400 rows, each rounded at 1e7


def small(**options):
    formula = "y ~ s(a, knots=1, degree=1) + s(b, knots=1, degree=1) + c + g"
    return bl.AdditiveModel(formula, table(9), prior=bl.Prior.sparse(**PROPER), **options).problem


def test_the_sets_have_a_total_probability_of_one_and_are_drawn_by_it():
    sets, rng = small().prior.sets, np.random.default_rng(0)
    counts = np.bincount(sets.block)
    sizes = np.array(list(np.ndindex(*np.where(sets.whole, 2, counts + 1)))) * np.where(sets.whole, counts, 1)
    chances = np.exp(sets.log_probability(sizes)) * special.comb(counts, sizes).prod(axis=1)
    assert chances.sum() == pytest.approx(1)
    assert chances[sizes[:, sets.group == 1].any(axis=1)].sum() == pytest.approx(1 / (1 + 2**0.5))
    drawn = np.array([np.bincount(sets.block, sets.draw(rng)) for _ in range(2000)])
    assert (np.abs(drawn.mean(axis=0) - chances @ sizes) < Z * stats.sem(drawn)).all()


@pytest.mark.parametrize("smooths", [1, 3])
def test_the_number_of_splines_has_the_prior_that_the_manual_states(smooths):
    problem = bl.AdditiveModel("y ~ s(a, knots=12)" + " + s(b) + s(c)" * (smooths > 1), table(20)).problem
    chances = {"a: trends": 0.6, "a: kinks": 0.1 / smooths, "a: broad": 0.2 / smooths, "a: jumps": 0.1 / smooths}
    for block in (own for own in problem.prior if own.label in chances):
        k, used = np.arange(1, len(block.columns) + 1), chances.pop(block.label)
        weights = (
            (0.85 if block.label == "a: trends" else 0.85 / smooths**0.6) ** k / k * np.exp(-((k / (20 / 4)) ** 4))
        )
        found = np.exp(block.table()) * special.comb(len(k), np.append(0, k))
        np.testing.assert_allclose(found, np.append(1 - used, used * weights / weights.sum()), rtol=1e-9, atol=1e-200)
    assert not chances


def test_a_curves_posterior_is_calibrated():
    model = bl.AdditiveModel("y ~ s(a, knots=8)", table(30), prior=bl.Prior.sparse(**PROPER))
    ranks = bl.calibrate(model, replicates=150, random_seed=0, chains=1, tune=100, draws=199, thin=3)
    assert ranks.apply(lambda column: stats.kstest(column, "uniform").pvalue).min() > 1e-5 / ranks.shape[1]


def lasso(n=60):
    return bl.AdditiveModel("y ~ s(a, knots=3) + s(b, knots=2, degree=1) + c", table(n), prior=bl.Prior(g0=3))


def test_under_the_lasso_one_smooth_is_the_papers_spline():
    frame = table(80)
    one, other = bl.AdditiveModel("y ~ s(a)", frame, prior=bl.Prior()), bl.SplineModel(frame["a"], frame["y"])
    np.testing.assert_allclose(bl.fit(one).predict(), bl.fit(other).predict(), rtol=1e-4)


@pytest.mark.slow
def test_gibbs_and_pymc_agree_on_a_lam_for_each_smooth():
    gibbs, nuts = (
        seeded_fit(lasso(), "gibbs", draws=4000),
        seeded_fit(lasso(), "pymc", sampler="nutpie", draws=600, tune=400),
    )
    assert list(gibbs.summary().index[-3:]) == ["lam[a]", "lam[b]", "lam[linear]"]
    mean, sd, mean_error, sd_error = moments(stacked(gibbs, "beta", "phi", "lam"))
    assert_moments(stacked(nuts, "beta", "phi", "lam"), mean, sd, mean_error, sd_error)


@pytest.mark.slow
def test_the_elbo_with_blocks_is_a_bound_that_only_rises():
    fit = bl.fit(lasso())
    assert (fit.backend, fit.converged) == ("vb", True)
    assert np.diff(fit.elbo_trace).min() > -1e-9
    weights = log_weights(fit.inference.view, 20_000, np.random.default_rng(0))  # τ is summed out here, which gains
    assert 0 < weights.mean() - fit.elbo + Z * stats.sem(weights) < 0.5 * fit.model.problem.p
    comparison = bl.compare(lasso(), ["vb", "gibbs"], random_seed=0, draws=2000)
    assert comparison.table["error"].isna().all()
    assert comparison.table.loc["vb", "mean_error"] < 1
