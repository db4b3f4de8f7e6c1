"""Over awkward x, whatever the public interface gives is finite, or an InputError."""

import numpy as np
import pytest

import bayeslasso as bl
from bayeslasso.backends.gibbs import driver
from tests.support import EP_DOUBTS, EXACT, FEW_ROWS, TOO_SHORT, TWINS, allowing


def awkward(seed):
    """Return x, y and weights, with any mixture of gaps, far values, ties, extreme scales and few rows."""
    rng = np.random.default_rng(seed)
    n = rng.choice([3, 4, 5, 7, 10, 20, 60, 200], p=[0.05, 0.05, 0.05, 0.1, 0.1, 0.15, 0.25, 0.25])
    x = t = rng.random(n)
    if rng.random() < 0.3:  # ties, exact or to within rounding
        x = np.round(x * rng.choice([1, 3, 10])) * (1 + rng.choice([0, 1e-15, 1e-9]) * rng.standard_normal(n))
    if rng.random() < 0.25:  # a heavy tail
        x = np.exp(rng.choice([5, 15, 40]) * x / x.max(initial=1))
    if rng.random() < 0.3:  # clusters
        x = x + 10 ** rng.uniform(1, 12) * rng.integers(0, rng.integers(2, 6), n)
    if rng.random() < 0.4:  # far values
        far = rng.integers(1, 4)
        x = np.append(x[far:], rng.choice([-1, 1], far) * 10 ** rng.uniform(1, 16, far))
    shape = [np.sin(6 * t), t > 0.5, 0 * t, x / np.abs(x).max(initial=1), np.log1p(np.abs(x))][rng.integers(5)]
    y = shape + rng.choice([0, 1e-8, 0.2, 0.2, 0.2]) * rng.standard_normal(n)
    if rng.random() < 0.3:
        x = (x + rng.choice([0, 1e9])) * 10 ** rng.uniform(-35, 20)
    if rng.random() < 0.3:
        y = (y + rng.choice([0, 1e9])) * 10.0 ** rng.choice([-120, -90, -50, -9, 9, 50, 90, 120])
    counts = [None, None, None, rng.integers(0, 4, n), np.round(10 ** rng.uniform(0, 9, n))]
    return x, y, counts[rng.integers(5)]


def finite_or_refused(give):
    """Return what ``give`` gives, or None if it is refused."""
    try:
        result = give()
    except bl.InputError:
        return None
    if not isinstance(result, bl.Fit | bl.Curve):
        assert np.isfinite(np.asarray(result, dtype=float)).all()
    return result


def check_fit(fit, new):
    # With two degrees of freedom or fewer an sd is truly infinite, and the model warns of it.
    has_sd = fit.model.problem.n + 2 * fit.model.problem.a0 > 2
    finite_or_refused(lambda: fit.summary()[["mean", "lower", "upper", *["sd"] * has_sd]])
    finite_or_refused(fit.select)
    return finite_or_refused(lambda: fit.predict(new)) is not None


def search(x, y, weights, seed, **options):
    curve = finite_or_refused(
        lambda: bl.select_knots(x, y, weights=weights, degree=[None, None, 1, 2, 3][seed % 5], **options)
    )
    if curve is None:
        return False
    new = np.append(x, np.linspace(x.min(), x.max(), 20))
    for give in (lambda: curve.knots, lambda: curve.path, lambda: curve.derivative(new)):
        finite_or_refused(give)
    if fit := finite_or_refused(lambda: curve.fit):
        check_fit(fit, new)
    return finite_or_refused(lambda: curve.predict(new)) is not None


def paper(x, y, weights, seed):
    return search(x, y, weights, seed, method="paper")


def fitted(build, new, seed):
    backend, options = [("vb", {}), ("ep", {}), ("gibbs", {"draws": 50, "tune": 50, "chains": 2})][seed % 3]
    fit = finite_or_refused(lambda: bl.fit(build(), backend, random_seed=seed, **options))
    return fit is not None and check_fit(fit, new)


def spline(x, y, weights, seed):
    return fitted(lambda: bl.SplineModel(x, y, degree=1 + seed // 3 % 3, weights=weights), x, seed)


def linear(x, y, weights, seed):
    X = np.column_stack([x, x**2, x[::-1], np.arange(len(x)) % 2])[:, : 1 + seed % 4]
    return fitted(lambda: bl.LinearModel(X, y, weights=weights, standardize=seed % 5 > 0), X, seed)


@pytest.mark.parametrize("entry", [pytest.param(search, marks=pytest.mark.slow), paper, spline, linear])
@allowing(
    TOO_SHORT, FEW_ROWS, EXACT, TWINS, EP_DOUBTS, "Extrapolating|The knots were reduced|Some values of x|VB did not"
)
def test_results_are_finite_or_refused_and_most_are_fitted(entry, monkeypatch):
    monkeypatch.setattr(driver, "_BUDGET", (0, 0))
    fits = []
    for seed in range(150):
        try:
            fits.append(entry(*awkward(seed), seed))
        except Exception as error:
            error.add_note(f"The data are awkward({seed}).")
            raise
    assert np.mean(fits) > 0.5
