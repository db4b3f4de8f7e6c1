"""Tables as a code host renders them."""

from collections.abc import Iterable

import pandas as pd


def table(frame: pd.DataFrame) -> str:
    """Return the columns of ``frame`` as a GitHub table. Cells appear as given, so format numbers first."""
    rows = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    return "\n".join(map(_line, rows))


def _line(cells: Iterable[object]) -> str:
    return "| " + " | ".join(str(cell).replace("|", "\\|").replace("\n", " ") for cell in cells) + " |"
