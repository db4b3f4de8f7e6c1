"""Data, dense references and Monte Carlo checks that the tests share."""

import json
import os
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayeslasso as bl
from bayeslasso.lazy import import_heavy
from studies.benchmarks.workloads import CURVES, problem

ROOT = Path(__file__).parents[1]
FIXTURES = Path(__file__).with_name("fixtures")
REFERENCE = json.loads((FIXTURES / "posteriors.json").read_text())
FAST = ("vb", "ep", "gibbs")
SCANS = ("block", "marginal", "coordinate", "dual", "paper")
Z = 5  # standard errors; a right answer fails one comparison in 1.7 million
az = import_heavy("arviz")
TOO_SHORT = "R-hat is |There are too few draws to compute R-hat|An inclusion probability has a Monte Carlo error"
FEW_ROWS, EXACT, CONSTANT = "With so few rows", "The columns fit y exactly", "Constant columns"
TWINS, EP_DOUBTS = "The columns .* are duplicates", "EP's sds may be off"


def allowing(*beginnings):
    """Mark a test whose awkward data may draw warnings that begin so. Any other still fails it."""
    return pytest.mark.filterwarnings(f"ignore:{'|'.join(beginnings)}")


short_runs = allowing(TOO_SHORT)  # for runs like ``short_fit``'s that are made in another way, as by an estimator


def regression(n=80, p=5, seed=0, noise=1.0):
    rng = np.random.default_rng(seed)
    X = rng.standard_normal((n, p))
    return X, 1 + X @ np.append([3.0, -2.0], np.zeros(p))[:p] + noise * rng.standard_normal(n)


def points(name="two_bumps", seed=0):
    return CURVES[name].draw(np.random.default_rng(seed))


def diabetes(intercept=False):
    return bl.LinearModel(*problem("diabetes"), prior=bl.Prior.paper(), standardize=False, intercept=intercept)


def one_predictor():
    case = REFERENCE["one_predictor"]
    return bl.LinearModel(case["x"], case["y"], prior=bl.Prior.paper(), standardize=False, intercept=False)


def seeded_fit(model, backend="vb", **options):
    """Fit with a fixed seed. Any warning fails the test, so a posterior that is judged has converged."""
    return bl.fit(model, backend, **{"random_seed": 1, **options})


def short_fit(model, backend="gibbs", **options):
    """Make a run too short to converge, for a test of shapes, files or equal draws. Only that warning is let go."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", TOO_SHORT, bl.ConvergenceWarning)
        return seeded_fit(model, backend, **options)


def stacked(fit, *names):
    posterior = fit.to_arviz().posterior
    return np.dstack([posterior[name].values for name in names])


def moments(draws):
    """Return the means and sds of (chain, draw, k), and the Monte Carlo errors of both."""
    mean, sd = draws.mean(axis=(0, 1)), draws.std(axis=(0, 1))
    z = (draws - mean) / sd
    errors = az.mcse(xr.Dataset({"z": (("chain", "draw", "k"), z), "square": (("chain", "draw", "k"), z**2)}))
    return mean, sd, errors["z"].values * sd, errors["square"].values * sd / 2


def assert_moments(draws, mean, sd=None, mean_error=0.0, sd_error=0.0):
    own_mean, own_sd, own_mean_error, own_sd_error = moments(draws)
    assert np.abs((own_mean - mean) / np.hypot(own_mean_error, mean_error)).max() < Z
    if sd is not None:
        assert np.abs((own_sd - sd) / np.hypot(own_sd_error, sd_error)).max() < Z


def assert_matches_diabetes(fit):
    reference = REFERENCE["diabetes"]["flat_intercept" if fit.model.intercept else "no_intercept"]
    error = np.array(reference["mcse"])  # the reference gives none for its sds, which are about as uncertain
    assert_moments(stacked(fit, "phi", "lam", "beta"), reference["mean"], reference["sd"], error, 1.5 * error)


def curve_draws(fit, x):
    """Return draws of a spline at x, from the exported coefficients and the basis written out in full."""
    model = fit.model
    origin = fit.to_arviz().constant_data["x"].values.min()
    columns = [(x - origin) ** d for d in range(1, model.degree + 1)]
    columns += [np.maximum(x - knot, 0) ** model.degree for knot in model.knots]
    return stacked(fit, "beta", "intercept") @ np.array([*columns, np.ones(len(x))])


def exact_evidence(X, y, prior, count=200_000):
    """Return ln p(y) and its standard error with no intercept: the Student-t marginal, averaged over τ's prior."""
    rng, n = np.random.default_rng(0), len(y)
    tau = rng.exponential(size=(count, X.shape[1])) / rng.gamma(prior.g0, 1 / prior.h0, (count, 1))
    A = X.T @ X + np.eye(X.shape[1]) / tau[:, None]
    squares = y @ y - np.linalg.solve(A, X.T @ y) @ (X.T @ y)
    log_det = np.linalg.slogdet(A)[1] + np.log(tau).sum(axis=1)
    at_zero = stats.multivariate_t(np.zeros(n), prior.b0 / prior.a0 * np.eye(n), 2 * prior.a0).logpdf(np.zeros(n))
    logs = at_zero - log_det / 2 - (prior.a0 + n / 2) * np.log1p(squares / (2 * prior.b0))
    weights = np.exp(logs - logs.max())
    return logs.max() + np.log(weights.mean()), stats.sem(weights) / weights.mean()


def python(*arguments, **variables):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, env=os.environ | variables, check=False)
