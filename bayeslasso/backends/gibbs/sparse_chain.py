"""Chains over sets of columns, and how long they run."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs import sparse_tuning
from bayeslasso.backends.gibbs.sparse_factor import new_factor
from bayeslasso.backends.gibbs.sparse_scan import SparseTrace, sparse
from bayeslasso.backends.gibbs.sparse_state import SCALARS, Rules, SparseState
from bayeslasso.errors import warn
from bayeslasso.linalg.columns import Columns, columns_of, new_residual
from bayeslasso.linalg.implicit import Implicit
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Draws, SparseDraws
from bayeslasso.resources import require_memory

_TUNING_ROUNDS, _MEMORY = 8, 0.5  # a chance of a visit falls by at most this factor in a round
_ROUND, _THINNINGS = 400, (1, 1, 2, 4, 8, 16, 32, 64, 128)  # a default run's draws in each round, and their thinning
_EXACT = 100  # a residual within this factor of the least that can be resolved is rounding
_PATIENCE = 5  # seconds, as estimated; a round this long is the last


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
        self._fixed, self._factor, self._rng = (data, rules, self.state), new_factor(p, rules.most, gram), rng
        self.begin(0, 1)

    def begin(self, draws: int, thin: int) -> None:
        """Forget the draws so far, and make room for more."""
        room, self._thin, self.state.now.sweeps = 2 * len(self.state.w) + 2**14, thin, 0
        self.state.due[:] = self._rng.geometric(1 / self._fixed[1].rarity) - 1
        scalars = np.empty(draws), np.empty((draws, len(self.state.s))), np.empty(draws, dtype=int)
        self.trace = SparseTrace(np.empty(room), np.empty(room, dtype=np.int32), *scalars)
        self.values, self.columns = [np.zeros(0)], [np.zeros(0, dtype=np.int32)]

    @property
    def sweeps(self) -> int:
        """Those made in this round."""
        return int(self.state.now.sweeps)

    def advance(self, sweeps: int) -> None:
        """Make at most this many sweeps."""
        written = sparse(self._rng, sweeps, self._thin, *self._fixed, self._factor, self.trace)
        self.values.append(self.trace.values[:written].copy())
        self.columns.append(self.trace.columns[:written].copy())


def sample(
    problem: Problem,
    rngs: list[np.random.Generator],
    tune: int,
    draws: int | None,
    thin: int,
    run: Callable[[Sequence[SparseChain], int, float], None],
) -> Draws | SparseDraws:
    """Tune, and then draw. Without ``draws``, go on in ever longer rounds until the last two together have mixed.

    ``run(chains, sweeps, seconds)`` advances the chains, a sweep of which takes about that long.
    """
    data, gram, rules = arrange(problem)
    starts = (sparse_tuning.start(problem, data, k, rng) for k, rng in enumerate(rngs))
    chains = [SparseChain(data, gram, rules, *start, rng) for start, rng in zip(starts, rngs, strict=True)]
    chains[0].advance(0)  # compiles here, and not under the progress bar or in a thread

    def one_round(length: int, every: int) -> tuple[SparseDraws, float]:
        sizes = [int(np.count_nonzero(chain.state.w)) for chain in chains]
        require_memory(4.0 * length * sum(sizes), "The draws", "Ask for fewer, with a larger thin.")
        seconds = max(sparse_tuning.seconds(data, rules, size) for size in sizes)
        for chain in chains:
            chain.begin(length, every)
        run(chains, length * every, seconds)
        return _collect(problem, chains, every), len(chains) * length * every * seconds

    recent, tuned = None, problem.p > sparse_tuning.ALL_VISITED
    for part in np.array_split(np.arange(tune), _TUNING_ROUNDS if tuned else 1):
        if tuned:
            wanted = sparse_tuning.visits(problem, data, np.array([chain.state.beta for chain in chains]), recent)
            rules.visit_with(wanted if recent is None else np.maximum(wanted, _MEMORY / rules.rarity))
        recent = one_round(len(part), 1)[0] if len(part) else recent
    earlier = None
    for effort in _THINNINGS if draws is None else [1]:
        latest, seconds = one_round(draws or _ROUND, effort * thin)
        drawn, earlier = latest if earlier is None else latest.after(earlier), latest
        result = drawn if problem.prior.exact_zeros else replace(drawn.dense(np.arange(problem.p)), info=drawn.info)
        if not problem.b0 and np.median(rules.a / latest.phi) < _EXACT * data.floor:
            warn("The columns fit y exactly, so the noise cannot be estimated. Drop repeated rows, or set b0 above 0.")
            break
        if seconds > _PATIENCE or not result.mixing[1]:
            break
    return result


def arrange(problem: Problem) -> tuple[Columns, Array, Rules]:
    """Return the problem as the scan takes it."""
    rules, small = sparse_tuning.rules_for(problem), problem.p <= sparse_tuning.MOST_GRAM
    return columns_of(problem), Implicit.of(problem.X).gram() if small else np.zeros((0, 0)), rules


def _collect(problem: Problem, chains: list[SparseChain], thin: int) -> SparseDraws:
    phi, s, size = (np.array([getattr(chain.trace, name) for chain in chains]) for name in ("phi", "s", "size"))
    values = np.concatenate([part for chain in chains for part in chain.values])
    columns = np.concatenate([part for chain in chains for part in chain.columns])
    starts, info = np.append(0, np.cumsum(size)), {"scan": "sparse", "thin": thin}
    parameters = problem.prior.parameters_at(s)
    return SparseDraws(values, columns, starts, problem.p, phi, parameters, partition=problem.partition, info=info)
