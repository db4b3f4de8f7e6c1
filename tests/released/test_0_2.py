"""A program written against release 0.2: every name, argument and flag that it added. It must pass for good.

It imports nothing of the tests', so that it also runs beside that release. Add to it; never change what it asserts.
"""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import bayeslasso as bl

pytestmark = pytest.mark.filterwarnings("ignore::bayeslasso.ConvergenceWarning")  # its runs are short

K = np.arange(120.0)
X = pd.DataFrame(
    {"a": np.sin(K), "b": np.cos(K**2), "c": np.sin(K**3), "kind": np.resize(["u", "v"], 120)}, index=K + 5
)
NOISE, NUMERIC = 0.3 * np.cos(K**4), X.drop(columns="kind")
DATA = X.assign(
    y=2 + 3 * X["a"] - X["b"] + NOISE,
    bent=3 * np.abs(X["a"]) + X["b"] + NOISE,
    count=np.round(np.exp(2 + X["a"] + NOISE)),
    wins=np.round(10 / (1 + np.exp(-2 * X["a"] - NOISE))),
    tries=10,
    w=1 + K % 2,
    shift=0.1 * (K % 3),
)
BANDS, SHORT = ["mean", "lower", "upper"], {"draws": 200, "tune": 100, "chains": 2, "random_seed": 1}


def test_the_sparse_prior():
    prior = bl.Prior.sparse(inclusion=(1, 1), a0=0, b0=0, g0=0.5, h0=None)
    for model, backend in (
        (bl.LinearModel(X, DATA["y"], prior="sparse"), None),
        (bl.LinearModel(X, DATA["y"], prior=prior), "vb"),
    ):
        fit = bl.fit(model, backend, random_seed=1)
        assert fit.backend == (backend or "gibbs")
        assert list(fit.inclusion > 0.9) == [True, True, False, False]
        assert sorted(fit.credible_sets(prob=0.9)) == [["a"], ["b"]]
        assert list(fit.select("fdr", level=0.01)) == [True, True, False, False]
        assert list(fit.terms.columns) == ["absent", "linear", "curved"]
        assert fit.predict().index.equals(X.index)
        assert fit.plot(rule="fdr", level=0.01).get_xlabel()
    compressed = bl.LinearModel(sparse.csr_array(NUMERIC.to_numpy()), DATA["y"].to_numpy(), prior=bl.Prior.sparse(0.5))
    assert list(bl.fit(compressed, "vb").select()) == [True, True, False]


def test_the_horseshoe_and_precisions():
    for prior in ("horseshoe", bl.Prior.horseshoe(scale=0.5, a0=0, b0=0)):
        fit = bl.fit(bl.LinearModel(X, DATA["y"], prior=prior, precision=DATA["w"]), **SHORT)
        assert list(fit.summary().index[-3:]) == ["intercept", "phi", "global_scale"]
        assert fit.summary().loc["a", "mean"] == pytest.approx(3, abs=0.15)
    loose, tight = (fit.predict(X[:2], return_sd=True, precision=[own, own])["sd"] for own in (1, 100))
    assert (loose > 2 * tight).all()
    chunked = bl.LinearModel.from_chunks([DATA[:50], DATA[50:]], "y", columns=list(X), precision="w")
    whole = bl.LinearModel(X, DATA["y"], precision=DATA["w"])
    np.testing.assert_allclose(bl.fit(chunked).summary(), bl.fit(whole).summary(), rtol=1e-5)


@pytest.mark.parametrize(
    ("family", "target", "options", "slope", "parameters"),
    [
        ("student", "y", {}, 3, ["phi", "nu"]),
        ("binomial", "wins", {"trials": DATA["tries"]}, 2, []),
        ("poisson", "count", {"offset": DATA["shift"]}, 1, []),
        ("negative_binomial", "count", {}, 1, ["dispersion"]),
    ],
)
def test_families(family, target, options, slope, parameters):
    model = bl.LinearModel(X, DATA[target], family=family, **options)
    fit = bl.fit(model, **SHORT)
    assert (model.family, fit.backend) == (family, "gibbs")
    assert list(fit.summary().index[4:]) == ["intercept", *parameters, "lam"]
    assert fit.summary().loc["a", "mean"] == pytest.approx(slope, rel=0.2)
    for kind in ("observation", "mean", "link"):
        assert list(fit.predict(X, kind=kind, **options).columns) == BANDS
    assert all(isinstance(sentence, str) for sentence in fit.checks)
    assert bl.fit(model, "vb").variational is None


def test_additive_models(tmp_path):
    formula = "bent ~ s(a, knots=8) + b + c + kind"
    model = bl.AdditiveModel(formula=formula, data=DATA, prior="sparse", weights="w", family="gaussian")
    assert (model.formula, model.family, model.intercept) == (formula, "gaussian", True)
    fit = bl.fit(model, **SHORT)
    assert list(fit.terms.idxmax(axis=1)[["a", "b", "c"]]) == ["curved", "linear", "absent"]
    effect = fit.effect(term="a", x=[0.0, 0.9], prob=0.9)
    assert (list(effect.columns), list(effect.index)) == (BANDS, [0, 0.9])
    assert np.diff(effect["mean"])[0] == pytest.approx(2.7, abs=0.4)
    assert np.size(fit.plot()) >= 4
    assert "beta" in fit.to_arviz(log_likelihood=True).posterior
    fit.save(tmp_path / "fit.nc")
    pd.testing.assert_frame_equal(bl.load(tmp_path / "fit.nc").predict(DATA), fit.predict(DATA))
    chunked = bl.AdditiveModel.from_chunks(formula="y ~ a + b*kind", source=[DATA[:50], DATA[50:]], prior=None)
    assert bl.fit(chunked).summary().loc["a", "mean"] == pytest.approx(3, abs=0.15)


def test_curves():
    curve = bl.select_knots(X["a"], DATA["bent"] - X["b"], cores=1, precision=DATA["w"])
    assert isinstance(curve.posterior, bl.Fit)
    assert curve.converged == curve.diagnostics["converged"]
    assert isinstance(curve.checks, list)
    assert curve.derivative([0.6], kind="mean")["mean"].iloc[0] == pytest.approx(3, abs=1)
    counts = bl.fit(bl.SplineModel(X["a"], DATA["count"], knots=3, family="poisson", offset=DATA["shift"]), **SHORT)
    assert counts.derivative([0.0], kind="link", offset=[0.0])["mean"].iloc[0] == pytest.approx(1, abs=0.5)


def test_estimators():
    options = {"backend": "vb", "rule": None, "cost_ratio": 3, "prior": None, "fit_intercept": True}
    options |= {"standardize": True, "unpenalized": (), "backend_options": None, "random_state": 0}
    labels = np.where(X["a"] + NOISE > 0, "yes", "no")
    classifier = bl.BayesianLassoClassifier(**options).fit(NUMERIC, labels)
    assert (list(classifier.classes_), classifier.predict_proba(NUMERIC).shape) == (["no", "yes"], (120, 2))
    assert classifier.score(NUMERIC, labels) > 0.85
    assert bl.BayesianLasso(family="poisson", backend="vb").fit(NUMERIC, DATA["count"]).coef_[0] > 0.8
    options = {"prior": "sparse", "family": "gaussian", "backend": None, "backend_options": {"draws": 200}}
    additive = bl.BayesianAdditiveRegressor("s(a) + .", random_state=0, **options)
    assert additive.fit(X, DATA["bent"]).score(X, DATA["bent"]) > 0.9
    assert bl.BayesianLassoSpline(family="gaussian").get_params()["family"] == "gaussian"


SAMPLING = "--draws 200 --tune 100 --chains 2 --thin 1 --cores 1 --seed 1"
ONLY = " ".join(f"--drop {name}" for name in ("y", "bent", "count"))


@pytest.fixture
def command(tmp_path, command_line):
    DATA.to_csv(tmp_path / "data.csv", index=False)
    DATA[[*X, "y", "w"]].to_csv(tmp_path / "plain.csv", index=False)
    return command_line


def test_the_fit_and_predict_commands(command):
    found = command("fit plain.csv --target y --precision w --prior sparse --rule fdr --level 0.01 --json --save p.nc")
    assert (found["coefficients"]["a"]["inclusion"], sorted(found["credible_sets"])) == (1, [["a"], ["b"]])
    assert isinstance(found["checks"], list)
    assert len(command("predict p.nc plain.csv --precision w --json")["predictions"]) == 120
    assert "global_scale" in command(f"fit plain.csv --target y --prior horseshoe {SAMPLING} --json")["parameters"]
    rows = "--trials tries --offset shift"
    found = command(f"fit data.csv --target wins {ONLY} --family binomial {rows} --backend vb --json --save b.nc")
    assert found["caution"]
    assert len(command(f"predict b.nc data.csv {rows} --kind link --json")["predictions"]) == 120


def test_the_additive_spline_and_compare_commands(command):
    model = "--weights w --prior sparse --family gaussian --categorical kind --drop c"
    outputs = "--prob 0.9 --json --csv effects.csv --plot effects.png --save fit.nc"
    found = command(f"additive data.csv bent~s(a)+b+kind --backend gibbs {model} {SAMPLING} {outputs}")
    assert {"terms", "coefficients", "diagnostics", "checks"} <= set(found)
    assert (found["terms"]["a"]["curved"], found["coefficients"]["b"]["mean"]) == pytest.approx((1, 1), abs=0.15)
    found = command("spline data.csv --x a --y bent --precision w --family gaussian --json")
    assert {"degree", "knots", "path", "diagnostics", "checks"} <= set(found)
    model = "--formula wins~a+b --family binomial --trials tries --offset shift --prior auto"
    assert list(command(f"compare data.csv {model} --backends vb,gibbs {SAMPLING} --json")["backends"]) == [
        "vb",
        "gibbs",
    ]
