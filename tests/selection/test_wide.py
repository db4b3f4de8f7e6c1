"""The automatic sparse prior where the columns outnumber the rows."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import bayeslasso as bl
from bayeslasso.backends.pymc import switches
from bayeslasso.priors.selection import Share
from tests.support import allowing, assert_moments, moments, regression, seeded_fit, stacked


def sizes(share, p):
    return np.exp(share.table(p)) * special.comb(p, np.arange(p + 1))


@pytest.mark.parametrize(("n", "p"), [(20, 41), (30, 90), (10, 400)])
def test_the_sizes_are_those_of_a_share_that_is_uniform_up_to_two_to_the_n_sets(n, p):
    (weight, limit), k = Share(None, n).dense(p), np.arange(p + 1)
    uniform = integrate.quad_vec(lambda share: stats.binom.pmf(k, p, share), 0, limit)[0] / limit
    assert limit < 0.5
    assert p * stats.entropy([limit, 1 - limit], base=2) == pytest.approx(n)
    assert sizes(Share(None, n), p) == pytest.approx((1 - weight) * stats.betabinom.pmf(k, p, 1, p) + weight * uniform)


def test_the_limit_leaves_the_prior_of_small_sets_as_it_is():
    limited, free = (Share(None, n).table(5000) for n in (300, None))
    assert limited[:20] == pytest.approx(free[:20], abs=0.002)  # the weight that is cut off is 0.001
    assert limited[100] < free[100] - 10


@pytest.mark.parametrize("n", [25, 50])
def test_with_up_to_two_columns_for_each_row_any_size_is_possible(n):
    assert sizes(Share(None, n), 50)[-1] == pytest.approx(0.001 / 51)


@pytest.mark.parametrize("k", [0, 2.5, 12, 40, 90])
def test_the_odds_for_vb_are_the_mean_logit_of_the_share(k):
    (weight, limit), logit = Share(None, 30).dense(90), np.linspace(-30, 30, 600_001)
    share = special.expit(logit)
    prior = (1 - weight) * stats.beta.pdf(share, 1, 90) + weight / limit * (share < limit)
    mean = np.average(logit, weights=prior * share ** (k + 1) * (1 - share) ** (91 - k))
    assert Share(None, 30).mean_odds(k, 90) == pytest.approx(mean, abs=1e-3)


def test_pymc_states_the_same_prior_on_its_switches():
    prior = bl.LinearModel(*regression(10, 40), prior="sparse").problem.prior
    assert switches.numbers(prior)["logs"] == pytest.approx(prior.sole.table())


def test_weights_count_as_rows_and_a_saved_fit_keeps_the_limit(tmp_path):
    model = bl.LinearModel(*regression(10, 50), prior="sparse", weights=np.full(10, 2))
    seeded_fit(model, "vb").save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").model.problem.prior.sole.selection == Share(None, 20)


def test_it_converges_where_every_column_has_a_small_effect():
    rng = np.random.default_rng(0)
    X = rng.standard_normal((60, 10)) @ rng.standard_normal((10, 200)) + 2 * rng.standard_normal((60, 200))
    y = stats.zscore(X @ rng.standard_normal(200)) + 0.2 * rng.standard_normal(60)
    fit = seeded_fit(bl.LinearModel(X, y, prior="sparse"), "gibbs")
    assert fit.converged
    assert fit.inclusion.sum() < 30


@pytest.mark.slow
@allowing(r"NUTS had \d+ divergences")  # at the dead zone's edge. The moments are the test
def test_pymc_agrees_with_gibbs():
    model = bl.LinearModel(*regression(6, 14, noise=2), prior=bl.Prior.sparse(a0=3, b0=3, g0=3, h0=2))
    gibbs, nuts = (
        seeded_fit(model, "gibbs", draws=5000),
        seeded_fit(model, "pymc", sampler="nutpie", draws=2500, thin=10),
    )
    mean, sd, mean_error, sd_error = moments(stacked(gibbs, "model_size", "intercept", "phi", "lam"))
    assert_moments(stacked(nuts, "model_size", "intercept", "phi", "lam"), mean, sd, mean_error, sd_error)
