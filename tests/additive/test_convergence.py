"""A default run of an additive model mixes, and R-hat would show it if one had not."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import bayeslasso as bl
from bayeslasso.posterior.convergence import INCLUSION_LIMIT, RHAT_LIMIT, worst_tied_rhat
from bayeslasso.posterior.results import SparseDraws
from tests.families.cases import respond, wave
from tests.support import Z, regression, seeded_fit

each_family = pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson"])
SHAPE = (4, 1000)


def additive(family="gaussian", **options):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.random((300, 3)), columns=["wave", "line", "idle"])
    y = respond(family, 2 * np.sin(6 * frame["wave"].to_numpy()) + 3 * frame["line"].to_numpy() - 1.5, rng)
    return bl.AdditiveModel("y ~ s(wave) + s(line) + s(idle)", frame.assign(y=y), family=family, **options)


def assert_converged(result):
    assert result.converged
    assert result.diagnostics["r_hat"] <= RHAT_LIMIT
    assert result.diagnostics["inclusion_mcse"] <= INCLUSION_LIMIT


@each_family
def test_a_default_additive_fit_converges(family):
    fit = seeded_fit(additive(family), "gibbs")
    assert_converged(fit)
    assert fit.terms.loc["wave"].idxmax() == "curved"


@each_family
def test_a_default_knot_search_converges(family):
    assert_converged(bl.select_knots(*wave(family)[:2], family=family))


def independent_draws(prior, columns):
    """Return draws that have mixed perfectly, in which these columns are always present and no other is."""
    rng, beta = np.random.default_rng(0), np.zeros((*SHAPE, columns.size))
    beta[..., columns] = rng.standard_normal((*SHAPE, columns.sum()))
    named = {name: rng.gamma(5, size=SHAPE) for name in prior.parameters}
    return bl.Draws(beta=beta, phi=rng.gamma(5, size=SHAPE), parameters=named, flat=rng.standard_normal((*SHAPE, 2)))


def judged(draws, prior):
    return replace(SparseDraws.of(draws), prior=prior).mixing


def assert_only_r_hat_objects(mixing):
    measures, (fault,) = mixing
    assert measures["r_hat"] > RHAT_LIMIT
    assert fault.startswith("R-hat is")


@pytest.mark.parametrize("term", range(3))
def test_r_hat_sees_chains_that_differ_only_in_a_curve(term):
    prior = additive().problem.prior
    curved = np.flatnonzero(prior.partition.curved & (prior.partition.part == term))
    lines = ~prior.partition.curved
    draws = independent_draws(prior, lines | (np.arange(len(lines)) == curved[0]))
    assert not judged(draws, prior)[1]
    beta = draws.beta.copy()
    beta[0, :, curved[0]] += 3
    assert_only_r_hat_objects(judged(replace(draws, beta=beta), prior))


@pytest.mark.parametrize("kind", ["additive", "sparse", "dense"])
def test_r_hat_sees_chains_that_differ_only_in_a_flat_prior_coefficient(kind):
    problem = (additive("poisson") if kind == "additive" else additive("poisson", prior=None)).problem
    draws = independent_draws(problem.prior, np.arange(problem.size) < 3)

    def mixing(own):
        if kind == "dense":
            return replace(own, beta=own.beta[..., :3]).mixing
        return judged(own, problem.prior if kind == "additive" else None)

    assert not mixing(draws)[1]
    flat = draws.flat.copy()
    flat[0, :, 1] += 3
    assert_only_r_hat_objects(mixing(replace(draws, flat=flat)))


def test_smooths_of_nearly_identical_predictors_take_turns():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"a": (x := rng.random(200)), "b": x + 1e-4 * rng.standard_normal(200)})
    fit = seeded_fit(
        bl.AdditiveModel("y ~ s(a) + s(b)", frame.assign(y=np.sin(6 * x) + rng.normal(0, 0.3, 200))), "gibbs"
    )
    assert_converged(fit)
    assert abs(fit.terms["curved"].diff().iloc[1]) < Z * 2 * INCLUSION_LIMIT


def test_a_draw_that_is_not_a_number_is_never_taken_for_a_constant():
    draws = np.random.default_rng(0).standard_normal((*SHAPE, 2))
    draws[0, 0, 0] = np.nan
    assert not worst_tied_rhat([draws]) <= RHAT_LIMIT


def test_a_rare_column_that_sticks_in_one_chain_is_flagged_though_r_hat_does_not_watch_it():
    problem = bl.LinearModel(*regression(), prior="sparse").problem
    draws = independent_draws(problem.prior, np.arange(problem.size) < 2)
    beta = draws.beta.copy()
    beta[0, :, 2], beta[1, :, 3], beta[2, :, 4] = 1, 1, 1
    beta[:, SHAPE[1] // 2 :, 2:], beta[3, : SHAPE[1] // 2, 4] = 0, 1
    beta[:, :, 2:] = np.roll(beta[:, :, 2:], SHAPE[1] // 4, axis=1)  # so that every half chain has the same sizes
    measures, (fault,) = judged(replace(draws, beta=beta), problem.prior)
    assert measures["inclusion_mcse"] > INCLUSION_LIMIT
    assert fault.startswith("An inclusion probability")
