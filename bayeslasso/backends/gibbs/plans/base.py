"""What every plan offers. Whatever it tunes changes the speed of mixing, and never the posterior."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from bayeslasso.backends.bridge import serving
from bayeslasso.backends.gibbs.chain import Chain, Sweep
from bayeslasso.backends.gibbs.plans.groups import group_steps
from bayeslasso.backends.gibbs.plans.noise import noise_steps
from bayeslasso.backends.gibbs.position import Position
from bayeslasso.backends.gibbs.steps.family import FamilyWalk, Stretch
from bayeslasso.backends.gibbs.steps.hamiltonian import MOST_STEPS
from bayeslasso.backends.gibbs.tally import Listed
from bayeslasso.backends.gibbs.targets.gaussian import Aim
from bayeslasso.backends.gibbs.targets.linearised import Linearised
from bayeslasso.posterior.results import Draws, SparseDraws


class Plan(ABC):
    """``scan`` is its public name. A draw is so many ``sweeps``, and each of ``tune`` is so many of ``tuning``."""

    scan: str
    sweeps = tuning = 1
    stages = 1
    """Of tuning. It may adapt before each."""
    spread: "Plan | None" = None

    def __init__(self, aim: Aim) -> None:
        self.aim, self.problem = aim, aim.problem
        self.slab, self.constants = serving([block.slab.conditionals for block in self.problem.prior])
        self.arrange()

    def chains(self, rngs: Sequence[np.random.Generator]) -> list[Chain]:
        """Return one for each generator, at its start."""
        spreads = self.spread.chains(rngs) if self.spread else [None] * len(rngs)
        return list(map(Chain, rngs, self.start(rngs), spreads))

    @abstractmethod
    def arrange(self) -> None:
        """Lay out the aim's working problem as the steps take it."""

    @abstractmethod
    def start(self, rngs: Sequence[np.random.Generator]) -> list[Position]:
        """Return a position for each chain, more widely scattered than the posterior."""

    @abstractmethod
    def sweep(self, chain: Chain) -> Sweep:
        """Return a chain's steps, and new room for them."""

    @abstractmethod
    def seconds(self, chains: Sequence[Chain]) -> float:
        """Estimate a sweep's time. The clock is not used, so that a seed decides when a run stops."""

    def adapt(self, chains: Sequence[Chain], stage: int, recent: Draws | SparseDraws | None) -> bool:
        """Learn from the last stage's draws, and say whether the sweeps must be made again."""
        return False

    def settle(self, chains: Sequence[Chain]) -> None:  # noqa: B027
        """At the end of tuning, leave out the steps that this problem does not need."""

    def is_sound(self, drawn: Draws | SparseDraws) -> bool:
        """Say whether more draws could help. If not, warn or refuse."""
        return True

    def _family_steps(self, chain: Chain) -> tuple[Listed, ...]:
        """Return those that a surrogate adds. Each of the family's parameters has two turns."""
        assert isinstance(self.aim, Linearised)
        problem, rows = self.problem, self.aim.surrogate.likelihood
        family, stretches = rows.family, 0 < problem.p == problem.size and rows.family.restraint > 0
        shape, phi = (FamilyWalk(in_phi, family.least_shape, family.most_shape) for in_phi in (False, True))
        walks = (
            chain.listed(family.shape or "shape", shape, bool(family.shape), 0.3, guided=True),
            chain.listed("phi", phi, problem.noise.free, 2 / rows.counts.sum() ** 0.5, guided=True),
        )
        stretch = chain.listed("stretch", Stretch(self.slab, self.constants), stretches, 0.1, guided=True)
        return stretch, *walks, *walks, *group_steps(problem, self.aim.surrogate, chain), *noise_steps(self.aim, chain)


def trajectory_steps(chains: Sequence[Chain]) -> float:
    """Return about how many steps the longest chain's Hamiltonian move takes."""
    return float(min(1 + 2 / min(chain.tally("hamiltonian").stride for chain in chains), MOST_STEPS))
