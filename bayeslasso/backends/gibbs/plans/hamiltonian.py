"""The plan for a surrogate and one block without selection."""

import math
from collections.abc import Sequence

import numpy as np

from bayeslasso.backends.gibbs.chain import Chain, Sweep
from bayeslasso.backends.gibbs.plans.base import Plan, trajectory_steps
from bayeslasso.backends.gibbs.position import Position, position_at
from bayeslasso.backends.gibbs.steps.hamiltonian import White
from bayeslasso.backends.gibbs.steps.scales import Scales
from bayeslasso.backends.gibbs.steps.whitened import NOW, Hamiltonian, Refresh, Roots, Whiten, WhiteScale
from bayeslasso.backends.gibbs.targets.linearised import Linearised
from bayeslasso.linalg.columns import columns_of
from bayeslasso.linalg.dense import mean_eigenvalue
from bayeslasso.linalg.ridge import ridge
from bayeslasso.linalg.roots import roots_of
from bayeslasso.priors.conditionals import Spiked

_DETERMINED = 0.7  # the mean leverage above which the data pin β, and s needs no help to move
_SPIKED_SWEEPS = 8  # in a draw
_REFRESH = 64  # sweeps


class HamiltonianPlan(Plan):
    """Move s with ξ fixed; then β; then s and β in proportion; then the family's parameters, and the scales."""

    scan = "hamiltonian"
    aim: Linearised

    def __init__(self, aim: Linearised) -> None:
        super().__init__(aim)
        if isinstance(self.slab, Spiked):
            self.sweeps, self.tuning = _SPIKED_SWEEPS, 2

    def arrange(self) -> None:
        squares, size = self.aim.surrogate.squares, self.problem.size
        self._data, few = columns_of(self.aim.working), size > 1.2 * len(squares.rows)
        self._new_root = roots_of(squares, by_qr=squares.needs_qr and not squares.wide, few_rows=few)

    def start(self, rngs: Sequence[np.random.Generator]) -> list[Position]:
        """They have weak shrinkage."""
        problem, ones = self.problem, np.ones(self.problem.size)
        level = problem.starting_precision * mean_eigenvalue(self.aim.surrogate.squares.X) / mean_eigenvalue(problem.X)
        levels = [level * math.exp(rng.standard_normal()) for rng in rngs]
        return [position_at(problem, 0 * ones, w * ones, math.sqrt(w), *self.aim.start(1.0)) for w in levels]

    def sweep(self, chain: Chain) -> Sweep:
        problem, listed, size = self.problem, chain.listed, self.problem.size
        stale = problem.family.parameters or problem.groups  # whose steps leave the sums so
        steps = (
            listed("refresh", Refresh(), 1 if stale else _REFRESH),
            listed("whiten", Whiten()),
            listed("global scale", WhiteScale(self.slab, problem.noise.free), problem.p > 0, 0.3, guided=True),
            listed("hamiltonian", Hamiltonian(), 1, 1.0),
            *self._family_steps(chain),
            listed("scales", Scales(self.slab)),
        )
        white, now = White(*np.zeros((4, size + len(chain.at.gamma)))), np.array([(size, 0, False)], NOW)[0]
        room = Roots(self._data, self._new_root(), self._new_root(), white, np.arange(size), np.zeros(size), now)
        return Sweep(steps, room)

    def seconds(self, chains: Sequence[Chain]) -> float:
        rows, size, steps = len(self._data.y), self.problem.size, trajectory_steps(chains)
        return 2e-6 + (steps + 1) * rows * (5e-9 + 4e-10 * size) + 6e-11 * size * min(size, rows) ** 2

    def settle(self, chains: Sequence[Chain]) -> None:
        w, p = np.exp(np.mean([np.log(chain.at.w) for chain in chains], axis=0)), self.problem.p
        if (
            p
            and trajectory_steps(chains) < 3
            and ridge(self.aim.surrogate.squares, w).leverage[:p].mean() > _DETERMINED
        ):
            for chain in chains:
                chain.tally("global scale").every = chain.tally("stretch").every = 0
