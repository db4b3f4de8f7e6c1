"""An additive model's figure, with a panel for each term."""

import math
import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.data.axis import Axis
from bayeslasso.errors import InputError
from bayeslasso.posterior.effects import effect, knot_chances, term_table
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting.style import COLOURS, GREY, date_ticks, find_fonts, literal
from bayeslasso.terms.dictionary import Dictionary

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _MOST_TICKS = 24, 12
_STRIP = 0.12  # of a panel's height, for a knot that is certain


def plot_terms(inference: Inference, axes: Any, prob: float) -> Array:
    """Draw each term's effect on one scale. Of very many terms, those likeliest to be there are shown."""
    parts = inference.spec.design.parts
    if not parts:
        raise InputError("This model has no term to draw.")
    table = term_table(inference).set_axis(parts) if inference.spec.prior.exact_zeros else None
    names = list(parts) if table is None else list(table.index[table["absent"].rank(method="first") <= _MOST_PANELS])
    names = names[:_MOST_PANELS]
    axes = _grid(len(names), len(parts)) if axes is None else np.ravel(np.array(axes, dtype=object))
    if len(axes) < len(names):
        raise InputError(f"ax must hold an Axes for each of the {len(names)} terms, not {len(axes)}.")
    for ax, name in zip(axes, names, strict=False):
        _draw_effect(ax, effect(inference, name, None, prob))
        if isinstance(term := parts[name][0], Dictionary):
            draw_knot_chances(ax, term.axis, *knot_chances(inference, name))
        if table is not None:
            ax.set_title(f"{table.loc[name].idxmax()} ({table.loc[name].max():.0%})", fontsize=10)
        ax.set_xlabel(literal(name))
        if ax.get_subplotspec() is None or ax.get_subplotspec().is_first_col():
            data = inference.spec.data
            ax.set_ylabel(textwrap.fill(f"Effect on {data.family.scale.format(literal(data.target, 24))}", 34))
        find_fonts(ax)
    return np.asarray(axes[: len(names)])


def draw_knot_chances(ax: "Axes", axis: Axis, knots: Array, chances: Array) -> None:
    """Draw a bar at each candidate along the foot of the axes, as high as a knot there is probable."""
    strip = ax.get_xaxis_transform()
    ax.vlines(axis.values(knots), 0, _STRIP * chances, color=COLOURS[1], transform=strip, label="chance of a knot")
    ax.margins(y=_STRIP)


def _grid(count: int, total: int) -> Array:
    from matplotlib import pyplot

    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    rows = math.ceil(count / columns)
    size = (max(3.2 * columns, 5), 2.6 * rows + 0.4)
    figure, axes = pyplot.subplots(rows, columns, figsize=size, sharey=True, squeeze=False, layout="constrained")
    for number, ax in enumerate(axes.flat):
        ax.spines[["top", "right"]].set_visible(False)
        if number >= count:
            ax.remove()
    if count < total:
        figure.suptitle(f"{count} of {total:,} terms", fontsize=10)
    return np.asarray(axes.ravel()[:count])


def _draw_effect(ax: "Axes", band: pd.DataFrame) -> None:
    ax.axhline(0, color=GREY, lw=0.7)
    if band.index.dtype.kind in "fM":
        ax.fill_between(band.index, band["lower"], band["upper"], color=COLOURS[0], alpha=0.3, lw=0)
        ax.plot(band.index, band["mean"], color=COLOURS[0], lw=2)
        if isinstance(band.index, pd.DatetimeIndex):
            date_ticks(ax, band.index.tz)
        return
    places = np.arange(len(band))
    ax.vlines(places, band["lower"], band["upper"], color=COLOURS[0])
    ax.plot(places, band["mean"], "o", color=COLOURS[0], ms=4)
    shown, labels = places[:: math.ceil(len(band) / _MOST_TICKS)], [literal(level, 14) for level in band.index]
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if sum(len(labels[k]) + 1 for k in shown) > 30 else {}
    ax.set_xticks(shown, [labels[k] for k in shown], **slant)
    ax.set_xlim(-0.5, len(band) - 0.5)
