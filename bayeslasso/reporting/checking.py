"""The figure by which to judge a model: its residuals, and y beside what the fit would have given."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from bayeslasso.arrays import Array, written_out
from bayeslasso.families.counts import Counts
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.residuals import Replicas, replicas
from bayeslasso.reporting.style import COLOURS, GREY, find_fonts, level_ticks, literal, new_grid, scatter, value_ticks
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PREDICTORS, _MOST_BARS, _REPLICAS_DRAWN = 6, 30, 40
_LEVELS = (0.025, 0.975)
_RESIDUAL = "Quantile residual"


def plot_checks(inference: Inference) -> Array:
    """Draw three panels of the whole fit, and one for each of the terms that move it most."""
    rows, data, terms = replicas(inference), inference.spec.data, _chief_terms(inference)
    axes = new_grid(3 + len(terms), 2 if len(terms) == 1 else 3)
    _draw_quantiles(axes[0], rows.z)
    _draw_trend(axes[1], rows.eta, rows.z)
    axes[1].set(xlabel=f"Fitted {data.family.scale.format(literal(data.target, 20))}", ylabel=_RESIDUAL)
    axes[1].set_title("Against the fit", fontsize=10)
    draw = _draw_counts if isinstance(data.family, Counts) else _draw_spread
    draw = _draw_calibration if data.family.sized_by == "trials" else draw
    draw(axes[2], rows, literal(data.target, 20))
    axes[2].set_title("Posterior predictive", fontsize=10)
    axes[2].legend(frameon=False, fontsize=8)
    held = data.held("A plot").X[rows.used]
    for ax, term in zip(axes[3:], terms, strict=True):
        x = term.places(written_out(held[:, data.design.places[term.label]]))
        if isinstance(term, Factor):
            _draw_groups(ax, x, rows.z)
            level_ticks(ax, term.levels)
        else:
            _draw_trend(ax, x, rows.z, term)
        ax.set(xlabel=literal(term.label, 30), ylabel=_RESIDUAL)
    find_fonts(axes[0].figure)
    return axes


def _chief_terms(inference: Inference) -> list[Term]:
    """Return those of one variable whose coefficients move the fit furthest."""
    design, reduction = inference.spec.design, inference.spec.data.reduction
    reach = np.abs(inference.view.centred.mean[: len(design.names)]) * (reduction.high - reduction.low)[:-1]
    parts = [(term, columns) for term, columns in design.parts.values() if len(term.components) == 1]
    order = np.argsort([-reach[columns].max() for _, columns in parts], kind="stable")
    return [parts[k][0] for k in np.sort(order[:_MOST_PREDICTORS])]


def _draw_quantiles(ax: "Axes", z: Array) -> None:
    rank = np.arange(1, len(z) + 1)
    normal = special.ndtri((rank - 0.5) / len(z))
    ends = (special.ndtri(special.betaincinv(rank, rank[::-1], level)) for level in _LEVELS)
    ax.fill_between(normal, *ends, color=COLOURS[0], alpha=0.25, lw=0, label="95% at each point")
    scatter(ax, normal, np.sort(z))
    ax.set(xlabel="Normal quantile", ylabel=_RESIDUAL)
    ax.set_title("Against the normal", fontsize=10)
    ax.legend(frameon=False, fontsize=8, loc="upper left")


def _groups(x: Array) -> list[Array]:
    """Return the rows in up to a dozen runs along x, which never part equal values."""
    edges = np.quantile(x, np.linspace(0, 1, int(np.clip(len(x) // 30, 2, 12)) + 1)[1:-1])
    group = np.searchsorted(edges, x) if len(np.unique(x)) > 12 else x
    return [np.flatnonzero(group == value) for value in np.unique(group)]


def _draw_trend(ax: "Axes", x: Array, z: Array, term: Term | None = None) -> None:
    """The lines are the mean of the residuals in runs of rows, and one sd to each side. They should be 0 and ±1."""
    middle, mean, sd = np.transpose([(np.median(x[k]), z[k].mean(), z[k].std()) for k in _groups(x)])
    shown, middle = (own if term is None else term.values(own) for own in (x, middle))
    scatter(ax, shown, z)
    ax.axhline(0, color=GREY, lw=0.7)
    ax.plot(middle, mean, color=COLOURS[1], lw=1.5)
    ax.plot(middle, mean - sd, middle, mean + sd, color=COLOURS[1], lw=1, ls="--")
    value_ticks(ax, shown)


def _draw_groups(ax: "Axes", level: Array, z: Array) -> None:
    scatter(ax, level, z, jitter=True)
    ax.axhline(0, color=GREY, lw=0.7)
    seen = np.unique(level)
    mean, sd = np.transpose([(z[level == k].mean(), z[level == k].std()) for k in seen])
    ax.errorbar(seen, mean, sd, fmt="o", color=COLOURS[1], ms=4, lw=1)


def _draw_spread(ax: "Axes", rows: Replicas, target: str) -> None:
    """The density of y over those of a few replicas, all smoothed alike. A far outlier is left off the axis."""
    low, high = np.quantile(rows.y, [0.005, 0.995])
    span = (high - low) or 1.0
    edges = np.linspace(low - 0.2 * span, high + 0.2 * span, 201)
    width = max(0.9 * np.ptp(np.quantile(rows.y, [0.25, 0.75])) / 1.34 * len(rows.y) ** -0.2, span / 100)
    grid = (edges[1:] + edges[:-1]) / 2
    kernel = np.exp(-0.5 * (np.subtract.outer(grid, grid) / width) ** 2) / (width * np.sqrt(2 * np.pi) * len(rows.y))
    seen, *others = (kernel @ np.histogram(y, edges)[0] for y in (rows.y, *rows.simulated[:_REPLICAS_DRAWN]))
    ax.plot(grid, np.transpose(others), color=COLOURS[0], alpha=0.2, lw=0.7)
    ax.plot([], [], color=COLOURS[0], lw=0.7, label="replicas")
    ax.plot(grid, seen, color="black", lw=1.5, label="observed")
    ax.set(xlabel=target, ylabel="Density", ylim=(0, 1.35 * max(seen.max(), np.max(others))))
    value_ticks(ax, grid)


def _draw_counts(ax: "Axes", rows: Replicas, target: str) -> None:
    """A rootogram. Large counts share a bar, and the last holds all that are beyond it."""
    low, high = np.quantile(rows.y, [0, 0.99], method="higher")
    step = -(-(high - low + 1) // _MOST_BARS)
    starts = np.arange(low - step * (low >= step), high + 2 * step, step)
    seen, *others = (
        np.bincount(np.searchsorted(starts[1:], y, "right"), minlength=len(starts)) for y in (rows.y, *rows.simulated)
    )
    ax.bar(starts + (step - 1) / 2, seen, 0.9 * step, color=GREY, alpha=0.5, label="observed")
    _draw_ranges(ax, starts + (step - 1) / 2, np.array(others))
    ax.set_yscale("function", functions=(lambda count: np.sqrt(np.abs(count)), np.square))
    ax.set(xlabel=target, ylabel="Rows, on a root scale", ylim=(0, 1.7 * max(seen.max(), np.max(others))))
    ax.locator_params(nbins=5, integer=True)


def _draw_calibration(ax: "Axes", rows: Replicas, target: str) -> None:
    """The share of successes in runs of rows that have much the same fitted probability."""
    groups = _groups(rows.eta)
    fitted = np.array([special.expit(rows.eta[k]) @ rows.size[k] / rows.size[k].sum() for k in groups])
    shares = np.column_stack(
        [np.vstack([rows.y, rows.simulated])[:, k].sum(axis=1) / rows.size[k].sum() for k in groups]
    )
    _draw_ranges(ax, fitted, shares[1:])
    ax.plot(fitted, shares[0], "D", color="black", ms=4, label="observed")
    ax.set(xlabel="Fitted probability", ylabel=f"Share of {target}")
    low, high = ax.get_ylim()
    ax.set_ylim(low, high + 0.25 * (high - low))  # for the legend


def _draw_ranges(ax: "Axes", x: Array, draws: Array) -> None:
    ax.vlines(x, *np.quantile(draws, _LEVELS, axis=0), color=COLOURS[0], lw=1.5, label="95% of replicas")
