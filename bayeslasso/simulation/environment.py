"""The installed code that a result stands on. It is known by its files, and the user's own by its objects."""

import functools
import hashlib
import importlib.metadata
import importlib.util
import os
import platform
import sys
import sysconfig
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import psutil

from bayeslasso.version import __version__

_LIBRARIES = ("numpy", "scipy", "numba", "pandas", "scikit-learn", "pymc", "pytensor", "nutpie", "arviz")
_PACKAGE = Path(__file__).resolve().parents[1]
_STANDARD = Path(sysconfig.get_path("stdlib")).resolve()


def versions() -> dict[str, str]:
    """Return the versions of Python and of the libraries that compute, without importing those."""
    found = {"Python": platform.python_version(), "bayeslasso": __version__}
    for name in _LIBRARIES:
        with suppress(importlib.metadata.PackageNotFoundError):
            found[name] = importlib.metadata.version(name)
    return found


@functools.cache
def library_digest() -> str:
    """Return a hash of this package's source and of those versions. It is the same on every machine that has them."""
    digest = hashlib.sha256(repr(versions()).encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        digest.update(path.relative_to(_PACKAGE).as_posix().encode() + path.read_bytes())
    return digest.hexdigest()


def is_installed(module: str) -> bool:
    """Say whether a module is Python's, ours or one that pip copied. An editable install is the user's own code."""
    if (top := module.partition(".")[0]) == "__main__":
        return False
    if top == "bayeslasso" or top in sys.builtin_module_names:
        return True
    places = _places(top)
    return all(map(_is_library_file, places)) if places else top in sys.stdlib_module_names


@functools.cache
def _is_library_file(place: str) -> bool:
    path = Path(place).resolve()
    return _STANDARD in path.parents or not {"site-packages", "dist-packages"}.isdisjoint(path.parts)


def _places(top: str) -> list[str]:
    """Return a package's folders, or a module's file, without importing it."""
    if (loaded := sys.modules.get(top)) is not None:
        return list(filter(None, vars(loaded).get("__path__") or [vars(loaded).get("__file__")]))
    if not top or (spec := importlib.util.find_spec(top)) is None:
        return []
    return list(spec.submodule_search_locations or [str(spec.origin)] * spec.has_location)


class Installation:
    """What is installed now. Make one for each study, since files may change between two."""

    def __init__(self) -> None:
        folders = (Path(entry) for entry in sys.path if _is_library_file(entry))
        self._all = _stamp(path for folder in folders for path in folder.glob("*.dist-info"))
        self._stamps: dict[str, str] = {}

    def digest(self, packages: Iterable[str]) -> str:
        """Return what changes when anything is installed, or when a file of ours or of these packages is edited."""
        names = sorted({"bayeslasso", *packages} - sys.stdlib_module_names)
        for name in set(names) - set(self._stamps):
            self._stamps[name] = _stamp(file for place in _places(name) for file in _code_files(place))
        return " ".join([library_digest(), self._all, *(self._stamps[name] for name in names)])


def _code_files(place: str) -> list[Path]:
    found = (Path(folder, name) for folder, _, names in os.walk(place) for name in names)
    return [path for path in found if path.suffix in (".py", ".so", ".pyd")] if os.path.isdir(place) else [Path(place)]


def _stamp(paths: Iterable[Path]) -> str:
    """A file that changed while this process ran may not be what it loaded, so the stamp is then its alone."""
    facts = sorted(
        (path.name, found.st_size, found.st_mtime) for path in paths if path.exists() and (found := path.stat())
    )
    started = psutil.Process().create_time()
    process = (os.getpid(), started) if any(changed > started for *_, changed in facts) else None
    return hashlib.sha256(repr((facts, process)).encode()).hexdigest()
