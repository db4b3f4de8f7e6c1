"""All the chains of one run, moved by one plan towards one target."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.chain import Chain
from bayeslasso.backends.gibbs.plans.base import Plan
from bayeslasso.backends.gibbs.plans.groups import group_seconds
from bayeslasso.backends.gibbs.turns import Advance
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.resources import require_memory

_WARMING_ROUNDS, _WARMING_SWEEPS = 12, 6
_SETTLED = 0.15  # the change in a surrogate at which its warming ends


class Sampler:
    """``tune`` first, and then ``draw`` in rounds."""

    def __init__(self, plan: Plan, chains: Sequence[Chain], advance: Advance) -> None:
        self.plan, self.chains, self._advance = plan, chains, advance
        self._compose()
        self._compiled = False

    def tune(self, sweeps: int) -> None:
        """Make these sweeps in stages, between which the plan adapts and any surrogate moves."""
        plan, aim, recent = self.plan, self.plan.aim, None
        stages = max(plan.stages, aim.stages)
        for stage in range(stages):
            if plan.adapt(self.chains, stage, recent):
                self._compose()
            if aim.warming:
                self._warm()
            if (length := (sweeps + stage) // stages) and stage == stages - 1:
                self._run(1, length, tuning=True)
            elif length:
                recent = self.draw(length, 1, tuning=True)
                if (stage + 1) % (stages // aim.stages) == 0:
                    self.follow(recent)
        plan.settle(self.chains)

    def follow(self, drawn: Draws | SparseDraws) -> float:
        """Move any surrogate to these draws, and return how much it changed."""
        working, change = self.plan.aim.working, self.plan.aim.follow(drawn, [chain.at for chain in self.chains])
        if self.plan.aim.working is not working:
            self.plan.arrange()
            self._compose()
        return change

    def draw(self, length: int, thin: int, *, tuning: bool = False) -> Draws | SparseDraws:
        """Return so many more draws of each chain, one after every ``thin`` sweeps."""
        problem, (beta, scalars) = self.plan.problem, self._run(length, thin, tuning=tuning)
        blocks, family = len(problem.prior.blocks), problem.family
        shape = {name: scalars[..., 2].copy() for name in family.parameters if name != "phi"}
        report: dict[str, Any] = {
            "phi": scalars[..., 1].copy(),
            "parameters": shape | problem.prior.parameters_at(scalars[..., 3 : 3 + blocks]),
            "has_phi": family.has_phi,
            "info": {"scan": self.plan.scan, "thin": thin // self.plan.sweeps, "acceptance": self._acceptance()},
        }
        if beta is None:
            values, columns = map(np.concatenate, zip(*(part for own in self.chains for part in own.kept), strict=True))
            starts = np.append(0, np.cumsum(scalars[..., 0], dtype=int))
            drawn: Draws | SparseDraws = SparseDraws(values, columns, starts, problem.p, prior=problem.prior, **report)
        else:
            drawn = Draws(beta=beta, **report)
        return self.plan.aim.complete(drawn, scalars[..., 3 + blocks :])

    @property
    def seconds(self) -> float:
        """About how long a sweep takes."""
        return self.plan.seconds(self.chains) + group_seconds(self.plan.problem)

    def _warm(self) -> None:
        """Bring a new surrogate near to the posterior."""
        for number in range(_WARMING_ROUNDS):
            if self.follow(self.draw(_WARMING_SWEEPS, 1, tuning=True)) < _SETTLED and number > 1:
                break
        self.plan.aim.warming = False
        self._compose()

    def _run(self, length: int, thin: int, *, tuning: bool) -> tuple[Array | None, Array]:
        """Return the coefficients, unless the chains keep them sparsely, and the traces' scalars."""
        at, shape = self.chains[0].at, (len(self.chains), length)
        beta = None if self.plan.problem.prior.selects else np.empty((*shape, len(at.beta)))
        if beta is None:
            active = sum(int(chain.at.sizes.sum()) for chain in self.chains)
            require_memory(4.0 * length * active, "The draws", "Ask for fewer, with a larger thin.")
        scalars = np.empty((*shape, 3 + len(at.s) + len(at.gamma) + len(at.groups)))
        for k, chain in enumerate(self.chains):
            chain.begin(thin, scalars[k], None if beta is None else beta[k].ravel(), tuning=tuning)
        if not self._compiled:  # here, and not under the progress bar or in a thread
            self.chains[0].advance(0)
            self._compiled = True
        self._advance(self.chains, length * thin, self.seconds)
        return beta, scalars

    def _compose(self) -> None:
        for chain in self.chains:
            chain.take(self.plan.sweep(chain), self.plan.aim.target(chain.at))

    def _acceptance(self) -> dict[str, float]:
        """Return the share of each step's proposals that were accepted in the last round."""
        tried, accepted = np.sum([[own.tallies["tried"], own.tallies["accepted"]] for own in self.chains], 0).tolist()
        return {name: accepted[k] / tried[k] for name, k in self.chains[0].names.items() if tried[k]}
