"""Sphinx's settings. The pages are plain Markdown, which a code host can show as well."""

import re
from typing import Any

from bayeslasso import __version__

project, release, html_title = "bayeslasso", __version__, f"bayeslasso {__version__}"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc, include_patterns = "docs/index", ["docs/**", "results/**", "manual/*.rst"]
html_theme, html_show_copyright, html_copy_source = "furo", False, False
html_static_path, html_css_files = ["style.css"], ["style.css"]
myst_heading_anchors, smartquotes = 3, False
autodoc_member_order, autodoc_typehints = "bysource", "none"
napoleon_use_param, napoleon_custom_sections = False, [("Attributes", "params_style")]

_CONTENTS = {
    "Start": "self getting-started from-r upgrading",
    "Examples": "examples/selection examples/additive examples/counts examples/repeated examples/seasonal "
    "examples/method examples/comparing",
    "Guide": "model families backends selection splines additive groups structure noise answers own-studies arviz "
    "files saved-fits",
    "Evidence": "benchmarks studies departures /results/README /results/calibration/README",
    "Reference": "interface /manual/reference architecture sweep",
}


def _adapt(app: Any, name: str, source: list[str]) -> None:
    """Add the table of contents, and unlink folders, which have no page."""
    source[0] = re.sub(r"\[([^\]]+)\]\([^)]+/\)", r"\1", source[0])
    if name == root_doc:
        for caption, pages in _CONTENTS.items():
            source[0] += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {caption}", *pages.split(), "```\n"])
    elif name == "results/README":
        source[0] += "\n```{toctree}\n:hidden:\n:glob:\nexercise*/README\napplications/README\n```\n"


def setup(app: Any) -> None:
    """Called by Sphinx."""
    app.connect("source-read", _adapt)
