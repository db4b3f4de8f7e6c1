"""Chains under a prior with exact zeros: their starts, their tuning, and how long they run."""

from collections.abc import Callable, Sequence

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.backends.gibbs.sparse_factor import new_factor
from bayeslasso.backends.gibbs.sparse_scan import OVERLAP, PASSES, Rules, SparseState, SparseTrace, sparse
from bayeslasso.backends.gibbs.steps import SCALARS
from bayeslasso.linalg.columns import Columns, columns_of, new_residual
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.linalg.implicit import Implicit, Matrix
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import SparseDraws
from bayeslasso.resources import require_memory

_MOST_SMALL = 64  # active columns; beyond this a sweep with β integrated out costs more than it gains
_ALL_VISITED, _MOST_GRAM = 250, 6000  # columns; the largest X'X takes 290 MB
_MOST_STARTED = 1000  # from a larger set, a chain would spend its time on the way down
_IDLE_VISITS = 60  # to columns that show nothing, in a sweep
_TUNING_ROUNDS, _MEMORY = 8, 0.5  # a chance of a visit falls by at most this factor in a round
_ROUNDS = ((500, 1), (1000, 1), (1000, 3), (1000, 9), (1000, 27), (1000, 81))  # a default run's draws and thinning
_PATIENCE = 15  # seconds, by ``_seconds``; a round this long is the last


class SparseChain:
    """One chain. ``begin`` starts a round of draws, and ``advance`` moves it on."""

    def __init__(
        self, data: Columns, gram: Array, rules: Rules, w: Array, phi: float, s: float, rng: np.random.Generator
    ) -> None:
        p, now = len(w), np.array([(phi, s, 0, 0, 0)], SCALARS)[0]
        scratch = np.zeros(p), np.zeros(p), new_residual(data), np.zeros((3, p))
        self.state = SparseState(np.zeros(p), w, now, np.zeros(p, dtype=int), *scratch)
        self._fixed, self._factor, self._rng = (data, rules, self.state), new_factor(p, rules.most, gram), rng
        self.begin(0, 1)

    def begin(self, draws: int, thin: int) -> None:
        """Forget the draws so far, and make room for more."""
        room, self._thin, self.state.now.sweeps = 2 * len(self.state.w) + 2**14, thin, 0
        self.state.due[:] = self._rng.geometric(1 / self._fixed[1].rarity) - 1
        scalars = np.empty(draws), np.empty(draws), np.empty(draws, dtype=int)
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
) -> SparseDraws:
    """Tune, and then draw. Without ``draws``, go on in longer rounds until one has mixed, and keep that one.

    ``run(chains, sweeps, seconds)`` advances the chains, a sweep of which takes about that long.
    """
    data, gram, rules = arrange(problem)
    chains = [SparseChain(data, gram, rules, *_start(data, problem.n, k, rng), rng) for k, rng in enumerate(rngs)]
    chains[0].advance(0)  # compiles here, and not under the progress bar or in a thread

    def one_round(length: int, every: int) -> tuple[SparseDraws, float]:
        sizes = [int(np.count_nonzero(chain.state.w)) for chain in chains]
        require_memory(4.0 * length * sum(sizes), "The draws", "Ask for fewer, with a larger thin.")
        seconds = max(_seconds(data, rules, size) for size in sizes)
        for chain in chains:
            chain.begin(length, every)
        run(chains, length * every, seconds)
        return _collect(problem, chains, every), len(chains) * length * every * seconds

    recent, tuned = None, problem.p > _ALL_VISITED
    for part in np.array_split(np.arange(tune), _TUNING_ROUNDS if tuned else 1):
        if tuned:
            wanted = _visits(problem.X, data, problem.n, chains, recent)
            rules.visit_with(wanted if recent is None else np.maximum(wanted, _MEMORY / rules.rarity))
        recent = one_round(len(part), 1)[0] if len(part) else recent
    for length, effort in _ROUNDS if draws is None else [(draws, 1)]:
        result, seconds = one_round(length, effort * thin)
        if seconds > _PATIENCE or not result.mixing[1]:
            break
    return result


def arrange(problem: Problem, most: int = _MOST_SMALL) -> tuple[Columns, Array, Rules]:
    """Return the problem as the scan takes it, with every column always a candidate."""
    prior, p = problem.sparse_prior, problem.p
    gram = Implicit.of(problem.X).gram() if p <= _MOST_GRAM else np.zeros((0, 0))
    a, odds = float(problem.a0 + problem.n / 2), np.diff(prior.log_set(np.arange(p + 1), p))
    return columns_of(problem), gram, Rules(a, prior.conditionals, odds, min(most, p), np.ones(p), *np.zeros((2, p)))


def _start(data: Columns, n: float, number: int, rng: np.random.Generator) -> tuple[Array, float, float]:
    """Return w, φ and s. Chains start in turn from no column, a dense set, and two sets between."""
    p, rows = len(data.squares), len(data.y)
    size = min(
        (0, min(2 * rows, _MOST_STARTED), min(rows // 4, _MOST_SMALL), min(rows // 20, _MOST_SMALL // 4))[number % 4], p
    )
    level = max(size, 1) * (float(data.squares.sum()) / max(p, 1) or 1.0) / n * np.exp(rng.standard_normal())
    w = np.zeros(p)
    w[np.argsort(-(data.cross**2) / (data.squares + 1e-300), kind="stable")[:size]] = level
    return w, 2 * n / (data.floor + float(data.y @ data.y)), float(np.sqrt(2 * level))


def _visits(X: Matrix, data: Columns, n: float, chains: list[SparseChain], recent: SparseDraws | None) -> Array:
    """Return how often to offer each column: by what it explains, has been used for, or could stand in for."""
    squares, beta = data.squares + 1e-300, np.array([chain.state.beta for chain in chains])
    residuals = data.y - (X @ beta.T).T
    z2 = (residuals @ X + beta * squares) ** 2 / squares / (data.floor + squared_norms(residuals.T))[:, None] * n
    wanted = np.minimum(_IDLE_VISITS / len(squares) * np.exp(np.minimum(0.4 * z2, 50)), 1).mean(axis=0)
    if recent is not None:
        usual = np.argsort(-recent.inclusion, kind="stable")[: min(np.count_nonzero(recent.inclusion > 0.2), 30)]
        alike = ((written_out(X[:, usual]).T @ X) ** 2 / squares / squares[usual, None]).max(axis=0, initial=0)
        wanted = np.max([wanted, 5 * recent.inclusion, 4 * alike**2], axis=0)
    return np.asarray(np.minimum(wanted, 1))


def _seconds(data: Columns, rules: Rules, size: int) -> float:
    """Estimate a sweep's time. The clock is not used, so that a seed decides where a run stops."""
    p, count = len(rules.rarity), float(np.sum(1 / rules.rarity)) + size
    rows = 4 * len(data.rows) / max(p, 1) or len(data.y)
    small = (size + 5) * (2e-8 + 3e-10 * size + (0 if p <= _MOST_GRAM else 3e-10 * rows)) * (size <= rules.most)
    large = PASSES * (4e-8 + 3e-10 * rows) * (size >= OVERLAP * rules.most)
    return 1e-6 + 4e-9 * p + count * (small + large)


def _collect(problem: Problem, chains: list[SparseChain], thin: int) -> SparseDraws:
    phi, s, size = (np.array([getattr(chain.trace, name) for chain in chains]) for name in ("phi", "s", "size"))
    values = np.concatenate([part for chain in chains for part in chain.values])
    columns = np.concatenate([part for chain in chains for part in chain.columns])
    starts, info = np.append(0, np.cumsum(size)), {"scan": "sparse", "thin": thin}
    return SparseDraws(values, columns, starts, problem.p, phi, problem.prior.parameters_at(s), info=info)
