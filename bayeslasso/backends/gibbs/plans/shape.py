"""Which scan suits a Gaussian problem without selection, and how many of its sweeps make a draw."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import linalg

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, require_choice
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.model.problem import Problem
from bayeslasso.priors.conditionals import Conjugate, Spiked

SCANS = ("block", "marginal", "coordinate", "dual", "paper")
_MOST_RELAXATION = 30  # sweeps; beyond this, single-coefficient moves need a block draw beside them


@dataclass(frozen=True)
class Scan:
    """A scan, how many of its sweeps make one draw, and about how long a sweep takes."""

    name: str
    sweeps: int
    seconds: float
    refresh: bool = False
    """Whether the coordinate scan needs a block draw before each sweep."""
    gram: Array | None = None
    """X'X in single precision, which the coordinate scan's chains share."""
    jumps: int = 0
    """The sweeps from one update of the local scales with β integrated out to the next, or 0 for none."""
    tuning: int = 1
    """The sweeps for each of ``tune``."""


def choose_scan(problem: Problem, scan: str) -> Scan:
    """Resolve ``scan="auto"`` from the problem's shape and conditioning."""
    require_choice("scan", scan, ("auto", *SCANS))
    slab = problem.prior.blocks[0].slab.conditionals
    if scan == "paper" and not isinstance(slab, Conjugate):
        raise InputError(f'scan="paper" is for the lasso, not the {problem.prior.name} prior. Use scan="auto".')
    chosen = _for_shape(problem, scan, spiked := isinstance(slab, Spiked))
    return _lengthened(chosen, problem) if spiked else chosen


def _for_shape(problem: Problem, scan: str, spiked: bool) -> Scan:
    size, rows = problem.size, len(problem.rows)
    if problem.p == 0 and scan != "paper":
        scan = "block"
    relaxation = _relaxation(problem) if scan == "coordinate" or (scan == "auto" and size > 64) else math.inf
    if scan == "auto":
        if problem.wide:
            scan = "dual" if size > 1.2 * rows else "marginal"
        elif relaxation < min(size / 25, _MOST_RELAXATION):
            scan = "coordinate"
        else:
            scan = "marginal" if spiked or _prior_decides(problem) else "block"
    factorisation = 1e-6 + 1e-9 * size**2 + (4e-11 if problem.needs_qr else 1e-11) * size**3
    if scan == "dual":
        return Scan(scan, 2 if problem.wide else 1, 3e-6 + 4e-11 * rows**2 * (size + 2 * rows) + 5e-8 * size)
    if scan == "coordinate" and relaxation <= _MOST_RELAXATION:
        return Scan(scan, math.ceil(relaxation / 3), 1e-6 + 3e-8 * size + 2e-10 * size**2, gram=_narrow_gram(problem))
    if scan == "marginal":  # one Metropolis step a draw leaves λ slow, and a second sweep is cheap when p is small
        return Scan(scan, 2 if size <= 100 else 1, 2 * factorisation)
    return Scan(scan, 1, factorisation, refresh=scan == "coordinate")


def _lengthened(chosen: Scan, problem: Problem) -> Scan:
    """Return the scan under a spiked slab, with enough sweeps that a draw is worth about half an independent one.

    s follows the number of coefficients in the tail, which changes by a few in a sweep. With β integrated out of its
    update, s forgets its past in about 8 sweeps, or 16 where the prior decides most of β, or 30 if p > n. Otherwise the
    whole spike holds it, for about p/6. A quarter as many sweeps for each of ``tune`` makes 50 such spans by default.
    """
    if chosen.name in ("marginal", "dual"):
        sweeps, jumps = (12, 4) if problem.wide else (8 if _prior_decides(problem) else 4, 8)
        return replace(chosen, sweeps=sweeps, tuning=sweeps // 4, jumps=jumps, seconds=2 * chosen.seconds)
    sweeps = max(8 * chosen.sweeps, problem.p // 10)
    return replace(chosen, sweeps=sweeps, tuning=sweeps // 4)


def _prior_decides(problem: Problem) -> bool:
    """Say whether p is over half of n, or most columns are largely explained by those before, as in a spline.

    Most of β is then drawn from its prior, and pins λ where it was unless β is integrated out of λ's update.
    """
    if problem.size > problem.n / 2:
        return True
    unexplained = problem.X.diagonal() ** 2 / (squared_norms(problem.X) + 1e-300)
    return bool(2 * np.count_nonzero(unexplained < 0.2) > problem.size)


def _narrow_gram(problem: Problem) -> Array | None:
    """Return X'X in single precision, if its range allows.

    A sweep is as slow as reading this matrix. It multiplies only the distance moved within a burst, so on well
    conditioned columns the rounding is about 1e-5 of a posterior sd.
    """
    gram = problem.gram.T[:-1, :-1]
    return gram.astype(np.float32) if 1e-20 < gram.diagonal().min() <= gram.diagonal().max() < 1e20 else None


def _relaxation(problem: Problem) -> float:
    """Return the sweeps that one-at-a-time draws need along the worst direction: 1/λ_min of the correlation matrix."""
    if problem.needs_qr:
        return math.inf
    R = problem.triangle
    norms = np.sqrt(squared_norms(R))
    vector, growth = np.cos(np.arange(len(R)) ** 2.0), 1.0
    for _ in range(8):  # inverse iteration, on the block of R without y
        vector[-1] = 0
        vector /= np.linalg.norm(vector)
        vector = linalg.solve_triangular(R, vector * norms, trans="T", check_finite=False)
        vector[-1] = 0
        growth = float(vector @ vector)
        vector = linalg.solve_triangular(R, vector, check_finite=False) * norms
    return growth
