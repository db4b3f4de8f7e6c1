"""What every figure shares. Colours are Okabe and Ito's, and no meaning rests on colour alone."""

import functools
import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from bayeslasso.arrays import Array, scrambled_levels
from bayeslasso.errors import listing, warn

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "osD^vP"
GREY = "#8C8C8C"
_MOST_TICKS = 12
_LETTERS = 34  # that fit along a panel's axis


def literal(text: object, most: int = 40) -> str:
    """Return a user's name as matplotlib should show it: never as mathtext, and cut in the middle if long."""
    name = str(text)
    name = name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
    return name.replace("$", r"\$").replace("\0", " ")


def new_axes(ax: "Axes | None", width: float = 7.0, height: float = 4.2) -> "Axes":
    """Return ``ax``, or the axes of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def new_grid(count: int, columns: int, *, sharey: bool = False) -> Array:
    """Return so many axes of a new figure."""
    from matplotlib import pyplot

    rows = math.ceil(count / columns)
    size = (max(3.2 * columns, 5), 2.6 * rows + 0.4)
    axes = pyplot.subplots(rows, columns, figsize=size, sharey=sharey, squeeze=False, layout="constrained")[1]
    for number, ax in enumerate(axes.flat):
        ax.spines[["top", "right"]].set_visible(False)
        if number >= count:
            ax.remove()
    return np.asarray(axes.ravel()[:count])


def scatter(ax: "Axes", x: ArrayLike, y: Array, *, jitter: bool = False, faint: bool = False) -> None:
    """Draw the rows as dots, which are smaller if they are many. With ``jitter``, they spread about their levels."""
    x = np.asarray(x) + 0.5 * (scrambled_levels(len(y)) - 0.5) if jitter else x
    ax.plot(x, y, "o", color="#444444", ms=3 if len(y) < 1000 else 1.5, mew=0, alpha=0.25 if faint else 0.6, zorder=0.5)


def level_ticks(ax: "Axes", levels: Sequence[object]) -> None:
    """Name the places 0, 1, 2 and so on: as many as fit, and aslant unless each folds into its share of the width."""
    shown = np.arange(len(levels))[:: math.ceil(len(levels) / _MOST_TICKS)]
    labels, width = [literal(levels[k], 24) for k in shown], max(_LETTERS // len(shown) - 1, 1)
    folded = [textwrap.wrap(label, width, break_long_words=False) for label in labels]
    if all(len(lines) <= 3 and max(map(len, lines), default=0) <= width for lines in folded):
        ax.set_xticks(shown, ["\n".join(lines) for lines in folded], fontsize=8)
    else:
        ax.set_xticks(shown, labels, rotation=45, ha="right", rotation_mode="anchor", fontsize=7)
    ax.set_xlim(-0.5, len(levels) - 0.5)


def value_ticks(ax: "Axes", values: ArrayLike, axis: Literal["x", "y"] = "x") -> None:
    """Label a narrow panel's axis of numbers or dates, so sparsely that long labels stay apart."""
    if hasattr(values, "tz"):
        date_ticks(ax, values.tz, axis)
    else:
        ax.locator_params(axis=axis, nbins=4)


def date_ticks(ax: "Axes", zone: object, axis: Literal["x", "y"] = "x") -> None:
    """Label an axis of dates briefly, in their own time zone."""
    from matplotlib import dates

    own, most = ax.xaxis if axis == "x" else ax.yaxis, max(int(ax.bbox.width / ax.figure.dpi * 2), 6)
    own.set_major_locator(dates.AutoDateLocator(zone, 3 if most > 7 else 2, most))  # else some spans have no step
    own.set_major_formatter(dates.ConciseDateFormatter(own.get_major_locator(), tz=zone))


def finish(ax: "Axes") -> "Axes":
    """Make room for the legend in the axes, clear of the data and any title. See that every name can be drawn."""
    width, height = np.multiply(ax.bbox.size, 72 / ax.figure.dpi)  # in points
    columns = 5 if width > 400 else 3
    share = min((4 + 14 * -(-len(ax.get_legend_handles_labels()[0]) // columns)) / height, 0.4)
    bottom, top = ax.get_ylim()
    ax.set_ylim(bottom, top + (top - bottom) * share / (1 - share))
    ax.legend(loc="upper left", ncols=columns, edgecolor="none", framealpha=1, fontsize=8, borderaxespad=0.2)
    find_fonts(ax)
    return ax


def find_fonts(artist: "Artist") -> None:
    """Give each text an installed font for the letters that its own lacks, and warn if there is none."""
    from matplotlib import font_manager
    from matplotlib.text import Text

    lost: set[str] = set()
    for text in artist.findobj(Text):
        if text.get_text().isascii():
            continue
        families = list(text.get_fontfamily())
        missing = {letter for letter in text.get_text() if letter.isprintable()}
        missing -= _letters(font_manager.findfont(text.get_fontproperties()))
        for font in font_manager.fontManager.ttflist:
            if missing and "Last Resort" not in font.name and (found := missing & _letters(font.fname)):
                families.append(font.name)
                missing -= found
        text.set_fontfamily(families)
        lost |= missing
    if lost:
        warn(
            f"No installed font has the letters {listing(sorted(lost))}, so the figure shows boxes for them. Install "
            "one, such as Noto Sans, and delete matplotlib's font cache; or rename the columns."
        )


@functools.lru_cache(maxsize=64)
def _letters(font_file: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    try:
        font = FT2Font(font_file)
    except (OSError, RuntimeError):
        return frozenset()
    return frozenset(map(chr, font.get_charmap())) if font.scalable else frozenset()
