import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import AdaBoostClassifier
from sklearn.feature_selection import SelectFromModel
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_dataframe_column_names_consistency, parametrize_with_checks

import bayeslasso as bl
from tests.support import EP_DOUBTS, EXACT, TOO_SHORT, allowing, points, regression

X, y = regression(120, 6)
FRAME = pd.DataFrame(X, columns=list("abcdef"))


ADDITIVE = bl.BayesianAdditiveRegressor(backend_options={"draws": 40, "tune": 40, "chains": 2})


@parametrize_with_checks(
    [
        bl.BayesianLasso(),
        bl.BayesianLasso(backend="ep", rule="bf"),
        bl.BayesianLassoSpline(),
        ADDITIVE,
        bl.BayesianLassoClassifier(),
    ]
)
@allowing(TOO_SHORT, EXACT, EP_DOUBTS, "A spline has one predictor", "Extrapolating")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_feature_names_are_kept():
    check_dataframe_column_names_consistency("BayesianLasso", bl.BayesianLasso())
    assert bl.BayesianLasso(unpenalized=["c"]).fit(FRAME, y).fit_.model.names == tuple("abcdef")


@pytest.mark.parametrize(
    "options", [{}, {"rule": "bf"}, {"fit_intercept": False}, {"backend": "gibbs", "random_state": 0}]
)
def test_predictions_are_the_fits(options):
    estimator = pickle.loads(
        pickle.dumps(bl.BayesianLasso(**options).fit(FRAME, y, sample_weight=1 + np.arange(120) % 2))
    )
    expected = estimator.fit_.predict(FRAME, return_sd=True)
    np.testing.assert_allclose(estimator.predict(FRAME, return_std=True), expected[["mean", "sd"]].T)
    np.testing.assert_allclose(estimator.predict(FRAME), expected["mean"])
    np.testing.assert_allclose(X @ estimator.coef_ + estimator.intercept_, expected["mean"])
    assert estimator.fit_.model.problem.n == 180 - estimator.fit_intercept


@pytest.mark.parametrize("unit", [1, 1e6])
def test_select_from_model_keeps_what_the_rule_does_in_any_units(unit):
    selector = SelectFromModel(bl.BayesianLasso(cost_ratio=1000), importance_getter="support_", threshold=0.5)
    assert list(selector.fit(FRAME.assign(a=FRAME["a"] * unit), y).get_feature_names_out()) == ["a", "b"]


def test_a_rule_makes_the_coefficients_sparse():
    selector = SelectFromModel(bl.BayesianLasso(rule="bf", cost_ratio=1000)).fit(FRAME, y)
    assert list(selector.get_feature_names_out()) == ["a", "b"]


def test_grid_search_in_a_pipeline():
    pipeline = make_pipeline(StandardScaler(), bl.BayesianLasso())
    search = GridSearchCV(pipeline, {"bayesianlasso__fit_intercept": [False, True]}, cv=3).fit(FRAME, y + 50)
    assert search.best_params_ == {"bayesianlasso__fit_intercept": True}
    assert search.best_score_ > 0.85


def test_the_spline_is_the_knot_search():
    x, response = points()
    frame = pd.DataFrame({"other": -x, "age": x})
    estimator, curve = bl.BayesianLassoSpline(feature="age").fit(frame, response), bl.select_knots(x, response)
    np.testing.assert_array_equal(estimator.knots_, curve.knots)
    np.testing.assert_allclose(
        estimator.predict(frame, return_std=True), curve.predict(return_sd=True)[["mean", "sd"]].T
    )
    assert isinstance(estimator.fit_, bl.Fit)
    with pytest.warns(bl.BayesLassoWarning, match="feature="):
        bl.BayesianLassoSpline().fit(frame, response)


def test_the_classifier_gives_the_fits_probabilities_under_the_users_labels():
    labels = np.where(y + 2 * np.cos(np.arange(120)) > 1, "yes", "no")
    estimator = bl.BayesianLassoClassifier(rule="bf").fit(FRAME, labels)
    second = estimator.fit_.predict(FRAME, kind="mean")["mean"]
    np.testing.assert_allclose(estimator.predict_proba(FRAME), np.column_stack([1 - second, second]))
    np.testing.assert_array_equal(estimator.predict(FRAME), np.where(second > 0.5, "yes", "no"))
    assert np.sign(estimator.coef_[0, :2]).tolist() == [1, -1]
    with pytest.raises(bl.InputError, match="Only binary"):
        estimator.fit(FRAME, np.arange(120) % 3)


def test_a_regressor_of_counts_predicts_their_mean():
    counts = np.random.default_rng(0).poisson(np.exp(X[:, 0]))
    estimator = bl.BayesianLasso(family="poisson", backend="vb").fit(X, counts)
    np.testing.assert_allclose(estimator.predict(X), estimator.fit_.predict(kind="mean")["mean"])


@pytest.mark.parametrize("estimator", [bl.BayesianLasso(), bl.BayesianLassoClassifier()])
@pytest.mark.parametrize("total", [1, 0.3])
def test_weights_that_sum_to_one_or_less_are_relative(estimator, total):
    counts, labels = np.resize([0, 1, 1], 120), 1 * (y + 3 * np.cos(np.arange(120)) > 1)
    relative = estimator.fit(X, labels, sample_weight=total * counts / 80).coef_
    np.testing.assert_allclose(relative, estimator.fit(X, labels, sample_weight=counts).coef_, rtol=1e-6)


def test_the_classifier_can_be_boosted_and_keeps_scikit_learns_order_of_classes():
    labels = np.where(y + 3 * np.cos(np.arange(120)) > 1, "Yes", "no")
    boosted = AdaBoostClassifier(bl.BayesianLassoClassifier(), n_estimators=3, random_state=0).fit(X, labels)
    assert boosted.score(X, labels) > 0.75
    assert list(boosted.estimators_[0].classes_) == ["Yes", "no"]
    assert boosted.estimators_[0].coef_[0, 0] < 0
