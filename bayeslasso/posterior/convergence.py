"""R-hat, which every sampled fit reports. ArviZ has it too, but takes longer to import than most fits take to run."""

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.linalg.dense import squared_norms
from bayeslasso.resources import blocks

RHAT_LIMIT = 1.01
INCLUSION_LIMIT = 0.02  # on the Monte Carlo error of an inclusion probability
_BATCHES = 5  # in each chain
_SCREEN_DRAWS = 1000
_MOST_REFINED = 16


def worst_rhat(beta: Array, named: list[Array], flat: Array | None = None) -> float:
    """Return the largest R-hat over β and any α, as (chain, draw, coefficient), and some positive scalars.

    A plain split R-hat on evenly thinned draws screens them all. Those above 1.004 get the rank-normalised, folded
    R-hat of Vehtari and others (2021) on every draw, which needs sorting.
    """
    beta = beta if flat is None else np.dstack([beta, flat])
    chains, length, size = beta.shape
    if length < 4:
        return np.nan
    thinned = slice(None, None, max(length // _SCREEN_DRAWS, 1))
    scalars = np.log(np.stack([values[:, thinned] for values in named], axis=-1) + 1e-300)
    parts = [beta[:, thinned, columns] for columns in blocks(size, 8 * chains * _SCREEN_DRAWS) if size]
    values = np.concatenate([split_rhat(part) for part in [*parts, scalars]])
    worst = np.argsort(-values)[:_MOST_REFINED]
    if (suspects := worst[values[worst] > 1.004]).size:
        series = [beta[..., j] if j < size else named[j - size] for j in suspects]
        return float(max(rank_rhat(np.stack(series, axis=-1)).max(), min(values.max(), 1.004)))
    return float(values.max())


def worst_tied_rhat(parts: list[Array]) -> float:
    """Return the largest split R-hat of variables that repeat values, and so have no ranks. A constant has none."""
    draws = np.dstack(parts)
    if draws.shape[1] < 4:
        return np.nan
    return float(split_rhat(draws[..., np.ptp(draws, axis=(0, 1)) != 0]).max(initial=1.0))


def inclusion_error(columns: Array, sizes: Array) -> float:
    """Return the largest Monte Carlo error of an inclusion probability, by batch means.

    ``columns`` holds the non-zero columns of each draw in turn, and ``sizes`` their numbers, as (chain, draw).
    """
    (chains, length), (used, place) = sizes.shape, np.unique(columns, return_inverse=True)
    if length < _BATCHES:
        return np.nan
    batch, count = (np.arange(chains)[:, None] * _BATCHES + np.arange(length) * _BATCHES // length).ravel(), len(used)
    totals = np.bincount(np.repeat(batch, sizes.ravel()) * count + place, minlength=chains * _BATCHES * count)
    shares = totals.reshape(chains * _BATCHES, count) / np.bincount(batch)[:, None]
    return float(shares.std(axis=0, ddof=1).max(initial=0) / np.sqrt(len(shares)))


def inclusion_faults(error: float) -> tuple[str, ...]:
    """Return a sentence if the inclusion probabilities are too uncertain."""
    said = f"An inclusion probability has a Monte Carlo error of {error:.3f}, above {INCLUSION_LIMIT}."
    return (f"{said} Raise draws or thin.",) if error > INCLUSION_LIMIT else ()


def rhat_faults(r_hat: float) -> tuple[str, ...]:
    """Return a sentence if R-hat does not show that the chains have mixed."""
    if np.isnan(r_hat):
        return ("There are too few draws to compute R-hat. Raise draws.",)
    if r_hat > RHAT_LIMIT:
        return (f"R-hat is {r_hat:.3f}, above {RHAT_LIMIT}: the chains have not mixed. Raise draws or thin.",)
    return ()


def split_rhat(x: Array) -> Array:
    """Return R-hat for each variable of (chain, draw, variable), with every chain cut in two."""
    return _rhat(_halves(x))


def rank_rhat(x: Array) -> Array:
    """Return the larger of the R-hats of the normal scores of x, and of its distance from the median."""
    halves = _halves(x)
    folded = np.abs(halves - np.median(halves, axis=(0, 1, 2)))
    count = halves[..., 0].size
    scores = special.ndtri((np.arange(1, count + 1) - 3 / 8) / (count + 1 / 4))
    results = []
    for values in (halves, folded):
        rows = values.reshape(count, -1).T.copy()
        np.put_along_axis(rows, rows.argsort(axis=1), scores[None], axis=1)
        results.append(_rhat(rows.T.reshape(halves.shape)))
    return np.asarray(np.maximum(*results))


def _halves(x: Array) -> Array:
    """Return a view as (chain, half, draw, variable), without the first draw if their number is odd."""
    return x[:, x.shape[1] % 2 :].reshape(len(x), 2, x.shape[1] // 2, x.shape[2])


def _rhat(x: Array) -> Array:
    chains, _, length, _ = x.shape
    means = np.full(length, 1 / length) @ x
    gaps = (x - means[:, :, None]).reshape(2 * chains * length, -1)
    within, between = squared_norms(gaps) / (2 * chains * (length - 1)), means.var(axis=(0, 1), ddof=1)
    ratio = np.divide(between, within, out=np.full(len(within), np.inf), where=within > 0)
    return np.asarray(np.sqrt((length - 1) / length + ratio))
