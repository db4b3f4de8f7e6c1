"""Credible sets: small groups of correlated columns, each of which probably holds an effect."""

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, require_between
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.posterior.inference import Inference

PURITY = 0.5  # the least correlation between two members
_LEAST_SEED = 0.02  # the coverage of one column from which a set is tried


def credible_sets(inference: Inference, prob: float) -> list[list[int]]:
    """Return disjoint sets of positions among the coefficients, the surest column of each first.

    Merely being included would not do: in a dense posterior every column is. So the set's coefficients are summed, each
    signed by its correlation with the first. Its coverage is the chance of the usual sign, less that of the other.
    """
    require_between("prob", prob, 0, 1)
    if inference.spec.design.expands and inference.spec.design.formula:
        raise InputError("Credible sets are of a linear model's columns. For an additive model, read terms.")
    draws = inference.sparse_view("A credible set").sample(None, inference.rng("draws")).draws
    used = np.argsort(-draws.inclusion, kind="stable")[: np.count_nonzero(draws.inclusion)]
    X, beta = Implicit.of(inference.spec.problem.rows).compact(used), draws.beta.tocsc()[:, used]
    norms = np.sqrt(X.squared_norms()) + 1e-300
    unit = X.times(1 / norms)
    free, sets = np.ones(len(used), dtype=bool), []
    alone = np.abs(beta.sign().sum(axis=0)) / beta.shape[0]
    for seed in np.argsort(-alone, kind="stable")[: np.count_nonzero(alone >= _LEAST_SEED)]:
        if not free[seed]:
            continue
        alike = unit[:, seed] @ unit
        near = np.flatnonzero(free & (alone < prob) & (np.abs(alike) >= PURITY) & (np.arange(len(used)) != seed))
        near = np.append(seed, near)
        effects = beta[:, near].toarray() * np.copysign(norms[near], alike[near])
        if members := [near[k] for k in _grown(effects, unit.compact(near), prob)]:
            free[members] = False
            sets.append(inference.spec.penalized[used[members]].tolist())
    return sets


def _grown(effects: Array, unit: Implicit, prob: float) -> list[int]:
    """From the first column, add whichever raises the coverage most, until it is ``prob``; or return nothing."""
    members, total, allowed = [0], effects[:, 0], np.arange(1, effects.shape[1])
    while (covered := _coverage(total)) < prob:
        better = _coverage(total[:, None] + effects[:, allowed])
        if not (better > covered).any():
            return []
        members.append(best := int(allowed[better.argmax()]))
        total = total + effects[:, best]
        allowed = allowed[(allowed != best) & (np.abs(unit[:, best] @ unit)[allowed] >= PURITY)]
    return members


def _coverage(totals: Array) -> Array:
    return np.asarray(np.abs(np.sign(totals).mean(axis=0)))
