"""Finished replicates on disk, filed under everything that could change them."""

import hashlib
import inspect
import pickle
import tempfile
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

import cloudpickle

import bayeslasso as bl
from studies import provenance
from studies.running.task import Outcome, Recipe

Stored = TypeVar("Stored")

# The folders and modules of the studies that no task runs. An edit to them leaves the cache valid.
_NOT_FITTING = {
    *("reporting", "pages", "report", "claims", "figures", "tables", "exercise2", "exercise3", "markdown"),
    *("cli", "catalogue", "regenerate", "benchmarks", "calibration"),
}


@cache
def code_digest() -> str:
    """Return a hash of the library's source, the studies' source that fits, and the versions of what they stand on."""
    digest = hashlib.sha256(repr(provenance.versions()).encode())
    for package, skipped in ((Path(bl.__file__).parent, set()), (Path(provenance.__file__).parent, _NOT_FITTING)):
        for path in sorted(package.rglob("*.py")):
            if skipped.isdisjoint((name := path.relative_to(package)).with_suffix("").parts):
                digest.update(name.as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def fingerprint(recipe: Recipe) -> str:
    """Return a hash of the code and of the recipe, which may hold a user's own functions.

    cloudpickle stores the functions of a script or a notebook whole, but those of a module by name only. So the files
    that define the scenario, the method and the metric are hashed too.
    """
    digest = hashlib.sha256(code_digest().encode() + cloudpickle.dumps(recipe))
    for part in (recipe.scenario, recipe.method.estimate, recipe.score):
        digest.update(_source_file(part))
    return digest.hexdigest()[:24]


def _source_file(part: Any) -> bytes:
    while isinstance(part, partial):
        part = part.func
    try:
        return Path(inspect.getfile(part if inspect.isroutine(part) else type(part))).read_bytes()
    except (OSError, TypeError):
        return b""


class Shelf:
    """The outcomes of one recipe, a file for each replicate. With no ``root`` it keeps nothing."""

    def __init__(self, root: Path | None, recipe: Recipe) -> None:
        self._folder = None if root is None else root / fingerprint(recipe)

    def get(self, index: int) -> Outcome | None:
        """Return a replicate's outcome, or None if it is absent or damaged."""
        return None if self._folder is None else restore(self._folder / f"{index}.pickle", Outcome)

    def put(self, index: int, outcome: Outcome) -> None:
        """Store an outcome. A failure is not stored, so the next run tries it again."""
        if self._folder is None or outcome.error:
            return
        store(self._folder / f"{index}.pickle", outcome)


def store(path: Path, value: object) -> None:
    """Pickle a value whole or not at all."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile(dir=path.parent, suffix=".partial", delete=False) as stream:
        cloudpickle.dump(value, stream)
    Path(stream.name).replace(path)


def restore(path: Path, kind: type[Stored]) -> Stored | None:
    """Return what ``store`` wrote, or None if it is absent or damaged."""
    try:
        value = pickle.loads(path.read_bytes())
    except Exception:  # a damaged pickle can raise anything
        return None
    return value if isinstance(value, kind) else None
