"""The ELBO of one set of columns under a list of blocks, and how it would change with any one part of that set.

Given the set and its variances τ, q(β, φ) is the exact posterior, so all the terms share one normal factor. The slabs'
own factors are solved for in their ``bound``.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, cast

import numpy as np
from scipy.linalg import lapack

from bayeslasso.arrays import Array
from bayeslasso.linalg.columns import RESOLUTION, columns_of
from bayeslasso.model.problem import Problem
from bayeslasso.priors.slab import Bounded

_STEP = 0.5
_GRID = np.exp(np.arange(-16, 25) * _STEP)  # the multiples of a whole block's τ that are compared
_ALIKE = 0.3  # the squared partial correlation from which one column can stand in for another


class Peak(NamedTuple):
    """With LL' = X'X + diag(1/τ) over these columns, ``root`` is L and z = L⁻¹X'y. φ's rate is half the ``residual``.

    ``sizes`` and ``totals`` have each block's number of columns, and the sum of their τ.
    """

    columns: Array
    tau: Array
    root: Array
    z: Array
    residual: float
    sizes: Array
    totals: Array
    elbo: float


class Place(NamedTuple):
    """Room for one column or one whole block. It ``holds`` some of a peak's columns or none, which gain it ``now``.

    Each thing that could fill it has a row of ``columns`` and of ``tau``, and would add its ``gains`` to the ELBO.
    Neighbouring scales of a block overlap, so in a sum over them each counts only for its ``share``.
    """

    holds: Array
    now: float
    columns: Array
    tau: Array
    gains: Array
    share: float = 1.0


class Landscape:
    """The sets of one problem. ``slabs`` has each kind's blocks, and one slab with all their constants as arrays."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.data, self.sets = problem, columns_of(problem), problem.prior.sets
        self.power, self._blocks = problem.a0 + problem.n / 2, problem.prior.blocks
        kinds = np.array([block.slab.name for block in problem.prior])
        self.slabs = [(own := np.flatnonzero(kinds == kind), self._stacked(own)) for kind in sorted(set(kinds))]
        self._singles = np.flatnonzero(~self.sets.whole[self.sets.block])
        self._slots, self._products = np.full(problem.p, -1), np.zeros((0, problem.p))
        empty = np.zeros(len(kinds), dtype=int)
        self._constant = problem.log_constant + math.lgamma(self.power) + self.power * math.log(2)
        self._constant += float(self.sets.log_probability(empty)) - self.sets.logs[self.sets.first[:-1]].sum()

    def products(self, columns: Array, others: Array | None = None) -> Array:
        """Return these rows of X'X, which are kept, or only some ``others`` of their columns."""
        if (new := np.unique(columns[self._slots[columns] < 0])).size:
            self._slots[new] = len(self._products) + np.arange(len(new))
            self._products = np.vstack([self._products, self.problem.X[:, new].T @ self.problem.X])
        return self._products[self._slots[columns] if others is None else np.ix_(self._slots[columns], others)]

    def at(self, columns: Array, tau: Array, gram: Array | None = None) -> Peak:
        """Return the peak of a set, whose X'X may be given."""
        sets, data, block = self.sets, self.data, self.sets.block[columns]
        tau = np.minimum(tau, 1 / (RESOLUTION * data.squares.max(initial=1.0)))
        gram = self.products(columns, columns) if gram is None else gram
        root, failed = lapack.dpotrf(gram + np.diag(1 / tau), lower=True)
        z = solved(root, data.cross[columns])
        residual = max(data.floor + data.y @ data.y - z @ z, data.floor)
        sizes, totals, logs = (np.bincount(block, own, len(sets.whole)) for own in (None, tau, np.log(tau)))
        elbo = self._constant + sets.logs[sets.first[:-1] + sizes].sum() + sets.entry @ (self._filled(sizes) > 0)
        elbo += sum(slab.bound(sizes[own], totals[own], logs[own]).sum() for own, slab in self.slabs)
        elbo -= self.power * math.log(residual) + 0.5 * logs.sum()
        elbo -= math.inf if failed else np.log(root.diagonal()).sum()
        return Peak(columns, tau, root, z, residual, sizes, totals, float(elbo))

    def rescaled(self, peak: Peak) -> Peak:
        """Return the same set, with each τ updated from its coefficient's mean and variance."""
        inverse, tau, block = solved(peak.root, np.eye(len(peak.tau))), peak.tau.copy(), self.sets.block[peak.columns]
        squares = (peak.z @ inverse) ** 2 * 2 * self.power / peak.residual + np.square(inverse).sum(axis=0)
        for blocks, _ in self.slabs:
            if (own := np.flatnonzero(np.isin(block, blocks))).size:
                others = peak.sizes[block[own]] - 1, peak.totals[block[own]] - tau[own]
                tau[own] = self._stacked(block[own]).variance(squares[own], tau[own], *others)
        return self.at(peak.columns, tau)

    def places(self, peak: Peak) -> list[Place]:
        """Return one for each whole block, one for each single column that is in, and empty ones for the rest."""
        inverse = solved(peak.root, np.eye(len(peak.tau)))
        Z, covariance = inverse @ self.products(peak.columns), inverse.T @ inverse
        given = Z, self.data.cross - peak.z @ Z, covariance, peak.z @ inverse
        whole = [self._whole(peak, b, *given) for b in np.flatnonzero(self.sets.whole).tolist()]
        return [*whole, *(self._single(peak, inverse, *given) if self._singles.size else ())]

    def _whole(self, peak: Peak, b: int, Z: Array, Q: Array, covariance: Array, mean: Array) -> Place:
        """Diagonalised, what the other columns leave of the block gives its evidence at every scale at once."""
        slab, holds = cast(Bounded, self._blocks[b].slab), np.flatnonzero(self.sets.block[peak.columns] == b)
        columns, residual = peak.columns[holds] if holds.size else self._blocks[b].columns, peak.residual
        if holds.size:
            tau, precision = peak.tau[holds], np.linalg.inv(covariance[np.ix_(holds, holds)])
            S, Q = precision - np.diag(1 / tau), precision @ mean[holds]
            residual += float(Q @ mean[holds])
        else:
            tau = np.full(len(columns), slab.usual_variance)
            S, Q = self.products(columns, columns) - Z[:, columns].T @ Z[:, columns], Q[columns]
        values, vectors = np.linalg.eigh(S * np.sqrt(tau * tau[:, None]))
        stretched = 1 + _GRID[:, None] * np.maximum(values, 0)
        gains = self._evidence(_GRID * ((np.sqrt(tau) * Q @ vectors) ** 2 / stretched).sum(axis=1) / residual)
        gains += slab.bound(len(tau), _GRID * tau.sum(), np.log(tau).sum() + len(tau) * np.log(_GRID))
        gains += self._odds(b, 0, len(tau), self._filled(peak.sizes)[self.sets.group[b]] - len(holds))
        gains -= 0.5 * np.log(stretched).sum(axis=1) + slab.bound(0, 0.0, 0.0)
        every = np.broadcast_to(columns, (len(_GRID), len(tau)))
        now, share = gains[_GRID == 1][0] * bool(holds.size), _STEP / max(slab.reach(len(tau)), _STEP)
        return Place(columns[: len(holds)], now, every, _GRID[:, None] * tau, gains, share)

    def _single(
        self, peak: Peak, inverse: Array, Z: Array, Q: Array, covariance: Array, mean: Array
    ) -> Iterator[Place]:
        """A column that is in may give its place to one that is alike. The others have one for each block and term."""
        sets, S, out = self.sets, self.data.squares - np.square(Z).sum(axis=0), np.zeros(self.problem.p, dtype=bool)
        out[self._singles], slots = True, np.flatnonzero(~sets.whole[sets.block[peak.columns]])
        out[held := peak.columns[slots]], variance = False, covariance.diagonal()[slots]
        shares = inverse[:, slots].T @ Z
        alike = out & (shares**2 * (1 / _ALIKE - 1) > variance[:, None] * S)
        alike[range(len(slots)), held] = True
        (slot, column), new = alike.nonzero(), np.flatnonzero(out)
        # Taking a column out gives back what it explained of each other, and of y.
        share, pull, old = shares[slot, column], (mean[slots] / variance)[slot], sets.block[held[slot]]
        S = np.append(S[column] + share**2 / variance[slot], S[new])
        Q, residual = np.append(Q[column] + share * pull, Q[new]), np.full(len(S), peak.residual)
        residual[: len(slot)] += pull * mean[slots][slot]
        block, left = sets.block[column := np.append(column, new)], np.append(old, np.full(len(new), -1))
        lost = np.append(peak.tau[slots][slot], np.zeros(len(new))) * (block == left)
        filled = self._filled(peak.sizes)[sets.group[block]] - (left >= 0) * (sets.group[block] == sets.group[left])
        others = peak.sizes[block] - (block == left), np.maximum(peak.totals[block] - lost, 0)
        tau, gains = self._added(block, np.maximum(S, RESOLUTION * self.data.squares[column]), Q, residual, *others)
        gains += self._odds(block, others[0], 1, filled)
        partition = self.problem.prior.partition
        number = np.append(
            slot, len(slots) + sets.block[new] * self.problem.p + (partition.part[new] if partition else new)
        )
        order = np.argsort(number, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(number[order])) + 1):
            holds = held[number[own[0]] :][:1]
            now = gains[own][column[own] == holds[0]][0] if holds.size else 0.0
            yield Place(holds, now, column[own, None], tau[own, None], gains[own])

    def _added(self, block: Array, S: Array, Q: Array, residual: Array, *others: Array) -> tuple[Array, Array]:
        """Return the best τ of single columns, and their gains but for the prior on sets."""
        slab, (count, total) = self._stacked(block), others
        tau = np.maximum((Q**2 * 2 * self.power / residual - S) / S**2, slab.usual_variance)
        for _ in range(3):
            variance = tau / (1 + tau * S)
            phi = 2 * self.power / np.maximum(residual - Q**2 * variance, self.data.floor)
            tau = slab.variance(variance + phi * (variance * Q) ** 2, tau, count, total)
        gains = self._evidence(Q**2 * tau / (1 + tau * S) / residual) - 0.5 * np.log1p(tau * S)
        return tau, gains + slab.bound(count + 1, total + tau, np.log(tau)) - slab.bound(count, total, 0.0)

    def _evidence(self, explained: Array) -> Array:
        return np.asarray(-self.power * np.log1p(-np.minimum(explained, 1 - 1e-15)))

    def _odds(self, block: Array | int, size: Array | int, more: int, filled: Array) -> Array:
        """Return the log prior odds of ``more`` columns in a block of this size, whose group has ``filled``."""
        first, entry = np.add(self.sets.first[block], size), self.sets.entry[self.sets.group[block]]
        return np.asarray(self.sets.logs[first + more] - self.sets.logs[first] + entry * (filled == 0))

    def _filled(self, sizes: Array) -> Array:
        return np.bincount(self.sets.group, sizes, len(self.sets.entry))

    def _stacked(self, blocks: Array) -> Bounded:
        """Return the slab of some blocks of one kind."""
        distinct, place = np.unique(blocks, return_inverse=True)
        constants = np.array([list(vars(self._blocks[b].slab).values()) for b in distinct.tolist()])
        return cast(Bounded, type(self._blocks[distinct[0]].slab)(*constants[place].T))


def solved(root: Array, right: Array, *, transposed: bool = False) -> Array:
    """Return L⁻¹ or L⁻ᵀ times ``right``. LAPACK refuses an empty L."""
    return np.asarray(lapack.dtrtrs(root, right, lower=True, trans=transposed)[0]) if len(root) else right
