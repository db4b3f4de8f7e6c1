"""Credible sets: small groups of correlated columns, each of which probably holds an effect."""

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, require_between
from bayeslasso.linalg.implicit import Implicit, Matrix
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.inference import Inference

PURITY = 0.5  # the least correlation between two members
_SURE_SEED = 0.02  # the coverage of one column from which a set is always tried
_SEED_DRAWS = 30  # a set has a member in most draws, however large it is, so the columns of a few are tried too
_LARGE = 20  # members, among which the draws are too few to tell the least likely


def credible_sets(inference: Inference, prob: float) -> list[list[int]]:
    """Return disjoint sets of positions among the coefficients, the surest column of each first.

    Merely being included would not do: in a dense posterior every column is. So the set's coefficients are summed, each
    signed by its correlation with the first. Its coverage is the chance of the usual sign, less that of the other.
    """
    require_between("prob", prob, 0, 1)
    if inference.spec.design.expands and inference.spec.design.formula:
        raise InputError("Credible sets are of a linear model's columns. For an additive model, read terms.")
    draws = inference.sparse_draws("A credible set").draws
    used = np.argsort(-draws.inclusion, kind="stable")[: np.count_nonzero(draws.inclusion)]
    X, beta = Implicit.of(inference.spec.problem.rows).compact(used), draws.beta.tocsc()[:, used]
    norms = np.sqrt(X.squared_norms()) + 1e-300
    unit = X.times(1 / norms)
    free, sets = np.ones(len(used), dtype=bool), []
    alone = np.abs(beta.sign().sum(axis=0)) / beta.shape[0]
    seeds, inclusion = alone >= _SURE_SEED, draws.inclusion[used]
    seeds[beta[np.linspace(0, beta.shape[0] - 1, _SEED_DRAWS).astype(int)].nonzero()[1]] = True
    for seed in np.argsort(-alone, kind="stable"):
        if not (seeds[seed] and free[seed]):
            continue
        alike = unit[:, seed] @ unit
        near = np.flatnonzero(free & (alone < prob) & (np.abs(alike) >= PURITY) & (np.arange(len(used)) != seed))
        near = np.append(seed, near)
        if inclusion[near].sum() < prob:
            continue
        effects = beta[:, near].multiply(np.copysign(norms[near], alike[near])).tocoo()
        if members := [near[k] for k in _grown(effects, unit.compact(near), prob)]:
            free[members] = False
            sets.append(used[members].tolist())
    mean = np.asarray(draws.beta.mean(axis=0)).ravel()
    for members in sets:
        if len(members) >= _LARGE or inference.approximate:
            members += _missed(inference.spec.problem, mean, members, np.concatenate(sets), prob)
    return [inference.spec.penalized[members].tolist() for members in sets]


def _grown(effects: Matrix, unit: Implicit, prob: float) -> list[int]:
    """From the first column, add whichever raises the coverage most, until it is ``prob``; or return nothing."""
    (count, width), draw, column = effects.shape, effects.row, effects.col
    members, total, allowed = [0], np.zeros(count), np.ones(width, dtype=bool)
    while True:
        own = column == members[-1]
        total[draw[own]] += effects.data[own]
        signs = np.sign(total)
        if abs(signs.mean()) >= prob:
            return members
        allowed &= np.abs(unit[:, members[-1]] @ unit) >= PURITY
        allowed[members[-1]] = False
        changes = np.bincount(column, np.sign(total[draw] + effects.data) - signs[draw], width)
        if (better := np.abs(signs.sum() + changes) * allowed).max() <= abs(signs.sum()):
            return []
        members.append(int(better.argmax()))


def _missed(problem: Problem, mean: Array, members: list[int], taken: Array, prob: float) -> list[int]:
    """Return the columns that a set needs besides, because the draws passed them over by chance, or VB by its nature.

    Each column that could join has a chance of being the one with the effect, by its fit beside all the rest's.
    """
    rows = Implicit.of(problem.rows)
    X, y = rows[:, : len(mean)], rows[:, -1]
    unit = X.times(1 / (np.sqrt(X.squared_norms()) + 1e-300))
    near = np.setdiff1d(np.flatnonzero(np.abs(unit[:, members[0]] @ unit)[: problem.p] >= PURITY), taken)
    both = np.concatenate([members, near])
    rest, own = X @ np.where(np.isin(np.arange(len(mean)), both), 0, mean), unit.compact(both)
    rest /= np.linalg.norm(rest) or 1
    y = y - rest * (rest @ y)
    explained = np.square(y @ own) / np.maximum(1 - np.square(rest @ own), 1e-9) / (y @ y)
    chances = special.softmax(-0.5 * problem.n * np.log(np.maximum(1 - explained, 1e-15)))
    inside = list(range(len(members)))
    for k in len(members) + np.argsort(-chances[len(members) :], kind="stable"):
        if chances[inside].sum() >= prob or chances[k] < (1 - prob) / len(both):
            break
        if np.abs(own[:, k] @ own)[inside].min() >= PURITY:
            inside.append(k)
    return [int(column) for column in both[inside[len(members) :]]]
