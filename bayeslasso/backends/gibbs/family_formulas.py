"""Lets kernels call the families' formulas. A family is chosen by its number, so that one compilation serves all."""

import math
from collections.abc import Callable
from typing import NamedTuple

from numba.extending import overload, register_jitable

from bayeslasso.arrays import Array
from bayeslasso.compiled import INNER_OPTIONS, inlined, inner
from bayeslasso.families import ROW_WISE, functions
from bayeslasso.families.functions import beyond, beyond_slope
from bayeslasso.linalg import elementary

_INLINED = {"forceinline": True, **INNER_OPTIONS}
overload(functions.exp, jit_options=_INLINED, strict=False)(lambda x: elementary.exp)
overload(functions.log, jit_options=_INLINED, strict=False)(lambda x: elementary.log)
overload(functions.lgamma, jit_options=_INLINED, strict=False)(lambda x: lambda x: math.lgamma(x))
for _function in (functions.softplus, functions.expit, beyond, beyond_slope):
    register_jitable(**_INLINED)(_function)


class Observed(NamedTuple):
    """A ``Likelihood``'s rows. With a surrogate's residual e, a row's η is ``target`` − ``spread``·e.

    ``family`` is a place in ``ROW_WISE``, and ``tally`` has that family's values of y above their counts.
    """

    family: int
    y: Array
    size: Array
    counts: Array
    target: Array
    spread: Array
    tally: Array
    restraint: float


def _from(number: int) -> tuple[Callable[..., float], Callable[..., float]]:
    """Return the two functions below, for the families from this one on."""
    family, more = ROW_WISE[number], number + 1 < len(ROW_WISE)
    later_rows, later_rest = _from(number + 1) if more else (_nothing, _nothing)
    log_kernel, score = inlined(family.log_kernel), inlined(family.score)
    log_rest, log_prior, least = inner(family.log_rest), inner(family.log_prior), family.least_shape

    def over_rows(seen: Observed, errors: Array, phi: float, shape: float, pull: Array) -> float:
        if seen.family != number:
            return later_rows(seen, errors, phi, shape, pull)
        y, size, counts, target, spread, total = seen.y, seen.size, seen.counts, seen.target, seen.spread, 0.0
        for i in range(len(y)):
            eta = target[i] - spread[i] * errors[i]
            total += counts[i] * (log_kernel(y[i], size[i], eta, phi, shape) - seen.restraint * beyond(eta))
            slope = score(y[i], size[i], eta, phi, shape) - seen.restraint * beyond_slope(eta)
            pull[i] = counts[i] * spread[i] * slope - phi * errors[i]
        return total

    def rest(seen: Observed, phi: float, shape: float) -> float:
        if seen.family != number:
            return later_rest(seen, phi, shape)
        total = log_prior(shape - least)
        for i in range(seen.tally.shape[1]):
            total += seen.tally[1, i] * log_rest(seen.tally[0, i], 1.0, phi, shape)
        return float(total)

    return inner(over_rows), inner(rest)


@inner
def _nothing(*_: object) -> float:
    return math.nan


log_kernels, log_rest = _from(0)
"""The first sums ``log_kernel`` at the surrogate's residuals, and sets ``pull`` to what the surrogate misses of the
scaled score. The second sums ``log_rest``, and adds the shape's prior."""
