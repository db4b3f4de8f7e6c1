"""Random effects against dense algebra, lme4, PyMC and their own prior."""

import functools
import warnings

import numpy as np
import pytest
import xarray as xr
from scipy import special, stats

import bayeslasso as bl
from bayeslasso.priors.covariance import Covariance, Groups
from tests.additive.test_posterior import PROPER
from tests.groups.cases import clinics, lme4, spreads
from tests.support import Z, assert_moments, moments, seeded_fit, short_runs, stacked

CROSSED = "y ~ x + (1 | g) + (1 | h)"


@functools.cache
def by_quadrature():
    """Return the means and sds of the slope and of g's sd and first effect, and ln p(y), on a grid of both ln sds."""
    frame, found, logs = clinics(6, 5), [], []
    X, y, n = np.column_stack([frame["x"], np.ones(30)]), frame["y"].to_numpy(), 28
    G, H = (np.equal.outer(frame[name].to_numpy(), frame[name].to_numpy()) for name in "gh")
    grid, shape = np.exp(np.arange(-9, 6, 0.25)), PROPER["a0"] + n / 2
    for a in grid:
        for b in grid:
            inverse = np.linalg.inv(np.eye(30) + a * a * G + b * b * H)
            C = np.linalg.inv(X.T @ inverse @ X)
            P = inverse - inverse @ X @ C @ X.T @ inverse
            rate = PROPER["b0"] + y @ P @ y / 2
            prior = np.sum(stats.halfcauchy.logpdf([a, b]) + np.log([a, b]) + np.log(0.25))
            logs.append(prior + (np.linalg.slogdet(inverse)[1] + np.linalg.slogdet(C)[1]) / 2 - shape * np.log(rate))
            sigma, variance, own = special.poch(shape, -0.5) * rate**0.5, rate / (shape - 1), a * a * G[0]
            slope, effect = (C @ X.T @ inverse @ y)[0], own @ P @ y
            squares = slope**2 + variance * C[0, 0], a * a * variance, effect**2 + variance * (a * a - own @ P @ own)
            found.append([(slope, a * sigma, effect), squares])
    mean, square = np.tensordot(special.softmax(logs), found, 1)
    constant = PROPER["a0"] * np.log(PROPER["b0"]) + special.gammaln(shape) - special.gammaln(PROPER["a0"])
    return mean, np.sqrt(square - mean**2), special.logsumexp(logs) + constant - n / 2 * np.log(2 * np.pi)


def watched(fit):
    return np.dstack([stacked(fit, "beta"), spreads(fit)[..., :1], stacked(fit, "group_effect")[..., :1]])


def crossed():
    return bl.AdditiveModel(CROSSED, clinics(6, 5), unpenalized="x", prior=bl.Prior.sparse(**PROPER))


def test_gibbs_has_the_exact_posterior():
    assert_moments(watched(seeded_fit(crossed(), "gibbs", draws=4000)), *by_quadrature()[:2])


def test_so_has_vb_when_nothing_is_penalised_and_its_bound_is_the_evidence():
    fits = [seeded_fit(crossed(), "vb", random_seed=seed) for seed in range(8)]
    found = np.array(
        [[*watched(fit).mean(axis=(0, 1)), *watched(fit).std(axis=(0, 1))[[0, 2]], fit.elbo] for fit in fits]
    )
    mean, sd, evidence = by_quadrature()
    limit = stats.t.isf(stats.norm.sf(Z - 1), len(fits) - 1)
    assert (np.abs(found.mean(axis=0) - [*mean, *sd[[0, 2]], evidence]) < limit * stats.sem(found)).all()


@pytest.mark.parametrize("prior", ["sparse", None])
def test_vb_is_near_to_gibbs_beside_a_smooth(prior):
    frame = clinics(30).eval("y = y + sin(6 * z)")
    model = bl.AdditiveModel("y ~ x + s(z) + (x | g)", frame, prior=prior)
    rough, exact = (seeded_fit(model, backend).groups for backend in ("vb", "gibbs"))
    assert ((rough["mean"] - exact["mean"]).abs() < 0.5 * exact["sd"]).all()


# lme4's estimates, and the standard errors of the fixed effects among them.
LME4 = {
    "sleepstudy": (
        "Reaction ~ Days + (1 + Days | Subject)",
        {},
        {"Days": (10.47, 1.55)},
        [24.7, 5.92, 0.07, 25.6],
    ),
    "Penicillin": ("diameter ~ (1 | plate) + (1 | sample)", {}, {"intercept": (22.97, 0.81)}, [0.85, 1.93, 0.55]),
    "cbpp": (
        "incidence ~ C(period) + (1 | herd)",
        {"family": "binomial", "trials": "size"},
        {"period[2]": (-0.99, 0.30), "period[3]": (-1.13, 0.32), "period[4]": (-1.58, 0.42)},
        [0.64],
    ),
}


@pytest.mark.parametrize("name", LME4)
def test_it_agrees_with_lme4_but_for_wider_intervals(name):
    formula, options, fixed, sds = LME4[name]
    fit = seeded_fit(bl.AdditiveModel(formula, lme4(name), unpenalized=".", **options), "gibbs", draws=4000)
    ours, (estimate, error) = fit.coefficients().loc[list(fixed)], np.transpose(list(fixed.values()))
    assert (np.abs(ours["mean"] - estimate) < 0.25 * error).all()
    assert (ours["sd"] / error).between(0.95, 1.3).all()
    assert (np.abs(fit.groups["mean"] - sds) < fit.groups["sd"]).all()


def test_the_priors_correlations_are_uniform_and_its_sds_half_cauchy():
    groups, rng = Groups((Covariance((0, 0, 0, 1), 2),)), np.random.default_rng(0)
    theta = np.array([groups.draw(1.0, rng)[groups.effects :] for _ in range(2000)])
    (root,) = groups.roots(theta)
    sds = np.linalg.norm(root, axis=2)
    correlations = (root @ root.mT / sds[:, None] / sds[..., None])[:, [1, 2, 2, 3], [0, 0, 1, 0]]
    levels = np.hstack([stats.halfcauchy.cdf(sds), stats.beta(1.5, 1.5, -1, 2).cdf(correlations[:, :3])])
    assert stats.kstest(levels, "uniform").pvalue.min() > 2 * stats.norm.sf(Z)
    assert not correlations[:, 3].any()
    np.testing.assert_allclose(groups.each[0].theta(root), theta, atol=1e-8)


@pytest.mark.parametrize("backend", ["vb", "gibbs"])
def test_no_unit_or_origin_matters(backend):
    frame, found = clinics(), []
    for own, unit in ((frame, 1), (frame.eval("x = 2020 + x / 1000").eval("y = 1e9 + 1e6 * y"), 1e6)):
        fit = seeded_fit(bl.AdditiveModel("y ~ x + (x | g)", own, unpenalized="x"), backend)
        found.append((fit.predict_draws(own[:5]).values - own["y"].mean()) / unit)
    mean, sd, mean_error, sd_error = moments(found[0])
    assert_moments(found[1], mean, sd, mean_error, sd_error)


def test_a_weight_of_two_is_the_row_twice():
    frame = clinics().assign(w=np.arange(96) % 3)
    models = (
        bl.AdditiveModel(CROSSED, frame, weights="w"),
        bl.AdditiveModel(CROSSED, frame.loc[frame.index.repeat(frame["w"])]),
    )
    first, second = (seeded_fit(model, "vb") for model in models)
    np.testing.assert_allclose(first.groups, second.groups, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gaussian", "binomial"])
def test_gibbs_is_calibrated(family):
    prior = bl.Prior.sparse(**PROPER if family == "gaussian" else {"g0": 3, "h0": 1})
    model = bl.AdditiveModel("y ~ x + z + (x | g) + (1 | h)", clinics(5, 6, family=family), family=family, prior=prior)
    ranks = bl.calibrate(model, replicates=150, random_seed=0, chains=1, tune=100, draws=199, thin=3)
    assert {"sd(x | g)", "cor(1, x | g)", "sd(1 | h)"} <= {*ranks}
    assert stats.kstest(ranks, "uniform").pvalue.min() > 2 * stats.norm.sf(Z)


@pytest.mark.slow
@short_runs  # the tolerances allow for its Monte Carlo error
def test_gibbs_and_pymc_agree():
    frame = clinics(5, 8, family="poisson")
    model = bl.AdditiveModel("y ~ x + z + (x + z | g) + (1 | h)", frame, family="poisson", prior=None)
    exact, own = (
        np.dstack([stacked(fit, "beta", "intercept", "group_effect"), np.arcsinh(spreads(fit))])
        for fit in (
            seeded_fit(model, "gibbs", draws=5000),
            seeded_fit(model, "pymc", tune=500, chains=2, target_accept=0.95),
        )
    )
    assert_moments(own, *moments(exact))


def test_the_pymc_model_names_them_as_a_fit_does():
    model, rng = (
        bl.AdditiveModel("y ~ x + (x | g) + (1 | h)", frame := clinics(4, 5), prior=None),
        np.random.default_rng(0),
    )
    built = bl.to_pymc(model)
    names, point = [own.name for own in built.deterministics], built.initial_point()
    outputs = [*built.replace_rvs_by_values(built.deterministics), built.logp(built["y"])]
    evaluate = built.compile_fn(outputs, inputs=built.value_vars, mode="FAST_COMPILE")
    *values, density = evaluate({name: rng.standard_normal(own.shape) for name, own in point.items()})
    posterior = {
        name: (("chain", "draw", *built.named_vars_to_dims.get(name, ["block"] * own.ndim)), own[None, None])
        for name, own in zip(names, values, strict=True)
    }
    with warnings.catch_warnings(action="ignore"):  # one draw has no R-hat
        fit = bl.from_arviz(model, xr.Dataset(posterior, {name: list(own) for name, own in built.coords.items()}))
    sd = fit.groups.loc["sd(residual)", "mean"]
    assert stats.norm.logpdf(frame["y"], fit.predict_draws().values.ravel(), sd).sum() == pytest.approx(density)
    np.testing.assert_allclose(fit.groups["mean"][:3], posterior["group_sd"][1].ravel())
