"""An additive model's figure, with a panel for each term."""

import textwrap
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.posterior import joint
from bayeslasso.posterior.effects import effect, knot_chances, partial_residuals, term_table
from bayeslasso.posterior.inference import Inference
from bayeslasso.reporting.contours import draw_surface
from bayeslasso.reporting.levels import draw_levels
from bayeslasso.reporting.style import COLOURS, GREY, find_fonts, level_ticks, literal, new_grid, scatter, value_ticks
from bayeslasso.terms.base import Term
from bayeslasso.terms.columns import Factor, Product
from bayeslasso.terms.grouping import INTERCEPT

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_PANELS, _MOST_NAMED = 24, 12
_STRIP = 0.12  # of a panel's height, for a knot that is certain
_DASHES = ("-", "--", ":", "-.")
_FAR = 0.005  # the share of partial residuals that may lie off each end of the scale


def plot_terms(inference: Inference, axes: Any, prob: float, residuals: bool = False) -> Array:
    """Draw each term's effect on one scale, then any random effects, and then the noise's terms on another."""
    parts, groupings, spread = inference.spec.design.parts, inference.spec.design.groupings, inference.spread
    grouped = [(g, column) for g, own in enumerate(groupings) for column in own.columns]
    if not (parts or grouped or spread):
        raise InputError("This model has no term to draw.")
    (names, total), (noisy, more) = _shown(inference), _shown(spread) if spread else ([], 0)
    apart = [joint.is_of_two_numbers(parts[name][0]) for name in names] + [own != INTERCEPT for _, own in grouped]
    dots = partial_residuals(inference, names) if residuals else {}
    apart += [True] * len(noisy)
    axes = _grid(apart, total + len(grouped) + more) if axes is None else np.ravel(np.array(axes, dtype=object))
    if len(axes) < (count := len(apart)):
        raise InputError(f"ax must hold an Axes for each of the {count} terms, not {len(axes)}.")
    scale = _draw_terms(axes, inference, names, prob, labelled=bool(noisy))
    for ax, (g, column) in zip(axes[len(names) :], grouped, strict=False):
        draw_levels(ax, inference, g, column, prob, scale)
    if spread:
        _draw_terms(axes[count - len(noisy) :], spread, noisy, prob, labelled=True)
        _same_scale(
            [
                ax
                for ax, name in zip(axes[count - len(noisy) :], noisy, strict=False)
                if not joint.is_of_two_numbers(spread.spec.design.parts[name][0])
            ]
        )
    if dots:
        _draw_residuals(
            [(ax, parts[name][0], *dots[name]) for ax, name in zip(axes, names, strict=False) if name in dots]
        )
    return np.asarray(axes[:count])


def _shown(inference: Inference) -> tuple[list[str], int]:
    """Return the terms to draw, and of how many. Of very many, those likeliest to be there; of pairs, those found."""
    parts = inference.spec.design.parts
    absent = term_table(inference)["absent"].set_axis(parts) if inference.sparse else pd.Series(0.0, list(parts))
    absent = absent[[not term.implied or absent[name] < 0.5 for name, (term, _) in parts.items()]]
    return list(absent.index[absent.rank(method="first") <= _MOST_PANELS]), len(absent)


def _draw_terms(axes: Array, inference: Inference, names: list[str], prob: float, labelled: bool) -> str:
    """Return the label of their scale. Only the first column has it, unless all are ``labelled`` or some are apart."""
    parts, data = inference.spec.design.parts, inference.spec.data
    table = term_table(inference).set_axis(parts) if inference.sparse else None
    apart = [joint.is_of_two_numbers(parts[name][0]) for name in names]
    scale = textwrap.fill(f"Effect on {data.family.scale.format(literal(data.target, 24))}", 34)
    for ax, name, own_scale in zip(axes, names, apart, strict=False):
        if own_scale:
            _draw_two_numbers(ax, inference, name, prob, scale)
        else:
            _draw_term(ax, inference, name, prob)
            if ax.get_subplotspec() is None or ax.get_subplotspec().is_first_col() or any(apart) or labelled:
                ax.set_ylabel(scale)
        if table is not None:
            verdict = f"{table.loc[name].idxmax()} ({table.loc[name].max():.0%})"
            ax.set_title(f"{literal(name, 20)}: " * own_scale + verdict, fontsize=10)
        find_fonts(ax)
    return scale


def _same_scale(axes: list["Axes"]) -> None:
    limits = [end for ax in axes for end in ax.get_ylim()]
    for ax in axes:
        ax.set_ylim(min(limits), max(limits))


def draw_knot_chances(ax: "Axes", knots: ArrayLike, chances: Array) -> None:
    """Draw a bar at each candidate along the foot of the axes, as high as a knot there is probable."""
    strip = ax.get_xaxis_transform()
    ax.vlines(knots, 0, _STRIP * chances, color=COLOURS[1], transform=strip, label="chance of a knot")
    ax.margins(y=_STRIP)


def _draw_term(ax: "Axes", inference: Inference, name: str, prob: float) -> None:
    term = inference.spec.design.parts[name][0]
    ax.axhline(0, color=GREY, lw=0.7)
    if lines := joint.effect_by_level(inference, name, prob):
        _draw_lines(ax, lines)
    else:
        _draw_effect(ax, effect(inference, name, None, prob), term)
    if term.candidates is not None:
        knots, chances = knot_chances(inference, name)
        draw_knot_chances(ax, term.values(knots), chances)
    ax.set_xlabel(literal(name, 30))


def _draw_two_numbers(ax: "Axes", inference: Inference, name: str, prob: float, scale: str) -> None:
    """A line times a curve is the line's coefficient along the curve. Any other pair is a surface."""
    term = inference.spec.design.parts[name][0]
    line, curve = sorted(term.components, key=lambda own: own.expands)
    if line.expands == curve.expands:
        draw_surface(ax, joint.surface(inference, name), scale)
    else:
        ax.axhline(0, color=GREY, lw=0.7)
        _draw_effect(ax, joint.varying_coefficient(inference, name, prob), term)
        ax.set(xlabel=literal(curve.label, 30), ylabel=f"Coefficient of {literal(line.label, 20)}")


def _grid(apart: list[bool], total: int) -> Array:
    """The panels share their scale, but for those that are ``apart``."""
    count = len(apart)
    axes = new_grid(count, count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4, sharey=not any(apart))
    alike = axes[np.logical_not(apart)]
    for ax in alike[1:] if any(apart) else ():
        ax.sharey(alike[0])
    if count < total:
        axes[0].figure.suptitle(f"{count} of {total:,} terms", fontsize=10)
    return axes


def _draw_effect(ax: "Axes", band: pd.DataFrame, term: Term) -> None:
    if band.index.dtype.kind in "fM":
        ax.fill_between(band.index, band["lower"], band["upper"], color=COLOURS[0], alpha=0.3, lw=0)
        ax.plot(band.index, band["mean"], color=COLOURS[0], lw=2)
        value_ticks(ax, band.index)
        return
    places = np.arange(len(band))
    ax.vlines(places, band["lower"], band["upper"], color=COLOURS[0])
    ax.plot(places, band["mean"], "o", color=COLOURS[0], ms=4)
    levels = [", ".join(own) for own in band.index] if band.index.nlevels > 1 else list(band.index)
    level_ticks(ax, term.cells if isinstance(term, Product) else levels)


def _draw_lines(ax: "Axes", lines: dict[str, pd.DataFrame]) -> None:
    """Many levels are drawn alike, with no bands or names."""
    named = len(lines) <= _MOST_NAMED
    for k, band in enumerate(lines.values()):
        colour, dashes = (COLOURS[k % len(COLOURS)], _DASHES[k % len(_DASHES)]) if named else (COLOURS[0], "-")
        ax.plot(band.index, band["mean"], color=colour, ls=dashes, lw=1.8 if named else 0.6)
        if named:
            ax.fill_between(band.index, band["lower"], band["upper"], color=colour, alpha=0.15, lw=0)
    value_ticks(ax, band.index)
    if named:
        names = [literal(level, 20) for level in lines]  # matplotlib would leave out one that begins with _
        ax.legend(ax.lines[-len(lines) :], names, fontsize=7, ncols=1 + (len(lines) > 4), edgecolor="none")


def _draw_residuals(panels: list[tuple["Axes", Term, Array, Array]]) -> None:
    """The furthest are left off the scale. On that of a link, a few can be very far."""
    limits = [ax.get_ylim() for ax, *_ in panels]
    low, high = np.quantile(np.concatenate([y for *_, y in panels]), [_FAR, 1 - _FAR])
    for (ax, term, x, y), (bottom, top) in zip(panels, limits, strict=True):
        scatter(ax, term.values(x), y, jitter=isinstance(term, Factor), faint=True)
        ax.set_ylim(min(bottom, low - 0.15 * (high - low)), max(top, high + 0.15 * (high - low)))
