"""The stand-in for R's smooth.spline: a cubic smoothing spline on thinned knots, chosen by GCV."""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.interpolate import BSpline

Vector = NDArray[np.float64]


def knot_count(distinct: int) -> int:
    """Return R's number of knots: one at every x below 50, then 50 growing to 100 at 200, 140 at 800, 200 at 3,200."""
    if distinct < 50:
        return distinct
    beyond = max(distinct - 3200, 0) ** 0.2
    return int(2 ** np.interp(distinct, [50, 200, 800, 3200], np.log2([50, 100, 140, 200])) + beyond)


def gcv_spline(x: Vector, y: Vector) -> tuple[BSpline, float]:
    """Return the spline that minimises RSS / (n − df)² under a penalty on ∫f″², and its degrees of freedom, df.

    SciPy's own has a knot at every x, so GCV can lead it to interpolate a series with a weekly cycle. Such a cycle also
    gives the score two minima, so the penalty is searched on a grid.
    """
    points = np.unique(x)
    knots = points[np.linspace(0, len(points) - 1, knot_count(len(points))).astype(int)]
    basis = BSpline(np.pad(knots, 3, mode="edge"), np.eye(len(knots) + 2), 3)
    # f″ is linear between knots, so two Gauss points in each interval integrate its square exactly.
    middle, half = (knots[1:] + knots[:-1]) / 2, np.diff(knots) / 2
    bends = np.vstack([np.sqrt(half)[:, None] * basis(middle + side * half, nu=2) for side in (-(3**-0.5), 3**-0.5)])
    B, penalty = basis(x), bends.T @ bends * np.diff(knots).mean() ** 3
    share, axes = linalg.eigh(B.T @ B, B.T @ B + penalty)  # axes on which both matrices are diagonal
    scales = 1 / (share + np.logspace(-4, 8, 1201)[:, None] * (1 - share))
    coefficients, df = (scales * (y @ B @ axes)) @ axes.T, scales @ share
    best = np.argmin(((y - coefficients @ B.T) ** 2).sum(axis=1) / (len(y) - df) ** 2)
    return BSpline(basis.t, coefficients[best], 3), float(df[best])
