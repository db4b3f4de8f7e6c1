"""One study's part of the results, held in memory until it is complete."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from studies import markdown


@dataclass(frozen=True)
class Claim:
    """Something that the paper states, in our words, with the verdict and the numbers that decide it."""

    statement: str
    reproduced: bool
    reason: str


@dataclass
class Section:
    """Markdown, claims and files. ``name`` is the folder that the files go to."""

    name: str
    claims: list[Claim] = field(default_factory=list)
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
        self.say(f"![{description}]({self.name}/{stem}.png)")

    def attach(self, stem: str, table: pd.DataFrame) -> None:
        """Add a tidy CSV file."""
        self.files[f"{stem}.csv"] = partial(table.to_csv, index=False, float_format="%.6g", lineterminator="\n")
