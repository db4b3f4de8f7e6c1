"""Chains under a prior with exact zeros: their starts, their tuning, and how long they run."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import csr_array

from bayeslasso.arrays import Array
from bayeslasso.backends.gibbs.sparse_factor import Columns, new_factor
from bayeslasso.backends.gibbs.sparse_scan import PASSES, Rules, SparseState, SparseTrace, sparse
from bayeslasso.backends.gibbs.steps import SCALARS
from bayeslasso.errors import InputError
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import SparseDraws
from bayeslasso.priors.sparse import Sparse
from bayeslasso.resources import require_memory

_MOST_SMALL = 64  # active columns; beyond this a sweep with β integrated out costs more than it gains
_ALL_VISITED, _MOST_GRAM = 250, 1500  # columns
_IDLE_VISITS = 60  # to columns that show nothing, in a sweep
_TUNING_ROUNDS = 8
_RESOLUTION = 1e-12  # the least share of y'y that a residual found by subtraction can be
_ROUNDS = ((500, 1), (1000, 1), (1000, 3), (1000, 9), (1000, 27), (1000, 81))  # a default run's draws and thinning
_PATIENCE = 15  # seconds, by ``_seconds``; a round this long is the last


class SparseChain:
    """One chain. ``begin`` starts a round of draws, and ``advance`` moves it on."""

    def __init__(self, data: Columns, rules: Rules, w: Array, phi: float, s: float, rng: np.random.Generator) -> None:
        p, now = len(w), np.array([(phi, s, 0, 0, 0)], SCALARS)[0]
        self.state = SparseState(np.zeros(p), w, now, np.zeros(p), np.zeros(len(data.y)), np.zeros((3, p)))
        self._fixed, self._factor, self._rng = (data, rules, self.state), new_factor(p, rules.most), rng
        self.begin(0, 1)

    def begin(self, draws: int, thin: int) -> None:
        """Forget the draws so far, and make room for more."""
        room, self._thin, self.state.now.sweeps = 2 * len(self.state.w) + 2**14, thin, 0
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
    data, rules = arrange(problem)
    chains = [SparseChain(data, rules, *_start(data, problem.n, k, rng), rng) for k, rng in enumerate(rngs)]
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
            wanted = _visits(data, problem.n, chains, recent)
            rules.visit[:] = wanted if recent is None else np.maximum(wanted, 0.7 * rules.visit)
        recent = one_round(len(part), 1)[0] if len(part) else recent
    for length, effort in _ROUNDS if draws is None else [(draws, 1)]:
        result, seconds = one_round(length, effort * thin)
        if seconds > _PATIENCE or not result.mixing[1]:
            break
    return result


def arrange(problem: Problem, most: int = _MOST_SMALL) -> tuple[Columns, Rules]:
    """Return the problem as the scan takes it, with every column always a candidate."""
    prior, X, y, p = problem.prior, problem.X, np.array(problem.y), problem.p
    if not isinstance(prior, Sparse) or problem.size > p:
        raise InputError("Under the sparse prior a spline's polynomial must have a flat prior.")
    gram = np.ascontiguousarray(X.T @ X) if p <= _MOST_GRAM else np.zeros((0, 0))
    floor = max(2.0 * problem.b0, _RESOLUTION * float(y @ y))
    columns = np.ascontiguousarray(X.T).view()
    columns.setflags(write=False)  # as it is when it needs no copy, so that one compilation serves
    odds = np.diff(prior.log_set(np.arange(p + 1), p))
    rules = Rules(float(problem.a0 + problem.n / 2), prior.conditionals, odds, np.ones(p), min(most, p))
    return Columns(columns, y, gram, squared_norms(X), y @ X, floor), rules


def _start(data: Columns, n: float, number: int, rng: np.random.Generator) -> tuple[Array, float, float]:
    """Return w, φ and s. Chains start in turn from no column, a dense set, and two sets between."""
    p, rows = len(data.squares), len(data.y)
    size = min((0, 2 * rows, min(rows // 4, _MOST_SMALL), rows // 20)[number % 4], p)
    level = max(size, 1) * (float(data.squares.sum()) / max(p, 1) or 1.0) / n * np.exp(rng.standard_normal())
    w = np.zeros(p)
    w[np.argsort(-(data.cross**2) / (data.squares + 1e-300), kind="stable")[:size]] = level
    return w, 2 * n / (data.floor + float(data.y @ data.y)), float(np.sqrt(2 * level))


def _visits(data: Columns, n: float, chains: list[SparseChain], recent: SparseDraws | None) -> Array:
    """Return how often to offer each column: by what it explains, has been used for, or could stand in for."""
    squares, beta = data.squares + 1e-300, np.array([chain.state.beta for chain in chains])
    residuals = data.y - csr_array(beta) @ data.X
    z2 = (residuals @ data.X.T + beta * squares) ** 2 / squares / (data.floor + squared_norms(residuals.T))[:, None] * n
    wanted = np.minimum(_IDLE_VISITS / len(squares) * np.exp(np.minimum(0.4 * z2, 50)), 1).mean(axis=0)
    if recent is not None:
        usual = np.argsort(-recent.inclusion, kind="stable")[: min(np.count_nonzero(recent.inclusion > 0.2), 30)]
        alike = ((data.X[usual] @ data.X.T) ** 2 / squares / squares[usual, None]).max(axis=0, initial=0)
        wanted = np.max([wanted, 5 * recent.inclusion, 4 * alike**2], axis=0)
    return np.asarray(np.minimum(wanted, 1))


def _seconds(data: Columns, rules: Rules, size: int) -> float:
    """Estimate a sweep's time. The clock is not used, so that a seed decides where a run stops."""
    rows, count = len(data.y), float(rules.visit.sum()) + size
    small = (size + 5) * (2e-8 + 3e-10 * size + (0 if len(data.gram) else 3e-10 * rows)) * (size <= rules.most)
    large = PASSES * (4e-8 + 3e-10 * rows) * (2 * size >= rules.most)
    return 1e-6 + 4e-9 * len(rules.visit) + count * (small + large)


def _collect(problem: Problem, chains: list[SparseChain], thin: int) -> SparseDraws:
    phi, s, size = (np.array([getattr(chain.trace, name) for chain in chains]) for name in ("phi", "s", "size"))
    values = np.concatenate([part for chain in chains for part in chain.values])
    columns = np.concatenate([part for chain in chains for part in chain.columns])
    starts, info = np.append(0, np.cumsum(size)), {"scan": "sparse", "thin": thin}
    return SparseDraws(values, columns, starts, problem.p, phi, problem.prior.parameters_at(s), info=info)
