"""How often each column is offered to the steps over sets."""

import numpy as np

from bayeslasso.arrays import Array, written_out
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import SparseDraws

ALL_VISITED = 250  # columns
WIDE = 40  # columns of a whole block
_LEAST_TURNS = (0.1, 0.6)  # the chances of a turn for a block that is hardly ever in, and hardly ever out
_IDLE_VISITS = 60  # to columns that show nothing, in a sweep
_STAND_INS = 60  # the most to those that resemble a usual column, as nearly all genes do


def wanted_visits(problem: Problem, squares: Array, z2: Array, recent: SparseDraws | None) -> Array:
    """Return each column's probability of a visit, given its squared z-score in each chain and the recent draws."""
    wanted = np.ones(problem.p)
    for block in problem.prior:
        own, count = block.columns, len(block.columns)
        if block.selection and block.selection.redundant:  # its share of the visits follows the number that it holds
            inclusion = np.full(count, 1 / count) if recent is None else recent.inclusion[own]
            wanted[own] = np.maximum((0.5 + 6 * inclusion.sum()) / count, 6 * inclusion)
        elif count > ALL_VISITED and block.selection and block.selection.singly:
            # By what a column explains, has been used for, or could stand in for.
            wanted[own] = np.minimum(_IDLE_VISITS / count * np.exp(np.minimum(0.4 * z2[:, own], 50)), 1).mean(axis=0)
            if recent is not None:
                wanted[own] = np.maximum(wanted[own], _stand_ins(problem, squares + 1e-300, recent)[own])
    return np.minimum(wanted, 1)


def wanted_turns(problem: Problem, recent: SparseDraws | None) -> Array:
    """Return each whole block's probability of a turn, when it is out and when it is in.

    A turn costs the cube of its width. So a wide one has few, and fewer still if it seldom changes sides.
    """
    widths, block = np.array([len(own.columns) for own in problem.prior]), problem.prior.sets.block
    found = np.bincount(block, problem.prior.chances[block] if recent is None else recent.inclusion, len(widths))
    inclusion, cheap = found / np.maximum(widths, 1), WIDE / np.maximum(widths, WIDE)[:, None]
    return np.asarray(cheap * np.clip(3 * np.column_stack([inclusion, 1 - inclusion]), cheap * _LEAST_TURNS, 1))


def _stand_ins(problem: Problem, squares: Array, recent: SparseDraws) -> Array:
    usual = np.argsort(-recent.inclusion, kind="stable")[: min(np.count_nonzero(recent.inclusion > 0.2), 30)]
    alike = ((written_out(problem.X[:, usual]).T @ problem.X) ** 2 / squares / squares[usual, None]).max(0, initial=0)
    wanted = 4 * alike**2
    return np.asarray(np.maximum(3 * recent.inclusion, wanted * _STAND_INS / max(wanted.sum(), _STAND_INS)))
