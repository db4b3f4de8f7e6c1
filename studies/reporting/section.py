"""One study's page and files, held in memory until it is complete."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from bayeslasso.simulation import latex
from studies import markdown
from studies.reporting.verdicts import Finding

UNJUDGED = "The paper's claims are not judged, as this run lacks some of the scenarios or methods that they are about."


@dataclass(frozen=True)
class Claim:
    """Something that the paper states, in our words. ``aside`` is its finding under another reading."""

    statement: str
    finding: Finding
    aside: Finding | None = None


@dataclass
class Section:
    """Markdown, claims and files. ``name`` is the folder that they go to.

    Attributes:
        subject: A few words for the page's title.
        reading: How the claims were read, and what was left unjudged.
        aside: The heading of the claims' other reading.
        lines: The study's part of the side-by-side table.
    """

    name: str
    subject: str = ""
    reading: str = ""
    aside: str = ""
    claims: list[Claim] = field(default_factory=list)
    lines: list[dict[str, Any]] = field(default_factory=list)
    paragraphs: list[str] = field(default_factory=list)
    files: dict[str, Callable[[Path], Any]] = field(default_factory=dict)

    def say(self, *paragraphs: str) -> None:
        """Add Markdown."""
        self.paragraphs += paragraphs

    def show(self, stem: str, table: pd.DataFrame, folded: str | None = None) -> None:
        """Add a table, and its LaTeX. A long one can be ``folded`` away under a caption."""
        self.files[f"{stem}.tex"] = partial(write_latex, table)
        text = markdown.table(table)
        self.say(f"<details><summary>{folded}</summary>\n\n{text}\n\n</details>" if folded else text)

    def draw(self, stem: str, figure: Any, description: str) -> None:
        """Add a matplotlib figure."""
        self.files[f"{stem}.png"] = partial(figure.savefig, dpi=100)
        self.say(f"![{description}]({stem}.png)")

    def attach(self, stem: str, table: pd.DataFrame) -> None:
        """Add a tidy CSV file."""
        self.files[f"{stem}.csv"] = partial(table.to_csv, index=False, float_format="%.6g", lineterminator="\n")


def stem_of(name: str) -> str:
    """Return a method's or a series's name as it stands in a file's."""
    return re.sub(r"\W+", "-", name.lower().replace("'", "")).strip("-")


def write_latex(table: pd.DataFrame, path: Path) -> None:
    """Write a table whose cells may have Markdown's emphasis and links. Leading columns of words go left."""
    wordy = [table[column].astype(str).str.contains("[A-Za-zβφτλ]").any() for column in table]
    path.write_text(latex.tabular(table, [*wordy, False].index(False), _latex_cell), encoding="utf-8")


def _latex_cell(cell: object) -> str:
    text = re.sub(r"\[([^]]*)\]\(\S+\.md\)", r"\1", str(cell))
    if not (marked := re.fullmatch(r"(\*{1,3})([^*]+)\1(.*)", text)):
        return latex.escaped(text)
    fonts = {"*": r"\itshape", "**": r"\bfseries", "***": r"\bfseries\itshape"}[marked[1]]
    return f"{{{fonts} {latex.escaped(marked[2])}}}{latex.escaped(marked[3])}"
