"""Figures of fits and curves."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.model.reading import Series
from bayeslasso.posterior.effects import knot_chances
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.residuals import shown_rows
from bayeslasso.posterior.rules import select
from bayeslasso.posterior.searched import Searched
from bayeslasso.posterior.tables import describe
from bayeslasso.reporting.panels import draw_knot_chances
from bayeslasso.reporting.style import COLOURS, GREY, MARKERS, date_ticks, finish, literal, new_axes, scatter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_NAMED = 45
_MOST_INCLUDED = 30


def plot_fit(
    inference: Inference, ax: "Axes | None", prob: float, rule: str, cost_ratio: float, level: float = 0.1
) -> "Axes":
    """Draw a spline's curve, or a linear model's coefficients."""
    spec, keep = inference.spec, select(inference, rule, cost_ratio, level=level)
    if (curve := spec.design.curve) is not None:
        series = Series(curve.axis, spec.data.held("A plot"), spec.data.family, spec.data.target)
        return _draw_curve(inference.predict, ax, prob, series, curve.keeping(keep).knots, curve.knots)
    if inference.sparse:
        return _draw_inclusion(inference, keep, ax, prob, rule)
    table, names = inference.summary(prob).iloc[: len(keep)], [literal(name) for name in spec.names]
    named = len(keep) <= _MOST_NAMED
    ax = new_axes(ax, 7, 1.5 + 0.24 * len(keep)) if named else new_axes(ax, 10, 4.5)
    for chosen, label, colour, face in ((~keep, "dropped", GREY, "white"), (keep, "selected", COLOURS[0], COLOURS[0])):
        where, rows = np.flatnonzero(chosen), table[chosen]
        thick = named or label == "selected"
        draw = ax.hlines if named else ax.vlines
        draw(where, rows["lower"], rows["upper"], color=colour, lw=1.5 if thick else 0.6, alpha=1 if thick else 0.45)
        point = (rows["mean"], where) if named else (where, rows["mean"])
        size = 5 if thick else 1.5
        ax.plot(*point, "o", color=colour, mfc=face, ms=size, label=f"{label} by {rule.upper()} ({len(where):,})")
    (ax.axvline if named else ax.axhline)(0, color="black", lw=0.7, zorder=1)
    value = f"Coefficient: mean and {prob * 100:g}% interval"
    if named:
        ax.set_yticks(range(len(names)), names)
        ax.set(xlabel=value, ylim=(max(len(names), 1) - 0.4, -0.6))
    else:
        ax.set(xlabel="Column", ylabel=value)
        _name_the_largest(
            ax, names, table["mean"].to_numpy(), table["upper"].to_numpy(), table["lower"].to_numpy(), keep
        )
    return finish(ax)


def _draw_inclusion(inference: Inference, keep: Array, ax: "Axes | None", prob: float, rule: str) -> "Axes":
    """Draw the likeliest columns: each one's size if it is included, and beside it the probability that it is."""
    view, names = inference.sparse_view("This plot"), inference.spec.names
    count, (mean, _, lower, upper) = len(names), describe(view.when_included, prob).T
    order = np.lexsort((-np.abs(mean[:count]), -view.inclusion[:count].round(2), ~keep))
    shown = order[: min(max(np.count_nonzero(view.inclusion[:count] > 0.1), 5), _MOST_INCLUDED)]
    ax = new_axes(ax, 7, 1.7 + 0.24 * len(shown))
    for chosen, label, colour, face in ((False, "dropped", GREY, "white"), (True, "selected", COLOURS[0], COLOURS[0])):
        where = np.flatnonzero((keep[shown] == chosen) & (view.inclusion[shown] > 0))
        ax.hlines(where, lower[shown[where]], upper[shown[where]], color=colour, lw=1.5)
        label = f"{label} by {rule.upper()} ({np.count_nonzero(keep == chosen):,})"
        ax.plot(mean[shown[where]], where, "o", color=colour, mfc=face, ms=5, label=label)
    ax.axvline(0, color="black", lw=0.7, zorder=1)
    ax.set_yticks(range(len(shown)), [literal(names[j]) for j in shown])
    right = ax.secondary_yaxis("right")
    right.set_ticks(range(len(shown)), [f"{view.inclusion[j]:.2f}" for j in shown])
    right.set_ylabel("Inclusion")
    sizes = inference.sparse_draws("This plot").draws.sizes
    low, middle, high = np.quantile(sizes, [(1 - prob) / 2, 0.5, (1 + prob) / 2], method="nearest")
    size = f"{len(shown)} of {count:,} columns shown. The model holds about {middle:,} ({low:,} to {high:,})"
    label = f"Coefficient if included: mean and {prob * 100:g}% interval\n{size}"
    ax.set(xlabel=label, ylim=(max(len(shown), 1) - 0.4, -0.6))
    return finish(ax)


def _name_the_largest(ax: "Axes", names: list[str], mean: Array, upper: Array, lower: Array, keep: Array) -> None:
    """Label the largest selected coefficients, passing over any that would print on top of another."""
    placed: list[int] = []
    for j in sorted(np.flatnonzero(keep).tolist(), key=lambda j: -abs(mean[j])):
        if len(placed) < 12 and all(abs(j - k) > len(names) / 16 or mean[j] * mean[k] < 0 for k in placed):
            placed.append(j)
            end, side = (upper[j], "bottom") if mean[j] > 0 else (lower[j], "top")
            ax.annotate(names[j], (j, end), ha="center", va=side, fontsize=8)


def plot_elbo(trace: Array, ax: "Axes | None") -> "Axes":
    """Draw the ELBO after each iteration."""
    ax = new_axes(ax)
    ax.plot(np.arange(1, len(trace) + 1), trace, "o-", color=COLOURS[0], ms=4)
    ax.set(xlabel="Iteration", ylabel="ELBO")
    ax.locator_params(axis="x", integer=True)
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def plot_curve(found: Searched, ax: "Axes | None", prob: float) -> "Axes":
    """Draw a selected spline, with the chance of each knot if it has a posterior over them."""
    axis, kept = found.smooth.axis, found.smooth.knots
    chances = None if found.posterior is None else knot_chances(found.posterior, axis.name)[1]
    timed = found.posterior and found.posterior.spec.design.correlation  # whose band is drawn for a new series
    return _draw_curve(
        partial(found.predict, groups=False) if timed else found.predict,
        ax,
        prob,
        found.series,
        kept,
        found.candidates,
        chances,
    )


def plot_path(path: pd.DataFrame, ax: "Axes | None") -> "Axes":
    """Draw the score of each model that a search compared."""
    ax = new_axes(ax)
    if "elbo" in path:
        x, y = "K", "elbo"
        ax.plot(path[x], path[y], "o-", color=COLOURS[0], label="refit on the kept knots")
        ax.set(xlabel="Candidate knots, K", ylabel="ELBO", xticks=path[x])
    else:
        x, y = "n_knots", "log_evidence"
        for degree, rows in path.groupby("degree"):
            ax.plot(rows[x], rows[y], marker=MARKERS[degree - 1], color=COLOURS[degree - 1], label=f"degree {degree}")
        ax.set(xlabel="Knots", ylabel="Log evidence, with the prior on the set")
        ax.locator_params(axis="x", integer=True)
    best = path[path["chosen"]]
    ax.plot(best[x], best[y], "o", ms=14, mfc="none", color="black", label="chosen")
    return finish(ax)


def _draw_curve(
    predict: Callable[..., pd.DataFrame],
    ax: "Axes | None",
    prob: float,
    series: Series,
    kept: Array,
    candidates: Array,
    chances: Array | None = None,
) -> "Axes":
    """With offsets or trials, the curve and the points are those of an offset of 0 and one trial."""
    (axis, data, family, target), ax = series, new_axes(ax, 8, 4.5)
    alike = family.has_phi or (data.offset is None and family.sized_by is None)  # so that one band suits every row
    grid = axis.values(np.union1d(np.linspace(axis.low, axis.high, 400), candidates))
    for kind, label, alpha in (("observation", "predictive", 0.13), ("mean", "credible", 0.35))[not alike :]:
        band = predict(grid, prob, kind, offset=None if data.offset is None else 0)
        label = f"{prob * 100:g}% {label}"
        ax.fill_between(grid, band["lower"], band["upper"], color=COLOURS[0], alpha=alpha, lw=0, label=label)
    rows = shown_rows(data)
    scatter(ax, axis.values(data.X[rows, 0]), family.per_unit(data.y, data.shift, data.size)[rows])
    ax.plot(grid, band["mean"], color=COLOURS[0], lw=2, label="curve")
    ax.margins(y=0.08)
    marks = [(np.setdiff1d(candidates, kept), "dropped", "|", GREY), (kept, "kept", "^", "black")]
    if chances is not None:
        draw_knot_chances(ax, axis.values(candidates), chances)
    for knots, label, marker, colour in marks[chances is not None :]:
        label, strip = f"{len(knots)} knots {label}", ax.get_xaxis_transform()
        ax.plot(axis.values(knots), [0.022] * len(knots), marker, color=colour, ms=6, transform=strip, label=label)
    if axis.dates:
        date_ticks(ax, axis.zone)
    unit = ", per trial" * (data.trials is not None) + ", at an offset of 0" * (data.offset is not None)
    ax.set(xlabel=literal(axis.name), ylabel=literal(target) + unit)
    return finish(ax)
