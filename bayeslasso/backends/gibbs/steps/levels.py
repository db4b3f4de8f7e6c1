"""What the steps in random effects share. They work in a surrogate's v, whose prior has the root S = L₀⁻¹L.

They keep the target's errors true, but leave its sums stale. So they come last, and a sweep begins by refreshing it.
"""

import math
from typing import Any, NamedTuple, TypeAlias

from bayeslasso.arrays import Array
from bayeslasso.compiled import inlined, inner
from bayeslasso.linalg.foreign import pointee
from bayeslasso.priors.covariance import fill_root, log_cosh

inner(fill_root)
inner(log_cosh)

Here: TypeAlias = Any
"""A pointer to the ``Levels``, the position and the target."""


class Levels(NamedTuple):
    """For each grouping: the first effect of each row's ``level``, W's columns ``z``, and their ``part``.

    ``whiten`` has each L₀⁻¹, and ``powers`` are θ's, in the position's order. The rest is room: ``small`` for L, S, S⁻¹
    and two more squares, and ``moved`` for a new v.
    """

    level: Array
    z: Array
    part: Array
    whiten: Array
    powers: Array
    small: Array
    moved: Array


@inner
def width_of(levels: int) -> float:
    """Return that of a slice in θ. The wider one that few levels need costs only a few more tries."""
    return min(12.0 / math.sqrt(levels), 4.0)


@inner
def set_roots(here: Here, g: int) -> float:
    """Set L, S and S⁻¹ from the position, and return the log prior of the grouping's θ."""
    own, at, target = pointee(here)
    shapes, small, total = target.rows.effects.shapes, own.small, 0.0
    width, first, last = shapes[g, 2], shapes[g, 3], shapes[g + 1, 3] if g + 1 < len(shapes) else len(at.groups)
    for a in range(width):
        for b in range(width):
            small[0, a, b] = small[1, a, b] = small[2, a, b] = 0.0
    fill_root(at.groups[first:], own.part[g, :width], small[0])
    for a in range(width):
        for b in range(a + 1):
            for k in range(b, a + 1):
                small[1, a, b] += own.whiten[g, a, k] * small[0, k, b]
        for b in range(a + 1):
            left = 1.0 * (a == b)
            for k in range(b, a):
                left -= small[1, a, k] * small[2, k, b]
            small[2, a, b] = left / small[1, a, a]
    for k in range(first, last):
        total -= own.powers[k] * log_cosh(at.groups[k])
    return total


@inlined
def times(square: Array, width: int, a: int, vector: Array, first: int) -> float:
    """Return a row of a square times part of a vector."""
    total = 0.0
    for b in range(width):
        total += square[a, b] * vector[first + b]
    return total


@inner
def errors_at(here: Here, g: int, out: Array) -> None:
    """Write the rows' errors as they would be with the grouping's effects at ``moved``."""
    own, _, target = pointee(here)
    start, width, errors = target.rows.effects.shapes[g, 0], target.rows.effects.shapes[g, 2], target.here.errors
    level, n = own.level[g], own.level.shape[1]
    for j in range(start, start + target.rows.effects.shapes[g, 1] * width):
        out[n + j] = own.moved[j] + errors[n + j]
    for a in range(width):
        z, change, before = own.z[g, a], out[n + start + a :], out if a else errors
        for i in range(n):
            out[i] = before[i] - z[i] * change[level[i]]


@inner
def commit(here: Here, g: int) -> None:
    """Take the grouping's effects to ``moved``, and its metric to the position's θ. The rows are left as they are."""
    own, at, target = pointee(here)
    (shift, shapes, metric), errors, n = target.rows.effects, target.here.errors, own.level.shape[1]
    start, width = shapes[g, 0], shapes[g, 2]
    for j in range(start, start + shapes[g, 1] * width):
        shift[n + j] = at.groups[j] = at.groups[j] + own.moved[j] + errors[n + j]
        errors[n + j] = -own.moved[j]
    set_roots(here, g)
    for a in range(width):
        for b in range(width):
            metric[g, a, b] = 0.0
            for k in range(width):
                metric[g, a, b] += own.small[2, k, a] * own.small[2, k, b]
