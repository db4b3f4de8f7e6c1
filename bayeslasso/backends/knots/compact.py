"""One plain spline that sums up a posterior over knots: a single degree, and as few knots as the evidence allows."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import linalg, special

from bayeslasso.arrays import Array
from bayeslasso.data.observations import Observations
from bayeslasso.linalg.dense import squared_norms, triangular_factor

_MOST_ROWS = 1000  # with more values of x, neighbours are averaged
_MOST_KNOTS = 60
_DEPENDENT = 1e-9  # the share of its norm at or below which what a column adds is rounding
_FLOOR = 1e-14  # the least share of y's variance that is left as noise


class Compact(NamedTuple):
    """The best spline, and the sizes and degrees with which it was compared."""

    degree: int
    knots: Array
    path: dict[str, Array]


def summarise(data: Observations, candidates: Array, chances: Array, degrees: Iterable[int]) -> Compact:
    """At each degree, start from knots spread as their ``chances`` are, drop the weakest in turn, and move the rest."""
    x, y, mass, within = _grouped(data)
    n, found = float(mass.sum()), dict[tuple[int, int], tuple[float, list[int]]]()
    for degree in degrees:
        room = min(len(x) - degree - 1, int(n) - degree - 3, len(candidates), _MOST_KNOTS)
        count = max(min(2 * round(chances.sum()) + 2, room), 0)
        levels = (np.arange(count) + 0.5) / max(count, 1) * (cumulative := np.cumsum(chances + 0.02))[-1:].sum()
        search = _Search(x, y, mass, within, candidates, degree)
        search.eliminate(search.independent(np.unique(np.searchsorted(cumulative, levels))))
        search.eliminate(search.relocated(max(search.best.values(), key=lambda own: own[0])[1]))
        found |= {(degree, size): search.best[size] for size in sorted(search.best)}
    scores = np.array([score for score, _ in found.values()])
    degree, size = list(found)[scores.argmax()]
    path = dict(zip(("degree", "n_knots"), np.array(list(found)).T, strict=True))
    path |= {"log_evidence": scores, "chosen": np.arange(len(scores)) == scores.argmax()}
    return Compact(degree, candidates[sorted(found[degree, size][1])], path)


def _grouped(data: Observations) -> tuple[Array, Array, Array, float]:
    """Return the mean x and y and the mass of each group of neighbouring rows, and y's sum of squares within them."""
    x, y, mass = (own[data.used] for own in (data.X[:, 0], data.y, data.counts * data.relative_precision))
    distinct, group = np.unique(x, return_inverse=True)
    group = group * min(len(distinct), _MOST_ROWS) // len(distinct)
    total, y = np.bincount(group, mass), y - np.average(y, weights=mass)
    means = np.bincount(group, mass * y) / total
    places = (
        distinct if len(distinct) == len(total) else distinct[0] + np.bincount(group, mass * (x - distinct[0])) / total
    )
    return places, means, total, float(mass @ (y - means[group]) ** 2)


class _Search:
    """Least squares on one degree's truncated powers. ``best`` has the top score, and its knots, for each size.

    A score is the log evidence by Schwarz's approximation, with the knots' places as one choice among the candidates.
    """

    def __init__(self, x: Array, y: Array, mass: Array, within: float, candidates: Array, degree: int) -> None:
        middle, span = x[len(x) // 2], x[-1] - x[0]
        # A truncated power and its mirror image differ by a polynomial. The smaller loses fewer digits.
        gaps = np.maximum((x[:, None] - candidates) * np.where(candidates - x[0] < span / 2, -1, 1), 0) / span
        rows = np.column_stack([np.vander((x - middle) / span, degree + 1), gaps**degree, y]) * np.sqrt(mass)[:, None]
        self.norms, rest = (
            np.sqrt(squared_norms(rows))[degree + 1 : -1],
            triangular_factor(rows)[degree + 1 :, degree + 1 :],
        )
        self.X, self.y, self.within = rest[:, :-1], rest[:, -1], within + _FLOOR * (mass @ y**2 + within)
        self.n, self.degree = float(mass.sum()), degree
        self.best: dict[int, tuple[float, list[int]]] = {}

    def independent(self, knots: Array) -> list[int]:
        """Return those of the knots that add something to the ones before."""
        pivots = np.abs(np.linalg.qr(self.X[:, knots]).R.diagonal())
        return knots[: len(pivots)][pivots > _DEPENDENT * self.norms[knots[: len(pivots)]]].tolist()

    def eliminate(self, knots: list[int]) -> None:
        """Score the set, and each that is left as the knot that is missed least is dropped."""
        while True:
            size, R = len(knots), np.linalg.qr(np.column_stack([self.X[:, knots], self.y])).R
            squares, count = self.within + np.square(R[size:, -1]).sum(), self.X.shape[1]
            score = -0.5 * self.n * (1 + math.log(2 * math.pi * squares / self.n))
            score += special.betaln(size + 1, count - size + 1) - 0.5 * (size + self.degree + 2) * math.log(self.n)
            score += math.log(count + 1)
            self.best[size] = max(self.best.get(size, (-math.inf, [])), (float(score), knots))
            if not knots:
                return
            inverse = linalg.solve_triangular(R[:size, :size], np.eye(size))
            weakest = np.argmin((inverse @ R[:size, -1]) ** 2 / squared_norms(inverse.T))
            knots = [knot for k, knot in enumerate(knots) if k != weakest]

    def relocated(self, knots: list[int]) -> list[int]:
        """Give each knot in turn the best place, given the others, twice over."""
        for _ in range(2 * len(knots)):
            Q = np.linalg.qr(self.X[:, knots[1:]]).Q
            left = self.X - Q @ (Q.T @ self.X)
            squares = squared_norms(left)
            usable = squares > (_DEPENDENT * self.norms) ** 2
            gains = np.divide((self.y @ left) ** 2, squares, out=np.full(len(squares), -1.0), where=usable)
            knots = [*knots[1:], int(gains.argmax()) if usable.any() else knots[0]]
        return knots
