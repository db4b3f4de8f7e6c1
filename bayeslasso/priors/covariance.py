"""The prior of random effects: each level's are N(0, LL'/φ), in columns that have been standardised.

L is written in θ: the logarithm of each sd, and then the inverse tanh of each partial correlation. An sd is standard
half-Cauchy, and the correlations are uniform over all their matrices (Lewandowski, Kurowicka and Joe 2009). Each of θ
is then independent of the others, with a density in proportion to a power of 1/cosh.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayeslasso.arrays import LOG_2PI, Array

if TYPE_CHECKING:
    from scipy.sparse import csr_array


def fill_root(theta: Array, part: Array, root: Array) -> None:
    """Set the cells of L that are not zero. It is compiled into the sampler too. Further axes are for draws."""
    taken = len(part)
    for i in range(len(part)):
        left = np.exp(theta[i])
        for j in range(i):
            if part[j] == part[i]:
                root[i, j], left = left * np.tanh(theta[taken]), left / np.cosh(theta[taken])
                taken += 1
        root[i, i] = left


def log_cosh(theta: Array) -> Array:
    """Return it without overflow. It is compiled into the sampler too."""
    return np.abs(theta) + np.log1p(np.exp(-2.0 * np.abs(theta))) - np.log(2.0)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Covariance:
    """That of one grouping's ``levels``. Two of a level's effects are correlated if they have the same ``part``."""

    part: tuple[int, ...]
    levels: int

    @property
    def width(self) -> int:
        """The number of each level's effects."""
        return len(self.part)

    @cached_property
    def pairs(self) -> list[tuple[int, int]]:
        """The row and the column of each correlation."""
        return [(i, j) for i in range(self.width) for j in range(i) if self.part[i] == self.part[j]]

    @cached_property
    def powers(self) -> Array:
        """Those of 1/cosh."""
        later = [self.part[j:].count(self.part[j]) for _, j in self.pairs]
        return np.array([*[1] * self.width, *later], dtype=float)

    def root(self, theta: Array) -> Array:
        """Return L, for draws along the leading axes."""
        root = np.zeros((self.width, self.width, *theta.shape[:-1]))
        fill_root(np.moveaxis(theta, -1, 0), np.array(self.part), root)
        return np.moveaxis(root, (0, 1), (-2, -1))

    def theta(self, root: Array) -> Array:
        """Return the θ of such draws."""
        left = np.sqrt(np.cumsum(np.square(root)[..., ::-1], axis=-1)[..., ::-1])
        partial = (np.arcsinh(root[..., i, j] / left[..., i, j + 1])[..., None] for i, j in self.pairs)
        return np.concatenate([np.log(left[..., 0]), *partial], axis=-1)


@dataclass(frozen=True)
class Groups:
    """Every grouping's covariance. Their values are one vector: all the effects, level by level, and then all of θ.

    The rows' ``members`` have, for each grouping, the number of the row's level and then its standardised columns.
    """

    each: tuple[Covariance, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.each)

    def __iter__(self) -> Iterator[Covariance]:
        return iter(self.each)

    @property
    def effects(self) -> int:
        """How many there are."""
        return sum(own.levels * own.width for own in self)

    @property
    def powers(self) -> Array:
        """Those of all of θ."""
        return np.concatenate([np.zeros(0), *(own.powers for own in self)])

    @property
    def size(self) -> int:
        """The length of the vector."""
        return self.effects + len(self.powers)

    def split(self, values: Array) -> Iterator[tuple[Array, Array]]:
        """Yield each grouping's effects as (..., level, column), and its L."""
        start = 0
        for own, root in zip(self, self.roots(values[..., self.effects :]), strict=True):
            stop = start + own.levels * own.width
            yield values[..., start:stop].reshape(*values.shape[:-1], own.levels, own.width), root
            start = stop

    def roots(self, theta: Array) -> list[Array]:
        """Return each grouping's L."""
        parts = np.split(theta, np.cumsum([len(own.powers) for own in self], dtype=int), axis=-1)
        return [own.root(part) for own, part in zip(self, parts, strict=False)]

    def read(self, members: Array) -> Iterator[tuple[Array, Array]]:
        """Yield each grouping's level in each row, and its columns."""
        parts = np.split(members, np.cumsum([1 + own.width for own in self], dtype=int), axis=1)
        return ((part[:, 0].astype(np.int64), part[:, 1:]) for part in parts[:-1])

    def matrix(self, members: Array) -> "csr_array":
        """Return the rows that multiply the effects. A level whose number is negative is new, and has none."""
        from scipy.sparse import csr_array

        start, places, entries = 0, [], []
        for own, (level, z) in zip(self, self.read(members), strict=True):
            places.append(start + np.maximum(level, 0)[:, None] * own.width + np.arange(own.width))
            entries.append(z * (level >= 0)[:, None])
            start += own.levels * own.width
        columns = np.hstack(places)
        edges = columns.shape[1] * np.arange(len(members) + 1)
        return csr_array((np.hstack(entries).ravel(), columns.ravel(), edges), shape=(len(members), start))

    def repeated(self, squares: list[Array]) -> "csr_array":
        """Return the block-diagonal matrix that has each grouping's square for every one of its levels."""
        from scipy.sparse import csr_array

        cells = [np.tile(square.ravel(), own.levels) for own, square in zip(self, squares, strict=True)]
        return csr_array((np.concatenate(cells), *self._pattern), shape=(self.effects,) * 2, copy=True)

    @cached_property
    def _pattern(self) -> tuple[Array, Array]:
        each = np.split(np.arange(self.effects), np.cumsum([own.levels * own.width for own in self]))
        rows = [own.reshape(-1, c.width).repeat(c.width, axis=0) for c, own in zip(self, each, strict=False)]
        widths = np.concatenate([[0], *(np.full(len(own), own.shape[1]) for own in rows)])
        return np.concatenate([own.ravel() for own in rows]), np.cumsum(widths)

    def log_theta(self, theta: Array) -> Array:
        """Return the log density of θ."""
        return np.asarray(-log_cosh(theta) @ self.powers - special.betaln(self.powers / 2, 0.5).sum())

    def log_effects(self, values: Array, phi: Array) -> Array:
        """Return that of the effects, given θ and φ."""
        total = 0.5 * self.effects * (np.log(phi) - LOG_2PI)
        for effects, root in self.split(values):
            total -= 0.5 * phi * np.square(effects @ np.linalg.inv(root).mT).sum(axis=(-2, -1))
            total -= effects.shape[-2] * np.linalg.slogdet(root)[1]
        return np.asarray(total)

    def draw(self, phi: float, rng: np.random.Generator) -> Array:
        """Return the values from the prior."""
        if not self:
            return np.zeros(0)
        theta = np.log(rng.standard_gamma(self.powers / 2) / rng.standard_gamma(self.powers / 2)) / 2
        return np.append(self.repeated(self.roots(theta)) @ rng.normal(0, phi**-0.5, self.effects), theta)
