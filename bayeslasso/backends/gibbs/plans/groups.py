"""The steps that random effects add to either plan for a surrogate."""

from itertools import combinations, product

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.chain import Chain
from bayeslasso.backends.gibbs.steps.groups import MoveGroups
from bayeslasso.backends.gibbs.steps.levels import Levels
from bayeslasso.backends.gibbs.steps.slides import Slide
from bayeslasso.backends.gibbs.tally import Listed
from bayeslasso.backends.surrogate import Surrogate
from bayeslasso.families.grouped import GAUSSIAN_ROWS
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem

_TRIES = 7  # of a slice


def group_steps(problem: Problem, surrogate: Surrogate, chain: Chain) -> list[Listed]:
    """Return them, with room of their own."""
    rows, groups, collapsed = surrogate.likelihood, surrogate.likelihood.groups, surrogate.collapsed
    if collapsed is None:
        return []
    read, widest, size = list(groups.read(rows.members)), max(own.width for own in groups), groups.effects

    def padded(parts: list[Array], axes: int) -> list[Array]:
        return [np.pad(own, [(0, 0)] * (own.ndim - axes) + [(0, widest - own.shape[-1])] * axes) for own in parts]

    z = [surrogate.whitened(own) @ root for (_, own), root in zip(read, collapsed.roots, strict=True)]
    levels = Levels(
        np.array([level * own.shape[1] for level, own in read], dtype=np.uint32),
        np.array(padded(z, 1)).mT.copy(),
        np.array(padded([np.array(own.part) for own in groups], 1)),
        np.array(padded([np.tril(np.linalg.inv(root)) for root in collapsed.roots], 2)),
        np.append(np.zeros(size), groups.powers),
        np.zeros((5, widest, widest)),
        np.zeros(size),
    )
    squares = np.vstack([own.reshape(-1, widest) for own in padded(collapsed.squares, 1)])
    moved = MoveGroups(levels, _is_exact(problem), squares, np.zeros((3, size)), np.zeros((2, size)))
    slides = [chain.listed("slide", Slide(levels, *pairs, np.zeros((2, size))))] if (pairs := _pairs(rows)) else []
    return [chain.listed("groups", moved), *slides]


def group_seconds(problem: Problem) -> float:
    """Estimate what they add to a sweep."""
    rows, groups = problem.likelihood, problem.groups
    if rows is None or not groups:
        return 0.0
    passes = 2 * len(groups.each) ** 2 + (0 if _is_exact(problem) else 3 * _TRIES * len(groups.powers))
    return 4e-9 * passes * len(rows.y) + 2e-8 * _TRIES * sum(len(own.powers) * own.levels * own.width for own in groups)


def _is_exact(problem: Problem) -> bool:
    return problem.family == GAUSSIAN_ROWS and problem.spread is None


def _pairs(rows: Likelihood) -> tuple[Array, Array, Array] | None:
    """Return a slide's sides, sets and links, for each column that two groupings share."""
    from scipy.sparse import coo_array, csgraph

    groups, read, found = rows.groups, list(rows.groups.read(rows.members)), []
    starts = np.cumsum([0, *(own.levels * own.width for own in groups)])
    firsts = [start + own.width * np.arange(own.levels) for start, own in zip(starts, groups, strict=False)]
    for g, h in combinations(range(len(read)), 2):
        for a, b in product(range(groups.each[g].width), range(groups.each[h].width)):
            if np.array_equal(read[g][1][:, a], read[h][1][:, b]):
                both, linked = np.append(firsts[g], firsts[h]), np.zeros(groups.effects, dtype=int)
                links = np.ones(len(rows.y)), (read[g][0], len(firsts[g]) + read[h][0])
                count, linked[both] = csgraph.connected_components(coo_array(links, shape=(len(both),) * 2), False)
                found.append((((g, a), (h, b)), count, linked))
    if not found:
        return None
    sides, sets, linked = map(np.array, zip(*found, strict=True))
    return sides, sets, linked
