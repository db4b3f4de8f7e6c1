"""What the scan over sets is tuned by. All of it changes the speed of mixing, and none the posterior."""

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.backends.gibbs.sparse_family import PINNED
from bayeslasso.backends.gibbs.sparse_scan import OVERLAP, PASSES
from bayeslasso.backends.gibbs.sparse_state import Rules
from bayeslasso.linalg.columns import Columns
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import SparseDraws
from bayeslasso.priors.blocks import Partition

ALL_VISITED, MOST_GRAM = 250, 6000  # columns; the largest X'X takes 290 MB
_MOST_SMALL = 64  # active columns; beyond this a sweep with β integrated out costs more than it gains
_MOST_SPLINES = 200  # the same for a dictionary's, which overlap too much to move one at a time
_MOST_STARTED = 1000  # from a larger set, a chain would spend its time on the way down
_PLACES = 0.25  # the share of a dictionary's active splines whose place is drawn again in a sweep
_IDLE_VISITS = 60  # to columns that show nothing, in a sweep


def rules_for(problem: Problem) -> Rules:
    """Return the rules, with every column always a candidate."""
    sets, p, blocked = problem.sets, problem.p, problem.partition is not None
    most = min(int(sets.whole[sets.block].sum()) + (_MOST_SPLINES if blocked else _MOST_SMALL), p)
    a = float(problem.a0 + problem.n / 2) if problem.likelihood is None else PINNED
    return Rules(a, sets, most, _PLACES * blocked, np.ones(p), *np.zeros((2, p)))


def start(problem: Problem, data: Columns, number: int, rng: np.random.Generator) -> tuple[Array, float, float]:
    """Return w, φ and s. Chains start in turn from no column, a dense set, and two sets between."""
    sets, p, n = problem.sets, problem.p, int(problem.n)
    if problem.partition:  # the columns that fit best alone would all be one spline
        order, sizes = rng.permutation(p), (0, min(n // 2, _MOST_SMALL), min(n // 4, _MOST_SMALL // 2), min(n // 8, 8))
    else:
        order = np.argsort(-(data.cross**2) / (data.squares + 1e-300), kind="stable")
        sizes = (0, min(2 * n, _MOST_STARTED), min(n // 4, _MOST_SMALL), min(n // 20, _MOST_SMALL // 4))
    chosen, forced = order[: sizes[number % 4]], np.isinf(sets.logs[sets.first[:-1]]) | (sets.whole & bool(number % 2))
    level = max(len(chosen), 1) * (float(data.squares.sum()) / max(p, 1) or 1.0) / problem.n
    level = (level if problem.prior.exact_zeros else problem.starting_precision) * np.exp(rng.standard_normal())
    active = np.where(sets.whole[sets.block], forced[sets.block], np.isin(np.arange(p), chosen))
    return level * active, 2 * problem.n / (data.floor + float(data.y @ data.y)), float(np.sqrt(2 * level))


def visits(problem: Problem, data: Columns, beta: Array, recent: SparseDraws | None) -> Array:
    """Return how often to offer each column: by what it explains, has been used for, or could stand in for."""
    if problem.partition:
        return _by_block(problem.partition, recent)
    X, squares = problem.X, data.squares + 1e-300
    residuals = data.y - (X @ beta.T).T
    z2 = (residuals @ X + beta * squares) ** 2 / squares / (data.floor + squared_norms(residuals.T))[:, None]
    wanted = np.minimum(_IDLE_VISITS / len(squares) * np.exp(np.minimum(0.4 * problem.n * z2, 50)), 1).mean(axis=0)
    if recent is not None:
        usual = np.argsort(-recent.inclusion, kind="stable")[: min(np.count_nonzero(recent.inclusion > 0.2), 30)]
        alike = ((written_out(X[:, usual]).T @ X) ** 2 / squares / squares[usual, None]).max(axis=0, initial=0)
        wanted = np.max([wanted, 5 * recent.inclusion, 4 * alike**2], axis=0)
    return np.asarray(np.minimum(wanted, 1))


def _by_block(partition: Partition, recent: SparseDraws | None) -> Array:
    """Splines stand in for one another, so a block's share of the visits follows the number that it holds."""
    block = partition.block
    inclusion = np.ones(len(block)) / np.bincount(block)[block] if recent is None else recent.inclusion
    wanted = (2 + 6 * np.bincount(block, inclusion)) / np.bincount(block)
    return np.asarray(np.where(partition.curved, np.minimum(np.maximum(wanted[block], 4 * inclusion), 1), 1))


def seconds(data: Columns, rules: Rules, size: int, steps: float) -> float:
    """Estimate a sweep's time, with leaps of ``steps``. The clock is not used, so that a seed decides when to stop."""
    p, count = len(rules.rarity), float(np.sum(1 / rules.rarity)) + size
    rows = 4 * len(data.rows) / max(p, 1) or len(data.y)
    each = 6e-9 + 1.5e-10 * size + (0 if p <= MOST_GRAM else 3e-10 * rows)
    small = (5 + size * (1 + 2 * rules.places)) * each * (size <= rules.most)
    large = PASSES * (7e-8 + 3e-10 * rows) * (size >= OVERLAP * rules.most and p > rules.most)
    confirming = (steps + size / 2) * len(data.y) * (5e-9 + 3e-10 * min(size, rules.most)) * (steps > 0)
    return 1e-6 + 1e-9 * p + count * (small + large) + confirming
