"""Finished tasks on disk, filed under everything that could change them."""

import pickle
from pathlib import Path
from typing import TypeVar

import cloudpickle

from bayeslasso.files import replacing
from bayeslasso.simulation.task import Row

Stored = TypeVar("Stored")


class Shelf:
    """The rows of one recipe, a file for each replicate. With no ``folder`` it keeps nothing."""

    def __init__(self, folder: Path | None = None) -> None:
        self._folder = folder

    def get(self, index: int) -> Row | None:
        """Return a replicate's row, or None if it is absent or damaged."""
        return None if self._folder is None else restore(self._folder / f"{index}.pickle", dict)

    def put(self, index: int, row: Row) -> None:
        """Store a row. A failure is not stored, so the next run tries it again."""
        if self._folder is not None and row["failure"] is None:
            store(self._folder / f"{index}.pickle", row)


def store(path: Path, value: object) -> None:
    """Pickle a value whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with replacing(path) as temporary:
        temporary.write_bytes(cloudpickle.dumps(value))


def restore(path: Path, kind: type[Stored]) -> Stored | None:
    """Return what ``store`` wrote, or None if it is absent or damaged."""
    try:
        value = pickle.loads(path.read_bytes())
    except Exception:  # a damaged pickle can raise anything
        return None
    return value if isinstance(value, kind) else None
