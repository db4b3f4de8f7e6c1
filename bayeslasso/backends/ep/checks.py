"""Estimates of how far EP's sds are off, which say when to prefer Gibbs."""

import math

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.ep.node import Node
from bayeslasso.backends.ep.sites import laplace_moments
from bayeslasso.compiled import inner, kernel
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.linalg.ridge import ridge
from bayeslasso.model.problem import Problem

_LIMIT = 0.05  # the relative error in a coefficient's sd beyond which a fit is flagged
_SUSPECTS = 12
_WIDEST_NOISE = 3.0  # with the noise variance's sd at this many times its mean, a remote tail sets every sd


def inaccuracy(problem: Problem, nodes: list[Node], weight: Array) -> list[str]:
    """Return a sentence, if the sds are likely to be off by more than the limit."""
    if not problem.p:
        return []
    node = nodes[int(weight.argmax())]
    noise = np.array([each.rate / each.shape for each in nodes])
    spread = math.sqrt(weight @ (noise / (weight @ noise) - 1) ** 2)
    # The sites take ρ to be Gaussian. That errs by the order of 1/shape, where the prior shrinks a coefficient or the
    # noise hangs on λ. The two factors are empirical: they bound the errors seen against Gibbs on small designs.
    shrinkage = float((node.precision * node.variance)[: problem.p].max())
    few_rows, pairs = (
        (0.3 * shrinkage + 0.1 * spread) / float(weight @ [n.shape for n in nodes]),
        pair_error(problem, node),
    )
    if few_rows + pairs <= _LIMIT and spread <= _WIDEST_NOISE:
        return []
    cause = "nearly collinear columns share an effect" if pairs > few_rows else "too few rows are left to fix the noise"
    return [f'EP\'s sds may be off by more than {_LIMIT:.0%}, because {cause}. Use the "gibbs" backend.']


def pair_error(problem: Problem, node: Node) -> float:
    """Return the largest relative excess of an sd over its value when a second Laplace factor is exact too.

    EP matches one factor at a time. Two columns that share an effect have a posterior that is flat between the two
    factors' kinks, which neither sees alone. Only coefficients near a kink, of much inflated variance, are tried.
    """
    p, mean = problem.p, node.rho * node.mean
    inflation = node.variance[:p] * squared_norms(problem.X[:, :p])
    inflation[mean[:p] ** 2 > 25 * node.variance[:p]] = 0
    suspects = np.argsort(-inflation)[: min(_SUSPECTS, np.count_nonzero(inflation > 3))]
    if not len(suspects):
        return 0.0
    solved, units = ridge(problem, node.precision), np.zeros((len(suspects), problem.size))
    units[np.arange(len(suspects)), suspects] = 1
    columns = np.array([solved.solve(unit) for unit in units])
    with_rho = solved.mean * (node.rho / math.sqrt(4 * node.shape))  # γ varies with ρ as well
    return _worst_pair(node.s, mean[:p], solved.variance, with_rho, node.sites, suspects, columns)


@kernel
def _worst_pair(
    s: float, mean: Array, c: Array, with_rho: Array, sites: Array, suspects: Array, columns: Array
) -> float:
    worst = 0.0
    for k, i in enumerate(suspects):
        total = 0.0
        for j in range(len(mean)):
            sd, other = math.sqrt(c[i] + with_rho[i] ** 2), math.sqrt(c[j] + with_rho[j] ** 2)
            r = (columns[k, j] + with_rho[i] * with_rho[j]) / (sd * other)
            if j != i and abs(r) > 0.3 and abs(mean[j]) < 5 * other:
                total += _sd_excess(s, sites, i, j, (mean[i], sd), (mean[j], other), r)
        worst = max(worst, abs(total))
    return worst


@inner
def _sd_excess(
    s: float, sites: Array, i: int, j: int, own: tuple[float, float], other: tuple[float, float], r: float
) -> float:
    """Integrate over γᵢ on a grid, and over γⱼ given γᵢ exactly. Each has a mean and an sd, and they correlate by r."""
    variance = other[1] ** 2 * max(1 - r * r, 1e-9)
    precision = max(1 / variance - sites[0, j], 1e-13 * sites[0, j])
    a0 = a1 = a2 = b0 = b1 = b2 = 0.0
    for step in range(-16, 17):
        z = step / 3
        x, centre = own[0] + own[1] * z, other[0] + other[1] * r * z
        alone = -z * z / 2 - s * (abs(x) - abs(own[0])) + (x - own[0]) * (sites[0, i] * (x + own[0]) / 2 - sites[1, i])
        log_mass = laplace_moments(precision, centre / variance - sites[1, j], s)[0] - centre**2 / (2 * variance)
        a, b = math.exp(alone), math.exp(alone + log_mass)
        a0, a1, a2, b0, b1, b2 = a0 + a, a1 + a * z, a2 + a * z * z, b0 + b, b1 + b * z, b2 + b * z * z
    return math.sqrt((a2 / a0 - (a1 / a0) ** 2) / (b2 / b0 - (b1 / b0) ** 2)) - 1
