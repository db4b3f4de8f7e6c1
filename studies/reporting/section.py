"""One study's page and files, held in memory until it is complete."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from studies import markdown
from studies.reporting.verdicts import Finding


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

    def show(self, table: pd.DataFrame, folded: str | None = None) -> None:
        """Add a table. A long one can be ``folded`` away under a caption."""
        text = markdown.table(table)
        self.say(f"<details><summary>{folded}</summary>\n\n{text}\n\n</details>" if folded else text)

    def draw(self, stem: str, figure: Any, description: str) -> None:
        """Add a matplotlib figure."""
        self.files[f"{stem}.png"] = partial(figure.savefig, dpi=100)
        self.say(f"![{description}]({stem}.png)")

    def attach(self, stem: str, table: pd.DataFrame) -> None:
        """Add a tidy CSV file."""
        self.files[f"{stem}.csv"] = partial(table.to_csv, index=False, float_format="%.6g", lineterminator="\n")
