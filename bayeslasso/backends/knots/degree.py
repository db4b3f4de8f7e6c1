"""The search at one degree: its average curve, and its best compact set of knots."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln

from bayeslasso.arrays import Array
from bayeslasso.backends.knots.factors import activate
from bayeslasso.backends.knots.pieces import Dictionary, Moments
from bayeslasso.backends.knots.walk import DECAY, G0, KEPT, Visits, eliminate, walk

MOST_KNOTS = 80
_FIRST_KNOTS = 20


@dataclass(frozen=True)
class Outcome:
    """``mean`` is (piece, a) and ``covariance`` (piece, a, b). The set of knots ``order[:j]`` has ``scores[j]``."""

    degree: int
    mean: Array
    covariance: Array
    noise_variance: float
    freedom: float
    dic: float
    order: Array
    scores: Array


def search_degree(moments: Moments, degree: int, distinct: int, rng: np.random.Generator) -> Outcome:
    """Walk over sets of knots and average the curves visited. y must have unit mean square about its line.

    With ``distinct`` values of x, knots beyond distinct − degree − 1 would add nothing.
    """
    dictionary = Dictionary.of(moments, degree)
    gram, n = dictionary.gram, moments.n
    gram[-1, -1] += 1e-12 * n  # the least noise that the Gram matrix can resolve
    count, a = len(gram) - 1, (n - degree - 1) / 2
    typical = max(float(gram.diagonal()[:-1].mean()), 1e-100)

    # Start from many knots, weakly shrunk: a cubic needs several at once to make a peak, and adds them slowly.
    capacity = min(count, MOST_KNOTS, distinct - degree - 1)
    first, tau = min(_FIRST_KNOTS, capacity), 100.0**degree / typical
    knots = ((np.arange(first) + 0.5) * count / max(first, 1)).astype(int)
    active = activate(gram, knots, np.full(first, tau), capacity)
    visits = Visits(*np.zeros((3, KEPT, count)), *np.zeros((3, KEPT)))
    walk(rng, active, first, 1 / tau, n, a, G0 / (5 * typical), visits)

    variances = visits.residual / (2 * a)
    variance, centre = float(variances.mean()), visits.mean.mean(axis=0)
    spread = np.vstack([visits.mean - centre, visits.noise * np.sqrt(variances)[:, None]]) / math.sqrt(KEPT)
    root = np.concatenate([dictionary.curves(spread), dictionary.polynomial * math.sqrt(variance)], axis=2)
    mean = dictionary.curves(centre[None])[..., 0] + dictionary.polynomial @ moments.with_y(dictionary.polynomial)
    covariance = root @ root.transpose(0, 2, 1)
    freedom = float((covariance * moments.tt).sum()) / variance
    extended = np.append(centre, -1.0)
    dic = n * math.log(max(extended @ gram @ extended, 1e-12 * n)) + 2 * freedom

    best = int(np.argmax(visits.log_evidence + _log_set_prior(count, np.count_nonzero(visits.tau, axis=1))))
    knots = np.flatnonzero(visits.tau[best])
    active, levels = activate(gram, knots, visits.tau[best, knots], len(knots)), np.zeros(len(knots) + 1)
    eliminate(active, len(knots), visits.g[best], a, levels)
    # Degrees compare only under a proper prior: N(0, y'y) on each orthonormal term beyond the line that all share.
    constant = math.lgamma(a) - a * math.log(math.pi) - (degree - 1) / 2 * math.log(2 * math.pi * n)
    scores = levels + constant + _log_set_prior(count, np.arange(len(levels)))
    return Outcome(degree, mean, covariance, variance, freedom, dic, active.knots, scores)


def _log_set_prior(count: int, size: Array) -> Array:
    """Return the log prior of one set, as if its knots were placed independently, so that every knot has a price."""
    return np.asarray(size * math.log(DECAY / count) + gammaln(size + 1))
