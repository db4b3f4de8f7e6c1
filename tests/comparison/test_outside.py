"""Another engine's draws as a fit, and finished fits side by side."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot
from scipy import sparse

import bayeslasso as bl
from tests.comparison.models import MODELS, SHORT, additive, linear
from tests.support import az, points, regression, seeded_fit, short_fit, short_runs


def container(**groups):
    return az.InferenceData(**groups) if az.__version__.startswith("0.") else xr.DataTree.from_dict(groups)


def posterior_of(fit):
    """Return the draws as an engine would: with no τ and no attributes."""
    group = fit.to_arviz().posterior
    return xr.Dataset({name: group[name] for name in group.data_vars if name not in ("tau", "effect", "model_size")})


def assert_same(found, expected):
    pd.testing.assert_frame_equal(found.summary(), expected.summary(), rtol=1e-7, atol=1e-10)
    pd.testing.assert_frame_equal(found.predict(), expected.predict(), rtol=1e-7, atol=1e-10)


@pytest.fixture(scope="module")
def fit():
    return seeded_fit(linear(), "gibbs")


@pytest.mark.parametrize("name", MODELS)
@short_runs
def test_an_export_is_read_back_as_the_same_fit(name, tmp_path):
    original = short_fit(MODELS[name](), **SHORT)
    read = bl.from_arviz(MODELS[name](), original.to_arviz())
    assert_same(read, original)
    assert read.diagnostics["r_hat"] == pytest.approx(original.diagnostics["r_hat"])
    if original.model.prior.name == "sparse":
        pd.testing.assert_series_equal(read.inclusion, original.inclusion)
    read.save(tmp_path / "read.nc")
    assert_same(bl.load(tmp_path / "read.nc"), original)


def test_coefficients_go_by_their_labels_or_else_by_position(fit):
    draws = posterior_of(fit)
    assert_same(bl.from_arviz(fit.model, draws.isel(coef=[2, 0, 1]).transpose("coef", "draw", "chain")), fit)
    numbered = draws.drop_vars("coef").rename(coef="beta_dim_0")
    assert_same(bl.from_arviz(fit.model, container(posterior=numbered)), fit)
    assert_same(bl.from_arviz(fit.model, numbered.assign_coords(beta_dim_0=[1, 2, 3])), fit)


@short_runs
def test_a_coefficient_that_a_sparse_export_left_out_is_zero():
    whole = short_fit(linear(prior="sparse"), **SHORT)
    read = bl.from_arviz(whole.model, posterior_of(whole).sel(coef=["a", "b"]))
    assert read.inclusion.tolist() == [*whole.inclusion[["a", "b"]], 0]


def test_a_sparse_matrix_is_the_same_model_as_its_table():
    X, y = regression(30, 4)
    X, prior = X * (X > 0), bl.Prior.sparse(0.5, a0=3, b0=3, g0=3, h0=3)
    models = {"sparse": bl.LinearModel(sparse.csr_array(X), y, prior=prior), "dense": bl.LinearModel(X, y, prior=prior)}
    compared = bl.compare({name: seeded_fit(model) for name, model in models.items()})
    assert compared.table.loc["dense", "within_mc_error"]
    ranks = [
        bl.calibrate(own, lambda model, seed: seeded_fit(model), replicates=2, random_seed=0) for own in models.values()
    ]
    assert list(ranks[0]) == list(ranks[1])


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda draws: draws["beta"].values, "with a posterior group"),
        (lambda draws: draws.rename(phi="sigma"), "no variable 'phi'"),
        (lambda draws: draws.drop_vars("intercept"), "no variable 'intercept'"),
        (lambda draws: draws.isel(coef=[0, 1]), "lacks 'c'"),
        (lambda draws: draws.isel(coef=[0, 1, 2, 2]), "'c' more than once"),
        (lambda draws: draws.isel(coef=[0, 1]).drop_vars("coef"), "2 entries without names"),
        (lambda draws: draws.assign_coords(coef=["a", "b", "z"]), "'z', which the model has not"),
        (lambda draws: draws.isel(chain=0), "must have the dimensions"),
        (lambda draws: draws.isel(draw=slice(0)), "no draws"),
        (lambda draws: draws.assign(lam=-draws["lam"]), "must be above 0"),
        (lambda draws: draws.assign(beta=draws["beta"].where(draws["draw"] > 0)), "not finite"),
    ],
)
def test_draws_that_cannot_be_of_the_model_are_refused(fit, spoil, message):
    with pytest.raises(bl.InputError, match=message):
        bl.from_arviz(fit.model, spoil(posterior_of(fit)))


def test_the_draws_are_judged_as_a_backends_are(fit):
    draws = posterior_of(fit)
    with pytest.warns(bl.ConvergenceWarning, match="R-hat is"):
        assert not bl.from_arviz(fit.model, draws.assign(phi=draws["phi"] * (1 + draws["chain"]))).converged
    stats = xr.Dataset({"diverging": (draws["draw"] == 0) & (draws["chain"] < 3)})
    with pytest.warns(bl.ConvergenceWarning, match="3 divergences"):
        assert bl.from_arviz(fit.model, container(posterior=draws, sample_stats=stats)).diagnostics["divergences"] == 3
    observed = xr.Dataset({"y": ("obs", 2 * fit.model.y.to_numpy())})
    with pytest.warns(bl.BayesLassoWarning, match="observed y is not the model's"):
        read = bl.from_arviz(fit.model, container(posterior=draws, observed_data=observed))
    for call in (read.refit, read.kfold):
        with pytest.raises(bl.InputError, match="from another engine"):
            call()


def test_the_part_of_a_saved_file_that_arviz_sees_is_not_taken_for_the_whole(tmp_path):
    (original := short_fit(additive(), **SHORT)).save(tmp_path / "fit.nc")
    opened = az.from_netcdf(tmp_path / "fit.nc")
    assert "effect" not in opened.posterior
    with pytest.raises(bl.InputError, match=r"Open it with load\(\)"):
        bl.from_arviz(original.model, opened)


def test_an_engine_can_fit_the_columns_that_the_model_shows():
    model = additive(prior=bl.Prior())
    fit = short_fit(model, **SHORT)
    means, offset = fit.summary()["mean"], fit.to_arviz().constant_data["offset"].values
    link = model.X @ means[list(model.names)] + means["intercept"] + offset
    np.testing.assert_allclose(link, fit.predict(kind="link")["mean"], atol=1e-8)


def test_finished_fits_are_compared(fit, tmp_path):
    draws = posterior_of(seeded_fit(fit.model, "gibbs", random_seed=2))
    centre = draws["beta"].mean(("chain", "draw"))
    narrow = draws.assign(beta=centre + (draws["beta"] - centre) / 2)
    fit.save(tmp_path / "fit.nc")
    fits = {"narrow": bl.from_arviz(fit.model, narrow), "exact": bl.from_arviz(linear(), draws)}
    compared = bl.compare(fits | {"saved": bl.load(tmp_path / "fit.nc")})
    assert compared.reference == "saved"
    assert compared.table["within_mc_error"].tolist()[:2] == [False, True]
    assert compared.verdict.startswith("narrow understates the sd of")
    assert bl.compare(fits, reference="exact").reference == "exact"
    compared.report(tmp_path / "report.html")
    pyplot.close("all")
    assert "narrow understates" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("other", "what"),
    [
        (lambda X, y: bl.LinearModel(X, y + 1), "data"),
        (lambda X, y: bl.LinearModel(X, y, offset=X["a"]), "data"),
        (lambda X, y: bl.LinearModel(X[["a", "b"]], y), "coefficients"),
        (lambda X, y: bl.LinearModel(X, y, unpenalized="a"), "unpenalised"),
        (lambda X, y: bl.LinearModel(X, y, prior=bl.Prior.paper()), "priors"),
        (lambda X, y: bl.LinearModel(X, y, standardize=False), "priors"),
        (lambda X, y: bl.LinearModel(X, y, family="student"), "families"),
    ],
)
def test_fits_of_different_models_are_not_compared(fit, other, what):
    with pytest.raises(bl.InputError, match=f"different {what}"):
        bl.compare({"a": fit, "b": short_fit(other(fit.model.X, fit.model.y), **SHORT)})


def test_mistakes_with_finished_fits_are_named(fit):
    for given, options, message in [
        ({}, {}, "no fits"),
        ({"a": fit.to_arviz()}, {}, "from_arviz makes a fit"),
        ({"a": fit}, {"reference": "b"}, "reference"),
        ({"a": fit}, {"draws": 5}, "finished, so 'draws'"),
    ]:
        with pytest.raises(bl.InputError, match=message):
            bl.compare(given, **options)


def test_curves_are_compared_by_their_posteriors():
    curve = bl.select_knots(*points(), method="paper", random_seed=0)
    compared = bl.compare({"paper": curve, "gibbs": seeded_fit(curve.fit.model, "gibbs", draws=4000)})
    assert compared.reference == "gibbs"
    assert ("curve at 0.5", "paper") in compared.parameters.index
