"""Importing the libraries that take seconds to load, only when they are used."""

import importlib
import os
import sys
import tempfile
import warnings
from pathlib import Path
from types import ModuleType


def import_heavy(name: str) -> ModuleType:
    """Import ArviZ, PyMC or nutpie. They write to the home folder as they load, so lend them one if it is read-only."""
    if name not in sys.modules:
        home = Path(os.path.expanduser("~"))
        if not (home.is_dir() and os.access(home, os.W_OK)):
            scratch = tempfile.mkdtemp(prefix="bayeslasso-")
            os.environ.setdefault("XDG_CACHE_HOME", scratch)
            if "compiledir" not in (flags := os.environ.get("PYTENSOR_FLAGS", "")):
                os.environ["PYTENSOR_FLAGS"] = f"{flags},base_compiledir={scratch}".lstrip(",")
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", r"\s*ArviZ is undergoing", FutureWarning)
            importlib.import_module(name)
    return sys.modules[name]
