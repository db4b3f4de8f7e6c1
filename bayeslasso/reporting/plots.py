"""Figures of fits and curves. Colours are Okabe and Ito's, and no meaning rests on colour alone."""

from typing import Any

import numpy as np
from matplotlib import dates, ticker

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.errors import InputError
from bayeslasso.model.base import Observations
from bayeslasso.model.spline import SplineModel
from bayeslasso.results.curve import Curve
from bayeslasso.results.fit import Fit

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "osD^vP"
GREY = "#8C8C8C"
_MOST_NAMED = 45
_MOST_POINTS = 5000


def literal(text: object, most: int = 40) -> str:
    """Return a user's name as matplotlib should show it: never as mathtext, and cut in the middle if long."""
    name = str(text)
    name = name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
    return name.replace("$", r"\$")


def new_axes(ax: Any, width: float = 7.0, height: float = 4.2) -> Any:
    """Return ``ax``, or the axes of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def plot_fit(fit: Fit, ax: Any, prob: float, rule: str, cost_ratio: float) -> Any:
    """Draw a spline's curve, or a linear model's coefficients."""
    model, keep = fit.model, fit.select(rule, cost_ratio=cost_ratio).to_numpy()
    if isinstance(model, SplineModel):
        kept = keep[model.degree :]
        data = model._held("A plot")
        return _draw_curve(fit, ax, prob, model._axis, data, model._target, model._knots[kept], model._knots[~kept])
    table, names = fit.summary(prob).iloc[: len(keep)], [literal(name) for name in model.names]
    named = len(keep) <= _MOST_NAMED
    ax = new_axes(ax, 7, 1.5 + 0.24 * len(keep)) if named else new_axes(ax, 10, 4.5)
    for chosen, label, colour, face in ((~keep, "dropped", GREY, "white"), (keep, "selected", COLOURS[0], COLOURS[0])):
        where, rows = np.flatnonzero(chosen), table[chosen]
        thick = named or label == "selected"
        line = {"color": colour, "lw": 1.5 if thick else 0.6, "alpha": 1 if thick else 0.45}
        (ax.hlines if named else ax.vlines)(where, rows["lower"], rows["upper"], **line)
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
    legend_above(ax)
    return ax


def _name_the_largest(ax: Any, names: list[str], mean: Array, upper: Array, lower: Array, keep: Array) -> None:
    """Label the largest selected coefficients, passing over any that would print on top of another."""
    placed: list[int] = []
    for j in sorted(np.flatnonzero(keep).tolist(), key=lambda j: -abs(mean[j])):
        if len(placed) < 12 and all(abs(j - k) > len(names) / 16 or mean[j] * mean[k] < 0 for k in placed):
            placed.append(j)
            end, side = (upper[j], "bottom") if mean[j] > 0 else (lower[j], "top")
            ax.annotate(names[j], (j, end), ha="center", va=side, fontsize=8)


def plot_elbo(fit: Fit, ax: Any) -> Any:
    """Draw the ELBO after each iteration."""
    if fit.elbo_trace is None:
        raise InputError(f'Only the "vb" backend has an ELBO, and this fit is by {fit.backend!r}.')
    ax = new_axes(ax)
    ax.plot(np.arange(1, len(fit.elbo_trace) + 1), fit.elbo_trace, "o-", color=COLOURS[0], ms=4)
    ax.set(xlabel="Iteration", ylabel="ELBO")
    ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    ax.ticklabel_format(axis="y", useOffset=False)
    return ax


def plot_curve(curve: Curve, ax: Any, prob: float) -> Any:
    """Draw a selected spline."""
    dropped = np.setdiff1d(curve._candidates, curve._knots)
    return _draw_curve(curve, ax, prob, curve._axis, curve._observations, curve._target, curve._knots, dropped)


def plot_path(curve: Curve, ax: Any) -> Any:
    """Draw the score of each model that the search compared."""
    ax, path = new_axes(ax), curve.path
    if curve.method == "paper":
        x, y = "K", "elbo"
        ax.plot(path[x], path[y], "o-", color=COLOURS[0], label="refit on the kept knots")
        ax.set(xlabel="Candidate knots, K", ylabel="ELBO", xticks=path[x])
    else:
        x, y = "n_knots", "log_evidence"
        for degree, rows in path.groupby("degree"):
            ax.plot(rows[x], rows[y], marker=MARKERS[degree - 1], color=COLOURS[degree - 1], label=f"degree {degree}")
        ax.set(xlabel="Knots", ylabel="Log evidence, with the prior on the set")
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    best = path[path["chosen"]]
    ax.plot(best[x], best[y], "o", ms=14, mfc="none", color="black", label="chosen")
    legend_above(ax)
    return ax


def _draw_curve(
    result: Fit | Curve, ax: Any, prob: float, axis: Axis, data: Observations, target: str, kept: Array, dropped: Array
) -> Any:
    ax = new_axes(ax, 8, 4.5)
    grid = axis.values(np.union1d(np.linspace(axis.low, axis.high, 400), kept))
    for kind, label, alpha in (("observation", "predictive", 0.13), ("mean", "credible", 0.35)):
        band = result.predict(grid, prob=prob, kind=kind)
        label = f"{prob * 100:g}% {label}"
        ax.fill_between(grid, band["lower"], band["upper"], color=COLOURS[0], alpha=alpha, lw=0, label=label)
    rows = np.arange(len(data.y)) if data.weights is None else np.flatnonzero(data.weights)
    if len(rows) > _MOST_POINTS:
        rows = np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False)
    size = 3 if len(rows) < 1000 else 1
    ax.plot(axis.values(data.X[rows, 0]), data.y[rows], "o", color="#444444", ms=size, mew=0, alpha=0.6)
    ax.plot(grid, band["mean"], color=COLOURS[0], lw=2, label="curve")
    ax.margins(y=0.08)
    for knots, label, marker, colour in ((dropped, "dropped", "|", GREY), (kept, "kept", "^", COLOURS[1])):
        place = {"transform": ax.get_xaxis_transform(), "label": f"{len(knots)} knots {label}"}
        ax.plot(axis.values(knots), np.full(len(knots), 0.022), marker, color=colour, ms=7, **place)
    if axis.dates:
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), tz=axis.zone))
    ax.set(xlabel=literal(axis.name), ylabel=literal(target))
    legend_above(ax)
    return ax


def legend_above(ax: Any) -> None:
    """Put the legend where it cannot hide anything."""
    wide = ax.get_position().width * ax.figure.get_figwidth() > 5.5
    ax.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=5 if wide else 3, frameon=False, fontsize=8, borderaxespad=0
    )
