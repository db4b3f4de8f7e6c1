"""Calibration must fail what is wrong, and pass what is exact."""

import re

import numpy as np
import pytest
import xarray as xr
from scipy import stats

import bayeslasso as bl
from tests.comparison.models import additive, frame, linear
from tests.support import Z, regression, seeded_fit, short_fit

LEVEL = 1e-6
REPLICATES = {"lasso": 50, "sparse": 200}  # under the sparse prior, two data sets in five have no effect to get wrong
CHAIN = {"chains": 1, "tune": 100, "draws": 199, "thin": 3, "cores": 1}
PRIORS = {"lasso": bl.Prior(a0=3, b0=3, g0=3, h0=1), "sparse": bl.Prior.sparse(0.1, a0=3, b0=3, g0=3, h0=1)}


def model_under(prior):
    return bl.LinearModel(*regression(30, 8), prior=PRIORS[prior], intercept=False)


def p_values(ranks):
    """Kolmogorov's test is weak in the tails, so the truths that 98% intervals miss are counted too."""
    missed = ((ranks - 0.5).abs() > 0.49).sum()
    whole = ranks.apply(lambda column: stats.kstest(column, "uniform").pvalue)
    return np.minimum(whole, stats.binom.sf(missed - 1, len(ranks), 0.02))


def exact(model, seed):
    return short_fit(model, random_seed=seed, **CHAIN)


def narrowed(beta):
    """Zeros stay, or the model's size alone would give it away."""
    centre = beta.sum(axis=1, keepdims=True) / np.maximum((beta != 0).sum(axis=1, keepdims=True), 1)
    return (beta != 0) * (centre + (beta - centre) / 5)


def changed(change):
    def engine(model, seed):
        draws = exact(model, seed).inference.view
        beta = change(draws.columns(np.arange(len(model.names))))
        named = {name: (("chain", "draw"), values) for name, values in draws.draws.scalars.items()}
        return xr.Dataset({"beta": (("chain", "draw", "k"), beta), **named})

    return engine


@pytest.mark.parametrize("prior", PRIORS)
def test_an_exact_function_passes_however_many_ties_there_are_at_zero(prior):
    ranks = bl.calibrate(model_under(prior), changed(lambda beta: beta), replicates=200, random_seed=0)
    further = ["log_likelihood", *["model_size"] * (prior == "sparse"), "fitted[0]", "fitted[14]", "fitted[29]"]
    assert list(ranks) == [*(f"x{j}" for j in range(8)), "phi", "lam", *further]
    assert p_values(ranks).min() > LEVEL


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize(
    "change",
    [narrowed, lambda beta: beta / 2, np.zeros_like],
    ids=["narrow", "shrunk", "zero"],
)
def test_a_wrong_posterior_fails(prior, change):
    ranks = bl.calibrate(model_under(prior), changed(change), replicates=REPLICATES[prior], random_seed=0)
    assert p_values(ranks).min() < LEVEL


@pytest.mark.parametrize("prior", PRIORS)
def test_only_the_log_likelihood_fails_a_posterior_that_ignores_the_data(prior):
    model = model_under(prior)
    drawn = short_fit(model, **CHAIN).to_arviz(prior=True).prior
    draws = xr.Dataset({name: drawn[name] for name in ("beta", "phi", "lam")})
    found = p_values(bl.calibrate(model, lambda model, seed: draws, replicates=150, random_seed=0))
    assert found["log_likelihood"] < LEVEL < found.drop("log_likelihood").min()


def test_a_fit_under_another_prior_fails():
    def overconfident(model, seed):
        return seeded_fit(bl.LinearModel(model.X, model.y, prior=bl.Prior(g0=300, h0=1), intercept=False), "ep")

    ranks = bl.calibrate(model_under("lasso"), overconfident, replicates=40, random_seed=0)
    assert p_values(ranks)["log_likelihood"] < LEVEL


@pytest.mark.parametrize("family", ["gaussian", pytest.param("poisson", marks=pytest.mark.slow)])
def test_offsets_and_unpenalised_terms_are_kept(family):
    prior, seen = bl.Prior(a0=3, b0=3, g0=3, h0=0.1), []
    model = additive(family, "y ~ b + c + g + offset(2 * log(years))", prior=prior, unpenalized="g")

    def engine(own, seed):
        seen.append(own)
        return exact(own, seed)

    for backend, options in ((engine, {}), ("gibbs", CHAIN)):
        ranks = bl.calibrate(model, backend, replicates=100, random_seed=0, **options)
        assert list(ranks)[:2] == ["b", "c"]
        assert "g[v]" not in ranks
        assert p_values(ranks).min() > LEVEL
    offset = 2 * np.log(frame()["years"])
    np.testing.assert_allclose(exact(seen[0], 0).to_arviz().constant_data["offset"], offset)
    assert (seen[0].names, seen[0].problem.p) == (model.names, 2)
    follows = [np.corrcoef(own.y, offset)[0, 1] for own in seen]
    assert np.mean(follows) > Z * stats.sem(follows)


def test_the_function_gets_its_options_and_a_seed_and_the_result_repeats():
    def engine(model, seed, *, method):
        assert type(seed) is int
        return bl.fit(model, method, random_seed=seed).to_arviz(draws=200)

    runs = [bl.calibrate(model_under("lasso"), engine, replicates=3, random_seed=k, method="ep") for k in (1, 1, 2)]
    assert runs[0].equals(runs[1])
    assert not runs[0].equals(runs[2])


@pytest.mark.parametrize("prior", [None, bl.Prior.jeffreys(), "horseshoe", bl.Prior.sparse((2, 5), h0=4)])
def test_the_error_for_an_improper_prior_offers_a_proper_one_of_its_kind(prior):
    model = linear(prior=prior)
    with pytest.raises(bl.InputError, match="must be proper") as caught:
        bl.calibrate(model)
    offered = eval(re.search(r"prior=(bl\.Prior.*)", str(caught.value))[1])
    assert (offered.name, offered.settings) == (model.prior.name, model.prior.settings)
    assert len(bl.calibrate(linear(prior=offered), "gibbs", replicates=2, **CHAIN)) == 2


def test_a_function_that_returns_something_else_is_told_so():
    with pytest.raises(bl.InputError, match="must return a Fit or ArviZ data"):
        bl.calibrate(model_under("lasso"), lambda model, seed: np.zeros(3))
