"""Chains for a y that is not Gaussian, under a prior with one global scale."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from bayeslasso.backends.gibbs.chain import state_at
from bayeslasso.backends.gibbs.family_leap import new_white
from bayeslasso.backends.gibbs.family_scan import Workspace, hamiltonian
from bayeslasso.backends.gibbs.family_state import SCALE, STRETCH
from bayeslasso.backends.gibbs.family_tuning import Linearised
from bayeslasso.backends.gibbs.steps import Constants, State, Trace
from bayeslasso.backends.gibbs.turns import Advance
from bayeslasso.linalg.dense import mean_eigenvalue
from bayeslasso.linalg.ridge import ridge
from bayeslasso.linalg.roots import new_root
from bayeslasso.linalg.triangles import padded
from bayeslasso.model.likelihood import Likelihood
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws

_SHARES = (0.15, 0.25, 0.35, 0.25)  # of the tuning, in each round; the surrogate moves after all but the last
_DETERMINED = 0.7  # the mean leverage above which the data pin β, and s needs no help to move
_SPIKED_SWEEPS = 8  # in a draw


@dataclass(frozen=True)
class _Runner:
    state: State
    advance: Callable[[int], None]

    @property
    def sweeps(self) -> int:
        return int(self.state.now.sweeps)


class Chains:
    """All the chains of one run. They start from weak shrinkage."""

    def __init__(self, problem: Problem, likelihood: Likelihood, rngs: list[np.random.Generator], run: Advance) -> None:
        self._problem, self._rngs, self._run = problem, rngs, run
        self.linearised = Linearised(problem, likelihood, len(rngs))
        self.rearrange()
        self.states, level = [], problem.starting_precision
        level *= mean_eigenvalue(self.linearised.surrogate.squares.X) / mean_eigenvalue(problem.X)
        for rows, rng in zip(self.linearised.rows, rngs, strict=True):
            w, phi = np.full(problem.size, level * math.exp(rng.standard_normal())), self.linearised.phi
            s, w[problem.p :] = math.sqrt(w[0] if len(w) else 1), 1 / (problem.normal_variance * phi)
            self.states.append(state_at(problem, rows.here.beta, w, phi, s, rng))
        self.linearised.leave_out([SCALE] * (not problem.p))
        self.linearised.leave_out([STRETCH] * (not 0 < problem.p == problem.size))

    def rearrange(self) -> None:
        """Lay out the present surrogate as the scan takes it."""
        surrogate, size = self.linearised.surrogate, self._problem.size
        squares, qr, self._data = surrogate.squares, np.zeros((0, 0, 0)), self.linearised.columns()
        few = len(squares.rows) * (size > 1.2 * len(squares.rows))
        if few:
            matrix = squares.X.T.copy("C")
        elif squares.needs_qr and not squares.wide:
            matrix, qr = squares.triangle.T.copy("C"), np.zeros((4, size + 1, size + 1))
        else:
            matrix = padded(size + 1, squares.gram.T)
        flat = surrogate.likelihood.F.shape[1]
        roots = [(new_root(size, few), new_root(size, few), new_white(size + flat)) for _ in self._rngs]
        self._work = [Workspace(matrix, qr.copy(), *own, np.arange(size)) for own in roots]

    def tune(self, sweeps: int) -> None:
        """Place the surrogate, set the steps, and leave out the moves that this problem does not need."""
        self.linearised.approach(partial(self.one_round, thin=1, tuning=True), self.rearrange)
        for number, share in enumerate(_SHARES, 1):
            if length := int(share * sweeps):
                drawn = self.one_round(length, 1, tuning=True)
                if number < len(_SHARES):
                    self.linearised.follow(drawn)
                    self.rearrange()
        w, p = np.exp(np.mean([np.log(state.w) for state in self.states], axis=0)), self._problem.p
        if p and ridge(self.linearised.surrogate.squares, w).leverage[:p].mean() > _DETERMINED:
            self.linearised.leave_out([SCALE, STRETCH] * (self.linearised.steps() < 3))

    def one_round(self, length: int, thin: int, *, tuning: bool = False) -> Draws:
        """Return so many more draws of each chain."""
        problem, shape = self._problem, (len(self.states), length)
        self.linearised.begin(length, tuning=tuning)
        scalars = map(float, (problem.n * problem.family.has_phi, problem.a0, problem.b0, problem.normal_variance))
        n, a0, b0, variance = scalars
        constants = Constants(n, int(problem.p), a0, b0, problem.prior.conditionals, variance, 0, thin)
        out, runners = Trace(np.empty((*shape, problem.size)), np.empty(shape), np.empty(shape)), []
        for k, (state, rows) in enumerate(zip(self.states, self.linearised.rows, strict=True)):
            state.now.sweeps, trace = 0, Trace(*(values[k] for values in out))
            sweep = partial(_sweep, self._rngs[k], (state, constants, trace, self._data, rows, self._work[k]))
            runners.append(_Runner(state, sweep))
        runners[0].advance(0)  # compiles here, and not under the progress bar or in a thread
        self._run(runners, length * thin, self.seconds())
        info = {"scan": "hamiltonian", "thin": thin}
        drawn = Draws(beta=out.beta, phi=out.phi, parameters=problem.prior.parameters_at(out.s), info=info)
        return self.linearised.complete(drawn)

    def seconds(self) -> float:
        """Estimate a sweep's time."""
        rows, size = len(self._data.y), self._problem.size
        return 2e-6 + (self.linearised.steps() + 1) * rows * (5e-9 + 4e-10 * size) + 6e-11 * size * min(size, rows) ** 2


def _sweep(rng: np.random.Generator, arguments: tuple, sweeps: int) -> None:
    hamiltonian(rng, sweeps, *arguments)


def rounds(chains: Chains, spiked: bool, tune: int, draws: int, thinnings: list[int]) -> Iterator[tuple[Draws, float]]:
    """Tune, and then yield the draws and the estimated seconds of a round at each thinning."""
    sweeps = _SPIKED_SWEEPS if spiked else 1
    chains.tune(tune * (1 + spiked))
    for thin in thinnings:
        yield chains.one_round(draws, thin * sweeps), len(chains.states) * draws * thin * sweeps * chains.seconds()
