"""The priors of an additive model: the lasso with a λ for each block of coefficients, and the same with exact zeros."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from numpy.random import Generator
from scipy import special

from bayeslasso.arrays import Array, Record
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.priors.base import Setting, Shrinkage
from bayeslasso.priors.lasso import Lasso
from bayeslasso.priors.sets import Sets, log_sets
from bayeslasso.priors.sparse import Sparse

_DECAY = 0.85  # k splines of one kind have the probability _DECAYᵏ/k, up to a constant
_ROOM = 0.25  # of n; beyond so many that falls steeply, or a chain could settle on a curve through every point


@dataclass(frozen=True, eq=False)
class Partition(Record):
    """Each coefficient's ``block`` among the ``labels``, its term's number, and whether it is ``curved``.

    The block "" holds the plain columns and the smooths' lines. A column of ``probes`` is what its coefficient adds to
    its term at a few points; those sums, and not a dictionary's coefficients, are what must converge.
    """

    labels: tuple[str, ...]
    block: Array
    part: Array
    curved: Array
    chances: Array
    """The prior probability that a curved coefficient's block is used."""
    probes: Array
    n: float
    """The number of observations."""

    def watched(self, beta: Matrix) -> tuple[Array, Matrix]:
        """From sparse draws, return the probes of the terms that are mostly there, and which are there and curved."""
        from scipy.sparse import csr_array

        count, own = self.part.max() + 1, np.arange(len(self.part))
        places = np.append(own, own[self.curved]), np.append(self.part, count + self.part[self.curved])
        present = abs(beta) @ csr_array((np.ones(len(places[0])), places), (len(own), 2 * count))
        usual = np.flatnonzero(np.bincount(present.indices, minlength=count)[:count] > 0.25 * beta.shape[0])[:200]
        by_column, effects = beta.tocsc(), [np.zeros((beta.shape[0], 0))]
        for columns in self.part == usual[:, None]:
            effects.append(by_column[:, columns] @ self.probes[self.probes[:, columns].any(axis=1)][:, columns].T)
        return np.hstack(effects), present


@dataclass(frozen=True, eq=False)
class BlockLasso(Shrinkage):
    """``h0`` has an entry for each block."""

    name: ClassVar[str] = "additive lasso"

    g0: float
    h0: Array
    partition: Partition

    def __post_init__(self) -> None:
        if isinstance(self.partition, Mapping):  # as a saved file has it
            object.__setattr__(self, "partition", Partition(**self.partition))

    @classmethod
    def on(cls, X: Array, settings: Mapping[str, Setting]) -> Self:
        partition = settings["partition"]
        own = [Lasso.on(X[:, np.flatnonzero(partition.block == b)], settings) for b in range(len(partition.labels))]
        return cls(settings["g0"], np.array([lasso.h0 for lasso in own]), partition)

    @cached_property
    def parameters(self) -> dict[str, str]:
        labels = self.partition.labels
        return {f"lam[{label or 'linear'}]": f"the penalty on {label or 'the linear terms'}" for label in labels}

    @property
    def settings(self) -> dict[str, Setting]:
        return {"g0": self.g0, "h0": self.h0, "partition": dict(vars(self.partition))}

    @property
    def proper(self) -> bool:
        return bool(self.g0 and self.h0.all())

    @property
    def runs_off(self) -> bool:
        return not self.h0.all()

    @property
    def log_constant(self) -> float:
        return sum(lasso.log_constant for _, lasso, _ in self.blocks())

    def blocks(self) -> Iterator[tuple[str, Lasso, Array]]:
        """Yield each block's parameter, its lasso, and its coefficients."""
        for b, name in enumerate(self.parameters):
            yield name, Lasso(self.g0, float(self.h0[b])), np.flatnonzero(self.partition.block == b)

    def log_density(self, beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
        parts = (lasso.log_density(beta[..., own], phi, {"lam": values[name]}) for name, lasso, own in self.blocks())
        return np.asarray(sum(parts))

    def draw(self, count: int, rng: Generator) -> tuple[Array, dict[str, float]]:
        tau, parameters = np.zeros(count), {}
        for name, lasso, own in self.blocks():
            tau[own], drawn = lasso.draw(len(own), rng)
            parameters[name] = drawn["lam"]
        return tau, parameters

    def draw_tau(self, beta: Array, phi: Array, values: Mapping[str, Array], rng: Generator) -> Array:
        tau = np.zeros(beta.shape)
        for name, lasso, own in self.blocks():
            tau[..., own] = lasso.draw_tau(beta[..., own], phi, {"lam": values[name]}, rng)
        return tau

    def of_only(self, columns: Array) -> Self:
        return replace(self, partition=replace(self.partition, block=self.partition.block[columns]))

    def parameters_at(self, s: Array) -> dict[str, Array]:
        return {name: 0.5 * s[..., b] ** 2 for b, name in enumerate(self.parameters)}

    def sets(self, count: int) -> Sets:
        """Every block is whole, and cannot be empty."""
        sizes = np.bincount(self.partition.block)
        return Sets.of(self.g0, self.h0, self.partition.block, [np.append(np.full(n, -np.inf), 0) for n in sizes])


@dataclass(frozen=True, eq=False)
class SparseBlocks(BlockLasso):
    """The plain columns have the sparse prior, with ``inclusion``. A factor is in or out as a whole, at even odds.

    Among a smooth's splines of one kind, all sets of one size are alike. Each of T smooths is curved at odds of
    1 to √T.
    """

    name: ClassVar[str] = "additive sparse"
    exact_zeros: ClassVar[bool] = True

    inclusion: float | tuple[float, float] | None

    @classmethod
    def on(cls, X: Array, settings: Mapping[str, Setting]) -> Self:
        plain, partition = Sparse.on(X, settings), settings["partition"]
        return cls(plain.g0, np.full(len(partition.labels), plain.h0), partition, plain.inclusion)

    @property
    def settings(self) -> dict[str, Setting]:
        return {**super().settings, "inclusion": self.inclusion}

    def log_density(self, beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
        """This is a density in the coefficients that are not zero, times the probability of their set."""
        total, sizes = super().log_density(beta, phi, values), []
        for name, _, own in self.blocks():
            sizes.append((beta[..., own] != 0).sum(axis=-1))
            total = total - (len(own) - sizes[-1]) * np.log(np.sqrt(2 * values[name] * phi) / 2)
        return np.asarray(total + self.sets(beta.shape[-1]).log_probability(np.stack(sizes, axis=-1)))

    def draw(self, count: int, rng: Generator) -> tuple[Array, dict[str, float]]:
        tau, parameters = super().draw(count, rng)
        return tau * self.sets(count).draw(rng), parameters

    def draw_tau(self, beta: Array, phi: Array, values: Mapping[str, Array], rng: Generator) -> Array:
        return np.asarray(super().draw_tau(beta, phi, values, rng) * (beta != 0))

    def sets(self, count: int) -> Sets:
        own, logs, smooths = self.partition, [], []
        for label, (_, _, columns) in zip(own.labels, self.blocks(), strict=True):
            size, sizes, curved = len(columns), np.arange(len(columns) + 1), own.curved[columns[0]]
            if not label:
                logs.append(Sparse(self.g0, 1.0, self.inclusion).log_set(sizes, size))
            elif curved:
                used, k = own.chances[columns[0]], sizes[1:]
                chance = special.log_softmax(k * math.log(_DECAY) - np.log(k) - (k / (_ROOM * own.n)) ** 4)
                logs.append(log_sets(np.append(math.log(1 - used), math.log(used) + chance)))
            else:
                logs.append(np.where(sizes % size, -np.inf, math.log(0.5)))
            smooths.append(own.part[columns[0]] if curved else -1)
        return Sets.of(self.g0, self.h0, own.block, logs, np.array(smooths), max(len({*smooths} - {-1}), 1) ** -0.5)
