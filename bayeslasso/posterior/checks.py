"""What the residuals contradict.

Each test is made at several draws, and its median must be both beyond chance and large enough to matter.
"""

import math

import numpy as np
from scipy import special

from bayeslasso.arrays import Array
from bayeslasso.families.base import Family
from bayeslasso.families.counts import Counts
from bayeslasso.families.poisson import LOG_EXPOSURE
from bayeslasso.posterior.advice import Advice
from bayeslasso.posterior.dependence import dependence
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.residuals import DRAWS, LEVEL, Residuals, ranks, residuals

_LEAST_ROWS = 12
_EACH_ROW = "Give each row a random intercept: number them in a column, and add (1 | row) to a formula."


def residual_checks(inference: Inference) -> list[str]:
    """Return a sentence for each finding, with its remedy. Without the rows, or with very few, there is none."""
    spec, held, family = inference.spec, inference.spec.data.observations, inference.spec.data.family
    if held is None or len(held.used) < _LEAST_ROWS:
        return []
    rng = inference.rng("checks")
    with np.errstate(all="ignore"):
        advice = Advice(spec, residuals(spec, held, inference.view.sample(DRAWS, rng), rng))
        if family.has_phi and len(two := np.unique(held.y[held.used])) == 2:
            remedy = "Code it as 0 and 1. " * bool((two % 1).any()) + advice.family("binomial")
            return [f"y has two values only, which the {family.name} family can predict beyond. {remedy}"]
        found = _of_counts(advice, family, rng) if isinstance(family, Counts) else _of_numbers(advice, family)
    return [sentence for sentence in found if sentence]


def _of_counts(advice: Advice, family: Counts, rng: np.random.Generator) -> list[str | None]:
    if exposure := _exposure(advice.rows, family):  # which explains whatever else is wrong
        return [exposure]
    return [
        _overdispersion(advice, family),
        _zeros(advice, family, rng),
        _separation(advice, family),
        *dependence(advice, 0.1),
    ]


def _of_numbers(advice: Advice, family: Family) -> list[str | None]:
    """Outliers make a curve's own draws rough, which looks like a little correlation. So they raise that limit."""
    rows, (uneven, along, levelled) = advice.rows, _variance(advice)
    if not family.has_phi:
        return [_ties(rows), uneven, *dependence(advice, 0.1)]
    counts = _counts(advice, family, uneven is not None and along > 0)
    shape = None if counts and rows.y.min() == 0 else _ties(rows) or _skew(advice)
    tails = (
        (_tails(levelled, advice) or _spikes(advice)) if family.name == "gaussian" and not (counts or shape) else None
    )
    return [shape, counts, tails, uneven, *dependence(advice, 0.4 if tails or shape else 0.1)]


def _ties(rows: Residuals) -> str | None:
    """They look like heavy tails, but the student family cannot fit them."""
    distinct, counts = np.unique(rows.y, return_counts=True)
    if (share := counts.max() / len(rows.y)) <= 0.5:
        return None
    return (
        f"y is tied at one value, {distinct[counts.argmax()]:g}, in {share:.0%} of the rows, which smooth noise cannot "
        'describe. Fit which rows those are with family="binomial" (--family), and the others on their own.'
    )


def _skew(advice: Advice) -> str | None:
    """Compare y and its logarithm, each about a curve in the fit, by Laplace's likelihood, which outliers sway little.

    If y has zeros, the tenth percentile of its other values is added first.
    """
    rows, y, root = advice.rows, advice.rows.y, np.sqrt(advice.rows.size)
    if y.min() < 0:
        return None
    logs, gains = np.log(y + (0 if y.all() else np.quantile(y[y > 0], 0.1))), []
    for eta in rows.eta:
        curve = np.column_stack([np.vander(ranks(eta), 4), (eta - eta.mean()) / (eta.std() or 1)]) * root[:, None]
        both = np.column_stack([y, logs]) * root[:, None]
        plain, logged = np.abs(both - curve @ np.linalg.lstsq(curve, both)[0]).mean(axis=0)
        gains.append(np.log(plain / logged) - logs.mean())
    lean = np.median(rows.z.mean(axis=1) - np.median(rows.z, axis=1))
    if lean > 0 and np.median(gains) > max(0.02, -math.log(LEVEL) / len(y)):
        first = f"{advice.family('gamma')} Or fit" if y.all() else "Fit"
        return (
            f"y is never negative, and is skewed to the right, so intervals are too long below and too short above. "
            f"{first} its logarithm, as in the formula {'log' if y.all() else 'log1p'}(y) ~ x. Turned back, that fit "
            "gives y's median and intervals, and not its mean."
        )
    return None


def _tails(z: Array, advice: Advice) -> str | None:
    """Bonett and Seier's (2002) kurtosis, from the mean absolute residual. It is 3 for a normal, and 3.6 for a t₆."""
    kurtosis = np.median(13.29 * np.log(np.sqrt(np.square(z).mean(axis=1)) / np.abs(z).mean(axis=1)))
    beyond_chance = special.ndtr((3 - kurtosis) * math.sqrt(z.shape[1] + 2) / 3.54) < LEVEL / 2
    if (beyond_chance and kurtosis > 3.3) or special.ndtr(-np.median(np.abs(z).max(axis=1))) * z.shape[1] < 1e-5:
        return f"The residuals have heavy tails, so a few outliers may be pulling the fit. {advice.tails()}"
    return None


def _spikes(advice: Advice) -> str | None:
    """A lone curve has knots enough to give each outlier a spike, which leaves nothing in the residuals."""
    rows = advice.rows
    if len(rows.smooths) != 1 or list(rows.axes) != rows.smooths:
        return None
    order = rows.axes[rows.smooths[0]].argsort()
    steps = np.diff(rows.eta.mean(axis=0)[order]) * np.sqrt(np.median(rows.values["phi"]) * rows.size[order[1:]])
    before, up, down, after = np.lib.stride_tricks.sliding_window_view(steps, 4).T
    height = np.minimum(np.abs(up), np.abs(down)) * (up * down < 0)
    if (height > np.maximum(5, 3 * np.maximum(np.abs(before), np.abs(after)))).any():
        return f"The curve has spikes at single rows, which may be outliers from heavy tails. {advice.tails()}"
    return None


def _variance(advice: Advice) -> tuple[str | None, float, Array]:
    """Fligner and Killeen's test, which outliers do not sway, on a few groups along each axis and the fitted mean.

    Also returns the spread's trend with the fitted mean, and the residuals with any finding levelled out.
    """
    rows = advice.rows
    n, sizes, fitted = len(rows.y), np.abs(rows.z), rows.eta.mean(axis=0)
    scores = special.ndtri(0.5 + 0.5 * ranks(sizes))
    scores = (scores - scores.mean(axis=1, keepdims=True)) / scores.std(axis=1, keepdims=True)
    axes = [*rows.axes.items(), (None, fitted)]
    best, found, levelled = LEVEL / len(axes), None, rows.z
    for name, x in axes:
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
                f"The residuals' variance changes with {'the fitted mean' if name is None else repr(name)}: their sd "
                f"is {sound.max() / sound.min():.1f} times as large in one part as in another, so intervals are too "
                f"wide in places and too narrow in others. {advice.variance(name)}"
            )
    return found, float(scores.mean(axis=0) @ (ranks(fitted) - 0.5)), levelled


def _counts(advice: Advice, family: Family, spread_grows: bool) -> str | None:
    rows = advice.rows
    if rows.y.min() < 0 or (rows.y != np.round(rows.y)).any():
        return None
    negative = family.cdf(np.array(-0.5), rows.eta, rows.values, rows.size).mean()
    remedy = advice.family("negative_binomial", "poisson")
    if rows.y.min() <= 5 and negative > 0.002:
        return f"y looks like counts, yet the predictive band reaches below zero. {remedy}"
    if spread_grows:
        return f"y may be counts, whose variance grows with their mean. {remedy}"
    return None


def _exposure(rows: Residuals, family: Counts) -> str | None:
    """Put the offset's logarithm in its place, each at its best level. No log exposure is as large as 60."""
    if family.sized_by or rows.offset.min() < 0 or not rows.offset.any():
        return None
    fits = []
    for eta in (rows.eta, rows.eta - rows.offset + np.log(rows.offset + 1e-300)):
        level = np.log(rows.y.sum()) - special.logsumexp(eta, axis=1, keepdims=True)
        fits.append(family.log_likelihood(rows.y, eta + level, rows.values, rows.size).sum(axis=1))
    if np.median(fits[1] - fits[0]) > -math.log(LEVEL) or rows.offset.min() > 60:
        return f"The offset is added to the log mean, but y seems to be in proportion to it. {LOG_EXPOSURE}"
    return None


def _zeros(advice: Advice, family: Counts, rng: np.random.Generator) -> str | None:
    """Count the zeros, less what the level and the dispersion could absorb, against the same of simulated counts."""
    rows = advice.rows
    if family.sized_by and rows.size.max() == 1:
        return None
    eta, values, size = rows.eta, rows.values, rows.size
    chance, (phi, shape) = family.cdf(np.zeros(1), eta, values, size), family.scalars(values)

    def parts(y: Array) -> tuple[Array, Array]:
        wider = family.log_likelihood(y, eta, {name: 1.01 * own for name, own in values.items()}, size)
        scores = family.score(y, size, eta, phi, shape), wider - family.log_likelihood(y, eta, values, size)
        return (y == 0) - chance, np.dstack(scores)

    (excess, scores), (null, null_scores) = parts(rows.y), parts(family.simulate(eta, values, size, rng))
    slopes = np.linalg.lstsq(null_scores.reshape(-1, 2), null.ravel())[0]
    left, sd = np.median((excess - scores @ slopes).sum(axis=1)), np.std(null - null_scores @ slopes) * len(size) ** 0.5
    seen, expected = np.count_nonzero(rows.y == 0), chance.sum(axis=1).mean()
    if left - 1 > -special.ndtri(LEVEL) * sd and seen - expected > max(3, 0.01 * len(size)):
        first = f"{advice.family('negative_binomial')[:-1]}. If they remain, we" if family.name == "poisson" else "We"
        return (
            f"y has excess zeros: {seen:,} in {len(size):,} rows, where the fit expects {expected:,.0f}. {first} "
            'have no family for them: fit whether y is 0 with family="binomial", and the other rows on their own.'
        )
    return None


def _overdispersion(advice: Advice, family: Counts) -> str | None:
    rows = advice.rows
    square = np.median(np.square(rows.z).mean(axis=1))
    if (
        family.shape
        or (family.sized_by and rows.size.max() == 1)
        or square < 1.1
        or special.chdtrc(len(rows.y), len(rows.y) * square) > LEVEL
    ):
        return None
    remedy = advice.family("negative_binomial") if family.sized_by is None else _EACH_ROW
    return f"y is overdispersed: it varies more than a {family.name}, so intervals are too narrow. {remedy}"


def _separation(advice: Advice, family: Counts) -> str | None:
    """A prior as firm as the one that is advised was chosen for this, and needs no sentence."""
    rows, prior = advice.rows, advice.spec.prior
    if prior.h0 is not None and prior.g0 >= max(prior.h0, 3):
        return None
    side = family.open_side(rows.y, rows.size)
    margins = side * rows.eta
    if (margins.mean(axis=0) > -1).all() and side.all() and np.median(margins) > 4:
        return (
            "The columns separate the classes, or nearly, so the prior bounds the coefficients. Read their intervals "
            "and not their means, or choose a firmer prior, such as prior=Prior(g0=3, h0=3)."
        )
    return None
