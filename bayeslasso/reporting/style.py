"""What every figure shares. Colours are Okabe and Ito's, and no meaning rests on colour alone."""

import functools
from typing import TYPE_CHECKING

import numpy as np

from bayeslasso.errors import listing, warn

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes

COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = "osD^vP"
GREY = "#8C8C8C"


def literal(text: object, most: int = 40) -> str:
    """Return a user's name as matplotlib should show it: never as mathtext, and cut in the middle if long."""
    name = str(text)
    name = name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
    return name.replace("$", r"\$")


def new_axes(ax: "Axes | None", width: float = 7.0, height: float = 4.2) -> "Axes":
    """Return ``ax``, or the axes of a new figure."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(width, height), layout="constrained")[1]
        ax.spines[["top", "right"]].set_visible(False)
    return ax


def date_ticks(ax: "Axes", zone: object) -> None:
    """Label an axis of dates briefly, in their own time zone."""
    from matplotlib import dates

    ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator(), tz=zone))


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
