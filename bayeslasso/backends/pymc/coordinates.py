"""The coordinates in which NUTS moves. They change its speed, and never the density.

Were the prior normal, with the sds that its scales have now, β would be N(m, SS'/φ) given φ, and φ would be
Ga(shape, rate). So we put β = m + Sz/√φ and φ = (shape/rate) exp(u/√shape), and sample z, u and the scales. As m, S and
rate follow the scales, z and u stay nearly standard normal whether the data or the prior decides, and no funnel forms.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import linalg

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc.symbols import Given, Tensor, pt
from bayeslasso.model.problem import Problem
from bayeslasso.resources import require_memory

_LOG_SDS = np.linspace(-10, 25, 141)  # where a typical sd is sought, in units of one over the columns' norm


class Normal(NamedTuple):
    """The posterior under a normal prior."""

    place: Callable[[Tensor], Tensor]
    """From z to m + Sz."""
    log_det: Tensor
    """ln |det S|, up to a constant."""
    rate: Tensor


def one_sd(given: Given, sd: Tensor) -> Normal:
    """With one sd for all, the same axes diagonalise the posterior at every sd. It costs O(p²)."""
    prior = given["prior_share"] / sd**2
    precision = given["singular"] ** 2 + prior
    mean = given["singular"] * given["projection"] / precision
    rate = given["least_rate"] + 0.5 * (given["projection"] ** 2 * prior / precision).sum()
    return Normal(lambda z: given["axes"] @ (mean + z / pt.sqrt(precision)), -0.5 * pt.log(precision).sum(), rate)


def many_sds(given: Given, sd: Tensor) -> Normal:
    """With D = diag(sd) and LL' = I + DX'XD, take S = DL⁻ᵀ. It costs O(p³)."""
    sd, X, y = _with_normal_sds(given, sd), given["X"], given["y"]
    L = _factor(sd[:, None] * given["gram"] * sd)
    mean = _solve(L.T, _solve(L, sd * (y @ X)), lower=False)
    rate = given["b0"] + 0.5 * (((y - X @ (sd * mean)) ** 2).sum() + (mean**2).sum())
    log_det = pt.log(sd).sum() - pt.log(pt.diagonal(L)).sum()
    return Normal(lambda z: sd * (mean + _solve(L.T, z, lower=False)), log_det, rate)


def some_sds(given: Given, sd: Tensor) -> Normal:
    """The same for the k columns whose sd is not zero, in O(k³). For the others it is the identity."""
    chosen = pt.nonzero(sd[0].set(1.0))[0]  # the first is always among them, since a factor cannot be empty
    on = (sd > 0)[chosen]
    part = {"X": given["X"][:, chosen] * on, "gram": given["gram"][chosen][:, chosen] * pt.outer(on, on)}
    normal = many_sds({**given, **part}, pt.switch(on, sd[chosen], 1.0))
    return normal._replace(place=lambda z: z[chosen].set(normal.place(z[chosen])))


def many_sds_few_rows(given: Given, sd: Tensor) -> Normal:
    """With A = XD and LL' = I + AA', take S = D(I − A'L⁻ᵀ(L + I)⁻¹A). It costs O(n²p)."""
    sd = _with_normal_sds(given, sd)
    A = given["X"] * sd
    L = _factor(A @ A.T)
    white = _solve(L, given["y"])

    def place(z: Tensor) -> Tensor:
        return sd * (z + _solve(L.T, white - _solve(L + pt.eye(L.shape[0]), A @ z), lower=False) @ A)

    return Normal(place, pt.log(sd).sum() - pt.log(pt.diagonal(L)).sum(), given["b0"] + 0.5 * (white**2).sum())


def _with_normal_sds(given: Given, sd: Tensor) -> Tensor:
    normal_sd = pt.sqrt(given["normal_variance"] * given["typical_phi"])
    return pt.concatenate([sd, pt.full((given["size"] - given["p"],), normal_sd)])


def _factor(square: Tensor) -> Tensor:
    return pt.linalg.cholesky(square + pt.eye(square.shape[0]))  # NaN where it fails, which NUTS takes as a divergence


def _solve(triangle: Tensor, vector: Tensor, lower: bool = True) -> Tensor:
    return pt.linalg.solve_triangular(triangle, vector, lower=lower, check_finite=False)


def survey(problem: Problem) -> dict[str, Array | float]:
    """Return what the coordinates read, with a typical sd and φ, around which the chains start."""
    require_memory(12.0 * problem.size**2, f"The axes of {problem.size:,} coefficients", "Use another backend.")
    shape, X = problem.a0 + problem.n / 2, problem.X
    unit = math.sqrt(np.square(X[:, : problem.p]).sum() / max(problem.p, 1)) or 1.0
    sds, phi = np.exp(_LOG_SDS) / unit, shape / (problem.b0 + problem.y @ problem.y / 2)
    for _ in range(1 if problem.size == problem.p else 3):  # a normal prior's weight against the data depends on φ
        found = _diagonalise(problem, unit, 1 / math.sqrt(problem.normal_variance * phi))
        prior = found["prior_share"] / sds[:, None] ** 2
        precision = found["singular"] ** 2 + prior
        rates = found["least_rate"] + 0.5 * (prior / precision) @ found["projection"] ** 2
        evidence = -0.5 * np.log(precision).sum(axis=1) - problem.p * np.log(sds) - shape * np.log(rates)
        best = np.argmax(evidence - 0.2 * np.abs(_LOG_SDS))  # the evidence can be level towards either end
        phi = shape / rates[best]
    return {**found, "gram": X.T @ X, "typical_sd": sds[best], "typical_phi": phi}


def _diagonalise(problem: Problem, unit: float, normal_weight: float) -> dict[str, Array]:
    """Find axes T with T'X'XT = diag(singular²) and T_p'T_p = diag(prior_share), T_p being the penalised rows.

    A normal prior counts as one more row of data. Nothing is squared first, so collinear columns keep their digits.
    """
    p, size = problem.p, problem.size
    rows = np.zeros((max(len(problem.X) + size - p, size), size + 1))
    rows[: len(problem.X)] = problem.rows
    rows[len(rows) - (size - p) :, p:size] = normal_weight * np.eye(size - p)
    Q, R = linalg.qr(np.vstack([rows[:, :-1], unit * np.eye(p, size)]), mode="economic")
    U, singular, Vt = linalg.svd(Q[: len(rows)], full_matrices=False, lapack_driver="gesvd")
    axes, projection = linalg.solve_triangular(R, Vt.T), rows[:, -1] @ U
    return {
        "axes": axes,
        "singular": singular,
        "prior_share": np.square(axes[:p]).sum(axis=0),
        "projection": projection,
        "least_rate": problem.b0 + 0.5 * np.square(rows[:, -1] - U @ projection).sum(),
    }
