"""A prior on which coefficients are not zero, as tables that a kernel can read."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import special

from bayeslasso.arrays import Array


class Sets(NamedTuple):
    """The coefficients are in blocks, and the blocks are in groups.

    One set of k in block b has the log weight ``logs[first[b] + k]``, and a group that is not empty adds its ``entry``.
    """

    block: Array
    first: Array
    logs: Array
    whole: Array
    """Whether a block is in or out as one."""
    group: Array
    entry: Array

    @classmethod
    def of(cls, block: Array, logs: list[Array], whole: Array, groups: Array, odds: float) -> "Sets":
        """Take each block's log probabilities. Those in a group other than −1 are all empty at 1 to ``odds``."""
        group, empty = groups + 1, np.array([own[0] for own in logs])
        entry = np.zeros(group.max(initial=0) + 1)
        for own in set(group) - {0}:
            entry[own] = math.log(odds) - math.log(math.expm1(-empty[group == own].sum()))
        first = np.cumsum([0, *map(len, logs)])
        return cls(block, first, np.concatenate(logs), whole, group, entry)

    def log_probability(self, sizes: Array) -> Array:
        """Return that of one set with these sizes, which run along the last axis."""
        total = self.logs[self.first[:-1] + sizes].sum(axis=-1)
        for own in set(self.group) - {0}:
            total += self.entry[own] * sizes[..., self.group == own].any(axis=-1) - self._log_total(own)
        return np.asarray(total)

    def draw(self, rng: Generator) -> Array:
        """Return which coefficients are not zero."""
        sizes = np.zeros(len(self.group), dtype=int)
        for own in set(self.group):
            blocks = np.flatnonzero(self.group == own)
            if own and rng.random() < math.exp(self.logs[self.first[blocks]].sum() - self._log_total(own)):
                continue
            while True:
                sizes[blocks] = [self._draw_size(b, rng) for b in blocks.tolist()]
                if not own or sizes[blocks].any():
                    break
        chosen = np.zeros(len(self.block), dtype=bool)
        for b, size in enumerate(sizes):
            chosen[rng.choice(np.flatnonzero(self.block == b), size, replace=False)] = True
        return chosen

    def _draw_size(self, b: int, rng: Generator) -> int:
        logs = self.logs[self.first[b] : self.first[b + 1]]
        return int(rng.choice(len(logs), p=special.softmax(logs - log_sets(np.zeros(len(logs))))))

    def _log_total(self, group: int) -> float:
        empty = math.exp(self.logs[self.first[:-1][self.group == group]].sum())
        return math.log(empty + math.exp(self.entry[group]) * (1 - empty))


def log_sets(of_sizes: Array) -> Array:
    """From the log probability of each size, return that of one set of that size."""
    count, sizes = len(of_sizes) - 1, np.arange(len(of_sizes))
    return np.asarray(of_sizes + special.betaln(sizes + 1, count - sizes + 1) + math.log(count + 1))
