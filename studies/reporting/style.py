"""What the figures have in common. The colours are Okabe and Ito's, which colour-blind readers can tell apart."""

from collections.abc import Iterable
from itertools import cycle
from typing import Any

from matplotlib.figure import Figure

BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
PALETTE = (BLUE, ORANGE, GREEN, PURPLE, SKY, VERMILION)
GREY = "#BBBBBB"
_BACKENDS = {"VB": (VERMILION, "o"), "EP": (SKY, "X"), "Gibbs": (BLUE, "s"), "PyMC": (GREEN, "^")}
_OTHERS = (("#777777", "D"), (PURPLE, "v"), (ORANGE, "P"), ("#000000", "*"))


def looks(methods: Iterable[str] = ()) -> dict[str, dict[str, str]]:
    """Return a colour and a marker for the backends, the same in every figure, and for any other methods."""
    others = dict(zip((name for name in methods if name not in _BACKENDS), cycle(_OTHERS)))
    return {name: {"color": colour, "marker": marker} for name, (colour, marker) in (_BACKENDS | others).items()}


def panels(rows: int, columns: int, *, height: float = 2.6, **sharing: Any) -> tuple[Figure, Any]:
    """Return a figure of a page's width and its two-dimensional array of axes."""
    figure = Figure(figsize=(11, rows * height + 0.6), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **sharing)
    for ax in axes.flat:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def add_legend(figure: Figure) -> Figure:
    """Put one legend above the panels, with each label once."""
    handles: dict[str, Any] = {}
    for ax in figure.axes:
        found, labels = ax.get_legend_handles_labels()
        handles.update(zip(labels, found, strict=True))
    across = len(handles) if len(handles) < 9 else -(-len(handles) // 2)
    figure.legend(list(handles.values()), list(handles), loc="outside upper center", ncols=across, frameon=False)
    return figure
