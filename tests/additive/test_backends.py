"""VB and PyMC on the default additive model, against Gibbs and against slow references; and their comparison."""

import json

import numpy as np
import pytest
from scipy import special, stats

import bayeslasso as bl
from bayeslasso.backends.pymc import switches
from bayeslasso.backends.vb.peaks import Landscape
from tests.additive.test_posterior import PROPER, small, table
from tests.families.cases import respond
from tests.support import Z, assert_moments, moments, points, python, seeded_fit, short_runs

FORMULA = "y ~ s(a) + s(b) + c + g"


def test_the_elbo_only_rises_and_is_below_the_evidence():
    model = bl.AdditiveModel("y ~ s(a, knots=1) + c + g", table(14), prior=bl.Prior.sparse(**PROPER))
    problem, rng, fit = model.problem, np.random.default_rng(0), seeded_fit(model)
    X, y, a = problem.X, problem.y, problem.a0 + problem.n / 2
    covariances = np.eye(len(y)) + np.array([X * problem.prior.draw(rng)[0] @ X.T for _ in range(4000)])
    rates = problem.b0 + np.linalg.solve(covariances, y) @ y / 2
    logs = special.gammaln(a) - a * np.log(rates) - np.linalg.slogdet(covariances)[1] / 2
    logs += problem.log_constant - sum(block.slab.log_constant for block in problem.prior)
    weights = np.exp(logs - logs.max())
    gap = logs.max() + np.log(weights.mean()) - fit.elbo
    assert -Z * stats.sem(weights) / weights.mean() < gap < np.log(fit.model.problem.p) + 3  # one set of many
    assert (np.diff(fit.elbo_trace) >= 0).all()


@pytest.mark.parametrize("label", ["linear", "a: slow", "g"])
def test_a_slabs_bound_is_just_below_its_evidence(label):
    """One coefficient, seen with a standard error of a tenth of its prior sd."""
    block, rng = next(own for own in small().prior if own.label == label), np.random.default_rng(0)
    slab, unit = block.slab, block.slab.usual_variance
    density = stats.norm.pdf(
        unit**0.5, 0, np.sqrt(unit / 100 + np.array([slab.draw(1, rng)[0][0] for _ in range(20_000)]))
    )
    tau = unit * np.geomspace(0.01, 100, 400)
    bound = stats.norm.logpdf(unit**0.5, 0, np.sqrt(unit / 100 + tau)) + slab.bound(1, tau, np.log(tau))
    assert -Z * stats.sem(density) / density.mean() < np.log(density.mean()) - bound.max() - slab.log_constant < 0.5
    assert slab.bound(0, 0.0, 0.0) + slab.log_constant == pytest.approx(0)


def test_each_places_gains_are_the_changes_in_the_elbo():
    problem, rng = (
        bl.AdditiveModel(FORMULA, table(60), prior=bl.Prior.sparse(**PROPER)).problem,
        np.random.default_rng(0),
    )
    land = Landscape(problem)
    for _ in range(6):
        tau = problem.prior.draw(rng)[0]
        peak = land.at(np.flatnonzero(tau), tau[tau > 0])
        for place in land.places(peak):
            emptied, k = tau.copy(), rng.integers(len(place.gains))
            emptied[place.holds] = 0
            filled = emptied.copy()
            filled[place.columns[k]] = place.tau[k]
            before, after = (land.at(np.flatnonzero(own), own[own > 0]).elbo for own in (emptied, filled))
            assert after - before == pytest.approx(place.gains[k], abs=1e-4)


def test_vb_is_near_gibbs():
    gaps, widths = [], []
    for seed in range(5):
        model = bl.AdditiveModel(FORMULA, table(300, seed))
        vb, exact = (seeded_fit(model, name).predict(kind="mean", return_sd=True) for name in ("vb", "gibbs"))
        gaps.append(np.mean(((vb["mean"] - exact["mean"]) / exact["sd"]) ** 2) ** 0.5)
        widths.append(np.median(vb["sd"] / exact["sd"]))
    assert np.median(gaps) < 0.5
    assert 0.75 < np.median(widths) < 1.15


def test_a_vb_fit_serves_as_any_other():
    frame = table(200)
    fit = seeded_fit(bl.AdditiveModel(FORMULA, frame))
    assert list(fit.terms.idxmax(axis=1)) == ["curved", "absent", "linear", "absent"]
    rescaled = seeded_fit(bl.AdditiveModel(FORMULA, frame.assign(a=1e4 * frame["a"] + 7, y=-frame["y"] / 1e6)))
    np.testing.assert_allclose(-1e6 * rescaled.predict()["mean"], fit.predict()["mean"], atol=0.02)
    assert fit.to_arviz(draws=40, log_likelihood=True).log_likelihood["y"].shape == (1, 40, 200)
    assert (fit.checks, fit.refit().backend, len(fit.plot().ravel())) == ([], "vb", 4)
    assert fit.plot_elbo().get_ylabel()
    with pytest.warns(bl.ConvergenceWarning, match="Raise max_iter"):
        assert not seeded_fit(fit.model, max_iter=1).converged


@pytest.mark.parametrize("command", [("spline", "--x", "a", "--y", "y"), ("additive", FORMULA)])
def test_vb_runs_from_the_command_line_with_its_caution(command, tmp_path):
    table(100).to_csv(file := tmp_path / "data.csv", index=False)
    found = json.loads(python("-m", "bayeslasso", command[0], file, *command[1:], "--backend", "vb", "--json").stdout)
    assert "elbo" in found["diagnostics"]
    assert "--backend gibbs" in found["caution"]


def test_vb_can_be_calibrated():
    model = bl.AdditiveModel("y ~ s(a, knots=0) + c", table(20), prior=bl.Prior.sparse(**PROPER))
    ranks = bl.calibrate(model, "vb", replicates=60, random_seed=0)
    assert abs(ranks["phi"].mean() - 0.5) < Z * (12 * 60) ** -0.5


def test_what_cannot_be_fitted_is_refused():
    frame = table(40)
    with pytest.raises(bl.InputError, match="does not fit the additive sparse prior with the binomial"):
        bl.fit(bl.AdditiveModel(FORMULA, frame.assign(y=frame["y"] > 0.5), family="binomial"), "vb")
    with pytest.raises(bl.InputError, match="cannot move the switches"):
        bl.fit(bl.AdditiveModel(FORMULA, frame), "pymc", sampler="nutpie")
    with pytest.raises(bl.InputError, match='Under method="paper", backend'):
        bl.select_knots(*points(), method="paper", backend="gibbs")


@pytest.mark.parametrize("inclusion", [None, 0.3, (2, 5)])
def test_pymc_states_the_same_prior_on_sets(inclusion):
    prior = bl.AdditiveModel(FORMULA, table(30), prior=bl.Prior.sparse(inclusion)).problem.prior
    given, rng, gaps = switches.numbers(prior), np.random.default_rng(0), []
    for _ in range(50):
        on = prior.sets.draw(rng)
        sizes = (on @ given["switch"] > 0) @ given["owner"]
        stated = given["logs"][(given["first"] + sizes).astype(int)].sum() + given["entry"] @ (
            sizes @ given["group"] > 0
        )
        gaps.append(stated - prior.sets.log_probability(np.bincount(prior.sets.block, on).astype(int)))
    assert np.ptp(gaps) < 1e-8


@pytest.mark.slow
@short_runs  # the tolerances allow for its Monte Carlo error
@pytest.mark.parametrize("family", ["gaussian", "poisson"])
def test_gibbs_and_pymc_agree_on_the_curves_and_the_terms(family):
    frame = table(40)
    frame["y"] = respond(family, 0.6 * frame["y"].to_numpy(), np.random.default_rng(0))
    formula = "y ~ s(a, knots=1, degree=1) + s(b, knots=0) + c + g"
    assert_pymc_agrees(bl.AdditiveModel(formula, frame, family=family))


def assert_pymc_agrees(model):
    rows, found = model.spec.rows(model.spec.data.observations.X[:8]), []
    for fit in (seeded_fit(model, "gibbs", draws=5000), seeded_fit(model, "pymc", draws=1500, tune=400, chains=2)):
        view = fit.inference.view
        there = [view.included(columns).sum(axis=1) > 0 for _, columns in model.spec.design.parts.values()]
        found.append(np.dstack([view.times(rows), np.column_stack(there).reshape(*view.draws.phi.shape, -1)]))
    mean, sd, mean_error, sd_error = moments(found[0])
    assert_moments(found[1], mean, sd, mean_error, sd_error)


def test_a_comparison_rests_on_the_curves_and_says_that_pymc_is_left_out(tmp_path):
    found = bl.compare(bl.AdditiveModel(FORMULA, table(200)), random_seed=0)
    assert list(found.fits) == ["vb", "gibbs"]
    assert "PyMC was left out" in found.verdict
    assert "a: " not in found.verdict
    errors = found.parameters.xs("vb", level="backend")["mean_error"].abs()
    on_curve = errors[errors.index.str.startswith("a at ")]
    assert len(on_curve) == 11
    assert found.table.loc["vb", "mean_error"] == max(*on_curve, errors["c"])
    found.report(tmp_path / "report.html")
    assert "a at 0." in (tmp_path / "report.html").read_text("utf-8")


def test_a_curve_is_compared_by_its_posteriors_model():
    curve = bl.select_knots(*points("bump"), backend="vb")
    found = bl.compare(curve, random_seed=0)
    assert (found.model, found.reference) == (curve.posterior.model, "gibbs")
    assert found.table["error"].isna().all()
