"""Chains over sets of columns, and how long they run."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs import sparse_tuning
from bayeslasso.backends.gibbs.family_leap import new_white
from bayeslasso.backends.gibbs.family_state import Rows
from bayeslasso.backends.gibbs.family_tuning import Linearised
from bayeslasso.backends.gibbs.sparse_factor import new_factor
from bayeslasso.backends.gibbs.sparse_family import Exact
from bayeslasso.backends.gibbs.sparse_scan import SparseTrace, sparse
from bayeslasso.backends.gibbs.sparse_state import SCALARS, Rules, SparseState
from bayeslasso.backends.gibbs.turns import Advance
from bayeslasso.errors import warn
from bayeslasso.linalg.columns import Columns, columns_of, new_residual
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.linalg.roots import new_root
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.resources import require_memory

_TUNING_ROUNDS, _MEMORY = 8, 0.5  # a chance of a visit falls by at most this factor in a round
_ROUND, _THINNINGS = 400, (1, 1, 2, 4, 8, 16, 32, 64, 128)  # a default run's draws in each round, and their thinning
_EXACT = 100  # a residual within this factor of the least that can be resolved is rounding
_FOLLOWED = (1, 3, 6)  # the rounds of tuning after which a surrogate moves


class SparseChain:
    """One chain. ``begin`` starts a round of draws, and ``advance`` moves it on."""

    def __init__(
        self, data: Columns, gram: Array, rules: Rules, w: Array, phi: float, s: float | Array, rng: np.random.Generator
    ) -> None:
        p, now, sets = len(w), np.array([(phi, 0)], SCALARS)[0], rules.sets
        sizes = np.bincount(sets.block[w > 0], minlength=len(sets.h0))
        counts = np.zeros(p, dtype=int), sizes, np.bincount(sets.group[sets.block[w > 0]], minlength=len(sets.entry))
        scratch = np.zeros(p, dtype=int), np.zeros(p), np.zeros(p), new_residual(data), np.zeros((3, p + 1)), 0 * sizes
        self.state = SparseState(np.zeros(p), w, s * np.ones(len(sizes)), now, *counts, *scratch)
        self._rules, self._rng = rules, rng
        self.work_on(data, gram)
        self.begin(0, 1)

    def work_on(self, data: Columns, gram: Array) -> None:
        """Take these columns from now on."""
        self._data, self._factor = data, new_factor(len(self.state.w), self._rules.most, gram)

    def begin(self, draws: int, thin: int, rows: Rows | None = None) -> None:
        """Forget the draws so far, and make room for more. If the columns are a surrogate's, give the true ``rows``."""
        room, self._thin, self.state.now.sweeps, most = 2 * len(self.state.w) + 2**14, thin, 0, self._rules.most
        self._exact = rows and Exact(rows, new_root(most), new_white(most + len(rows.basis)), np.zeros(most, dtype=int))
        self.state.due[:] = self._rng.geometric(1 / self._rules.rarity) - 1
        scalars = np.empty(draws), np.empty((draws, len(self.state.s))), np.empty(draws, dtype=int)
        self.trace = SparseTrace(np.empty(room), np.empty(room, dtype=np.int32), *scalars)
        self.values, self.columns = [np.zeros(0)], [np.zeros(0, dtype=np.int32)]

    @property
    def sweeps(self) -> int:
        """Those made in this round."""
        return int(self.state.now.sweeps)

    def advance(self, sweeps: int) -> None:
        """Make at most this many sweeps."""
        held = self._data, self._rules, self.state, self._factor
        written = sparse(self._rng, sweeps, self._thin, *held, self.trace, self._exact)
        self.values.append(self.trace.values[:written].copy())
        self.columns.append(self.trace.columns[:written].copy())


class SparseChains:
    """All the chains of one run. ``working`` is the Gaussian problem that they move on: their own, or a surrogate."""

    def __init__(self, problem: Problem, rngs: list[np.random.Generator], run: Advance) -> None:
        self._problem, self._run, self.rules = problem, run, sparse_tuning.rules_for(problem)
        self.linearised = problem.likelihood and Linearised(problem, problem.likelihood, len(rngs))
        self.chains: list[SparseChain] = []
        gram = self.rearrange()
        for k, rng in enumerate(rngs):
            w, phi, s = sparse_tuning.start(self.working, self.data, k, rng)
            phi = self.linearised.phi if self.linearised else phi
            self.chains.append(SparseChain(self.data, gram, self.rules, w, phi, s, rng))

    def rearrange(self) -> Array:
        """Lay out the working problem as the scan takes it. Returns its X'X, or nothing if that would be too large."""
        problem = self._problem
        self.working = replace(problem, rows=self.linearised.surrogate.rows, b0=0.0) if self.linearised else problem
        self.data, small = columns_of(self.working), problem.p <= sparse_tuning.MOST_GRAM
        gram = Implicit.of(self.working.X).gram() if small else np.zeros((0, 0))
        for chain in self.chains:
            chain.work_on(self.data, gram)
        return gram

    def tune(self, sweeps: int) -> None:
        """Set how often each column is visited, and place any surrogate."""
        recent, tuned, linearised = None, self._problem.p > sparse_tuning.ALL_VISITED, self.linearised
        for number, part in enumerate(np.array_split(np.arange(sweeps), _TUNING_ROUNDS if tuned or linearised else 1)):
            if tuned:
                beta = np.array([chain.state.beta for chain in self.chains])
                wanted = sparse_tuning.visits(self.working, self.data, beta, recent)
                self.rules.visit_with(wanted if recent is None else np.maximum(wanted, _MEMORY / self.rules.rarity))
            if linearised and number == 0:
                linearised.approach(partial(self.one_round, thin=1, tuning=True), self.rearrange)
            if len(part):
                recent = self.one_round(len(part), 1, tuning=True)
                if linearised and number in _FOLLOWED:
                    self.follow(recent)

    def follow(self, recent: SparseDraws) -> None:
        """Move any surrogate to these draws."""
        if self.linearised:
            self.linearised.follow(recent)
            self.rearrange()

    def one_round(self, length: int, thin: int, *, tuning: bool = False) -> SparseDraws:
        """Return so many more draws of each chain."""
        require_memory(4.0 * length * sum(self._sizes), "The draws", "Ask for fewer, with a larger thin.")
        if self.linearised:
            self.linearised.begin(length, tuning=tuning)
        for k, chain in enumerate(self.chains):
            chain.begin(length, thin, self.linearised.rows[k] if self.linearised else None)
        self.chains[0].advance(0)  # compiles here, and not under the progress bar or in a thread
        self._run(self.chains, length * thin, self.seconds())
        drawn = _collect(self._problem, self.chains, thin)
        return self.linearised.complete(drawn) if self.linearised else drawn

    def seconds(self) -> float:
        """Estimate a sweep's time."""
        steps = self.linearised.steps() if self.linearised else 0
        return max(sparse_tuning.seconds(self.data, self.rules, size, steps) for size in self._sizes)

    @property
    def _sizes(self) -> list[int]:
        return [int(np.count_nonzero(chain.state.w)) for chain in self.chains]


def rounds(
    problem: Problem, rngs: list[np.random.Generator], tune: int, draws: int | None, thin: int, run: Advance
) -> Iterator[tuple[Draws | SparseDraws, float]]:
    """Tune, and yield the draws and their estimated seconds.

    Without ``draws``, go on in ever longer rounds, and yield the last two together each time.
    """
    chains, earlier = SparseChains(problem, rngs, run), None
    chains.tune(tune)
    for effort in _THINNINGS if draws is None else [1]:
        seconds = len(rngs) * (draws or _ROUND) * effort * thin * chains.seconds()
        latest = chains.one_round(draws or _ROUND, effort * thin)
        drawn, earlier = latest if earlier is None else latest.after(earlier), latest
        if (
            not (problem.b0 or chains.linearised)
            and np.median(chains.rules.a / latest.phi) < _EXACT * chains.data.floor
        ):
            warn("The columns fit y exactly, so the noise cannot be estimated. Drop repeated rows, or set b0 above 0.")
            seconds = math.inf
        yield drawn if problem.prior.exact_zeros else drawn.dense(np.arange(problem.p)), seconds
        chains.follow(latest)


def _collect(problem: Problem, chains: list[SparseChain], thin: int) -> SparseDraws:
    phi, s, size = (np.array([getattr(chain.trace, name) for chain in chains]) for name in ("phi", "s", "size"))
    values = np.concatenate([part for chain in chains for part in chain.values])
    columns = np.concatenate([part for chain in chains for part in chain.columns])
    starts, info = np.append(0, np.cumsum(size)), {"scan": "sparse", "thin": thin}
    parameters = problem.prior.parameters_at(s)
    return SparseDraws(values, columns, starts, problem.p, phi, parameters, partition=problem.partition, info=info)
