"""The compiled parts of expectation propagation: the tilted moments of each site."""

import math

from bayeslasso.arrays import Array
from bayeslasso.compiled import inner, kernel


@inner
def _half_line(z: float) -> tuple[float, float, float]:
    """Return the log integral, mean and variance of exp(−x²/2 − zx) on x > 0."""
    if z < 6.0:
        log_mass = 0.5 * z * z + math.log(math.sqrt(math.pi / 2) * math.erfc(z / math.sqrt(2.0)))
        mean = math.exp(-log_mass) - z
        return log_mass, mean, 1.0 - mean * (mean + z)
    tail = 0.0  # Laplace's continued fraction for the Mills ratio, which has no cancellation
    for k in range(16, 1, -1):
        tail = k / (z + tail)
    mean = 1.0 / (z + tail)
    return -math.log(z + mean), mean, mean * (tail - mean)


@inner
def laplace_moments(precision: float, shift: float, s: float) -> tuple[float, float, float]:
    """Return the log integral, mean and variance of exp(−precision·γ²/2 + shift·γ) · (s/2) exp(−s|γ|)."""
    sd = 1.0 / math.sqrt(precision)
    log_up, mean_up, var_up = _half_line((s - shift) * sd)
    log_down, mean_down, var_down = _half_line((s + shift) * sd)
    odds = math.exp(-abs(log_up - log_down))
    up = 1.0 / (1.0 + odds) if log_up > log_down else odds / (1.0 + odds)
    down = 1.0 - up
    variance = up * var_up + down * var_down + up * down * (mean_up + mean_down) ** 2
    log_mass = max(log_up, log_down) + math.log((1.0 + odds) * sd * s / 2)
    return log_mass, (up * mean_up - down * mean_down) * sd, variance / precision


@inner
def _rho_moments(power: float, A: float, B: float) -> tuple[float, float, float, float, float]:
    """Return the log integral of ρ^(power−1) exp(−Aρ²/2 + Bρ), then Eρ, Var ρ, ρ²'s gamma shape and E[1/ρ].

    The trapezoid rule in ln ρ converges geometrically. Sums are taken about the mode, so that variances do not cancel.
    """
    root = math.sqrt(B * B + 4 * A * power)
    mode = (B + root) / (2 * A) if B > 0 else 2 * power / (root - B)
    curve = A * mode * mode
    step = 0.6 / math.sqrt(curve + power)
    mass = first = second = quartic = inverse = 0.0
    for k in range(-22, 12):
        e = math.expm1(k * step)
        weight = math.exp(power * (k * step - e) - 0.5 * curve * e * e)
        mass += weight
        first += weight * e
        second += weight * e * e
        quartic += weight * (e * (2 + e)) ** 2
        inverse += weight / (1 + e)
    first, second = first / mass, second / mass
    log_mass = power * math.log(mode) - 0.5 * curve + B * mode + math.log(mass * step)
    shape = (1 + 2 * first + second) ** 2 / (quartic / mass - (2 * first + second) ** 2)
    return log_mass, mode * (1 + first), (second - first**2) * mode**2, shape, inverse / (mass * mode)


@kernel
def match_moments(
    s: float, power: float, A: float, B: float, damping: float, m: Array, pull: Array, c: Array, sites: Array
) -> tuple[float, float, float, float, float, float]:
    """Update every Laplace site at once, in place. ``sites`` has a row of precisions and a row of shifts.

    Under the current sites γ | ρ ~ N(ρm + pull, C), where ``c`` is C's diagonal, and ρ has the density of
    ``_rho_moments``. Returns the largest mismatch before the update, in sds; the sites' part of the log evidence; and
    Eρ, Eφ, φ's gamma shape and E[1/ρ].
    """
    log_evidence, rho, rho_variance, shape, inverse_rho = _rho_moments(power, A, B)
    worst = 0.0
    for j in range(len(c)):
        w, nu = sites[0, j], sites[1, j]
        mean, variance = rho * m[j] + pull[j], c[j] + m[j] ** 2 * rho_variance
        precision, shift = max(1.0 / variance - w, 1e-13 * w), mean / variance - nu
        log_mass, new_mean, new_variance = laplace_moments(precision, shift, s)
        log_evidence += log_mass - 0.5 * (math.log(2 * math.pi * variance) + mean * mean / variance)
        worst = max(worst, abs(new_mean - mean) / math.sqrt(variance), 0.5 * abs(new_variance / variance - 1.0))
        # Far from zero the Laplace density is log-linear and asks for no precision. The n×n form needs a little.
        new_w = max(1.0 / new_variance - precision, 1e-5 * min(s * s, precision))
        sites[0, j] = w + damping * (new_w - w)
        sites[1, j] = nu + damping * (new_mean * (precision + new_w) - shift - nu)
    return worst, log_evidence, rho, rho_variance + rho * rho, shape, inverse_rho
