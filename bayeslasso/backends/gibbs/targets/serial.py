"""The same two sums as in ``formulas``, for rows that are correlated with their neighbours."""

import functools
import math
from typing import Any

import numpy as np
from numba import carray

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.targets.formulas import KERNELS, REST
from bayeslasso.compiled import callback, inlined, inner
from bayeslasso.families.functions import exp
from bayeslasso.families.rowwise import RowWise
from bayeslasso.families.serial import link
from bayeslasso.families.spread import Spread
from bayeslasso.linalg.triangles import dot

inner(link)


def further_rows(gaps: Array, links: Array) -> list[Array]:
    """Return what the table has after the usual six rows.

    Those are the gaps; the surrogate's links, and their √(1 − link²); the true links, and their 1/(1 − link²), at the ρ
    in the next row's first cell; and two of scratch.
    """
    return [gaps, links, np.sqrt(1 - links**2), *np.full((5, len(gaps)), np.nan)]


@functools.cache
def serial_formulas(family: RowWise) -> tuple[Any, Any]:
    """Return them for the η of the mean, or for that of its spread. The shape is ρ, and the tally is of the gaps."""
    of_spread, log_prior, least = isinstance(family, Spread), inlined(family.log_prior), family.least_shape

    def kernels(at: Any, n: int, phi: float, rho: float, e: Any, out: Any, restraint: float, bound: float) -> float:
        table, errors, pull = carray(at, (14, n)), carray(e, n), carray(out, n)
        y, size, counts, target, spread, terms = table[0], table[1], table[2], table[3], table[4], table[5]
        guessed, left, links, precisions, z, rate = table[7], table[8], table[9], table[10], table[12], table[13]
        if table[11, 0] != rho:
            _set_links(table[6], rho, links, precisions)
            table[11, 0] = rho
        unwhiten(errors, guessed, left, z)
        for i in range(n):
            eta, root = target[i] - spread[i] * z[i], math.sqrt(size[i])
            z[i] = y[i] * root * exp(-eta) if of_spread else (y[i] - eta) * root
            rate[i], terms[i] = z[i] if of_spread else root, -eta if of_spread else 0.0
        later, carried = 0.0, 0.0
        for i in range(n - 1, -1, -1):
            new = z[i] - links[i] * z[max(i - 1, 0)]
            slope = phi * precisions[i] * new
            terms[i] -= 0.5 * slope * new
            own = carried + spread[i] * (rate[i] * (slope - later) - of_spread)
            pull[i], later, carried = own * left[i] - phi * errors[i], links[i] * slope, guessed[i] * own
        return dot(counts, terms)

    def rest(at: Any, n: int, phi: float, rho: float) -> float:
        tally, total = carray(at, (2, n)), log_prior(rho - least)
        for i in range(n):
            total += 0.5 * tally[1, i] * math.log(phi / (1.0 - link(tally[0, i], rho) ** 2))
        return float(total)

    return callback(kernels, KERNELS, f"serial_{of_spread}"), callback(rest, REST, type(family).__name__)


@inner
def unwhiten(errors: Array, links: Array, left: Array, out: Array) -> None:
    """Undo a surrogate's whitening of the rows' errors, all but √ω."""
    last = 0.0
    for i in range(len(out)):
        out[i] = last = errors[i] * left[i] + links[i] * last


@inner
def _set_links(gaps: Array, rho: float, links: Array, precisions: Array) -> None:
    gap, own, precision = math.nan, 0.0, 1.0
    for i in range(len(gaps)):
        if gaps[i] != gap:
            gap, own = gaps[i], link(gaps[i], rho)
            precision = 1.0 / (1.0 - own * own)
        links[i], precisions[i] = own, precision
