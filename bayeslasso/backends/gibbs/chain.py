"""One chain: where it starts, and the workspace in which its scan runs."""

import math
from collections.abc import Callable

import numpy as np
from numpy.random import Generator

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs import block, coordinate, dual
from bayeslasso.backends.gibbs.scans import Plan
from bayeslasso.backends.gibbs.steps import SCALARS, Constants, State, Trace
from bayeslasso.errors import InputError
from bayeslasso.linalg.ridge import ridge
from bayeslasso.linalg.triangles import padded
from bayeslasso.model.problem import Problem


class Chain:
    """``advance(sweeps)`` moves ``state`` on, and fills ``out`` as the schedule in ``constants`` says."""

    def __init__(
        self, problem: Problem, plan: Plan, constants: Constants, state: State, rng: Generator, out: Trace
    ) -> None:
        self.state, self._arguments = state, (state, constants, out)
        self._problem, self._rng = problem, rng
        self.advance: Callable[[int], None] = self._bind(plan)

    @property
    def sweeps(self) -> int:
        """How many it has made."""
        return int(self.state.now["sweeps"])

    def _bind(self, plan: Plan) -> Callable[[int], None]:
        problem, size = self._problem, self._problem.size
        if plan.scan == "dual":
            return self._bind_dual(plan.jumps)
        if plan.scan == "coordinate":
            return self._bind_coordinate(problem.gram.T if plan.gram is None else plan.gram, plan.refresh)
        shared = *self._matrix(), padded(size + 1)
        if plan.scan == "marginal":
            return self._call(block.marginal, *shared, padded(size + 1), plan.jumps)
        if plan.scan == "paper":
            return self._call(block.paper, *shared, self._arguments[1].prior)
        return self._call(block.block, *shared)

    def _call(self, kernel: Callable[..., None], *workspace: object) -> Callable[[int], None]:
        rng, arguments = self._rng, self._arguments  # not self: a cycle would keep the draws alive until a collection
        return lambda sweeps: kernel(rng, sweeps, *arguments, *workspace)

    def _matrix(self) -> tuple[Array, Array | None]:
        problem = self._problem
        if problem.needs_qr:
            return problem.triangle.T, np.zeros((4, *problem.triangle.shape))
        return padded(problem.size + 1, problem.gram.T), None

    def _bind_dual(self, jumps: int | None) -> Callable[[int], None]:
        problem, rng, arguments, (_, w, now, _) = self._problem, self._rng, self._arguments, self.state
        columns, rows = problem.rows.T, len(problem.rows)
        work = dual.workspace(rows, problem.size), min(max(problem.size // rows, 1), 6), jumps

        def advance(sweeps: int) -> None:
            nonlocal columns
            end = now.sweeps + sweeps
            dual.dual(rng, sweeps, *arguments, columns[:-1], columns[-1], *work)
            while left := int(end - now.sweeps):
                columns = dual.graded(problem.rows, w)
                dual.dual(rng, left, *arguments, columns[:-1], columns[-1], *work)
                if end - now.sweeps == left:
                    raise lost_precision(problem, "dual")

        return advance

    def _bind_coordinate(self, gram: Array, refresh: bool) -> Callable[[int], None]:
        problem, rng, (beta, w, now, _) = self._problem, self._rng, self.state
        sums = np.array([problem.gram[-1], np.zeros(problem.size + 1)])
        sweep = self._call(coordinate.coordinate, gram, sums, np.arange(problem.size))

        def advance(sweeps: int) -> None:
            for count in [1] * sweeps if refresh and sweeps else [sweeps]:
                if refresh and count:
                    solved = ridge(problem, w)
                    beta[:] = solved.mean + solved.draw(1, rng)[0] / math.sqrt(now.phi)
                error = problem.y - problem.X @ beta  # from scratch, so that rounding cannot build up
                sums[1, :-1], sums[1, -1] = error @ problem.X, error @ error + 2 * problem.b0
                sweep(count)

        return advance


def lost_precision(problem: Problem, scan: str) -> InputError:
    """Return the error for a chain that has left the range of floating point."""
    cause = "λ ran off under the improper prior. Use the default prior" if problem.improper else None
    return InputError(f"The {scan} scan lost precision: {cause or 'the fit is too close. Use scan=marginal'}.")


def state_at(problem: Problem, beta: Array, w: Array, phi: float, s: float, rng: Generator) -> State:
    """Return a state that has made no sweep. Under a spiked prior, the walk in s is guided."""
    heading = math.copysign(1, rng.standard_normal()) if problem.prior.spiked else 0
    return State(beta, w, np.array([(phi, s, 0.5, heading, 0)], SCALARS)[0], np.zeros(len(beta)))


def starting_points(problem: Problem, rngs: list[Generator]) -> list[State]:
    """Return a state for each chain: weak shrinkage, with φ and s scattered more widely than their posteriors."""
    w = np.full(problem.size, problem.starting_precision)
    solved = ridge(problem, w)
    points = []
    for rng in rngs:
        spread = np.exp(0.5 * rng.standard_normal(2))
        phi = (problem.a0 + problem.n / 2) / solved.rate * spread[0]
        precisions = w * spread[1] ** 2
        precisions[problem.p :] = 1 / (problem.normal_variance * phi)
        beta = solved.mean + solved.draw(1, rng)[0] / math.sqrt(phi)
        points.append(state_at(problem, beta, precisions, phi, math.sqrt(problem.starting_precision) * spread[1], rng))
    return points
