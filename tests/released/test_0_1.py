"""A program written against release 0.1: every name of its interface, and every flag. It must pass for good.

It uses only public names. Add to it; never change what it asserts.
"""

import dataclasses
import io
import pickle
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from tests.support import allowing, short_runs

K = np.arange(60.0)
X = pd.DataFrame({"a": np.sin(K), "b": np.cos(K**2), "c": np.sin(K**3), "kind": np.resize(["u", "v"], 60)})
Y = (2 + 3 * X["a"] - X["b"] + 0.3 * np.cos(K**4)).rename("y")
CURVE, COUNTS = np.abs(K - 25) + np.cos(K**3), 1 + K % 2
NAMES = ("a", "b", "c", "kind[v]")
BANDS, SHORT = ["mean", "lower", "upper"], {"draws": 200, "tune": 100, "chains": 2, "thin": 1, "cores": 1}


def test_priors():
    fields = ("a0", "b0", "g0", "h0", "polynomial")
    own = bl.Prior(a0=1, b0=2, g0=3, h0=4, polynomial=(5, 6))
    found = [tuple(getattr(p, f) for f in fields) for p in (bl.Prior(), bl.Prior.paper(), bl.Prior.jeffreys(), own)]
    assert found == [(0, 0, 0.5, None, None), (0.1, 0.1, 0.1, 0.1, (1, 100)), (0, 0, 0, 0, None), (1, 2, 3, 4, (5, 6))]
    assert dataclasses.replace(own, g0=7) == bl.Prior(**dataclasses.asdict(own) | {"g0": 7})


def test_models():
    options = {"prior": bl.Prior.paper(), "intercept": True, "standardize": False, "unpenalized": ["a"]}
    model = bl.LinearModel(X=X, y=Y, weights=COUNTS, **options)
    assert (model.names, model.prior, model.intercept, model.standardize) == (NAMES, bl.Prior.paper(), True, False)
    assert model.subset(keep=["c"]).names == ("a", "c")
    assert isinstance(model.subset([True, True, False, False]), bl.LinearModel)
    with pytest.raises(AttributeError):
        model.intercept = False
    frame = X.assign(y=Y, w=COUNTS)
    chunked = bl.LinearModel.from_chunks(source=[frame], target="y", columns=list(X), weights="w", **options)
    np.testing.assert_allclose(bl.fit(chunked).summary(), bl.fit(model).summary(), rtol=1e-6)

    default = bl.SplineModel(K, CURVE)
    assert (default.degree, len(default.knots), default.intercept, default.prior) == (3, 20, True, bl.Prior())
    spline = bl.SplineModel(x=K, y=CURVE, degree=1, knots=3, placement="uniform", prior=None, weights=COUNTS)
    np.testing.assert_allclose(spline.knots, [14.75, 29.5, 44.25])
    assert list(spline.subset(["knot 29.5"]).knots) == [29.5]
    assert (spline.problem.p, len(spline.names)) == (3, 4)
    assert list(bl.fit(spline).derivative(x=[5], prob=0.9).columns) == BANDS


def test_the_default_fit_has_the_released_values():
    fit = bl.fit(bl.LinearModel(X, Y))
    assert fit.backend == "vb"
    means = [3.017337, -1.00804, -0.00620419, 0.07401141, 1.981778, 21.92592, 0.06649606]
    np.testing.assert_allclose(fit.summary()["mean"], means, rtol=1e-4)
    assert fit.elbo == pytest.approx(-14.127768, abs=1e-5)
    assert fit.elbo_trace[-1] == fit.elbo
    assert set(fit.variational) == set("mcabdfgh")
    assert fit.plot_elbo(ax=None).get_ylabel() == "ELBO"


@pytest.mark.parametrize(
    ("backend", "options"),
    [
        ("vb", {"tol": 1e-4, "max_iter": 500, "cores": 1}),
        ("ep", {"tol": 0.01, "max_iter": 100, "cores": 1}),
        ("gibbs", {**SHORT, "progressbar": False, "scan": "auto"}),
        ("pymc", {**SHORT, "progressbar": False, "target_accept": 0.9, "sampler": "pymc"}),
    ],
)
def test_fits(backend, options, tmp_path):
    model = bl.LinearModel(X, Y)
    fit = bl.fit(model=model, backend=backend, random_seed=3, **options)
    assert isinstance(fit, bl.Fit)
    assert (fit.model, fit.backend, fit.random_seed) == (model, backend, 3)
    assert fit.seconds > 0 <= fit.compile_seconds
    assert fit.converged == fit.diagnostics["converged"] == (not fit.diagnostics["warnings"])
    assert (fit.elbo is None, fit.variational is None, fit.elbo_trace is None) == (backend != "vb",) * 3
    assert (fit.log_evidence is None) == (backend != "ep")
    summary = fit.summary(prob=0.9)
    assert list(summary.index) == [*NAMES, "intercept", "phi", "lam"]
    assert list(summary.columns) == ["mean", "sd", "lower", "upper"]
    np.testing.assert_allclose(summary["mean"][["a", "b", "intercept"]], [3, -1, 2], atol=0.15)
    np.testing.assert_allclose(np.diag(fit.covariance()), summary["sd"][:5] ** 2, rtol=1e-6)
    for rule in ("bf", "ci", "sn"):
        assert fit.select(rule, cost_ratio=3, prob=0.5)[["a", "b"]].all()
    assert list(fit.predict().columns) == BANDS
    assert list(fit.predict(X=X[:2], prob=0.5, kind="mean", return_sd=True).columns) == ["mean", "sd", "lower", "upper"]
    data = fit.to_arviz(log_likelihood=True, posterior_predictive=True, draws=None)
    assert set(data.posterior.data_vars) == {"beta", "tau", "phi", "lam", "intercept"}
    assert data.log_likelihood["y"].dims == data.posterior_predictive["y"].dims == ("chain", "draw", "obs")
    assert data.constant_data["X"].shape == (60, 4)
    assert fit.plot(ax=None, prob=0.9, rule="ci", cost_ratio=3).get_xlabel()
    fit.save(path=tmp_path / "fit.nc")
    for copy in (bl.load(path=tmp_path / "fit.nc"), pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(copy.summary(), fit.summary())
    if backend in ("vb", "ep"):
        assert fit.refit(keep=["a"], tol=0.001).model.names == ("a",)
        assert fit.refit().backend == backend
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Pareto k̂ is")  # from so few draws it is noisy
            assert np.isfinite(fit.pareto_k(draws=500))
        assert fit.to_arviz(draws=7).posterior["phi"].shape == (1, 7)


@short_runs
def test_gibbs_keeps_its_defaults_and_scans():
    model = bl.LinearModel(X, Y)
    assert bl.fit(model, "gibbs").to_arviz().posterior["phi"].shape == (4, 1000)
    for scan in ("block", "marginal", "coordinate", "dual", "paper"):
        assert bl.fit(model, "gibbs", scan=scan, **SHORT).diagnostics["scan"] == scan


@pytest.mark.parametrize(
    "options",
    [{}, {"method": "paper", "rule": "bf", "cost_ratio": 1 / 3, "placement": "uniform", "prior": bl.Prior.paper()}],
)
@allowing("The knots were reduced")
def test_curves(options, tmp_path):
    curve = bl.select_knots(x=K, y=CURVE, degree=1, weights=COUNTS, **options)
    assert isinstance(curve, bl.Curve)
    assert (curve.method, curve.degree, curve.random_seed) == (options.get("method", "auto"), 1, 0)
    assert set(curve.knots) <= set(curve.candidates)
    assert np.abs(curve.knots - 25).min() < 3
    assert curve.path["chosen"].sum() == 1
    assert isinstance(curve.fit.model, bl.SplineModel)
    pd.testing.assert_frame_equal(curve.summary(prob=0.9), curve.fit.summary(0.9))
    assert curve.predict(x=[5], prob=0.9, kind="mean", return_sd=True)["mean"][0] == pytest.approx(20, abs=1)
    assert curve.derivative(x=[45], prob=0.9)["mean"][0] == pytest.approx(1, abs=0.3)
    assert "beta" in curve.to_arviz().posterior
    assert curve.plot(ax=None, prob=0.9).get_xlabel() == "x"
    assert curve.plot_path(ax=None).get_ylabel()
    curve.save(tmp_path / "curve.nc")
    pd.testing.assert_frame_equal(bl.load(tmp_path / "curve.nc").predict(), curve.predict())
    assert bl.select_knots(K, CURVE, random_seed=4).random_seed == 4


def ridge(problem, rng, *, tau=10.0, draws=400):
    assert isinstance(problem, bl.Problem)
    C = np.linalg.inv(problem.X.T @ problem.X + np.eye(problem.size) / tau)
    mean = C @ problem.X.T @ problem.y
    rate = problem.b0 + problem.y @ (problem.y - problem.X @ mean) / 2
    phi = rng.gamma(problem.a0 + problem.n / 2, 1 / rate, (1, draws))
    beta = mean + rng.multivariate_normal(0 * mean, C, (1, draws)) / np.sqrt(phi)[..., None]
    lam = rng.gamma(problem.g0 + problem.p, 1 / (problem.h0 + problem.p * tau), (1, draws))
    lp = problem.log_density(beta, phi, lam)
    np.testing.assert_array_equal(lp, problem.log_density(beta=beta, phi=phi, lam=lam))
    extras = {"stats": {"own": lp}, "info": {"variance": problem.normal_variance}, "faults": (), "compile_seconds": 0.0}
    result = bl.Draws(beta=beta, phi=phi, lam=lam, independent=True, **extras)
    assert (dataclasses.replace(result, lam=2 * lam).lam == 2 * result.lam).all()
    return result


def test_a_backend_of_ones_own_in_compare_and_calibrate(tmp_path):
    bl.register_backend(name="released", backend=ridge)
    model = bl.LinearModel(X, Y, prior=bl.Prior(a0=3, b0=3, g0=3, h0=2))
    assert bl.fit(model, "released", tau=5).summary().loc["a", "mean"] == pytest.approx(3, abs=0.15)
    problem = model.problem
    rebuilt = bl.Problem(problem.rows, problem.n, problem.p, 3.0, 3.0, 3.0, 2.0)
    assert (rebuilt.g0, dataclasses.replace(rebuilt, h0=9.0).h0, dataclasses.replace(rebuilt, n=5).h0) == (3, 9, 2)

    options = {"reference": "gibbs", "rule": "ci", "random_seed": 1, "options": {"released": {"tau": 5}}}
    comparison = bl.compare(model, backends=("vb", "gibbs", "released"), draws=300, **options)
    assert isinstance(comparison, bl.Comparison)
    assert (comparison.model, comparison.reference) == (model, "gibbs")
    assert list(comparison.table.index) == list(comparison.fits) == list(comparison.to_arviz())
    assert {"seconds", "elpd_loo", "lam_sd_ratio", "within_mc_error", "converged"} <= set(comparison.table.columns)
    assert comparison.parameters.loc[("a", "vb"), "selected"]
    assert "Gibbs is the reference" in comparison.verdict
    assert len(comparison.plot_marginals(parameters=["a", "lam"]).axes) == 2
    assert comparison.plot_forest(ax=None, parameters=["a"]).get_xlabel()
    comparison.report(tmp_path / "report.html")
    assert "<table" in (tmp_path / "report.html").read_text("utf-8")

    for ranks in (
        bl.calibrate(model, replicates=3),
        bl.calibrate(model, "released", replicates=3, random_seed=1, tau=5),
    ):
        assert list(ranks.columns)[: len(NAMES) + 3] == [*NAMES, "phi", "lam", "log_likelihood"]
        assert ((ranks >= 0) & (ranks <= 1)).all(axis=None)


def test_to_pymc():
    assert {"beta", "intercept", "phi", "lam", "y"} <= set(bl.to_pymc(model=bl.LinearModel(X, Y)).named_vars)


def test_estimators():
    numeric = X.drop(columns="kind")
    assert bl.BayesianLasso().fit(numeric, Y).fit_.backend == "vb"
    options = {"backend": "ep", "rule": "bf", "cost_ratio": 1000, "prior": bl.Prior(), "fit_intercept": True}
    options |= {"standardize": True, "unpenalized": ["a"], "backend_options": {"tol": 0.01}, "random_state": 0}
    lasso = bl.BayesianLasso(**options).fit(numeric, Y, COUNTS)
    assert list(lasso.support_) == [True, True, False]
    np.testing.assert_allclose([*lasso.coef_, lasso.intercept_], [3, -1, 0, 2], atol=0.15)
    np.testing.assert_allclose(lasso.predict(numeric, True)[0], lasso.predict(numeric))
    spline = bl.BayesianLassoSpline(method="auto", degree=1, feature="k", random_state=0)
    spline.fit(numeric.assign(k=K), CURVE, sample_weight=COUNTS)
    assert (spline.degree_, list(spline.knots_), spline.fit_) == (1, list(spline.curve_.knots), spline.curve_.fit)
    assert np.shape(spline.predict(numeric.assign(k=K), return_std=True)) == (2, 60)


def test_errors_and_the_version():
    assert issubclass(bl.InputError, ValueError)
    assert issubclass(bl.ConvergenceWarning, bl.BayesLassoWarning)
    with pytest.raises(bl.InputError):
        bl.LinearModel(X, Y[:5])
    with pytest.warns(bl.ConvergenceWarning):
        assert not bl.fit(bl.LinearModel(X, Y), max_iter=1).converged
    assert re.match(r"\d+\.\d+", bl.__version__)


READING = "--sep ; --decimal , --encoding cp1252 --date-order dmy --header-row 2 --drop-missing"
MODEL = (
    "--drop c --drop day --drop curve --unpenalized a --weights w --categorical kind --no-intercept --no-standardize"
)
SAMPLING = "--draws 200 --tune 50 --chains 2 --thin 2 --cores 1 --seed 1"
BOOK = "data.xlsx --sheet rows"


@pytest.fixture
def command(tmp_path, command_line):
    frame = X.assign(y=Y, w=COUNTS, curve=CURVE, day=pd.date_range("2020-01-01", periods=60))
    text = frame.to_csv(index=False, sep=";", decimal=",", date_format="%d/%m/%Y")
    (tmp_path / "data.csv").write_text(f"Größen\n{text}", "cp1252", newline="")
    frame.to_excel(tmp_path / "data.xlsx", sheet_name="rows", index=False)
    return command_line


def test_the_fit_and_predict_commands(command):
    choices = "--backend gibbs --scan block --rule ci --cost-ratio 2 --prob 0.9 --prior paper"
    outputs = "--json --csv fit.csv --plot fit.png --save fit.nc"
    found = command(f"fit data.csv --target y {READING} {MODEL} {SAMPLING} {choices} {outputs}")
    assert list(found["coefficients"]) == ["a", "b", "kind[u]", "kind[v]"]
    assert list(found["coefficients"]["a"]) == ["mean", "sd", "lower", "upper", "selected"]
    assert list(found["parameters"]) == ["phi", "lam"]
    assert found["diagnostics"]["scan"] == "block"
    assert command(f"fit {BOOK} --target y --intercept --standardize --prior jeffreys --json")["backend"] == "vb"
    rows = command(f"predict fit.nc data.csv {READING} --kind mean --prob 0.5 --json --csv new.csv")["predictions"]
    assert (len(rows), list(rows[0]), rows[0]["line"]) == (60, ["line", *BANDS], 3)
    assert list(pd.read_csv(io.StringIO(command(f"predict fit.nc {BOOK} --csv -")))) == ["line", *BANDS]


def test_the_spline_command(command):
    choices = "--method paper --degree 2 --prob 0.9 --seed 2 --weights w"
    found = command(
        f"spline data.csv --x day --y curve {READING} {choices} --json --csv c.csv --plot c.svg --save c.nc"
    )
    assert (found["degree"], type(found["knots"]), found["path"][0]["K"]) == (2, list, 10)
    assert command(f"spline {BOOK} --x a --y y --json")["method"] == "auto"


@pytest.mark.slow
def test_the_compare_and_demo_commands(command):
    choices = "--backends vb,gibbs --reference gibbs --rule sn --prior auto --json --csv table.csv --report page.html"
    found = command(f"compare data.csv --target y {READING} {MODEL} {SAMPLING} {choices}")
    assert {"verdict", "backends", "coefficients", "parameters"} <= set(found)
    line = f"compare {BOOK} --target y --spline a --knots 2 --degree 1 --intercept --standardize --draws 50 --tune 50"
    found = command(f"{line} --json")
    assert (list(found["backends"]), len(found["coefficients"])) == (["vb", "gibbs", "pymc"], 3)
    assert list(command("demo --seed 1 --json --csv demo.csv --report demo.html")["backends"]) == [
        *("vb", "ep", "gibbs", "pymc")
    ]
    assert command("--version") == f"bayeslasso {bl.__version__}\n"
    assert "--target" in command("fit -h")
