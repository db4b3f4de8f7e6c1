"""The paper's Gibbs scan as one would first write it in NumPy: the baseline for the compiled sampler."""

import numpy as np
from scipy import linalg

from studies.benchmarks.measure import Array


def plain_gibbs(X: Array, y: Array, tune: int, draws: int, rng: np.random.Generator) -> Array:
    """Return (draw, [φ, λ, β]) under the paper's prior, with no intercept."""
    n, p = X.shape
    gram, projection = X.T @ X, X.T @ y
    tau, phi, lam, kept = np.ones(p), 1 / y.var(), 1.0, np.empty((tune + draws, p + 2))
    for row in kept:
        U = linalg.cholesky(gram + np.diag(1 / tau), check_finite=False)
        z = linalg.solve_triangular(U, projection, trans="T", check_finite=False)
        beta = linalg.solve_triangular(U, z + rng.standard_normal(p) / np.sqrt(phi), check_finite=False)
        tau = 1 / rng.wald(np.sqrt(2 * lam / phi) / np.abs(beta), 2 * lam)
        residual = y - X @ beta
        phi = rng.gamma(0.1 + (n + p) / 2, 1 / (0.1 + (residual @ residual + beta**2 @ (1 / tau)) / 2))
        lam = rng.gamma(0.1 + p, 1 / (0.1 + tau.sum()))
        row[0], row[1], row[2:] = phi, lam, beta
    return kept[tune:]
