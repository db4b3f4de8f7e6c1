"""What users read from a fit under the sparse prior."""

import json

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

import bayeslasso as bl
from bayeslasso.posterior.distributions import Empirical, MostlyZero
from tests.support import (
    CONSTANT,
    EXACT,
    FEW_ROWS,
    TOO_SHORT,
    Z,
    allowing,
    az,
    python,
    regression,
    short_fit,
    short_runs,
    stacked,
)

X, Y = regression(60, 2000, noise=0.5)


@pytest.fixture(scope="module")
def wide():
    return bl.fit(bl.LinearModel(X * np.append(10, np.ones(1999)), Y, prior="sparse", unpenalized=[7]), random_seed=1)


def test_it_finds_two_effects_among_two_thousand_columns(wide):
    assert wide.backend == "gibbs"
    for keep in (wide.select(), wide.select("sn"), wide.select("fdr", level=0.01), wide.inclusion > 0.9):
        assert list(keep.index[keep]) == ["x0", "x1", "x7"]
    assert sorted(wide.credible_sets()) == [["x0"], ["x1"]]
    table = wide.summary().loc[["x0", "x1", "intercept"]]
    assert (np.abs(table["mean"] - [0.3, -2, 1]) < Z * table["sd"]).all()
    assert "x1 " in repr(wide)
    assert wide.refit().model.names == ("x0", "x1", "x7")


def test_summaries_and_predictions_are_those_of_the_exported_draws(wide):
    data = wide.to_arviz(log_likelihood=True)
    shown, draws = list(data.posterior["coef"].values), stacked(wide, "beta", "intercept")
    assert shown == list(wide.inclusion.index[wide.inclusion > 0])
    assert len(shown) < 2000
    flat = draws.reshape(-1, draws.shape[2])
    expected = [flat.mean(axis=0), flat.std(axis=0, ddof=1), *np.quantile(flat, [0.1, 0.9], axis=0)]
    np.testing.assert_allclose(wide.summary(0.8).loc[[*shown, "intercept"]].T, expected, atol=1e-12)
    assert (wide.summary().drop([*shown, "intercept", "phi", "lam"]) == 0).all(axis=None)
    mean = draws @ np.column_stack([data.constant_data["X"].sel(coef=shown), np.ones(60)]).T
    np.testing.assert_allclose(wide.predict(kind="mean")["upper"], np.quantile(mean, 0.975, axis=(0, 1)))
    np.testing.assert_allclose(data.log_likelihood["y"], stats.norm.logpdf(Y, mean, stacked(wide, "phi") ** -0.5))
    np.testing.assert_allclose(data.sample_stats["included"].mean(("chain", "draw")), wide.inclusion[shown])
    np.testing.assert_array_equal(data.posterior["model_size"], (stacked(wide, "tau") > 0).sum(axis=2))


def test_zeros_spoil_neither_arviz_nor_the_saved_file(wide, tmp_path):
    wide.save(tmp_path / "fit.nc")
    assert (tmp_path / "fit.nc").stat().st_size < 8 * 2000 * wide.to_arviz().posterior["phi"].size / 2
    pd.testing.assert_frame_equal(bl.load(tmp_path / "fit.nc").summary(), wide.summary(), check_exact=True)
    table = az.summary(az.from_netcdf(tmp_path / "fit.nc"), var_names=["beta", "phi", "lam", "model_size"])
    assert np.isfinite(table[["r_hat", "ess_bulk"]].to_numpy(dtype=float)).all()
    ax = wide.plot(rule="fdr", level=0.05)
    assert {"x0", "x1", "x7"} <= {label.get_text() for label in ax.get_yticklabels()}
    pyplot.close("all")


def test_the_log_density_is_the_priors_and_the_likelihoods():
    rows, y = regression(20, 3)
    prior = bl.Prior.sparse(0.25, a0=2, b0=3, g0=4, h0=5)
    fit = short_fit(bl.LinearModel(rows, y, prior=prior, intercept=False, standardize=False), draws=200)
    beta, (phi, lam) = stacked(fit, "beta"), stacked(fit, "phi", "lam").transpose(2, 0, 1)[..., None]
    each = np.where(beta == 0, np.log(0.75), np.log(0.25) + stats.laplace.logpdf(beta, 0, (2 * lam * phi) ** -0.5))
    scalars = stats.gamma.logpdf(phi, 2, scale=1 / 3) + stats.gamma.logpdf(lam, 4, scale=1 / 5)
    expected = np.dstack([each, scalars, stats.norm.logpdf(y, beta @ rows.T, phi**-0.5)]).sum(axis=2)
    np.testing.assert_allclose(fit.to_arviz().sample_stats["lp"], expected)


@pytest.mark.parametrize("given_inclusion", [False, True])
def test_sparse_marginals_are_the_dense_ones(given_inclusion):
    rng = np.random.default_rng(0)
    draws = (rng.standard_normal((41, 6)) + np.array([0, 0, 5, -5, 0, 0])) * (
        rng.random((41, 6)) < [0.5, 0, 0.3, 0.9, 1, 0.05]
    )
    held = [np.sort(column[column != 0]) for column in draws.T]
    counts = np.array([len(values) for values in held])
    own = MostlyZero(
        np.repeat(np.arange(6), counts), np.concatenate(held), counts if given_inclusion else np.full(6, 41)
    )
    for j, values in enumerate(held):
        dense = Empirical((values if given_inclusion and len(values) else draws[:, j])[:, None])
        np.testing.assert_allclose([own.mean[j], own.sd[j]], [dense.mean[0], dense.sd[0]])
        for level in (0.01, 0.2, 0.5, 0.77, 0.99):
            assert own.quantile(level)[j] == pytest.approx(dense.quantile(level)[0])
        for point in (-1, 0, 0.4):
            assert own.cdf(np.full(6, point))[j] == pytest.approx(dense.cdf(np.array([point]))[0])


@short_runs
def test_fdr_and_the_credible_sets_hold_their_levels():
    rng, prior = np.random.default_rng(0), bl.Prior.sparse(0.1, a0=50, b0=50, g0=50, h0=250)
    rows = np.repeat(rng.standard_normal((60, 10)), 3, axis=1) + 0.15 * rng.standard_normal((60, 30))
    false_shares, missed, grouped = [], [], 0
    for _ in range(150):
        phi, lam = rng.gamma(50, 1 / 50), rng.gamma(50, 1 / 250)
        beta = rng.laplace(0, (2 * lam * phi) ** -0.5, 30) * (rng.random(30) < 0.1)
        model = bl.LinearModel(rows, rows @ beta + rng.normal(0, phi**-0.5, 60), prior=prior, standardize=False)
        fit = bl.fit(model, random_seed=rng, draws=500, tune=100, chains=1)
        keep = fit.select("fdr", level=0.2).to_numpy()
        false_shares.append((beta[keep] == 0).sum() / max(keep.sum(), 1))
        for members in fit.credible_sets(0.9):
            places = [int(name[1:]) for name in members]
            missed.append(not beta[places].any())
            grouped += len(places) > 1
            assert len({place // 3 for place in places}) == 1
    assert 0 < np.mean(false_shares) < 0.2 + Z * stats.sem(false_shares)
    assert np.mean(missed) < 0.1 + Z * np.sqrt(0.09 / len(missed))
    assert grouped > 50


def test_every_level_is_coded_so_that_names_do_not_matter():
    levels = np.append(["a"] * 9, np.resize(list("bcdefghi"), 291))
    frame = pd.DataFrame({"g": levels, "two": np.resize(["u", "v"], 300), "free": np.resize(list("pqr"), 300)})
    y = 3.0 * (levels == "a") + regression(300, 1)[0][:, 0]
    options = {"prior": "sparse", "unpenalized": "free"}
    for model in (bl.LinearModel(frame, y, **options), bl.LinearModel.from_chunks([frame.assign(y=y)], "y", **options)):
        assert model.names == (*(f"g[{level}]" for level in "abcdefghi"), "two[v]", "free[q]", "free[r]")
        keep = bl.fit(model, random_seed=0).select(cost_ratio=100)
        assert list(keep.index[keep]) == ["g[a]", "free[q]", "free[r]"]


@pytest.mark.parametrize(
    "build",
    [
        lambda: bl.LinearModel(X[:, :1], Y, prior="sparse"),
        lambda: bl.LinearModel(X[:, :2], Y, prior="sparse", unpenalized=[0, 1]),
        lambda: bl.LinearModel(X[:3, :5], Y[:3], prior="sparse"),
        lambda: bl.LinearModel(X[:, :5], 2 * X[:, 0], prior="sparse"),
        lambda: bl.LinearModel(X[:, :300], 2 * X[:, 0], prior="sparse"),
        lambda: bl.LinearModel(X[:, [0, 0, 1]], Y, prior="sparse", unpenalized=[0]),
        lambda: bl.LinearModel(X[:, :5] * [1, 1, 0, 1, 1], Y, prior="sparse", weights=np.arange(60) % 3),
        lambda: bl.LinearModel(X[:, :5] * 1e-9, Y * 1e9, prior="sparse", standardize=False, precision=1 + X[:, 9] ** 2),
        lambda: bl.SplineModel(X[:, 0], np.abs(X[:, 0]) + Y / 50, prior="sparse", degree=1),
    ],
)
@pytest.mark.parametrize("options", [{"draws": 300}, {"backend": "vb"}])
@allowing(TOO_SHORT, FEW_ROWS, EXACT, CONSTANT)
def test_awkward_models_are_fitted(build, options):
    fit = bl.fit(build(), random_seed=0, **options)
    band, y = fit.predict(), fit.to_arviz().observed_data["y"]
    band, y = band.iloc[y["obs"].values], y.values
    assert ((band["lower"] <= y) & (y <= band["upper"])).mean() > 0.8
    assert len(fit.select()) == len(fit.inclusion) == len(fit.covariance()) - 1
    assert all(fit.credible_sets())
    assert fit.plot().get_xlabel()
    pyplot.close("all")


def test_a_precise_y_has_its_noise_recovered():
    rows, y = regression(200, 30, noise=3e-4)
    phi = bl.fit(bl.LinearModel(rows, y, prior="sparse"), random_seed=0).summary().loc["phi"]
    assert abs(phi["mean"] - 3e-4**-2) < Z * phi["sd"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bl.Prior.sparse(0), "inclusion must be"),
        (lambda: bl.Prior.sparse(1.5), "inclusion must be"),
        (lambda: bl.Prior.sparse((1, -1)), r"\(a, b\) must be"),
        (lambda: bl.Prior.sparse(h0=0), "proper"),
        (lambda: bl.fit(bl.LinearModel(X[:, :3], Y, prior="sparse"), "ep"), "Use 'gibbs', 'vb'"),
        (lambda: bl.fit(bl.LinearModel(X[:, :3], Y, prior="sparse"), scan="block"), "scan must be"),
        (lambda: bl.fit(bl.LinearModel(X[:, :3], Y)).inclusion, 'needs prior="sparse"'),
        (lambda: bl.fit(bl.LinearModel(X[:, :3], Y)).select("fdr"), 'needs prior="sparse"'),
    ],
)
def test_what_cannot_be_done_is_named(call, message):
    with pytest.raises(bl.InputError, match=message):
        call()


def test_the_estimator_and_compare():
    estimator = bl.BayesianLasso(prior="sparse", random_state=0).fit(X[:, :200], Y)
    np.testing.assert_allclose(estimator.predict(X[:, :200]), estimator.fit_.predict()["mean"])
    assert list(np.flatnonzero(estimator.support_)) == [0, 1]
    comparison = bl.compare(bl.LinearModel(X[:, :5], Y, prior="sparse"), ["vb", "gibbs"], random_seed=0)
    assert comparison.reference == "gibbs"
    assert comparison.table.loc["gibbs", "ess_per_second"] > 0
    assert comparison.table.loc["vb", "selection_agreement"] == 1
    assert comparison.table["error"].isna().all()


def test_the_command_line(tmp_path):
    frame = pd.DataFrame(X[:, :40]).add_prefix("c").assign(twin=X[:, 0] + 0.001 * X[:, 99], y=Y)
    frame.to_csv(tmp_path / "data.csv", index=False)
    fit = ("-m", "bayeslasso", "fit", tmp_path / "data.csv", "--target", "y", "--seed", "1")
    assert "--prior sparse" in python(*fit).stdout
    shown = python(*fit, "--prior", "sparse").stdout
    assert ("--prior sparse" in shown, "One or more of these has an effect" in shown) == (False, True)
    found = json.loads(python(*fit, "--prior", "sparse", "--rule", "fdr", "--level", "0.01", "--json").stdout)
    assert [name for name, row in found["coefficients"].items() if row["selected"]] == ["c1"]
    assert found["coefficients"]["c1"]["inclusion"] == 1
    assert sorted(map(sorted, found["credible_sets"])) == [["c0", "twin"], ["c1"]]


@short_runs
def test_the_levels_hold_where_the_posterior_is_dense_and_the_truth_is_not():
    rng, false_shares, missed = np.random.default_rng(0), [], []
    for _ in range(40):
        rows, beta = rng.standard_normal((120, 40)), np.repeat([0.5, 0], 20)
        model = bl.LinearModel(rows, rows @ beta + rng.standard_normal(120), prior=bl.Prior.sparse(0.99))
        fit = bl.fit(model, random_seed=rng, draws=500, tune=50, chains=1)
        keep = fit.select("fdr", level=0.1).to_numpy()
        assert keep[:20].mean() > 0.5
        false_shares.append(keep[20:].sum() / keep.sum())
        missed.append(np.mean([int(members[0][1:]) >= 20 for members in fit.credible_sets(0.9)]))
    for shares in (false_shares, missed):
        assert np.mean(shares) < 0.1 + Z * stats.sem(shares)
