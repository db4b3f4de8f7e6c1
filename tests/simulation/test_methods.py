"""Backends, estimators and functions as methods, on tables and on curves."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Lasso, LinearRegression, LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import bayeslasso as bl
from bayeslasso.backends import registry
from tests.simulation.toys import BETA, assert_same, linear, run

CASE = linear(np.random.default_rng(0))


def estimate_by(method, case=CASE):
    found = []
    done = run(method, {"s": lambda rng: case}, replicates=1, measures={"kept": lambda case, own: found.append(own)})
    assert done.rows["failure"].isna().all(), done.tally
    return found[0]


@pytest.mark.parametrize("labelled", [False, True])
def test_a_backends_name_is_the_default_model_with_its_intervals(labelled):
    frames = {name: pd.DataFrame(getattr(CASE, name), columns=["c", "a", "b"]) for name in ("X", "X_new")}
    found, fit = (
        estimate_by("vb", replace(CASE, **frames) if labelled else CASE),
        bl.fit(bl.LinearModel(CASE.X, CASE.y)),
    )
    np.testing.assert_allclose([found.beta, found.lower, found.upper], fit.summary()[["mean", "lower", "upper"]][:3].T)
    np.testing.assert_allclose(found.prediction, fit.predict(CASE.X_new)["mean"])
    assert found.selected.tolist() == fit.select().tolist()


def test_a_coefficient_that_a_refit_left_out_is_zero():
    found = estimate_by(lambda case, seed: bl.fit(bl.LinearModel(case.X, case.y)).refit([False, True, False]))
    assert [(part != 0).tolist() for part in (found.beta, found.lower, found.upper)] == [[False, True, False]] * 3
    assert not found.selected[[0, 2]].any()


def test_columns_that_the_method_cut_from_an_array_are_not_taken_for_the_first():
    done = run(lambda case, seed: bl.fit(bl.LinearModel(case.X[:, 1:], case.y)), {"s": _without_new_rows})
    assert done.rows["failure"].str.contains("beta has 2 values").all()


def _without_new_rows(rng):
    return bl.Case(CASE.X, CASE.y, beta=BETA)


def test_a_backend_with_the_documented_signature_is_given_no_other_option(monkeypatch):
    def constant(problem, rng):
        ones = np.ones((1, 50))
        return bl.Draws(beta=np.zeros((1, 50, problem.size)), phi=ones, lam=ones, independent=True)

    monkeypatch.setattr(registry, "_registered", {})
    bl.register_backend("constant", constant)
    assert not estimate_by("constant").beta.any()


def test_estimators_are_cloned_and_give_what_they_have():
    lasso = Lasso(0.3)
    found = estimate_by(lasso)
    assert not hasattr(lasso, "coef_")
    np.testing.assert_allclose(found.beta, lasso.fit(CASE.X, CASE.y).coef_)
    assert found.selected.tolist() == (lasso.coef_ != 0).tolist()
    assert not estimate_by(Lasso(100)).selected.any()
    piped = estimate_by(make_pipeline(StandardScaler(), LinearRegression()))
    np.testing.assert_allclose(piped.prediction, LinearRegression().fit(CASE.X, CASE.y).predict(CASE.X_new))
    assert piped.beta is None
    np.testing.assert_allclose(estimate_by(bl.BayesianLasso()).upper, estimate_by("vb").upper)


def test_a_random_estimator_repeats():
    assert_same(run(ExtraTreesRegressor(2)).rows, run(ExtraTreesRegressor(2)).rows)


def test_a_classifier_predicts_its_probability():
    case = bl.Case(CASE.X, CASE.y > 0, X_new=CASE.X_new)
    expected = LogisticRegression().fit(case.X, case.y).predict_proba(case.X_new)[:, 1]
    np.testing.assert_allclose(estimate_by(LogisticRegression(), case).prediction, expected)


@pytest.mark.parametrize("shape", [lambda x: x, lambda x: x[:, None], lambda x: pd.DataFrame({"t": x})])
def test_one_predictor_is_a_curve(shape):
    drawn = bl.exercise(4)["Bump, sd 0.3"](np.random.default_rng(0))
    case = bl.Case(shape(drawn.X), drawn.y, X_new=shape(drawn.X))
    expected = bl.fit(bl.SplineModel(drawn.X, drawn.y)).predict(drawn.X)["mean"]
    np.testing.assert_allclose(estimate_by("vb", case).prediction, expected)
    assert len(estimate_by(LinearRegression(), case).prediction) == 100


def test_a_function_may_return_a_curve_or_an_additive_fit():
    def scenario(rng):
        X = pd.DataFrame({"x": rng.uniform(0, 6, 150), "g": rng.choice(["a", "b"], 150)})
        mean = np.sin(X["x"])
        return bl.Case(X, mean + rng.normal(0, 0.2, 150), X_new=X, mean_new=mean)

    def additive(case, seed):
        return bl.fit(bl.AdditiveModel("y ~ s(x) + g", case.X.assign(y=case.y)), "vb", random_seed=seed)

    def curve(case, seed):
        return bl.select_knots(case.X["x"], case.y, method="paper", cores=1)

    done = run({"additive": additive, "curve": curve, "line": "vb"}, {"s": scenario}, replicates=1)
    mse = done.rows.set_index("method")["mse"]
    assert mse[["additive", "curve"]].lt(0.2**2).all(), done.tally
    assert mse["line"] > 0.2**2


@pytest.mark.parametrize(("number", "count"), [(1, 1), (2, 6), (3, 4), (4, 2), (5, 2)])
def test_the_papers_exercises_run(number, count):
    rows = run({"vb": "vb", "ep": "ep"}, bl.exercise(number), replicates=1).rows
    assert len(rows) == 2 * count
    assert rows[["mae", "mse"]].notna().all(axis=None)
    assert ("coverage" in rows) == (number < 4)
