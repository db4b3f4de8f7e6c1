"""The prior on the penalised coefficients, as a list of blocks. It is all that a backend knows of terms and priors."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.priors.normal import Normal
from bayeslasso.priors.partition import Partition
from bayeslasso.priors.selection import Few, Selection, Share, Whole
from bayeslasso.priors.sets import Sets
from bayeslasso.priors.slab import Slab


@dataclass(frozen=True, eq=False)
class Block:
    """Some ``columns``, the ``slab`` of those that are in, and the ``selection`` of which are. With none, all are.

    A ``label`` tells its parameter from other blocks'. The blocks of a ``group`` other than −1 can all be out at once.
    """

    columns: Array
    slab: Slab
    selection: Selection | None = None
    label: str | None = None
    group: int = -1

    @property
    def parameter(self) -> str:
        """The name of its slab's parameter in this model."""
        return self.slab.parameter + (f"[{self.label}]" if self.label else "")

    @property
    def meaning(self) -> str:
        """What that is."""
        whose = "the linear terms" if self.label == "linear" else self.label
        return self.slab.meaning + (f" on {whose}" if whose else " on those that are not zero" * bool(self.selection))

    def table(self) -> Array:
        """Return the log probability of one set of each size."""
        count = len(self.columns)
        return self.selection.table(count) if self.selection else np.append(np.full(count, -np.inf), 0)


@dataclass(frozen=True, eq=False)
class Blocks:
    """In the methods, ``beta`` has the coefficients along its last axis, and ``values`` the parameters by name."""

    blocks: tuple[Block, ...]
    partition: Partition | None = None

    @classmethod
    def of(cls, slabs: Sequence[Slab], count: int, share: Share | None, partition: Partition | None = None) -> Self:
        """Return one block of ``count`` columns, or a partition's, each with its slab.

        With a ``share`` for the plain columns, a smooth's splines are selected singly, and any other block as a whole.
        """
        if partition is None:
            return cls((Block(np.arange(count), slabs[0], share),))
        blocks = []
        for b, (label, slab) in enumerate(zip(partition.labels, slabs, strict=True)):
            columns = np.flatnonzero(partition.block == b)
            selection: Selection | None = share and (Whole() if label else share)
            first, group = columns[0], -1
            if share and partition.curved[first]:
                chance, group = partition.chances[first], partition.part[first] if partition.grouped[first] else -1
                selection = (
                    Whole(chance) if isinstance(slab, Normal) else Few(chance, partition.decays[first], partition.n)
                )
            blocks.append(Block(columns, slab, selection, label or "linear", group))
        return cls(tuple(blocks), partition)

    def __iter__(self) -> Iterator[Block]:
        return iter(self.blocks)

    @property
    def name(self) -> str:
        """What it is called in messages and files."""
        return "additive " * bool(self.partition) + ("sparse" if self.selects else self.blocks[0].slab.name)

    @property
    def sole(self) -> Block | None:
        """The block, if one without a label is all there is."""
        return self.blocks[0] if self.blocks[0].label is None else None

    @property
    def selects(self) -> bool:
        """Whether a coefficient can be exactly zero. Its draws are then sparse."""
        return any(block.selection for block in self)

    @cached_property
    def parameters(self) -> dict[str, str]:
        """Each block's parameter, and what it is in a few words."""
        return {block.parameter: block.meaning for block in self}

    @cached_property
    def sets(self) -> Sets:
        """The selections, as tables. Each of T groups has something in at odds of 1 to √T."""
        block, groups = np.zeros(sum(len(own.columns) for own in self), dtype=int), np.array([b.group for b in self])
        for b, own in enumerate(self):
            block[own.columns] = b
        whole = np.array([not (own.selection and own.selection.singly) for own in self])
        return Sets.of(block, [own.table() for own in self], whole, groups, max(len({*groups} - {-1}), 1) ** -0.5)

    @cached_property
    def chances(self) -> Array:
        """A first guess of how often each block is in: half the time, unless it stands alone and is less likely."""
        alone = (own.selection.chance if isinstance(own.selection, Whole) and own.group < 0 else 0.5 for own in self)
        return np.minimum(list(alone), 0.5)

    def parameters_at(self, s: Array) -> dict[str, Array]:
        """Return the parameters for the sampler's global scales, which have the blocks along their last axis."""
        return {block.parameter: block.slab.value_at(s[..., b]) for b, block in enumerate(self)}

    def log_density(self, beta: Array, phi: Array, values: Mapping[str, Array]) -> Array:
        """Return the density of the coefficients that are in and the parameters, times the probability of the set."""
        total, sizes = np.zeros(()), []
        for block in self:
            own = beta if self.sole else beta[..., block.columns]
            sizes.append((own != 0).sum(axis=-1) if block.selection else np.full(np.shape(phi), len(block.columns)))
            total = total + block.slab.log_density(own, sizes[-1], phi, values[block.parameter])
        return np.asarray(total + self.sets.log_probability(np.stack(sizes, axis=-1)) if self.selects else total)

    def draw(self, rng: Generator) -> tuple[Array, dict[str, float]]:
        """Return τ, which is 0 for what is out, and the parameters, from the prior."""
        tau, values = np.zeros(len(self.sets.block)), {}
        for block in self:
            tau[block.columns], values[block.parameter] = block.slab.draw(len(block.columns), rng)
        return tau * self.sets.draw(rng) if self.selects else tau, values

    def draw_tau(self, columns: Array, beta: Array, phi: Array, values: Mapping[str, Array], rng: Generator) -> Array:
        """Return τ from its conditional, for a β that has only these ``columns``."""
        tau = np.zeros(beta.shape)
        for b, block in enumerate(self):
            own = np.flatnonzero(self.sets.block[columns] == b)
            tau[..., own] = block.slab.draw_tau(beta[..., own], phi, values[block.parameter], rng)
        return np.asarray(tau * (beta != 0) if self.selects else tau)
