"""SciPy's cubic smoothing spline, with the penalty chosen by generalised cross-validation (GCV)."""

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline, make_smoothing_spline

Vector = NDArray[np.float64]


def gcv_spline(x: Vector, y: Vector) -> tuple[BSpline, float]:
    """Return the spline that minimises RSS / (n − df)², and its degrees of freedom, df.

    SciPy's own search refuses tied x, stops at a penalty of n, and finds one local minimum. Ages are tied, and a weekly
    cycle gives the score two minima, so the penalty is searched here on a grid.
    """
    points, group, weights = np.unique(x, return_inverse=True, return_counts=True)
    means, root = np.bincount(group, y) / weights, np.sqrt(weights)
    unit = np.diff(points).mean() ** 3
    # The smoother is (W + λK)⁻¹W, so its eigenvectors at one λ serve for all.
    smoother = np.column_stack([make_smoothing_spline(points, e, weights, unit)(points) for e in np.eye(len(points))])
    shrink, vectors = np.linalg.eigh(root[:, None] * smoother / root)
    penalties = np.logspace(-3, 8, 441)
    factors = 1 / (1 + penalties[:, None] * np.maximum(1 / shrink - 1, 0))
    rss = ((y - means[group]) ** 2).sum() + (((1 - factors) * (vectors.T @ (root * means))) ** 2).sum(axis=1)
    df = factors.sum(axis=1)
    best = np.argmin(rss / (len(y) - df) ** 2)
    return make_smoothing_spline(points, means, weights, unit * penalties[best]), float(df[best])
