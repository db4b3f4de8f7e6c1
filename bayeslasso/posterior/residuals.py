"""Residuals: at several draws, for the checks, and at the posterior mean, for the user and the figures.

A quantile residual is the normal quantile of where y falls in its distribution (Dunn and Smyth 1996). Take them at one
draw. If the model is right, those are independent standard normals, however closely it fits (Johnson 2007).
Correlated rows are each taken given those before them.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from bayeslasso.arrays import Array, written_out
from bayeslasso.data.observations import Observations, has_fractions
from bayeslasso.errors import InputError, require_choice
from bayeslasso.families.base import Family, Values
from bayeslasso.families.counts import Counts
from bayeslasso.families.serial import given, link
from bayeslasso.linalg.implicit import Matrix
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.rows import Neighbours, conditional, marginal, simulated
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.tables import Points
from bayeslasso.resources import blocks
from bayeslasso.terms.columns import Factor
from bayeslasso.terms.cycle import Cycle

DRAWS = 9
LEVEL = 0.005  # of each test on the residuals, over all its axes
_RUNS, _RUN = 100, 100  # of neighbouring rows, which stand for a longer table
_MOST_AXES = 20
_MOST_SHOWN, _REPLICAS = 5000, 400


class Residuals(NamedTuple):
    """``eta`` and ``z`` have a row for each draw. ``axes`` are the predictors, of which the ``smooths`` have knots.

    ``spare`` holds the ranks of labels and dates that came with the rows, and that the model does not use. ``levels``
    has those of its factors and groupings, and ``series`` those of any correlation.
    """

    y: Array
    size: Array
    offset: Array
    eta: Array
    values: Values
    z: Array
    axes: dict[str, Array]
    smooths: list[str]
    spare: dict[str, Array]
    levels: dict[str, Array]
    series: Array | None


def residuals(spec: Specification, held: Observations, sample: Sampled[Any], rng: np.random.Generator) -> Residuals:
    """Return those of the rows that were observed, or of 10,000, in an order free of how they were given."""
    family, X, spare = spec.data.family, held.X, held.unused
    names, curves = spec.design.predictors, [term for term in spec.design.terms if term.is_curve]
    copies = {name for term in spec.design.terms if term.expands and not term.is_curve for name in term.predictors}
    few, along = len(names) - len(copies) <= _MOST_AXES, {term.label for term in curves}
    columns = [j for j, name in enumerate(names) if name in along or (few and name not in copies)]
    smooths = [term.label for term in curves if not isinstance(term, Cycle)]
    axes = dict(zip([names[j] for j in columns], written_out(X[:, columns]).T, strict=True))
    levels = () if held.members is None else held.members.T
    order = np.lexsort([*levels, *spare.values(), X @ rng.random(len(names)), held.size, held.shift, held.y])
    used = rng.permutation(order[held.counts[order] > 0])
    if len(used) > _RUNS * _RUN:
        leading = [*(axes[name] for name in smooths if name in axes), *spare.values(), *axes.values()]
        used = used[leading[0][used].argsort(kind="stable")] if leading else used
        used = used[(np.linspace(0, len(used) - _RUN, _RUNS).astype(int)[:, None] + np.arange(_RUN)).ravel()]
        used = rng.permutation(used)
    draws = np.linspace(0, sample.width - 1, DRAWS).astype(int)
    y, offset, points, values = held.y[used], held.shift[used], Points.of(held), sample.values(family.parameters, draws)
    parts = [conditional(spec, sample, points[used[k]], "earlier", draws) for k in blocks(len(used), len(spec.names))]
    eta, size = map(np.hstack, zip(*parts, strict=True))
    z, size = _quantile_residuals(family, y, eta, values, size, rng), np.median(np.atleast_2d(size), axis=0)
    if spec.design.correlation:  # the checks that go by the fit need the curve alone
        eta = np.hstack([marginal(spec, sample, points[used[k]], draws)[0] for k in blocks(len(used), len(spec.names))])
    axes, spare, labels = ({name: x[used] for name, x in own.items()} for own in (axes, spare, _levels(spec, held)))
    series = None if held.times is None else held.times[used, 0]
    return Residuals(y, size, offset, eta, values, z, axes, smooths, spare, labels, series)


def _levels(spec: Specification, held: Observations) -> dict[str, Array]:
    design, found = spec.design, {}
    for name, (term, _) in design.parts.items() if design.formula else ():
        if isinstance(term, Factor):
            found[term.source] = term.places(held.X[:, design.places[name]])
    if held.members is not None:
        each = zip(design.groupings, spec.problem.groups.read(held.members), strict=True)
        found |= {own.name: level for own, (level, _) in each}
    return found


def at_the_mean(inference: Inference, kind: str) -> pd.Series:
    """Return every training row's residual at the posterior mean. That of a row of no trials is 0."""
    require_choice("kind", kind, ("quantile", "response", "pearson"))
    family, held = inference.spec.data.family, inference.spec.data.held("A residual")
    eta, values, size = _means(inference, held, rows := np.arange(len(held.y)))
    if kind == "quantile":
        found = _mean_residuals(inference, held, rows, eta, values, size, inference.rng("residuals"))
    else:
        found = held.y - (eta if family.has_phi else inference.predict(None, 0.5, "mean")["mean"].to_numpy())
    if kind == "pearson":
        if not np.isfinite(variance := family.variance(eta, values, size)).all():
            raise InputError('The noise has tails too heavy for a variance. Use kind="quantile".')
        found /= np.sqrt(variance) + 1e-300
    return pd.Series(found * (held.size > 0), held.index, name=f"{kind} residual")


class Replicas(NamedTuple):
    """Some rows that were ``used``, with ``eta`` and ``z`` at the posterior mean, and y ``simulated`` at many draws."""

    used: Array
    y: Array
    size: Array
    eta: Array
    z: Array
    simulated: Array


def replicas(inference: Inference) -> Replicas:
    """Return as many rows as a figure can show. A row that stands for several observations is repeated."""
    spec, rng = inference.spec, inference.rng("residuals")
    held, sample = spec.data.held("A check"), inference.view.sample(_REPLICAS, inference.rng("replicas"))
    used, draws = shown_rows(held, repeated=True), np.linspace(0, sample.width - 1, _REPLICAS).astype(int)
    eta, values, size = _means(inference, held, used)
    z, points = _mean_residuals(inference, held, used, eta, values, size, rng), Points.of(held)
    drawn = [simulated(spec, sample, points[used[k]], rng, draws) for k in blocks(len(used), len(spec.names))]
    return Replicas(used, held.y[used], size, eta, z, np.hstack(drawn))


def shown_rows(held: Observations, *, repeated: bool = False) -> Array:
    """Return the rows that were observed, perhaps as often as they were; or a sample of them, if they are many."""
    rng, counts = np.random.default_rng(0), held.counts if repeated else 1.0 * (held.counts > 0)
    if counts.sum() <= _MOST_SHOWN and not has_fractions(counts):
        return np.repeat(np.arange(len(counts)), counts.round().astype(int))
    return np.sort(rng.choice(len(counts), min(round(counts.sum()), _MOST_SHOWN), repeated, counts / counts.sum()))


def working(inference: Inference, rows: Array) -> Array:
    """Return the residuals of these rows on the scale of η."""
    family, held = inference.spec.data.family, inference.spec.data.held("A residual")
    eta, size = _means(inference, held, rows)[0], held.size[rows]
    return np.asarray((held.y[rows] - family.mean(eta, size)) / (family.mean_slope(eta, size) + 1e-300))


def _means(inference: Inference, held: Observations, rows: Array) -> tuple[Array, Values, Array]:
    """Return the posterior means of η at these rows, and of the family's parameters; and the sizes at those."""
    spec, size = inference.spec, held.size[rows]
    values = dict(zip(spec.parameters, inference.view.centred.mean[len(spec.coefficients) :], strict=True))
    if inference.spread and held.spreads is not None:
        size = size * np.exp(-2 * mean_link(inference.spread, held.spreads[rows])) / values["phi"]
    shift, groups = held.shift[rows], spec.problem.groups
    if held.members is not None and isinstance(view := inference.view, Sampled):
        shift = shift + groups.matrix(held.members[rows]) @ view.grouped[:, : groups.effects].mean(axis=0)
    return mean_link(inference, held.X[rows]) + shift, values, size


def mean_link(inference: Inference, X: Matrix) -> Array:
    """Return the posterior mean of η at these predictors, without offsets or random effects."""
    spec, means = inference.spec, inference.view.centred.mean[: len(inference.spec.coefficients)]
    return np.concatenate([spec.rows(X[k]) @ means for k in blocks(X.shape[0], len(spec.names))])


def _mean_residuals(
    inference: Inference,
    held: Observations,
    rows: Array,
    eta: Array,
    values: Values,
    size: Array,
    rng: np.random.Generator,
) -> Array:
    """Return the quantile residuals at those means."""
    if inference.spec.design.correlation and held.times is not None:
        near = Neighbours.of(inference.spec, held.times[rows])
        before, _, sizes = _means(inference, held, near.rows[0])
        eta, size = given(
            eta, size, (held.y[near.rows[0]] - before) * np.sqrt(sizes), link(near.gaps[0], values["rho"])
        )
    return _quantile_residuals(inference.spec.data.family, held.y[rows], eta, values, size, rng)


def _quantile_residuals(
    family: Family, y: Array, eta: Array, values: Values, size: Array, rng: np.random.Generator
) -> Array:
    """They stop near ±8, where a float can no longer tell a probability from 1."""
    level = family.cdf(y, eta, values, size)
    if isinstance(family, Counts):
        level -= rng.random(eta.shape) * (level - family.cdf(y - 1, eta, values, size))
    return np.asarray(special.ndtri(np.clip(level, 1e-15, 1 - 1e-15)))


def ranks(values: Array) -> Array:
    """Return the ranks along the last axis, as even steps in (0, 1)."""
    return np.asarray((values.argsort(axis=-1).argsort(axis=-1) + 0.5) / values.shape[-1])
