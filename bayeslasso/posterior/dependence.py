"""The check that rows are independent: of their neighbours along a column, and of those that share its value."""

import math

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.posterior.residuals import LEVEL, Residuals, ranks


def dependence(rows: Residuals, least: float) -> str | None:
    """Return a sentence on the clearest correlation of the residuals' normal scores, if it is ``least`` or more."""
    scores, tests = special.ndtri(ranks(rows.z)), []
    spare = {name: x for name, x in rows.spare.items() if not _follows(x, rows.y)}
    for name, x in (spare | rows.axes).items():
        distinct, group = np.unique(x, return_inverse=True)
        if len(distinct) > 2:
            tests.append((*_along(scores, x), name, False))
        if 2 < len(distinct) < len(x) - 10:
            tests.append((*_within(scores, group), name, True))
    found = [test for test in tests if test[0] < LEVEL / len(tests) and abs(test[1]) > least / (1 + test[3])]
    if not found:
        return None
    _, correlation, name, grouped = min(found, key=lambda test: (test[0], not test[3]))
    where = f"within the groups of rows that share a value of {name!r}" if grouped else f"along {name!r}"
    effect = "too narrow, and a curve may follow the noise" if correlation > 0 else "too wide"
    remedy = (
        f"Give each group a random intercept: add (1 | {name if name.isidentifier() else f'`{name}`'}) to a formula."
        if grouped
        else "Add what is missing, such as a curve, a season, a grouping or y's previous value, or average neighbours."
    )
    return (
        f"The residuals have a correlation of {correlation:.2f} {where}, and the model takes them as independent, so "
        f"intervals are {effect}. {remedy}"
    )


def _along(scores: Array, x: Array) -> tuple[float, float]:
    """Return the chance and the size of the correlation of neighbours. Ties stay in their random order."""
    scores = scores[:, x.argsort(kind="stable")]
    correlation = float(np.median((scores[:, 1:] * scores[:, :-1]).sum(axis=1) / np.square(scores).sum(axis=1)))
    return 2 * special.ndtr(-abs(correlation) * math.sqrt(len(x))), correlation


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
