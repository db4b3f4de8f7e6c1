"""The families' formulas, summed over the rows. Kernels call them by address, so that one compilation serves all."""

import functools
import math
from typing import Any

from numba import carray, types
from numba.extending import overload

from bayeslasso.compiled import INLINED_OPTIONS, callback, inlined
from bayeslasso.families import functions
from bayeslasso.families.functions import beyond, beyond_slope
from bayeslasso.families.rowwise import RowWise
from bayeslasso.linalg import elementary
from bayeslasso.linalg.triangles import dot

overload(functions.exp, jit_options=INLINED_OPTIONS, strict=False)(lambda x: elementary.exp)
overload(functions.log, jit_options=INLINED_OPTIONS, strict=False)(lambda x: elementary.log)
overload(functions.lgamma, jit_options=INLINED_OPTIONS, strict=False)(lambda x: lambda x: math.lgamma(x))
for _function in (functions.softplus, functions.expit, beyond, beyond_slope):
    inlined(_function)

_REAL, _ARRAY = types.float64, types.CPointer(types.float64)
REST = _REAL(_ARRAY, types.intp, _REAL, _REAL)
KERNELS = _REAL(*REST.args, _ARRAY, _ARRAY, _REAL, _REAL)


@functools.cache
def formulas(family: RowWise) -> tuple[Any, Any]:
    """Return two C functions of a table with n columns, φ and the shape.

    The first's table has the rows y, size, counts, target, spread and scratch, where η is target − spread·error. It
    sums ``log_kernel`` and the restraint, and sets ``pull`` to what the surrogate misses of the scaled score. The
    second's is the family's ``tally``. It sums ``log_rest``, and adds the shape's prior.
    """
    log_kernel, score, log_rest = inlined(family.log_kernel), inlined(family.score), inlined(family.log_rest)
    log_prior, least = inlined(family.log_prior), family.least_shape

    def kernels(at: Any, n: int, phi: float, shape: float, e: Any, out: Any, restraint: float, bound: float) -> float:
        table, errors, pull = carray(at, (6, n)), carray(e, n), carray(out, n)
        y, size, counts, target, spread, terms = table[0], table[1], table[2], table[3], table[4], table[5]
        for i in range(n):
            eta = target[i] - spread[i] * errors[i]
            term = log_kernel(y[i], size[i], eta, phi, shape) - restraint * beyond(eta, bound)
            slope = score(y[i], size[i], eta, phi, shape) - restraint * beyond_slope(eta, bound)
            terms[i], pull[i] = term, counts[i] * spread[i] * slope - phi * errors[i]
        return dot(counts, terms)

    def rest(at: Any, n: int, phi: float, shape: float) -> float:
        tally, total = carray(at, (2, n)), log_prior(shape - least)
        for i in range(n):
            total += tally[1, i] * log_rest(tally[0, i], 1.0, phi, shape)
        return float(total)

    return callback(kernels, KERNELS, family.name), callback(rest, REST, family.name)
