"""A comparison as HTML: a fragment for notebooks, or a whole page with its figures inside it."""

import base64
import io
import os
from typing import Any

import jinja2

from bayeslasso.files import replacing
from bayeslasso.model.spline import SplineModel
from bayeslasso.reporting.text import backend_rows, formatted
from bayeslasso.results.comparison import MEANINGS, Comparison
from bayeslasso.version import __version__

_MOST_PARAMETERS = 200
_COLUMNS = ["mean", "sd", "lower", "upper", "mcse_mean", "ess", "selected", "mean_error", "sd_ratio", "distance"]


def render(comparison: Comparison, *, whole: bool) -> str:
    """Return the HTML. Every name from the user's data is escaped."""
    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)
    return environment.get_template("comparison.html").render(
        whole=whole,
        model=repr(comparison.model),
        verdict=comparison.verdict.splitlines(),
        backends=backend_rows(comparison.table),
        meanings=MEANINGS,
        version=__version__,
        seed=next(iter(comparison.fits.values())).random_seed,
        **(_details(comparison) if whole else {}),
    )


def write_report(comparison: Comparison, path: str | os.PathLike[str]) -> None:
    """Write the whole page."""
    page = render(comparison, whole=True)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _details(comparison: Comparison) -> dict[str, Any]:
    from matplotlib.figure import Figure

    from bayeslasso.reporting.figures import forest_height, most_different, plot_forest, plot_marginals

    forest = Figure((8, forest_height(comparison, len(most_different(comparison, 24)))), layout="constrained")
    plot_forest(comparison, forest.subplots(), None)
    figures = {
        "Marginal posteriors": plot_marginals(comparison, None, Figure(layout="constrained")),
        "Intervals": forest,
    }
    if isinstance(comparison.model, SplineModel):
        figures["The reference's curve"] = curve = Figure((8, 4.5), layout="constrained")
        comparison.fits[comparison.reference].plot(curve.subplots())
    table = comparison.parameters.filter(_COLUMNS)
    total = len(table) // len(comparison.fits)
    if total > _MOST_PARAMETERS:
        shown = [*most_different(comparison, _MOST_PARAMETERS - 2), "phi", "lam"]
        table = table[table.index.get_level_values("parameter").isin(shown)]
    images = {}
    for title, figure in figures.items():
        figure.savefig(stream := io.BytesIO(), format="png", dpi=130)
        images[title] = base64.b64encode(stream.getvalue()).decode()
    return {"images": images, "parameters": formatted(table), "left_out": total - len(table) // len(comparison.fits)}
