"""Where the chains start when columns are selected: far apart, so that R-hat can see a second mode."""

import math
from collections.abc import Sequence

import numpy as np

from bayeslasso.backends.gibbs.position import Position, position_at
from bayeslasso.backends.gibbs.targets.gaussian import Aim
from bayeslasso.linalg.columns import Columns

_MOST_STARTED = 1000  # from a larger set, a chain would spend its time on the way down
_NARROW = 8  # columns of a whole block


def scattered(
    aim: Aim, data: Columns, rngs: Sequence[np.random.Generator], small: int, redundant: bool
) -> list[Position]:
    """Start in turn from no column, a dense set, and two sets between, which are ``small``.

    Every other chain has the whole blocks in, but of those that are unlikely only a few.
    """
    problem, sets, p, n, positions = aim.working, aim.problem.prior.sets, aim.problem.p, int(aim.problem.n), []
    forced, started = np.array([not block.selection for block in problem.prior]), sets.whole
    order = np.argsort(-(data.cross**2) / (data.squares + 1e-300), kind="stable")
    sizes = (0, min(2 * n, _MOST_STARTED), min(n // 4, small), min(n // 20, small // 4))
    if redundant:  # among repeated rows, a chain would never leave a curve through every point
        n, widths = min(n, len(aim.problem.rows)), np.bincount(sets.block, minlength=len(forced))
        sizes = (0, min(n // 3, small), min(n // 6, small // 2), min(n // 12, small // 8))
        started = started & ((sets.group == 0) | (widths <= max(n // 8, _NARROW)))
    for number, rng in enumerate(rngs):  # the redundant columns that fit best alone would all be one spline
        chosen = (rng.permutation(p) if redundant else order)[: sizes[number % 4]]
        level = max(len(chosen), 1) * (float(data.squares.sum()) / max(p, 1) or 1.0) / problem.n
        level = (level if problem.prior.selects else problem.starting_precision) * math.exp(rng.standard_normal())
        likely = 3 * problem.prior.chances
        likely = likely > (rng.random(len(likely)) if (likely < 1).any() else 0)
        whole = (forced | (started & likely & bool(number % 2)))[sets.block]
        w = level * np.where(sets.whole[sets.block], whole, np.isin(np.arange(p), chosen))
        scalars = aim.start(2 * problem.n / (data.floor + float(data.y @ data.y)))
        positions.append(position_at(problem, np.zeros(p), w, math.sqrt(2 * level), *scalars))
    return positions
