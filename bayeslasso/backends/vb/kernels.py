"""The O(p) arithmetic of an iteration, compiled because on small problems NumPy's overhead would be most of the fit."""

import math

from bayeslasso.arrays import Array
from bayeslasso.compiled import kernel
from bayeslasso.linalg.lapack import LOWER, dposv

W, F, UPDATE, RESIDUAL = range(4)  # the rows of a state's ``vectors``


@kernel
def update_scales(
    m: Array, c: Array, leverage: Array, phi: float, g0: float, h0: float, variance: float, vectors: Array
) -> tuple[float, float, float, float, float]:
    """Solve for q(τⱼ) = GIG(½, s², fⱼ) and q(λ) = Ga(g, h) together, given q(β, φ) with Eφ = ``phi``.

        fⱼ = mⱼ²Eφ + Cⱼⱼ    S = Σ√fⱼ    h₀s² + Ss = 2g₀ + p    g = g₀ + p    h = h₀ + S/s + p/s²

    UPDATE is the paper's step in ln w, to E[1/τⱼ] = s/√fⱼ. It moves the common level of w only a little of the way
    when few coefficients are determined by the data. RESIDUAL moves that by MacKay's ratio, which is 1 at the same
    fixed point. Returns s, h, the degrees of freedom, the largest residual, and these factors' terms of the ELBO.
    """
    p, power = len(c), 2.0 * g0 + len(c)
    total = fitted = freedom = mean = distance = 0.0
    for j in range(p):
        signal = m[j] * m[j] * phi
        vectors[F, j] = signal + c[j]
        total += math.sqrt(signal + c[j])
        fitted += vectors[W, j] * signal
        freedom += leverage[j]
    s = 2.0 * power / (total + math.sqrt(total * total + 4.0 * h0 * power))
    g, h = g0 + p, h0 + total / s + p / (s * s)
    for j in range(p):
        vectors[UPDATE, j] = math.log(s / (math.sqrt(vectors[F, j]) * vectors[W, j]))
        mean += vectors[UPDATE, j] / p
    level = math.log(max(2.0 * g0 + freedom, 1e-300) / max(fitted + h0 * s * s, 1e-300))
    for j in range(len(m)):
        if j < p:
            vectors[RESIDUAL, j] = 1.3 * (vectors[UPDATE, j] - mean) + level
        else:  # a normal prior of this variance is w = 1/(variance · Eφ)
            vectors[RESIDUAL, j] = vectors[UPDATE, j] = -math.log(variance * phi * vectors[W, j])
        distance = max(distance, abs(vectors[RESIDUAL, j]))
    elbo = 0.5 * (fitted + p - freedom) - p * math.log(s) - s * total + math.lgamma(g) - g * math.log(h)
    return s, h, freedom, distance, elbo + (h - h0) * g / h


@kernel
def largest_change(m: Array, old_m: Array, c: Array, old_c: Array, f: Array, old_f: Array, phi: float) -> float:
    """Return the largest relative change. A mean may be exactly 0, so it counts as at least 1% of its sd."""
    worst = 0.0
    for j in range(len(c)):
        size = max(abs(m[j]), 0.01 * math.sqrt(c[j] / phi))
        worst = max(worst, abs(m[j] - old_m[j]) / size, abs(c[j] / old_c[j] - 1.0), abs(f[j] / old_f[j] - 1.0))
    return worst


@kernel
def anderson_step(vectors: Array, history: Array, count: int, longest: float, system: Array, w: Array) -> None:
    """Set w to where a linear model of the last few residuals would vanish, at most ``longest`` away in ln w.

    ``history`` is a ring of (ln w + residual, residual), of which ``count`` have been written. With none, the step is
    the residual itself.
    """
    ring, size = len(history), len(w)
    newest, used = history[count % ring], min(count, ring - 1)
    for j in range(size):
        newest[0, j], newest[1, j] = math.log(vectors[W, j]) + vectors[RESIDUAL, j], vectors[RESIDUAL, j]
        w[j] = vectors[RESIDUAL, j]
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
        w[j] = vectors[W, j] * math.exp(w[j] * longest / length)
