"""Random effects, stated again: a level's are Lw, where w ~ N(0, I/φ), and L has the sds and the correlations.

NUTS moves in coordinates that make α and w standard normal under a Gaussian guide, given β, φ and L. They take a dense
factor, so a gradient costs the cube of the number of effects.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc.symbols import Free, Given, Tensor, pm, pt
from bayeslasso.backends.surrogate import Surrogate

Parts = tuple[tuple[int, ...], ...]
"""For each grouping, a number for each of a level's effects. Those with the same one are correlated."""


class Flat(NamedTuple):
    """α and the random effects' u, in one vector. With them come θ, and each grouping's L."""

    values: Tensor
    theta: tuple[Tensor, ...] = ()
    roots: tuple[Tensor, ...] = ()


def numbers(guide: Surrogate) -> dict[str, Array]:
    """Each of α and u has a ``cell``, which is its level, and a ``column`` among 1 and all the groupings' L."""
    rows = guide.likelihood
    cell, column, first = list(range(rows.F.shape[1])), [0] * rows.F.shape[1], 1
    for own in rows.groups:
        cell += [len(cell) + level for level in range(own.levels) for _ in range(own.width)]
        column += [*range(first, first + own.width)] * own.levels
        first += own.width
    A, Z = np.hstack([rows.F, rows.Z.toarray()]), rows.Z.tocoo()
    weighted, places = guide.whitened(A).T, Z.row.searchsorted(np.arange(len(A)))[:, None] + np.arange(first - 1)
    return {
        "group_together": np.equal.outer(cell, cell),
        "group_column": np.eye(first)[column],
        "group_random": np.array(column) > 0,
        "group_gram": weighted @ weighted.T,
        "group_slope": weighted @ guide.whitened(rows.X),
        "group_target": weighted @ guide.whitened((guide.target - rows.offset)[:, None])[:, 0],
        "group_start": guide.theta,
        "rows_places": rows.F.shape[1] + Z.col[places],
        "rows_Z": Z.data[places],
    }


def declare(parts: Parts, given: Given, beta: Tensor, phi: Tensor, free: Free) -> Flat:
    """Add the density of L and w, and the Jacobian of the coordinates."""
    theta, roots = list[Tensor](), list[Tensor]()
    for g, part in enumerate(parts):
        roots.append(_root(part, f"group_{g}", given["group_start"], theta, free))
    every = pt.linalg.block_diag(pt.ones((1, 1)), *roots)
    colour = given["group_column"] @ every @ given["group_column"].T * given["group_together"]
    factor = pt.linalg.cholesky(colour.T @ given["group_gram"] @ colour + pt.diag(given["group_random"]))
    pull = pt.linalg.solve_triangular(
        factor, (given["group_target"] - given["group_slope"] @ beta) @ colour, lower=True, check_finite=False
    )
    white = pull + free.vector("group_white", given["flat"]) / pt.sqrt(phi)
    values = pt.linalg.solve_triangular(factor.T, white, lower=False, check_finite=False)
    prior = 0.5 * (given["group_random"] * (pt.log(phi) - phi * values**2)).sum()
    pm.Potential("group_prior", prior - pt.log(pt.diagonal(factor)).sum() - 0.5 * given["flat"] * pt.log(phi))
    return Flat(colour @ values, tuple(theta), tuple(roots))


def _root(part: tuple[int, ...], name: str, start: Tensor, theta: list[Tensor], free: Free) -> Tensor:
    """Sds are half-Cauchy. Correlations are uniform when their vine's partial ones are beta (Joe 2006)."""

    def another() -> Tensor:
        theta.append(start[len(theta)] + 0.5 * free.scalar(f"{name}_free_{len(theta)}"))
        return theta[-1]

    sds, rows = pt.exp(pt.stack([another() for _ in part])), [[pt.zeros(())] * len(part) for _ in part]
    density, left = (pm.logp(pm.HalfCauchy.dist(1), sds) + pt.log(sds)).sum(), [pt.ones(())] * len(part)
    for j, i in sorted(combinations(range(len(part)), 2), key=lambda pair: pair[::-1]):
        if part[i] == part[j]:
            partial, shape = pt.tanh(another()), 1 + (part.count(part[j]) - 2 - part[:j].count(part[j])) / 2
            density += pm.logp(pm.Beta.dist(shape, shape), (1 + partial) / 2) + pt.log1p(-(partial**2))
            rows[i][j], left[i] = partial * pt.sqrt(left[i]), left[i] * (1 - partial**2)
    pm.Potential(f"{name}_prior", density)
    return sds[:, None] * (pt.stack([pt.stack(row) for row in rows]) + pt.diag(pt.sqrt(pt.stack(left))))
