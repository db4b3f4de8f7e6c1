"""A comparison as HTML: a fragment for notebooks, or a whole page with its figures inside it."""

import base64
import io
import os
from typing import TYPE_CHECKING

from bayeslasso.comparison.compared import Compared, meanings
from bayeslasso.files import replacing
from bayeslasso.reporting.figures import forest_height, most_different, plot_forest, plot_marginals
from bayeslasso.reporting.plots import plot_fit
from bayeslasso.reporting.text import backend_rows, formatted
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from jinja2 import Template

_MOST_PARAMETERS = 200
_COLUMNS = ["mean", "sd", "lower", "upper", "mcse_mean", "ess", "selected", "mean_error", "sd_ratio", "distance"]


def template(name: str) -> "Template":
    """Return a page of this folder. It escapes all that it is given, so a user's names stay text."""
    import jinja2

    environment = jinja2.Environment(loader=jinja2.PackageLoader(__package__, "."), autoescape=True, trim_blocks=True)
    return environment.get_template(name)


def render(comparison: Compared, model: str, *, whole: bool) -> str:
    """Return the HTML."""
    return template("comparison.html").render(
        whole=whole,
        model=model,
        verdict=comparison.verdict.splitlines(),
        backends=backend_rows(comparison.table),
        meanings=meanings(comparison.spec),
        version=__version__,
        seed=next(iter(comparison.inferences.values())).random_seed,
        **(_details(comparison) if whole else {}),
    )


def write_report(comparison: Compared, model: str, path: str | os.PathLike[str]) -> None:
    """Write the whole page."""
    page = render(comparison, model, whole=True)
    with replacing(path) as temporary:
        temporary.write_text(page, encoding="utf-8")


def _details(comparison: Compared) -> dict[str, object]:
    from matplotlib.figure import Figure

    forest = Figure((8, forest_height(comparison, len(most_different(comparison, 24)))), layout="constrained")
    plot_forest(comparison, forest.subplots(), None)
    figures = {
        "Marginal posteriors": plot_marginals(comparison, None, Figure(layout="constrained")),
        "Intervals": forest,
    }
    if comparison.spec.design.curve is not None:
        figures["The reference's curve"] = curve = Figure((8, 4.5), layout="constrained")
        plot_fit(comparison.inferences[comparison.reference], curve.subplots(), 0.95, "bf", 3)
    table = comparison.parameters.filter(_COLUMNS)
    total = len(table) // len(comparison.inferences)
    if total > _MOST_PARAMETERS:
        shown = [
            *most_different(comparison, _MOST_PARAMETERS - 2),
            *comparison.judged.intersection(list(comparison.spec.parameters)),
        ]
        table = table[table.index.get_level_values("parameter").isin(shown)]
    images = {}
    for title, figure in figures.items():
        figure.savefig(stream := io.BytesIO(), format="png", dpi=130)
        images[title] = base64.b64encode(stream.getvalue()).decode()
    return {
        "images": images,
        "parameters": formatted(table),
        "left_out": total - len(table) // len(comparison.inferences),
    }
