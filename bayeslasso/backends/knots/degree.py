"""The search at one degree: its average curve, and its best compact set of knots."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from bayeslasso.arrays import Array
from bayeslasso.backends.knots.factors import activate
from bayeslasso.backends.knots.pieces import ORDER, Dictionary, Moments
from bayeslasso.backends.knots.walk import DECAY, G0, KEPT, Visits, eliminate, walk

MOST_KNOTS = 80
_FIRST_KNOTS = 20
_FLOOR = 1e-12  # the least noise variance that the Gram matrix can resolve
_FARTHEST = 1e4  # a curve that strays further in a gap has lost its digits at the data on either side
_PROBES = np.vander(np.linspace(0, 1, ORDER), increasing=True)  # a cubic that is small at these t is small between


@dataclass(frozen=True)
class Outcome:
    """``mean`` is (piece, a) and ``covariance`` (piece, a, b). The set of knots ``order[:j]`` has ``scores[j]``."""

    degree: int
    mean: Array
    covariance: Array
    noise_variance: float
    freedom: float
    dic: float
    stray: float
    """How many times further from the line than any y the curves visited go, anywhere in the range."""
    order: Array
    scores: Array


def search_degree(moments: Moments, dictionary: Dictionary, distinct: int, rng: np.random.Generator) -> Outcome | None:
    """Walk over sets of knots and average the curves visited. y must have unit mean square about its line.

    With ``distinct`` values of x, more terms than that would add nothing. There is no outcome if rounding has
    spoilt it, as it does where x has a wide gap.
    """
    gram, n, degree, flat = dictionary.gram, moments.n, dictionary.degree, dictionary.polynomial.shape[2]
    gram[-1, -1] += _FLOOR * n
    count, a = len(gram) - 1, (n - flat) / 2
    typical = max(float(gram.diagonal()[:-1].mean()), 1e-100)

    # Start from many knots, weakly shrunk: a cubic needs several at once to make a peak, and adds them slowly.
    capacity = min(count, MOST_KNOTS, distinct - flat)
    first, tau = min(_FIRST_KNOTS, capacity), 100.0**degree / typical
    knots = ((np.arange(first) + 0.5) * count / max(first, 1)).astype(int)
    active = activate(gram, knots, np.full(first, tau), capacity)
    visits = Visits(*np.zeros((3, KEPT, count)), *np.zeros((3, KEPT)))
    walk(rng, active, first, 1 / tau, n, a, G0 / (5 * typical), visits)

    if not (visits.residual > 0).all():
        return None
    variances = visits.residual / (2 * a)
    variance, centre = float(variances.mean()), visits.mean.mean(axis=0)
    spread = np.vstack([visits.mean - centre, visits.noise * np.sqrt(variances)[:, None]]) / math.sqrt(KEPT)
    root = np.concatenate([dictionary.curves(spread), dictionary.polynomial * math.sqrt(variance)], axis=2)
    mean = dictionary.curves(centre[None])[..., 0] + dictionary.polynomial @ moments.with_y(dictionary.polynomial)
    covariance = root @ root.transpose(0, 2, 1)
    freedom = float((covariance * moments.tt).sum()) / variance
    extended, misfit = np.append(centre, -1.0), max(moments.misfit(mean), 0) + _FLOOR * n
    squares = np.square(mean @ _PROBES.T) + (_PROBES @ covariance * _PROBES).sum(axis=2)
    stray = float(np.sqrt(squares.max())) / max(moments.reach, 1.0)
    if not (stray < _FARTHEST and math.isclose(misfit, extended @ gram @ extended, rel_tol=0.05, abs_tol=_FLOOR * n)):
        return None
    dic = n * math.log(misfit) + 2 * freedom

    best = int(np.argmax(visits.log_evidence + _log_set_prior(count, np.count_nonzero(visits.tau, axis=1))))
    knots = np.flatnonzero(visits.tau[best])
    active, levels = activate(gram, knots, visits.tau[best, knots], len(knots)), np.zeros(len(knots) + 1)
    eliminate(active, len(knots), visits.g[best], a, levels)
    # Degrees compare only under a proper prior: N(0, y'y) on each orthonormal term beyond the line that all share.
    constant = math.lgamma(a) - a * math.log(math.pi) - (flat - 2) / 2 * math.log(2 * math.pi * n)
    scores = levels + constant + _log_set_prior(count, np.arange(len(levels)))
    return Outcome(degree, mean, covariance, variance, freedom, dic, stray, active.knots, scores)


def _log_set_prior(count: int, size: Array) -> Array:
    """Return the log prior of one set, as if its knots were placed independently, so that every knot has a price."""
    return np.asarray(size * math.log(DECAY / count) + gammaln(size + 1))
