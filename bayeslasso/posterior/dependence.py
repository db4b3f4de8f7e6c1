"""The check that rows are independent: of their neighbours along a column, and of those that share its value."""

import math
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.posterior.advice import Advice
from bayeslasso.posterior.residuals import LEVEL, ranks


class _Test(NamedTuple):
    """Of rows ``along`` a column, or ``within`` the values of one, or both."""

    chance: float
    correlation: float
    along: str | None
    within: str | None


def dependence(advice: Advice, least: float) -> list[str]:
    """Return a sentence on the clearest correlation of the residuals' normal scores, if it is ``least`` or more.

    Groups may both differ in their level and drift in time, and then get one for each.
    """
    rows, tests = advice.rows, []
    scores, spare = special.ndtri(ranks(rows.z)), {name: x for name, x in rows.spare.items() if not _follows(x, rows.y)}
    columns = {name: x for name, x in (spare | rows.axes).items() if len(np.unique(x)) > 2}
    for name, x in columns.items():
        distinct, group = np.unique(x, return_inverse=True)
        tests.append(_Test(*_along(scores, x), name, None))
        if len(distinct) < len(x) - 10:
            tests.append(_Test(*_within(scores, group), None, name))
    series = {name: g for name, g in (spare | rows.levels).items() if 1 < len(np.unique(g)) <= len(g) / 3}
    for (outer, g), (name, x) in product(series.items(), columns.items()):
        order = np.lexsort((x, g))
        if np.all((np.diff(g[order]) != 0) | (np.diff(x[order]) != 0)):
            group = np.unique(g[order], return_inverse=True)[1]
            tests.append(_Test(*_along_within(scores[:, order], group), name, outer))
    found = [
        own for own in tests if own.chance < LEVEL / len(tests) and abs(own.correlation) > least / (1 + (not own.along))
    ]
    found.sort(key=lambda own: (own.chance, own.along is not None, own.within is None))
    both = [
        own for own in found if own.within and own.within == found[0].within and bool(own.along) != bool(found[0].along)
    ]
    return [_sentence(advice, own) for own in found[:1] + both[:1]]


def _sentence(advice: Advice, test: _Test) -> str:
    _, correlation, along, within = test
    where = [f"along {along!r}"] if along else []
    where += [f"within the groups of rows that share a value of {within!r}"] if within else []
    effect = "too narrow, and a curve may follow the noise" if correlation > 0 else "too wide"
    remedy = advice.correlation(along, within) if along else advice.grouping(str(within))
    return (
        f"The residuals have a correlation of {correlation:.2f} {' '.join(where)}, which the model does not allow for, "
        f"so intervals are {effect}. {remedy}"
    )


def _along(scores: Array, x: Array) -> tuple[float, float]:
    """Return the chance and the size of the correlation of neighbours. Ties stay in their random order."""
    scores = scores[:, x.argsort(kind="stable")]
    correlation = float(np.median((scores[:, 1:] * scores[:, :-1]).sum(axis=1) / np.square(scores).sum(axis=1)))
    return 2 * special.ndtr(-abs(correlation) * math.sqrt(len(x))), correlation


def _along_within(scores: Array, group: Array) -> tuple[float, float]:
    """Return the same for rows in order within their groups. Each group's level is taken off, and allowed for."""
    sizes, found = np.bincount(group), []
    for own in scores:
        own = own - (np.bincount(group, own) / sizes)[group]
        found.append(((own[1:] * own[:-1]) @ (np.diff(group) == 0) + own**2 @ (1 / sizes[group])) / (own @ own))
    correlation = float(np.median(found))
    return 2 * special.ndtr(-abs(correlation) * math.sqrt(len(group) - len(sizes))), correlation


def _within(scores: Array, group: Array) -> tuple[float, float]:
    """Return the same of the intraclass correlation, by an analysis of variance."""
    n, sizes = len(group), np.bincount(group)
    share = np.median([(np.bincount(group, own) ** 2 / sizes).sum() / (own @ own) for own in scores])
    between, within = len(sizes) - 1, n - len(sizes)
    ratio, typical = share / (1 - share) * within / between, (n - sizes @ sizes / n) / between
    return special.fdtrc(between, within, ratio), (ratio - 1) / (ratio - 1 + typical)


def _follows(x: Array, y: Array) -> bool:
    """Say whether a column only rises or only falls with y, as its grades do, or the rows' numbers after sorting."""
    return any((np.diff(own[np.lexsort((own, y))]) >= 0).all() for own in (x, -x))
