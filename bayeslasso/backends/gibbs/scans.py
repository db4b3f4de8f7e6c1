"""Which scan suits a problem, and the workspace in which each runs."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs import block, coordinate, dual
from bayeslasso.backends.gibbs.steps import PHI, STEP, Constants, S
from bayeslasso.errors import require_choice
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.linalg.ridge import ridge
from bayeslasso.linalg.triangles import padded
from bayeslasso.model.problem import Problem

SCANS = ("block", "marginal", "coordinate", "dual", "paper")
_MOST_RELAXATION = 30  # sweeps; beyond this, single-coefficient moves need a block draw beside them


@dataclass(frozen=True)
class Plan:
    """A scan, how many of its sweeps make one draw, and about how long a sweep takes."""

    scan: str
    sweeps: int
    seconds: float
    refresh: bool = False
    """Whether the coordinate scan needs a block draw before each sweep."""
    gram: Array | None = None
    """X'X in single precision, which the coordinate scan's chains share."""


def plan(problem: Problem, scan: str) -> Plan:
    """Resolve ``scan="auto"`` from the problem's shape and conditioning."""
    require_choice("scan", scan, ("auto", *SCANS))
    size, rows = problem.size, len(problem.rows)
    if problem.p == 0 and scan != "paper":
        scan = "block"
    relaxation = _relaxation(problem) if scan == "coordinate" or (scan == "auto" and size > 64) else math.inf
    if scan == "auto":
        if problem.wide:
            scan = "dual" if size > 1.2 * rows else "marginal"
        elif relaxation < min(size / 25, _MOST_RELAXATION):
            scan = "coordinate"
        else:
            scan = "marginal" if size > problem.n / 2 or _mostly_redundant(problem) else "block"
    factorisation = 1e-6 + 1e-9 * size**2 + (4e-11 if problem.needs_qr else 1e-11) * size**3
    if scan == "dual":
        return Plan(scan, 2 if problem.wide else 1, 3e-6 + 4e-11 * rows**2 * (size + 2 * rows) + 5e-8 * size)
    if scan == "coordinate" and relaxation <= _MOST_RELAXATION:
        return Plan(scan, math.ceil(relaxation / 3), 1e-6 + 3e-8 * size + 2e-10 * size**2, gram=_narrow_gram(problem))
    if scan == "marginal":  # one Metropolis step a draw leaves λ slow, and a second sweep is cheap when p is small
        return Plan(scan, 2 if size <= 100 else 1, 2 * factorisation)
    return Plan(scan, 1, factorisation, refresh=scan == "coordinate")


def _mostly_redundant(problem: Problem) -> bool:
    """Say whether most columns are largely explained by those before, as in a spline.

    Most of β is then drawn from its prior, and pins λ where it was unless β is integrated out of λ's update.
    """
    unexplained = problem.X.diagonal() ** 2 / (squared_norms(problem.X) + 1e-300)
    return bool(2 * np.count_nonzero(unexplained < 0.2) > problem.size)


def _narrow_gram(problem: Problem) -> Array | None:
    """Return X'X in single precision, if its range allows.

    A sweep is as slow as reading this matrix. It multiplies only the distance moved within a burst, so on well
    conditioned columns the rounding is about 1e-5 of a posterior sd.
    """
    gram = problem.gram.T[:-1, :-1]
    return gram.astype(np.float32) if 1e-20 < gram.diagonal().min() <= gram.diagonal().max() < 1e20 else None


def _relaxation(problem: Problem) -> float:
    """Return the sweeps that one-at-a-time draws need along the worst direction: 1/λ_min of the correlation matrix."""
    if problem.needs_qr:
        return math.inf
    R = problem.triangle
    norms = np.sqrt(squared_norms(R))
    vector, growth = np.cos(np.arange(len(R)) ** 2.0), 1.0
    for _ in range(8):  # inverse iteration, on the block of R without y
        vector[-1] = 0
        vector /= np.linalg.norm(vector)
        vector = linalg.solve_triangular(R, vector * norms, trans="T", check_finite=False)
        vector[-1] = 0
        growth = float(vector @ vector)
        vector = linalg.solve_triangular(R, vector, check_finite=False) * norms
    return growth


class Chain:
    """One chain's state. ``advance(sweeps)`` moves it on, and fills ``out`` as the schedule in ``constants`` says."""

    def __init__(
        self, problem: Problem, plan: Plan, constants: Constants, start: Any, rng: np.random.Generator, out: Any
    ) -> None:
        beta, w, phi, s = start
        self.scalars = np.zeros(4)
        self.scalars[[PHI, S, STEP]] = phi, s, 0.5
        self.beta, self.w = np.array(beta), np.array(w)
        self._arguments = (self.beta, self.w, self.scalars, np.zeros(problem.size)), constants, out
        self._problem, self._rng = problem, rng
        self.advance: Callable[[int], None] = self._bind(plan)

    def _bind(self, plan: Plan) -> Callable[[int], None]:
        problem, size = self._problem, self._problem.size
        if plan.scan == "dual":
            rows = len(problem.rows)
            work = *(padded(rows) for _ in range(4)), np.zeros((min(size, 256), rows)), np.zeros(rows)
            columns = problem.rows.T
            return self._call(dual.dual, columns[:-1], columns[-1], work, min(max(size // rows, 1), 6))
        if plan.scan == "coordinate":
            return self._bind_coordinate(problem.gram.T if plan.gram is None else plan.gram, plan.refresh)
        factors = [padded(size + 1) for _ in range(2 if plan.scan == "marginal" else 1)]
        return self._call(getattr(block, plan.scan), *self._matrix(), *factors)

    def _call(self, kernel: Any, *workspace: Any) -> Callable[[int], None]:
        rng, arguments = self._rng, self._arguments  # not self: a cycle would keep the draws alive until a collection
        return lambda sweeps: kernel(rng, sweeps, *arguments, *workspace)

    def _matrix(self) -> tuple[Array, Array | None]:
        problem = self._problem
        if problem.needs_qr:
            return problem.triangle.T, np.zeros((4, *problem.triangle.shape))
        return padded(problem.size + 1, problem.gram.T), None

    def _bind_coordinate(self, gram: Array, refresh: bool) -> Callable[[int], None]:
        problem, rng, beta, w, scalars = self._problem, self._rng, self.beta, self.w, self.scalars
        sums = np.array([problem.gram[-1], np.zeros(problem.size + 1)])
        sweep = self._call(coordinate.coordinate, gram, sums, np.arange(problem.size))

        def advance(sweeps: int) -> None:
            for count in [1] * sweeps if refresh and sweeps else [sweeps]:
                if refresh and count:
                    solved = ridge(problem, w)
                    beta[:] = solved.mean + solved.draw(1, rng)[0] / math.sqrt(scalars[PHI])
                error = problem.y - problem.X @ beta  # from scratch, so that rounding cannot build up
                sums[1, :-1], sums[1, -1] = error @ problem.X, error @ error + 2 * problem.b0
                sweep(count)

        return advance


def starting_points(problem: Problem, rngs: list[np.random.Generator]) -> list[tuple[Array, Array, float, float]]:
    """Return (β, w, φ, s) for each chain: weak shrinkage, with φ and s scattered more widely than their posteriors."""
    w = np.full(problem.size, problem.starting_precision)
    solved = ridge(problem, w)
    points = []
    for rng in rngs:
        spread = np.exp(0.5 * rng.standard_normal(2))
        phi = (problem.a0 + problem.n / 2) / solved.rate * spread[0]
        precisions = w * spread[1] ** 2
        precisions[problem.p :] = 1 / (problem.normal_variance * phi)
        beta = solved.mean + solved.draw(1, rng)[0] / math.sqrt(phi)
        points.append((beta, precisions, phi, math.sqrt(problem.starting_precision) * spread[1]))
    return points
