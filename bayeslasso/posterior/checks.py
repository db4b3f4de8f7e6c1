"""What the residuals contradict.

A residual is the normal quantile of where y falls in its distribution (Dunn and Smyth 1996), at one draw from the
posterior. If the model is right, those are independent standard normals, however closely it fits (Johnson 2007).
Each test is made at several draws, and its median must be both beyond chance and large enough to matter.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayeslasso.arrays import Array, written_out
from bayeslasso.data.observations import Observations
from bayeslasso.families.base import Family, Values
from bayeslasso.families.counts import Counts
from bayeslasso.model.specification import Specification
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.resources import blocks

_DRAWS, _LEAST_ROWS = 9, 12
_RUNS, _RUN = 100, 100  # of consecutive rows, which stand for a longer table
_MOST_AXES = 20
_LEVEL = 0.005  # of each of the tests, over all its axes


class _Rows(NamedTuple):
    """``eta`` and ``z`` have a row for each draw. ``axes`` are the predictors, of which the ``smooths`` are curved."""

    y: Array
    size: Array
    eta: Array
    values: Values
    z: Array
    axes: dict[str, Array]
    smooths: list[str]


def residual_checks(inference: Inference) -> list[str]:
    """Return a sentence for each finding, with its remedy. Without the rows, or with very few, there is none."""
    spec, held, family = inference.spec, inference.spec.data.observations, inference.spec.data.family
    if held is None or len(held.used) < _LEAST_ROWS:
        return []
    rng = inference.rng("checks")
    with np.errstate(all="ignore"):
        rows = _residuals(spec, held, inference.view.sample(_DRAWS, rng), rng)
        if family.has_phi and len(np.unique(held.y[held.used])) == 2:
            return [f"y has two values only, which the {family.name} family can predict beyond. {_use('binomial')}"]
        if isinstance(family, Counts):
            found = [_overdispersion(rows, family), _separation(rows, family), _correlation(rows, rng, 0.1)]
        else:
            uneven, along, levelled = _variance(rows)
            counts = _counts(rows, family, uneven is not None and along > 0)
            tails = (_tails(levelled) or _spikes(rows)) if family.name == "gaussian" and not counts else None
            found = [counts, tails, uneven, _correlation(rows, rng, 0.4 if tails else 0.1)]
    return [sentence for sentence in found if sentence]


def _residuals(spec: Specification, held: Observations, sample: Sampled[Any], rng: np.random.Generator) -> _Rows:
    used, family = held.used, spec.data.family
    if len(used) > _RUNS * _RUN:
        used = used[(np.linspace(0, len(used) - _RUN, _RUNS).astype(int)[:, None] + np.arange(_RUN)).ravel()]
    draws, X, y, size = (
        np.linspace(0, sample.width - 1, _DRAWS).astype(int),
        held.X[used],
        held.y[used],
        held.size[used],
    )
    parts = [sample.stacked_times(spec.rows(X[k]), draws) for k in blocks(len(used), len(spec.names))]
    eta = np.hstack(parts) + held.shift[used]
    values = {name: sample.draws.scalars[name].reshape(-1, 1)[draws] for name in family.parameters}
    level = family.cdf(y, eta, values, size)
    if isinstance(family, Counts):
        level -= rng.random(eta.shape) * (level - family.cdf(y - 1, eta, values, size))
    names, smooths = spec.design.predictors, [term.label for term in spec.design.terms if term.expands]
    columns = [j for j, name in enumerate(names) if name in smooths or len(names) <= _MOST_AXES]
    axes = dict(zip([names[j] for j in columns], written_out(X[:, columns]).T, strict=True))
    return _Rows(y, size, eta, values, special.ndtri(np.clip(level, 1e-15, 1 - 1e-15)), axes, smooths)


def _tails(z: Array) -> str | None:
    """Bonett and Seier's (2002) kurtosis, from the mean absolute residual. It is 3 for a normal, and 3.6 for a t₆."""
    kurtosis = np.median(13.29 * np.log(np.sqrt(np.square(z).mean(axis=1)) / np.abs(z).mean(axis=1)))
    beyond_chance = special.ndtr((3 - kurtosis) * math.sqrt(z.shape[1] + 2) / 3.54) < _LEVEL / 2
    if (beyond_chance and kurtosis > 3.3) or special.ndtr(-np.median(np.abs(z).max(axis=1))) * z.shape[1] < 1e-5:
        return f"The residuals have heavy tails, so a few outliers may be pulling the fit. {_use('student')}"
    return None


def _spikes(rows: _Rows) -> str | None:
    """A lone curve has knots enough to give each outlier a spike, which leaves nothing in the residuals."""
    if len(rows.smooths) != 1 or list(rows.axes) != rows.smooths:
        return None
    order = rows.axes[rows.smooths[0]].argsort()
    steps = np.diff(rows.eta.mean(axis=0)[order]) * np.sqrt(np.median(rows.values["phi"]) * rows.size[order[1:]])
    before, up, down, after = np.lib.stride_tricks.sliding_window_view(steps, 4).T
    height = np.minimum(np.abs(up), np.abs(down)) * (up * down < 0)
    if (height > np.maximum(5, 3 * np.maximum(np.abs(before), np.abs(after)))).any():
        return f"The curve has spikes at single rows, which may be outliers from heavy tails. {_use('student')}"
    return None


def _variance(rows: _Rows) -> tuple[str | None, float, Array]:
    """Fligner and Killeen's test, which outliers do not sway, on a few groups along each axis and the fitted mean.

    Also returns the spread's trend with the fitted mean, and the residuals with any finding levelled out.
    """
    n, sizes, fitted = len(rows.y), np.abs(rows.z), rows.eta.mean(axis=0)
    scores = special.ndtri(0.5 + 0.5 * _ranks(sizes))
    scores = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, keepdims=True)
    axes = {**{repr(name): x for name, x in rows.axes.items()}, "the fitted mean": fitted}
    best, found, levelled = _LEVEL / len(axes), None, rows.z
    for name, x in axes.items():
        edges = np.quantile(x, np.linspace(0, 1, min(2 + n // 60, 6) + 1)[1:-1])
        group = np.unique(np.searchsorted(edges, x) + np.searchsorted(edges, x, "right"), return_inverse=True)[1]
        members = np.eye(group.max() + 1)[group]
        statistic = np.median((np.square(scores @ members) / members.sum(axis=0)).sum(axis=1))
        spreads = np.array([np.quantile(sizes[:, own > 0], 0.68) for own in members.T])
        sound = spreads[members.sum(axis=0) >= 5]
        if (
            len(sound) > 1
            and (chance := special.chdtrc(group.max(), statistic)) < best
            and sound.max() > 1.4 * sound.min()
        ):
            best, levelled = chance, rows.z / spreads[group]
            found = (
                f"The residuals' variance changes with {name}: their sd is {sound.max() / sound.min():.1f} times as "
                "large in one part as in another, so intervals are too wide in places and too narrow in others. "
                "Transform y, or give each row's precision= (--precision)."
            )
    return found, float(scores.mean(axis=0) @ (_ranks(fitted) - 0.5)), levelled


def _counts(rows: _Rows, family: Family, spread_grows: bool) -> str | None:
    if rows.y.min() < 0 or (rows.y != np.round(rows.y)).any():
        return None
    negative = family.cdf(np.array(-0.5), rows.eta, rows.values, rows.size).mean()
    if rows.y.min() <= 5 and negative > 0.002:
        return (
            f"y looks like counts, yet the predictive band reaches below zero. {_use('negative_binomial', 'poisson')}"
        )
    if spread_grows:
        return f"y may be counts, whose variance grows with their mean. {_use('negative_binomial', 'poisson')}"
    return None


def _correlation(rows: _Rows, rng: np.random.Generator, least: float) -> str | None:
    """The correlation of neighbours' normal scores, along each smooth and along the rows, unless y has sorted them.

    Outliers make the curve's own draws rough, which looks like a little correlation. ``least`` allows for that.
    """
    n, scores, steps = len(rows.y), special.ndtri(_ranks(rows.z)), np.diff(rows.y)
    orders = {
        f"along {name!r}": np.lexsort((rng.random(n), rows.axes[name])) for name in rows.smooths if name in rows.axes
    }
    if steps.min() < 0 < steps.max():
        orders["from one row to the next"] = np.arange(n)
    found = {
        where: np.median((scores[:, order[1:]] * scores[:, order[:-1]]).sum(axis=1) / np.square(scores).sum(axis=1))
        for where, order in orders.items()
    }
    where = max(found, key=lambda name: abs(found[name]), default="")
    if where and abs(found[where]) > max(-special.ndtri(_LEVEL / (2 * len(found))) / math.sqrt(n), least):
        effect = "too narrow, and a curve may follow the noise" if found[where] > 0 else "too wide"
        return (
            f"The residuals have a correlation of {found[where]:.2f} {where}, and the model takes them as independent, "
            f"so intervals are {effect}. Add what is missing, such as a trend, a season or y's previous value, or "
            "average neighbouring rows."
        )
    return None


def _overdispersion(rows: _Rows, family: Counts) -> str | None:
    square = np.median(np.square(rows.z).mean(axis=1))
    if (
        family.shape
        or (family.sized_by and rows.size.max() == 1)
        or square < 1.1
        or special.chdtrc(len(rows.y), len(rows.y) * square) > _LEVEL
    ):
        return None
    remedy = _use("negative_binomial") if family.sized_by is None else "Add what else differs between the rows."
    return f"y is overdispersed: it varies more than a {family.name}, so intervals are too narrow. {remedy}"


def _separation(rows: _Rows, family: Counts) -> str | None:
    side = family.open_side(rows.y, rows.size)
    margins = side * rows.eta
    if (margins.mean(axis=0) > -1).all() and side.all() and np.median(margins) > 4:
        return (
            "The columns separate the classes, or nearly, so the prior bounds the coefficients. Read their intervals "
            "and not their means, or choose a firmer prior, such as Prior(g0=3, h0=3)."
        )
    return None


def _ranks(values: Array) -> Array:
    return np.asarray((values.argsort(axis=-1).argsort(axis=-1) + 0.5) / values.shape[-1])


def _use(*families: str) -> str:
    return "Use " + " or ".join(f'family="{name}"' for name in families) + " (--family)."
