"""A study as HTML: a fragment for notebooks, or a whole page with its figures inside it."""

import base64
import io
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import pandas as pd

from bayeslasso.reporting.page import template
from bayeslasso.simulation.figure import save
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_FAILURES = 20


def render(
    rows: pd.DataFrame, text: pd.DataFrame, meanings: Mapping[str, str], figures: "Sequence[Figure]", seed: int
) -> str:
    """Return the HTML, which is a whole page if there are figures. Every name and message is escaped."""
    images = {}
    for title, figure in zip(("Means", "Paired differences"), figures, strict=False):
        save(figure, stream := io.BytesIO(), "png")
        images[title] = base64.b64encode(stream.getvalue()).decode()
    failures = rows.groupby(["scenario", "method", "failure"], sort=False).size()
    return template("study.html").render(
        whole=bool(figures),
        replicates=rows["replicate"].nunique(),
        table=text,
        meanings=meanings,
        failures=list(failures.head(_MOST_FAILURES).items()),
        more_failures=failures.iloc[_MOST_FAILURES:].sum(),
        images=images,
        version=__version__,
        seed=seed,
    )
