import numpy as np
import pytest
from scipy import stats

import bayeslasso as bl
from studies.benchmarks.shapes import Sum
from tests.families.cases import FAMILIES, table, wave
from tests.support import ignoring, quiet_fit


def curve(**shape):
    case = Sum(300, 1, ("wave",), **shape).draw(np.random.default_rng(0))
    with ignoring(bl.ConvergenceWarning):
        return bl.select_knots(case.X[:, 0], case.y)


def linear(truth, family="gaussian", **options):
    return quiet_fit(bl.LinearModel(*table(truth, 400, **options), family=family))


def spiked():
    x, y, _ = wave("gaussian", 100)
    with ignoring(bl.ConvergenceWarning):
        return bl.select_knots(x, y + 20 * (np.arange(100) == 40))


def clustered():
    rng = np.random.default_rng(0)
    y = rng.binomial(20, rng.beta(3, 3, 200))
    return quiet_fit(bl.LinearModel(rng.random(200), y, family="binomial", trials=20))


@pytest.mark.parametrize(
    ("make", "finding", "remedy"),
    [
        (lambda: curve(sd=0.2, noise="outliers"), "heavy tails", 'family="student"'),
        (lambda: curve(sd=1, noise="fan"), "variance changes with 'x'", "precision="),
        (lambda: curve(sd=0.4, noise="drift"), "correlation of", "previous value"),
        (lambda: linear("student"), "heavy tails", 'family="student"'),
        (lambda: linear("binomial"), "two values", 'family="binomial"'),
        (lambda: linear("poisson"), "counts", 'family="poisson"'),
        (lambda: linear("negative_binomial", "poisson", level=2), "overdispersed", 'family="negative_binomial"'),
        (spiked, "spikes", 'family="student"'),
        (clustered, "overdispersed", "what else differs"),
    ],
)
def test_a_contradiction_is_named_with_its_remedy(make, finding, remedy):
    result = make()
    (sentence,) = (check for check in result.checks if finding in check)
    assert remedy in sentence
    assert f"Check: {sentence}" in repr(result)


@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
def test_a_right_model_is_seldom_doubted(family):
    shapes = [(25, 3), (150, 5), (600, 2), (40, 30)] * 15
    fits = (
        quiet_fit(bl.LinearModel(*table(family, *shape, seed), family=family), tol=0.01)
        for seed, shape in enumerate(shapes)
    )
    assert sum(bool(fit.checks) for fit in fits) <= stats.binom(len(shapes), 0.02).isf(1e-4)


def test_known_precisions_are_allowed_for_and_sorted_rows_are_no_correlation():
    x, y, eta = wave("gaussian", 400)
    y = eta + (y - eta) * (0.1 + x)
    assert any("variance" in check for check in bl.fit(bl.SplineModel(x, y)).checks)
    assert not bl.fit(bl.SplineModel(x, y, precision=(0.1 + x) ** -2), random_seed=0).checks
    X, y = table("gaussian", 400)
    assert not bl.fit(bl.LinearModel(X[y.argsort()], np.sort(y)), random_seed=0).checks
