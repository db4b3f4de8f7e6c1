"""The integral over λ: an even grid in ln s, grown outwards from the variational estimate."""

import math
from dataclasses import replace

import numpy as np

from bayeslasso.backends.ep.checks import inaccuracy
from bayeslasso.backends.ep.node import Node, solve_node
from bayeslasso.backends.vb.climb import climb
from bayeslasso.errors import require_between, require_count
from bayeslasso.linalg.dense import compress
from bayeslasso.linalg.ridge import ridge_flops
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Mixture
from bayeslasso.resources import blas_threads_for

_DEPTH = 5.0  # the grid ends where the log density has fallen this far
_MOST_NODES = 300


def run(
    problem: Problem, rng: object = None, *, tol: float = 0.01, max_iter: int = 100, cores: int | None = None
) -> Mixture:
    """Approximate the posterior. ``tol``, in posterior sds, and ``max_iter`` apply to each node of the grid."""
    require_between("tol", tol, 0)
    require_count("max_iter", max_iter)
    start = climb(problem, tol=3.0, max_iter=500, cores=cores)
    with blas_threads_for(ridge_flops(problem), cores):
        grid = _Grid(problem, start, tol, max_iter)
        while problem.p:
            grid.extend(+1)
            grid.extend(-1)
            if grid.resolved() or len(grid.nodes) > _MOST_NODES // 2:
                break
            grid.halve()
        nodes, log_weight = grid.nodes, np.array(grid.log_weights)
        weight = np.exp(log_weight - log_weight.max())
        faults = grid.faults or inaccuracy(problem, nodes, weight / weight.sum())
    log_evidence = float(log_weight.max() + math.log(weight.sum() * grid.step)) if problem.p else nodes[0].log_evidence
    return Mixture(
        weight=weight / weight.sum(),
        mean=np.array([node.mean for node in nodes]),
        precision=np.array([node.precision for node in nodes]),
        variance=np.array([node.variance for node in nodes]),
        shape=np.array([node.shape for node in nodes]),
        rate=np.array([node.rate for node in nodes]),
        lam_nodes=np.array([node.s**2 / 2 for node in nodes]) if problem.p else None,
        lam_gamma=None if problem.p else (problem.g0, problem.h0),
        info={"iterations": sum(node.iterations for node in nodes), "nodes": len(nodes), "log_evidence": log_evidence},
        faults=tuple(dict.fromkeys(faults)),
    )


class _Grid:
    """Nodes in increasing s, each started from its neighbours' sites."""

    def __init__(self, problem: Problem, start: Mixture, tol: float, max_iter: int) -> None:
        self.problem, self.tol, self.max_iter = problem, tol, max_iter
        self.faults: list[str] = []
        assert start.lam_gamma is not None
        s = math.sqrt(2 * start.lam_gamma[0] / start.lam_gamma[1])
        sites = np.array([start.precision[0], np.zeros(problem.size)])
        # The information about ln s is near the degrees of freedom. The trapezoid rule is exact to 1e-3 at 1.6 sds.
        freedom = problem.p - float(start.precision[0, : problem.p] @ start.variance[0])
        self.step = min(1.4 / math.sqrt(max(freedom, 0) + 2 * problem.h0 * s * s + 1e-9), 0.6)
        self.nodes: list[Node] = []
        self.log_weights: list[float] = []
        rho = math.sqrt(start.shape[0] / start.rate[0])
        self._add(0, s, sites, start.mean[0], rho, tol)
        self.null_evidence = _null_evidence(problem, start.mean[0], rho) if problem.p else -math.inf

    def extend(self, direction: int) -> None:
        """Add nodes on one side until the tail is negligible, for λ² as well as for the probability."""
        end = -1 if direction > 0 else 0
        while True:
            fall = max(self.log_weights) - self.log_weights[end]
            if direction > 0 and not self.problem.improper:
                tilted = [lw + 4 * self.step * k for k, lw in enumerate(self.log_weights)]
                fall = min(fall, max(tilted) - tilted[-1] + 1, max(tilted) - self._null_tail() + 1)
            if not fall < _DEPTH:
                return
            if len(self.nodes) >= _MOST_NODES:
                self.faults.append("EP found no end to the posterior of λ. Give λ a more informative prior.")
                return
            near, ratio = self.nodes[end], math.exp(direction * self.step)
            sites = near.sites * ((ratio**2,), (ratio,))
            if len(self.nodes) > 1:  # carry on the trend in w/s² and ν/s
                floor = 0.3 * sites[0]
                sites += sites - self.nodes[end - direction].sites * ((ratio**4,), (ratio**2,))
                np.maximum(sites[0], floor, out=sites[0])
            tol = self.tol * math.exp(min(max(fall, 0.0), 2.0))  # a node of little weight need not be as exact
            self._add(len(self.nodes) if direction > 0 else 0, near.s * ratio, sites, near.mean, near.rho, tol)

    def _null_tail(self) -> float:
        """Return the height that ``extend``'s tilted density reaches beyond the grid, where the null model holds.

        The evidence levels off there, so a second mode can lie behind a deep valley.
        """
        g0, h0 = self.problem.g0, self.problem.h0
        lam = max((g0 + 2) / h0, self.nodes[-1].s ** 2 / 2)
        return self.null_evidence + self._log_prior(lam) + 2 * math.log(2 * lam / self.nodes[0].s ** 2)

    def _log_prior(self, lam: float) -> float:
        """Return the log prior density of ln s, without the constant that the evidence holds."""
        return math.log(2) + self.problem.g0 * math.log(lam) - self.problem.h0 * lam

    def resolved(self) -> bool:
        """Say whether the step is small beside the posterior sd of ln s, which the peak's curvature gives."""
        k = min(max(int(np.argmax(self.log_weights)), 1), len(self.nodes) - 2)
        return len(self.nodes) < 3 or not 2 * self.log_weights[k] - sum(self.log_weights[k - 1 : k + 2 : 2]) > 3.2

    def halve(self) -> None:
        """Put a node between each two."""
        self.step /= 2
        for k in range(len(self.nodes) - 1, 0, -1):
            left, right = self.nodes[k - 1], self.nodes[k]
            self._add(k, math.sqrt(left.s * right.s), (left.sites + right.sites) / 2, left.mean, left.rho, self.tol)

    def _add(self, position: int, s: float, sites: np.ndarray, beta: np.ndarray, rho: float, tol: float) -> None:
        node = solve_node(self.problem, s, sites, beta, rho, tol, self.max_iter)
        if not node.mismatch < tol:
            self.faults.append(f"EP did not converge in {self.max_iter} iterations. Raise max_iter, or use Gibbs.")
        self.nodes.insert(position, node)
        self.log_weights.insert(position, node.log_evidence + self._log_prior(s * s / 2))


def _null_evidence(problem: Problem, beta: np.ndarray, rho: float) -> float:
    """Return the log evidence with the penalised columns left out, which is its limit as λ grows."""
    rows = np.asfortranarray(compress(problem.rows[:, problem.p :]))
    null = replace(problem, rows=rows, p=0)
    return solve_node(null, 1.0, np.zeros((2, null.size)), beta[problem.p :], rho, 0.1, 20).log_evidence
