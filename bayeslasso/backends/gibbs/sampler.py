"""All the chains of one run, moved by one plan towards one target."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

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
        inner = [_Part(plan.spread, [own.spread for own in chains if own.spread])] if plan.spread else []
        self._parts = [*inner, _Part(plan, chains)]  # a sweep holds its spread's, which therefore comes first
        self._compose()
        self._compiled = False

    def tune(self, sweeps: int) -> None:
        """Make these sweeps in stages, between which the plan adapts and any surrogate moves."""
        aim, recent = self.plan.aim, None
        stages = max(aim.stages, *(plan.stages for plan, _ in self._parts))
        for stage in range(stages):
            each = [recent and recent.spread, recent][-len(self._parts) :]
            if sum(plan.adapt(chains, stage, own) for (plan, chains), own in zip(self._parts, each, strict=True)):
                self._compose()
            if aim.warming:
                self._warm()
            if (length := (sweeps + stage) // stages) and stage == stages - 1:
                self._run(1, length, tuning=True)
            elif length:
                recent = self.draw(length, 1, tuning=True)
                if (stage + 1) % (stages // aim.stages) == 0:
                    self.follow(recent)
        self.plan.settle(self.chains)

    def follow(self, drawn: Draws | SparseDraws) -> float:
        """Move any surrogate to these draws, and return how much it changed."""
        before = [plan.aim.working for plan, _ in self._parts]
        change = self.plan.aim.follow(drawn, [chain.at for chain in self.chains])
        if moved := [plan for (plan, _), own in zip(self._parts, before, strict=True) if plan.aim.working is not own]:
            for plan in moved:
                plan.arrange()
            self._compose()
        return change

    def draw(self, length: int, thin: int, *, tuning: bool = False) -> Draws | SparseDraws:
        """Return so many more draws of each chain, one after every ``thin`` sweeps."""
        traces, thin = self._run(length, thin, tuning=tuning), thin // self.plan.sweeps
        *inner, drawn = (part.draws(*own, thin) for part, own in zip(self._parts, traces, strict=True))
        for spread in inner:
            assert isinstance(spread, SparseDraws)
            rates = drawn.info["acceptance"] | {f"noise: {k}": own for k, own in spread.info["acceptance"].items()}
            drawn = replace(drawn, spread=spread, info={**drawn.info, "acceptance": rates})
        return drawn

    @property
    def seconds(self) -> float:
        """About how long a sweep takes."""
        return sum(plan.seconds(chains) for plan, chains in self._parts) + group_seconds(self.plan.problem)

    def _warm(self) -> None:
        """Bring a new surrogate near to the posterior."""
        for number in range(_WARMING_ROUNDS):
            if self.follow(self.draw(_WARMING_SWEEPS, 1, tuning=True)) < _SETTLED and number > 1:
                break
        for plan, _ in self._parts:
            plan.aim.warming = False
        self._compose()

    def _run(self, length: int, thin: int, *, tuning: bool) -> list[tuple[Array | None, Array]]:
        traces = [part.begin(length, thin, tuning) for part in self._parts]
        if not self._compiled:  # here, and not under the progress bar or in a thread
            self.chains[0].advance(0)
            self._compiled = True
        self._advance(self.chains, length * thin, self.seconds)
        return traces

    def _compose(self) -> None:
        for plan, chains in self._parts:
            for chain in chains:
                chain.take(plan.sweep(chain), plan.aim.target(chain.at, chain.spread.at if chain.spread else None))


class _Part(NamedTuple):
    """The chains of the mean, or those of its spread."""

    plan: Plan
    chains: Sequence[Chain]

    def begin(self, length: int, thin: int, tuning: bool) -> tuple[Array | None, Array]:
        """Return room for the coefficients, unless the chains keep them sparsely, and for the traces' scalars."""
        at, shape = self.chains[0].at, (len(self.chains), length)
        beta = None if self.plan.problem.prior.selects else np.empty((*shape, len(at.beta)))
        if beta is None:
            active = sum(int(chain.at.sizes.sum()) for chain in self.chains)
            require_memory(4.0 * length * active, "The draws", "Ask for fewer, with a larger thin.")
        scalars = np.empty((*shape, 3 + len(at.s) + len(at.gamma) + len(at.groups)))
        for k, chain in enumerate(self.chains):
            chain.begin(thin, scalars[k], None if beta is None else beta[k].ravel(), tuning=tuning)
        return beta, scalars

    def draws(self, beta: Array | None, scalars: Array, thin: int) -> Draws | SparseDraws:
        """Return what has been written there."""
        problem = self.plan.problem
        blocks, family = len(problem.prior.blocks), problem.family
        shape = {name: scalars[..., 2].copy() for name in family.parameters if name != "phi"}
        report: dict[str, Any] = {
            "phi": scalars[..., 1].copy(),
            "parameters": shape | problem.prior.parameters_at(scalars[..., 3 : 3 + blocks]),
            "has_phi": family.has_phi,
            "info": {"scan": self.plan.scan, "thin": thin, "acceptance": self._acceptance()},
        }
        if beta is None:
            values, columns = map(np.concatenate, zip(*(part for own in self.chains for part in own.kept), strict=True))
            starts = np.append(0, np.cumsum(scalars[..., 0], dtype=int))
            drawn: Draws | SparseDraws = SparseDraws(values, columns, starts, problem.p, prior=problem.prior, **report)
        else:
            drawn = Draws(beta=beta, **report)
        return self.plan.aim.complete(drawn, scalars[..., 3 + blocks :])

    def _acceptance(self) -> dict[str, float]:
        """Return the share of each step's proposals that were accepted in the last round."""
        tried, accepted = np.sum([[own.tallies["tried"], own.tallies["accepted"]] for own in self.chains], 0).tolist()
        return {name: accepted[k] / tried[k] for name, k in self.chains[0].names.items() if tried[k]}
