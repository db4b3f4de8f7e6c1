"""Lets kernels call the slabs' updates, which are plain Python. A kernel is compiled for each slab apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import bayeslasso.priors.choice  # noqa: F401  (imports every slab, and so completes HELPERS)
from bayeslasso.arrays import Array
from bayeslasso.compiled import by_class, inner
from bayeslasso.priors.conditionals import HELPERS, Conditionals, Conjugate, Selectable, Spiked

for _function in HELPERS:
    inner(_function)
like = by_class(Conditionals.like)
log_global = by_class(Conditionals.log_global)
update_scales = by_class(Conditionals.update_scales)
update_local = by_class(Spiked.update_local)
draw_locals = by_class(Conjugate.draw_locals)
draw_global = by_class(Conjugate.draw_global)
draw_local = by_class(Selectable.draw_local)
log_local = by_class(Selectable.log_local)


class Either(NamedTuple):
    """The conditionals of blocks with two kinds of slab. A block's last constant says whether it has the ``second``."""

    first: Selectable
    second: Selectable
    is_second: bool

    def like(self, constants: Array) -> "Either":
        return Either(like(self.first, constants), like(self.second, constants), constants[-1] > 0)

    def log_global(self, s: float) -> float:
        return log_global(self.second, s) if self.is_second else log_global(self.first, s)

    def update_scales(self, rng: Generator, beta: Array, w: Array, phi: float, s: float, scratch: Array) -> float:
        if self.is_second:
            return update_scales(self.second, rng, beta, w, phi, s, scratch)
        return update_scales(self.first, rng, beta, w, phi, s, scratch)

    def draw_local(self, rng: Generator, s: float) -> float:
        return draw_local(self.second, rng, s) if self.is_second else draw_local(self.first, rng, s)

    def log_local(self, w: float, s: float) -> float:
        return log_local(self.second, w, s) if self.is_second else log_local(self.first, w, s)


def serving(each: Sequence[Any]) -> tuple[Any, Array]:
    """From each block's conditionals, return ones that serve them all, and a row of constants for each block."""
    kinds = sorted({type(own): own for own in reversed(each)}.values(), key=lambda own: type(own).__name__)
    constants = np.array([[*own, type(own) is not type(kinds[0])] for own in each], dtype=float)
    return Either(kinds[0], kinds[1], False) if kinds[1:] else kinds[0], constants
