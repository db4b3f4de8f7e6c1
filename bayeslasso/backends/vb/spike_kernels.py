"""The passes over the coefficients that VB makes under the sparse prior."""

import math
from typing import NamedTuple

from bayeslasso.arrays import LOG_2PI, Array
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.columns import Columns, against, subtract, sum_of_squares


class Factors(NamedTuple):
    """βⱼ is N(m, c/φ) with probability α, and then τⱼ is GIG(½, s², f). ``residual`` is that of the mean, αm."""

    alpha: Array
    m: Array
    c: Array
    f: Array
    residual: Array


@kernel
def update_each(data: Columns, q: Factors, order: Array, phi: float, s: float, odds: float) -> float:
    """Update each coefficient's factors in turn, and return the largest change: in α, or in αm over its sd.

        c = 1/(x'x + s/√f)    m = c x'r    f = m²Eφ + c,    where r leaves this coefficient out
        logit α = odds + Eφ m (x'r − m x'x/2) − c x'x/2 + ln(2πec)/2 − s√f

    ``odds`` is E logit(share) + E ln λ − ln s.
    """
    change = 0.0
    for j in order:
        square, old = data.squares[j], q.alpha[j] * q.m[j]
        pull = against(data, j, q.residual) + square * old
        q.c[j] = c = 1.0 / (square + s / math.sqrt(q.f[j]))
        q.m[j] = m = pull * c
        q.f[j] = phi * m * m + c
        alpha = 1.0 / (1.0 + math.exp(-odds - phi * m * (pull - 0.5 * square * m) - _slab(square, c, q.f[j], s)))
        change = max(change, abs(alpha - q.alpha[j]), abs(alpha * m - old) * math.sqrt(phi / c))
        q.alpha[j] = alpha
        subtract(data, j, alpha * m - old, q.residual)
    return change


@inner
def _slab(square: float, c: float, f: float, s: float) -> float:
    return 0.5 * (math.log(c) + LOG_2PI + 1.0 - square * c) - s * math.sqrt(f)


@kernel
def update_scales(data: Columns, q: Factors, a: float, s: float) -> tuple[float, float, float, float]:
    """Update q(φ) = Ga(a, b), and then f. Returns b, Σα, Σα√f, and the ELBO's terms that are free of s.

    b = b₀ + (‖y − Xαm‖² + Σ α(1 − α)m²x'x + Σ αm²s/√f)/2
    """
    misfit, penalty = sum_of_squares(data, q.residual), 0.0
    for j in range(len(q.m)):
        signal = q.alpha[j] * q.m[j] ** 2
        misfit += signal * (1.0 - q.alpha[j]) * data.squares[j]
        penalty += signal * s / math.sqrt(q.f[j])
    b = 0.5 * (misfit + penalty)
    size = total = 0.0
    elbo = math.lgamma(a) + a * (1.0 - math.log(b) - 0.5 * misfit / b)
    for j in range(len(q.m)):
        alpha, q.f[j] = q.alpha[j], a / b * q.m[j] ** 2 + q.c[j]
        size, total = size + alpha, total + alpha * math.sqrt(q.f[j])
        elbo += alpha * _slab(data.squares[j], q.c[j], 0.0, 0.0)
        if 0.0 < alpha < 1.0:
            elbo -= alpha * math.log(alpha) + (1.0 - alpha) * math.log1p(-alpha)
    return b, size, total, elbo
