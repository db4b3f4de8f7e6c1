import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import bayeslasso as bl
from studies.benchmarks.shapes import Sum
from tests.families.cases import FAMILIES, table, wave
from tests.support import allowing, seeded_fit


def curve(**shape):
    case = Sum(300, 1, ("wave",), **shape).draw(np.random.default_rng(0))
    return bl.select_knots(case.X[:, 0], case.y)


def linear(truth, family="gaussian", **options):
    return seeded_fit(bl.LinearModel(*table(truth, 400, **options), family=family))


def spiked():
    x, y, _ = wave("gaussian", 100)
    return bl.select_knots(x, y + 20 * (np.arange(100) == 40))


def clustered():
    rng = np.random.default_rng(0)
    y = rng.binomial(20, rng.beta(3, 3, 200))
    return seeded_fit(bl.LinearModel(rng.random(200), y, family="binomial", trials=20))


def altered(change, truth="gaussian", family=None, level=0.5, **roles):
    X, y = table(truth, 400, level=level)
    return seeded_fit(bl.LinearModel(X, change(y), family=family or truth, **roles))


def inflated(y):
    return y * (np.arange(400) % 3 > 0)


def exposed(family, low, high):
    rng = np.random.default_rng(0)
    x, years = rng.standard_normal(300), rng.uniform(low, high, 300)
    y = rng.poisson(4 * years / high * np.exp(0.5 * x))
    return seeded_fit(bl.LinearModel(x, y, family=family, offset=years))


@pytest.mark.parametrize(
    ("make", "finding", "remedy"),
    [
        (lambda: curve(sd=0.2, noise="outliers"), "heavy tails", 'family="student"'),
        (lambda: curve(sd=1, noise="fan"), "variance changes with 'x'", 'noise="s(x)"'),
        (lambda: curve(sd=0.4, noise="drift"), "correlation of", 'correlation="ar1(x)"'),
        (lambda: linear("student"), "heavy tails", 'family="student"'),
        (lambda: linear("binomial"), "two values", 'family="binomial"'),
        (lambda: linear("poisson"), "counts", 'family="poisson"'),
        (lambda: linear("negative_binomial", "poisson", level=2), "overdispersed", 'family="negative_binomial"'),
        (spiked, "spikes", 'family="student"'),
        (clustered, "overdispersed", "(1 | row)"),
        (lambda: altered(np.exp), "skewed", "log(y)"),
        (lambda: altered(np.exp, family="student"), "skewed", "log(y)"),
        (lambda: altered(lambda y: inflated(np.exp(y))), "skewed", "log1p(y)"),
        (lambda: altered(lambda y: y - inflated(y)), "tied at one value", 'family="binomial"'),
        (lambda: altered(inflated, "poisson"), "excess zeros", 'family="binomial"'),
        (lambda: altered(inflated, "negative_binomial", level=2), "excess zeros", 'family="binomial"'),
        (lambda: exposed("poisson", 1.5, 30), "offset", "its logarithm"),
        (lambda: exposed("poisson", 0.02, 1), "offset", "its logarithm"),
        (lambda: exposed("poisson", 365, 366), "offset", "its logarithm"),
        (lambda: exposed("negative_binomial", 0, 10), "offset", "its logarithm"),
    ],
)
@allowing("R-hat is .* For longer chains")
def test_a_contradiction_is_named_with_its_remedy(make, finding, remedy):
    result = make()
    (sentence,) = (check for check in result.checks if finding in check)
    assert remedy in sentence
    assert f"Check: {sentence}" in repr(result)
    assert "student" in remedy or 'family="student"' not in repr(result)


@pytest.mark.parametrize("family", ["gaussian", *FAMILIES])
@pytest.mark.slow
def test_a_right_model_is_seldom_doubted(family):
    shapes = [(25, 3), (150, 5), (600, 2), (40, 30)] * 15
    fits = (
        seeded_fit(bl.LinearModel(*table(family, *shape, seed), family=family), tol=0.01)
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


def test_symmetric_outliers_in_a_positive_y_are_no_skew():
    (sentence,) = altered(lambda y: y + 50, "student", "gaussian").checks
    assert 'family="student"' in sentence


def test_a_logarithm_of_the_exposure_is_not_doubted():
    rng = np.random.default_rng(0)
    x, people = rng.standard_normal(300), rng.uniform(1e3, 1e5, 300)
    y = rng.poisson(people * np.exp(0.5 * x) / 1e4)
    assert not seeded_fit(bl.LinearModel(x, y, family="poisson", offset=np.log(people))).checks


def dependent(n, by):
    rng = np.random.default_rng(0)
    rows = pd.DataFrame({"x": rng.standard_normal(n), "day": pd.date_range("2000", periods=n)})
    rows["site"], noise = np.arange(n) * 20 // n, rng.standard_normal(n)
    noise = signal.lfilter([1], [1, -0.4], noise) if by == "day" else noise + rng.standard_normal(20)[rows["site"]]
    return rows.assign(y=rows["x"] + noise)[["x", by, "y"]]


@pytest.mark.parametrize("n", [300, 12_000])
@pytest.mark.parametrize(("by", "words"), [("day", "along 'day'"), ("site", "share a value of 'site'")])
@pytest.mark.parametrize(
    "build",
    [
        lambda rows, by: bl.LinearModel(rows[["x", by]], rows["y"]),
        lambda rows, by: bl.LinearModel(rows.set_index(by)[["x"]], rows.set_index(by)["y"]),
        lambda rows, by: bl.AdditiveModel("y ~ x", rows, prior=bl.Prior()),
    ],
    ids=["a predictor", "the index", "an unused column"],
)
def test_correlation_is_named_by_its_column_in_any_order_of_the_rows(build, by, words, n):
    rows = dependent(n, by)
    shuffled = rows.sample(frac=1, random_state=0, ignore_index=True)
    first, second = (seeded_fit(build(own, by)).checks for own in (rows, shuffled))
    assert first == second
    assert any(words in sentence for sentence in first)


def test_a_saved_fit_still_names_an_unused_grouping(tmp_path):
    rows = dependent(300, "site")
    rows = rows.assign(site="at " + rows["site"].astype(str), notes=[[]] * 300, grade=pd.qcut(rows["y"], 5))
    fit = seeded_fit(bl.AdditiveModel("y ~ x", rows, prior=bl.Prior()))
    fit.save(tmp_path / "fit.nc")
    assert any("(1 | site)" in sentence for sentence in fit.checks)
    assert bl.load(tmp_path / "fit.nc").checks == fit.checks
    assert not seeded_fit(bl.AdditiveModel("y ~ x + C(site)", rows, prior=bl.Prior())).checks
