"""The O(p) arithmetic of an iteration, compiled because on small problems NumPy's overhead would be most of the fit."""

import math

from bayeslasso.arrays import Array
from bayeslasso.compiled import kernel
from bayeslasso.linalg.foreign import LOWER, dposv


@kernel
def largest_change(m: Array, old_m: Array, c: Array, old_c: Array, f: Array, old_f: Array, phi: float) -> float:
    """Return the largest relative change. A mean may be exactly 0, so it counts as at least 1% of its sd."""
    worst = 0.0
    for j in range(len(c)):
        size = max(abs(m[j]), 0.01 * math.sqrt(c[j] / phi))
        worst = max(worst, abs(m[j] - old_m[j]) / size, abs(c[j] / old_c[j] - 1.0), abs(f[j] / old_f[j] - 1.0))
    return worst


@kernel
def anderson_step(
    old: Array, residual: Array, history: Array, count: int, longest: float, system: Array, w: Array
) -> None:
    """Set w to where a linear model of the last few residuals would vanish, at most ``longest`` from ln ``old``.

    ``history`` is a ring of (ln w + residual, residual), of which ``count`` have been written. With none, the step is
    the residual itself.
    """
    ring, size = len(history), len(w)
    newest, used = history[count % ring], min(count, ring - 1)
    for j in range(size):
        newest[0, j], newest[1, j] = math.log(old[j]) + residual[j], residual[j]
        w[j] = residual[j]
    weights = system[ring - 1]
    for a in range(used):
        first = history[(count - 1 - a) % ring, 1]
        for b in range(a + 1):
            second, product, pull = history[(count - 1 - b) % ring, 1], 0.0, 0.0
            for j in range(size):
                product += (newest[1, j] - first[j]) * (newest[1, j] - second[j])
                pull += (newest[1, j] - first[j]) * newest[1, j]
            system[b, a], weights[a] = product * (1.0 + 1e-10 * (a == b)), pull
    if used:
        dposv((LOWER, used, 1, system, ring, weights, ring, 0))
    for a in range(used):
        for j in range(size):
            w[j] -= weights[a] * (newest[0, j] - history[(count - 1 - a) % ring, 0, j])
    length = longest
    for j in range(size):
        length = max(length, abs(w[j]))
    for j in range(size):
        w[j] = old[j] * math.exp(w[j] * longest / length)
