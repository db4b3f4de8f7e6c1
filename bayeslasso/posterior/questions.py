"""The joint posterior at new rows: its draws, and the differences between rows."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.posterior.analytic import Analytic
from bayeslasso.posterior.distributions import Empirical
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.prediction import points_for
from bayeslasso.posterior.rows import link_draws, simulated, together
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import COLUMNS, Points, describe, require_finite_at, shifted
from bayeslasso.resources import blocks, require_memory

if TYPE_CHECKING:
    import xarray


def predict_draws(
    inference: Inference, X: Any, kind: str, roles: Mapping[str, Any], groups: bool
) -> "xarray.DataArray":
    """Return them as (chain, draw, obs)."""
    import xarray

    points, (sample, at) = points_for(inference.spec.data, X, kind, False, roles, groups), _drawing(inference, kind)
    require_memory(len(points) * sample.width, f"The draws at {len(points):,} rows", "Ask for fewer rows at a time.")
    out = np.empty((len(points), sample.width))
    split = partial(together, inference.spec) if kind == "observation" else blocks
    for k in split(len(points), _width(inference, sample)):
        out[k] = at(points[k])
    require_finite_at(points.index, np.flatnonzero(~np.isfinite(out).all(axis=1)))
    chains, draws = sample.draws.phi.shape
    labels = np.arange(len(points)) if points.index is None else points.index.to_flat_index().rename("obs")
    axes = {"chain": np.arange(chains), "draw": np.arange(draws), "obs": labels}
    return xarray.DataArray(out.T.reshape(chains, draws, -1), axes, tuple(axes), inference.spec.data.target)


def contrast(
    inference: Inference, a: Any, b: Any, kind: str, average: bool, prob: float, roles: Mapping[str, Any], groups: bool
) -> pd.DataFrame:
    """Describe each row of ``a`` less that of ``b``, or the ``average`` of those. One row alone serves for all."""
    spec, view = inference.spec, inference.view
    first, second = _paired(*(points_for(spec.data, own, kind, False, roles, groups) for own in (a, b)))
    exact = isinstance(view, Analytic) and kind != "observation"  # which is only ever of a Gaussian y
    sample, at = (None, None) if exact else _drawing(inference, kind)

    def values(points: Points) -> Array:
        return at(points) if at else np.column_stack([spec.rows(points.predictors), points.offset])

    def described(gaps: Array) -> Array:
        law, shift = (view.linear(gaps[:, :-1]), gaps[:, -1]) if exact else (Empirical(gaps.T), np.zeros(len(gaps)))
        with np.errstate(invalid="ignore"):
            rows = shifted(describe(law, prob), shift)
        return np.column_stack([rows, np.clip(1 - law.cdf(-shift), 0, 1)])

    parts = (values(first[k]) - values(second[k]) for k in blocks(len(first), _width(inference, sample)))
    if average:
        parts = (total[None] / len(first) for total in [np.asarray(sum(part.sum(axis=0) for part in parts))])
    rows, index = np.vstack(list(map(described, parts))), pd.Index(["average"]) if average else first.index
    require_finite_at(index, np.flatnonzero(~np.isfinite(rows[:, 0])))
    return pd.DataFrame(rows, index, [*COLUMNS, "P(> 0)"])


def _paired(a: Points, b: Points) -> tuple[Points, Points]:
    if not (len(a) and len(b)) or (len(a) != len(b) and min(len(a), len(b)) > 1):
        raise InputError(f"a has {len(a):,} rows and b has {len(b):,}. Give as many of each, or one row for either.")
    if len(a) == len(b):
        return a, b
    same = np.zeros(max(len(a), len(b)), dtype=int)
    return (a, b[same]) if len(b) == 1 else (a[same].labelled(b.index), b)


def _drawing(inference: Inference, kind: str) -> tuple[Sampled[Any], Callable[[Points], Array]]:
    """Return the draws that ArviZ gets, and a function from points to those of one kind there, as (row, draw)."""
    spec, family, rng = inference.spec, inference.spec.data.family, inference.rng("new rows")
    sample = inference.local_view.sample(None, inference.rng("draws"))

    def at(points: Points) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            eta = link_draws(spec, sample, points)
            means = eta if kind == "link" else family.mean(eta, points.size)
        if kind != "observation" or not np.isfinite(means).all():
            return means.T
        return simulated(spec, sample, points, rng).T

    return sample, at


def _width(inference: Inference, sample: Sampled[Any] | None) -> int:
    columns = 3 * len(inference.names)
    return columns if sample is None else sample.width + columns * (sample.expansion is None)
