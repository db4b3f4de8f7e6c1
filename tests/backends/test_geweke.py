"""Geweke's (2004) test: from a draw of the parameters and y together, an exact sampler leads to another.

So any function of the two has the same mean before and after. The pairs are independent, which gives its error. Every
plan is tested whole, and every step with as few others as it needs, since exact draws around it could hide its faults.
"""

import functools
import inspect
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslasso as bl
from bayeslasso.backends.gibbs import steps
from bayeslasso.backends.gibbs.chain import Chain
from bayeslasso.backends.gibbs.plans import plan_for
from bayeslasso.backends.gibbs.position import position_at
from bayeslasso.model.simulation import draw_from_prior
from tests.backends.simulated import with_new_response, without_flat
from tests.families.cases import FAMILIES, table
from tests.support import SCANS, Z

PROPER = {"a0": 3, "b0": 3, "g0": 3, "h0": 1}
LASSO = bl.Prior(**PROPER, polynomial=(0, 0.5))
HORSESHOE = bl.Prior(a0=3, b0=3, name="horseshoe", settings=(("scale", 0.2),), polynomial=(0, 0.5))
SWEEPS = 10
SHAPES = ("nu", "dispersion", "rho")


def linear(n, p, prior, family):
    X = table("gaussian", n, p)[0]
    return bl.LinearModel(X, np.arange(n) % 2 + (family == "gamma"), family=family, prior=prior)


def spline(prior, family):
    return bl.SplineModel(np.arange(8), np.arange(8) % 2, degree=1, knots=2, family=family, prior=prior)


def additive(prior, family, formula="y ~ s(a, knots=2) + s(b, knots=1, degree=1) + c + g", **noise):
    frame = pd.DataFrame(np.random.default_rng(0).random((12, 3)), columns=list("abc"))
    frame = frame.assign(g=np.resize(list("uvw"), 12), h=np.arange(12) // 3, k=np.arange(12) // 6, y=np.arange(12) % 2)
    frame = frame.assign(t=np.cumsum(np.resize([1, 1, 2, 1, 3], 12)), y=frame["y"] + (family == "gamma"))
    return bl.AdditiveModel(formula, frame, family=family, prior=prior, **noise)


NOISY = functools.partial(additive, bl.Prior.sparse(**PROPER), formula="y ~ s(a, knots=2) + c")
MIXED = functools.partial(additive, bl.Prior(**PROPER), formula="y ~ b + c + (a | k)")
SPREAD = "s(b, knots=2) + c + g"
MODELS = {
    "spread": functools.partial(NOISY, noise=SPREAD),
    "serial": functools.partial(NOISY, correlation="ar1(t | k)"),
    "continuous": functools.partial(NOISY, correlation="ar1(b)"),
    "both": functools.partial(NOISY, noise=SPREAD, correlation="ar1(t)"),
    "mixed and both": functools.partial(MIXED, noise="b + c", correlation="ar1(t | h)"),
    "horseshoe and both": functools.partial(
        additive, bl.Prior.horseshoe(0.2, a0=3, b0=3), formula="y ~ a + c", noise="b", correlation="ar1(t)"
    ),
    "lasso": functools.partial(linear, 8, 3, LASSO),
    "wide lasso": functools.partial(linear, 5, 9, bl.Prior(**PROPER | {"h0": 0.3})),
    "weak lasso": functools.partial(linear, 8, 3, bl.Prior(**PROPER | {"g0": 2, "h0": 0.05})),  # rescaled boldly
    "lasso spline": functools.partial(spline, LASSO),
    "horseshoe": functools.partial(linear, 8, 2, HORSESHOE),
    "wide horseshoe": functools.partial(linear, 6, 20, HORSESHOE),  # whose jumps take several blocks of columns
    "horseshoe spline": functools.partial(spline, HORSESHOE),
    "sparse": functools.partial(linear, 8, 4, bl.Prior.sparse((2, 2), **PROPER)),
    "large sets": functools.partial(linear, 8, 4, bl.Prior.sparse(0.6, **PROPER)),
    "additive": functools.partial(additive, bl.Prior.sparse(**PROPER)),
    "large additive sets": functools.partial(additive, bl.Prior.sparse(**PROPER)),
    "crowded": functools.partial(additive, bl.Prior.sparse(**PROPER), formula="y ~ s(a, knots=4) + c"),
    "additive lasso": functools.partial(additive, bl.Prior(**PROPER | {"h0": 0.3})),
    "slopes": functools.partial(additive, bl.Prior(**PROPER), formula="y ~ a + c + (a + b | g)"),
    "crossed": functools.partial(additive, bl.Prior.sparse(**PROPER), formula="y ~ s(b) + c + (a | g) + (a || h)"),
    "nested": functools.partial(additive, bl.Prior(**PROPER), formula="y ~ b + c + (1 | k / h) + (a | g)"),
    # With large effects the surrogate is poor, so that the correction matters.
    "strong lasso": functools.partial(linear, 8, 3, bl.Prior(g0=3, h0=100)),
    "strong additive": functools.partial(additive, bl.Prior.sparse(g0=3, h0=100)),
    "strong sparse": functools.partial(linear, 8, 4, bl.Prior.sparse((2, 2), g0=3, h0=100)),
}
MOST_SMALL = {"large sets": 2, "large additive sets": 4}


def placed(problem, truth, rng):
    beta, tau, phi, named, _, spread = truth
    s = [1 / named[name] if name == "global_scale" else (2 * named[name]) ** 0.5 for name in problem.prior.parameters]
    w = np.divide(1, tau, out=np.zeros(len(tau)), where=tau > 0)
    shape = next((named[name] for name in SHAPES if name in named), 1.0)
    return Chain(
        rng, position_at(problem, beta, w, np.array(s), phi, shape), spread and placed(problem.spread, spread, rng)
    )


def chain_at(model, scan, problem, truth, rng, spoil=lambda plan: None):
    """Return a chain at these values, on any surrogate that knows only y, and its sweep."""
    beta, grouped, plan, chain = truth.beta, truth.grouped, plan_for(problem, scan), placed(problem, truth, rng)
    plan.aim.warming = False
    if own := plan.spread:
        own.aim.warming = False
        own.aim._place(replace(own.aim.surrogate, target=np.cos(np.arange(12)) / 2), 1.0, 1.0)
        own.arrange()
        chain.spread.take(own.sweep(chain.spread), own.aim.target(chain.spread.at))
    if problem.groups:
        plan.aim._place(replace(plan.aim.surrogate, theta=np.resize([0.7, -0.6], len(problem.groups.powers))), 1.0, 2.0)
        plan.arrange()
        chain.at.groups[:] = plan.aim.surrogate.gamma(beta, grouped)
    if plan.scan == "sparse":
        plain = next(block.columns for block in problem.prior if block.label in (None, "linear"))
        plan.most, plan.chances = MOST_SMALL.get(model, plan.most), np.resize([1, 0.3, 0.6], problem.p)
        plan.turns = np.resize([0.3, 1, 0.8, 0.5], plan.turns.shape)
        plan.pairs = plain[None, :2] if problem.prior.selects else plan.pairs
    spoil(plan)
    return chain, plan.sweep(chain), plan.aim


def moved(problem, chain, sweep, aim, only):
    """Return the coefficients, w, parameters and groups' values after a few sweeps of the named steps, or of all."""
    at, target = chain.at, aim.target(chain.at, chain.spread and chain.spread.at)
    for name in set(chain.names) - set(only or chain.names):
        chain.tally(name).every = 0
    chain.take(sweep._replace(ready=int) if only and "candidates" in only else sweep, target)
    chain.tallies["stride"][chain.tallies["stride"] > 0] = 0.8
    if "hamiltonian" in only:  # so coarse that its test of acceptance matters
        chain.tally("hamiltonian").stride = 3
    for own in filter(None, (chain.spread, chain)):
        own.begin(
            SWEEPS, np.zeros((1, 3 + len(own.at.s) + len(own.at.groups))), np.zeros(len(own.at.beta)), tuning=False
        )
    while chain.sweeps < SWEEPS:
        chain.advance(SWEEPS - chain.sweeps)
    named = {"phi": at.scalars.phi} | dict.fromkeys(SHAPES, at.scalars.family_shape)
    grouped = aim.surrogate.flat(at.beta, at.groups) if problem.groups else at.groups
    return (
        at.beta,
        (at.switches / np.maximum(at.w, 1e-300))[: problem.p],
        named | problem.prior.parameters_at(at.s),
        grouped,
        chain.spread and chain.spread.at.beta,
    )


def features(problem, beta, tau, named, grouped, spread):
    logs, rows, block = (
        np.log([named[name] + (name == "rho") for name in problem.parameters]),
        problem.likelihood,
        problem.prior.sets.block,
    )
    if rows is None:
        fit = named["phi"] * problem.residual_squares(beta)
    else:
        fit = rows.log_likelihood(rows.eta(beta, grouped), named, problem.log_sds(spread))
    sizes, on = np.arcsinh(3 * np.abs(beta)), tau > 0
    local, standard = np.log(tau + ~on), beta[: problem.p] ** 2 * named["phi"] / (tau + ~on)
    by_block = [np.bincount(block, own) for own in (on, on * np.arange(len(on)), local, standard, sizes[: problem.p])]
    some = *np.tanh(beta[:2]), sizes[-1], on.sum() ** 2, on[0] & on[1], *logs * sizes.mean(), logs[-1] * local.mean()
    theta, by_group = np.tanh(grouped[problem.groups.effects :] / 2), []
    for effects, root in problem.groups.split(grouped):
        white = np.linalg.solve(root, effects.T) * named["phi"] ** 0.5
        by_group += [(white @ white.T).ravel(), white.sum(axis=1) ** 2, np.arcsinh(np.abs(effects)).sum(axis=0)]
    if spread is not None:
        log_sds = problem.log_sds(spread)
        errors = np.log(np.abs(rows.y - rows.eta(beta, grouped))) + logs[0] / 2
        by_group.append(
            [*np.tanh(log_sds[:3]), np.tanh(log_sds.std()), np.tanh(log_sds) @ errors, np.count_nonzero(spread)]
        )
    return np.concatenate([[np.arcsinh(fit), *some], logs, logs**2, *by_block, theta, theta**2, *by_group])


def scores(model, family="gaussian", scan="auto", only=(), replicates=600, **spoiling):
    problem, rng, changes = without_flat(MODELS[model](family).problem), np.random.default_rng(0), []
    for _ in range(replicates):
        beta, tau, phi, parameters, grouped, spread = truth = draw_from_prior(problem, rng)
        data = with_new_response(problem, beta, phi, rng, parameters, grouped, spread)
        after = moved(data, *chain_at(model, scan, data, truth, rng, **spoiling), only)
        changes.append(
            features(data, *after)
            - features(data, beta, tau, {"phi": phi, **parameters}, grouped, spread and spread.beta)
        )
    changes = np.where(np.abs(changes) < 1e-9, 0, changes)
    assert changes.any(axis=1).mean() > (0.15 if "swap two" in only else 0.5)  # it moves, where it has two to
    return np.abs(changes.mean(axis=0) / (stats.sem(changes) + 1e-300))


PLANS = [(model, "gaussian", scan) for model in ("lasso", "lasso spline") for scan in SCANS]
PLANS += [(model, "gaussian", scan) for model in ("horseshoe", "horseshoe spline") for scan in SCANS[:-1]]
PLANS += [("wide horseshoe", "gaussian", "dual"), ("wide lasso", "gaussian", "marginal")]
PLANS += [(model, "gaussian", "auto") for model in MODELS if model.startswith(("sparse", "large", "additive"))]
PLANS += [(model, family, "auto") for model in ("lasso", "sparse") for family in FAMILIES]
PLANS += [("wide lasso", "student", "auto"), ("wide lasso", "binomial", "auto"), ("horseshoe", "binomial", "auto")]
PLANS += [("lasso spline", "student", "auto"), ("large sets", "student", "auto"), ("large sets", "poisson", "auto")]
PLANS += [("crowded", "gaussian", "auto"), ("strong additive", "binomial", "auto"), ("additive", "student", "auto")]
PLANS += [("additive", "binomial", "auto"), ("additive lasso", "poisson", "auto")]
PLANS += [("slopes", "student", "auto"), ("crossed", "gaussian", "auto"), ("crossed", "binomial", "auto")]
PLANS += [("nested", "gaussian", "auto"), ("nested", "poisson", "auto")]
PLANS += [(model, "gaussian", "auto") for model in list(MODELS)[:6]] + [("spread", "student", "auto")]

COMMON = {(model, "gaussian") for model in ("lasso", "horseshoe", "sparse", "additive")}
COMMON |= {("lasso", "binomial"), ("additive", "binomial")}


@pytest.mark.parametrize(
    ("model", "family", "scan"),
    [pytest.param(*own, marks=[pytest.mark.slow] * (own[:2] not in COMMON)) for own in PLANS],
)
def test_the_plan_leaves_the_joint_distribution_alone(model, family, scan):
    assert scores(model, family, scan).max() < Z


# A step that integrates β out needs a draw of β after it, and some read what the step before them left.
ALONE = [
    ("lasso", "gaussian", "block", ["coefficients"]),
    ("weak lasso", "gaussian", "block", ["coefficients", "rescale"]),
    ("horseshoe", "gaussian", "coordinate", ["coefficients", "rescale"]),
    ("lasso spline", "gaussian", "block", ["coefficients", "phi"]),
    ("lasso", "gaussian", "block", ["scales"]),
    ("horseshoe", "gaussian", "block", ["scales"]),
    ("lasso", "gaussian", "paper", ["local scales"]),
    ("lasso", "gaussian", "paper", ["global scale"]),
    ("weak lasso", "gaussian", "marginal", ["global scale", "coefficients"]),
    ("horseshoe", "gaussian", "marginal", ["jumps", "global scale", "coefficients"]),
    ("wide lasso", "gaussian", "dual", ["products", "global scale", "coefficients"]),
    ("wide horseshoe", "gaussian", "dual", ["products", "jumps", "global scale", "coefficients"]),
    ("lasso", "student", "auto", ["refresh", "whiten", "global scale"]),
    ("lasso", "poisson", "auto", ["refresh", "whiten", "hamiltonian"]),
    ("strong lasso", "binomial", "auto", ["refresh", "whiten", "hamiltonian"]),
    ("lasso", "binomial", "auto", ["refresh", "stretch"]),
    ("lasso", "student", "auto", ["refresh", "phi", "nu"]),
    ("additive", "gaussian", "auto", ["candidates", "factorise", "flip together", "coefficients"]),
    ("sparse", "gaussian", "auto", ["candidates", "factorise", "flip together", "coefficients"]),
    ("additive", "gaussian", "auto", ["candidates", "factorise", "flip", "coefficients"]),
    ("additive", "gaussian", "auto", ["candidates", "factorise", "swap", "coefficients"]),
    ("crowded", "gaussian", "auto", ["candidates", "factorise", "swap two", "coefficients"]),
    ("crowded", "binomial", "auto", ["candidates", "factorise", "swap two"]),
    ("additive", "gaussian", "auto", ["candidates", "blocks", "factorise", "coefficients"]),
    ("additive", "student", "auto", ["candidates", "blocks"]),
    ("strong additive", "binomial", "auto", ["candidates", "batch", "blocks", "factorise", "flip"]),
    ("additive", "gaussian", "auto", ["candidates", "scales"]),
    ("strong sparse", "binomial", "auto", ["candidates", "factorise", "flip", "swap"]),
    ("large sets", "gaussian", "auto", ["candidates", "one at a time"]),
    ("sparse", "poisson", "auto", ["candidates", "factorise", "hamiltonian"]),
    ("slopes", "gaussian", "auto", ["candidates", "groups"]),
    ("slopes", "binomial", "auto", ["candidates", "groups"]),
    ("nested", "gaussian", "auto", ["candidates", "slide"]),
    ("spread", "gaussian", "auto", ["candidates", "noise"]),
    ("spread", "student", "auto", ["candidates", "noise"]),
    ("both", "gaussian", "auto", ["candidates", "noise"]),
    ("serial", "gaussian", "auto", ["candidates", "rho"]),
    ("continuous", "gaussian", "auto", ["candidates", "rho"]),
    ("mixed and both", "gaussian", "auto", ["candidates", "groups"]),
]


@pytest.mark.parametrize(("model", "family", "scan", "only"), ALONE, ids=str)
def test_the_step_leaves_the_joint_distribution_alone(model, family, scan, only):
    assert scores(model, family, scan, only, 2000 if "swap two" in only else 600).max() < Z


def test_phi_under_selection_has_its_shape_to_within_a_half():
    """Counting one row too many moves log φ by only an eighth of its change's sd, so this needs more replicates."""
    assert scores("sparse", only=["candidates", "factorise", "coefficients"], replicates=5000).max() < Z


def test_every_step_is_tested_alone():
    seen, rng = set(), np.random.default_rng(0)
    for model, family, scan, only in ALONE:
        problem = without_flat(MODELS[model](family).problem)
        chain, sweep, _ = chain_at(model, scan, problem, draw_from_prior(problem, rng), rng)
        seen |= {type(step) for number, step in sweep.steps if number in map(chain.names.get, only)}
    classes = (own for _, module in inspect.getmembers(steps, inspect.ismodule) for own in vars(module).values())
    assert seen == {own for own in classes if inspect.isclass(own) and issubclass(own, tuple) and hasattr(own, "move")}


def constants(**change):
    def spoil(plan):
        plan.aim.constants = plan.aim.constants._replace(
            **{k: getattr(plan.aim.constants, k) + v for k, v in change.items()}
        )

    return spoil


def slab(plan):
    plan.constants[:, 0] *= 3
    plan.slab = plan.slab._make(plan.constants[0, :-1].tolist())


def sets(**change):
    def spoil(plan):
        plan._sets = plan._sets._replace(**{name: wrong(getattr(plan._sets, name)) for name, wrong in change.items()})

    return spoil


def sizes_of_blocks(plan):
    plan.constants[plan.constants[:, -1] > 0, 0] += 2


def each_row_twice(plan):
    plan.aim._rows.table[2] *= 2


def levels_doubled(plan):
    plan.aim.surrogate.collapsed.squares[0] *= 2


def gaps_doubled(plan):
    plan.aim._rows.table[6] *= 2


FAULTS = {
    "the gaps in time": ("serial", "gaussian", gaps_doubled),
    "the shape of phi": ("lasso", "gaussian", constants(power=1)),
    "the prior of phi": ("sparse", "student", constants(a0=1.5)),
    "the lasso's prior": ("lasso", "gaussian", slab),
    "the horseshoe's": ("horseshoe", "gaussian", slab),
    "the odds of a column": ("large sets", "gaussian", sets(logs=lambda logs: logs + 0.5 * np.arange(len(logs)))),
    "the odds of a smooth": ("additive", "gaussian", sets(entry=lambda entry: entry + 1.5 * (entry != 0))),
    "the size of a Gaussian block": ("additive", "gaussian", sizes_of_blocks),
    "each row twice": ("lasso", "binomial", each_row_twice),
    "a level's precision": ("slopes", "gaussian", levels_doubled),
}


@pytest.mark.parametrize(("model", "family", "spoil"), FAULTS.values(), ids=FAULTS)
def test_it_fails_when_the_sampler_is_wrong(model, family, spoil):
    assert scores(model, family, spoil=spoil).max() > Z
