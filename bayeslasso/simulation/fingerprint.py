"""A hash of a value and of all the code that it can reach, as that stands in memory.

Pickle's bytes will not do. They hold a module's function by its name, and differ from run to run for equal values.
"""

import copyreg
import dis
import functools
import hashlib
import importlib
import importlib.machinery
import importlib.util
import os
import pickle
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, MethodType, ModuleType
from typing import Any

import numpy as np

from bayeslasso.simulation.environment import is_installed
from bayeslasso.simulation.generators import name_if_global

# With these, code can reach what it does not name.
_DYNAMIC = {"eval", "exec", "globals", "__import__", "import_module", "run_path", "run_module", "exec_module"}
_PROGRAMS = (".py", ".r", ".stan", ".jl", ".m", ".sh", ".c", ".cpp", ".so", ".bug", ".jags")
_INPUTS = (".toml", ".yaml", ".yml", ".json", ".csv", ".parquet", ".npy", ".npz", ".pkl", ".pickle", ".joblib", ".pt")
# What Python and its decorators note in a class or a module, apart from its behaviour.
_BOOKKEEPING = {
    *("__dict__", "__weakref__", "__doc__", "__module__", "__firstlineno__", "__static_attributes__", "__slotnames__"),
    *("__annotations__", "__annotate__", "__annotate_func__", "__annotations_cache__", "__orig_bases__", "_abc_impl"),
    *("__dataclass_fields__", "__dataclass_params__", "__parameters__", "__warningregistry__", "__builtins__"),
    *("__spec__", "__loader__", "__file__", "__cached__", "__path__"),
}


class Fingerprint:
    """Follows functions, globals, closures, defaults, classes, attributes and modules, as far as installed code.

    Attributes:
        digest: The hash, or None if something could not be read.
        doubt: Why not.
        own: The names of the user's modules that it reached.
        packages: The names of the installed packages that it reached.
        imports_late: Whether a function imports one of the user's modules as it runs.
    """

    def __init__(self, value: object) -> None:
        self.own: set[str] = set()
        self.packages: set[str] = set()
        self.doubt, self.imports_late = "", False
        self._seen: dict[int, tuple[object, bytes]] = {}  # holding each object keeps its id from being used again
        digest = self._hash(value).hex()
        self.digest = None if self.doubt else digest
        self._seen.clear()

    def _hash(self, value: Any) -> bytes:
        if value is None or type(value) in (bool, int, float, complex):
            return _sha(repr(value).encode())
        if type(value) is str:
            return _sha(b"str", value.encode(errors="surrogatepass"), *_files_in(value))
        if type(value) in (bytes, bytearray):
            return _sha(b"bytes", value)
        if id(value) not in self._seen:
            self._seen[id(value)] = value, b"a cycle"
            try:
                digest = _sha(type(value).__name__.encode(), *map(self._hash, self._parts(value)))
            except Exception as error:  # an object's own reduction can raise anything
                self.doubt, digest = self.doubt or f"it holds a {type(value).__name__} ({error})", b""
            self._seen[id(value)] = value, digest
        return self._seen[id(value)][1]

    def _parts(self, value: Any) -> list[Any]:
        kind = type(value)
        if kind in (tuple, list):
            return list(value)
        if kind in (dict, MappingProxyType):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return [kind, *sorted(map(self._hash, value))]
        if kind is np.ndarray:
            return [str(value.dtype), value.shape, value.tolist() if value.dtype.hasobject else _sha(value.tobytes())]
        if isinstance(value, PurePath):
            return [str(value)]
        if isinstance(value, ModuleType):
            return self._module(value)
        if isinstance(value, CodeType):
            signature = value.co_argcount, value.co_kwonlyargcount, value.co_varnames, value.co_freevars
            return [value.co_code, value.co_consts, value.co_names, value.co_exceptiontable, signature]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if name := name_if_global(value) or self._installed_name(value):
            return [name]
        if isinstance(value, FunctionType):
            return self._function(value)
        if isinstance(value, type):
            return [value.__name__, kind, value.__bases__, _members(value)]
        return self._object(value)

    def _is_installed(self, module: str) -> bool:
        if installed := is_installed(module):
            self.packages.add(module.partition(".")[0])
        else:
            self.own.add(module)
        return installed

    def _installed_name(self, value: Any) -> str | None:
        """Return the name by which a library gives this very object. What a library builds for the user has none."""
        module, name = getattr(value, "__module__", None), getattr(value, "__qualname__", None)
        if not isinstance(module, str) or not isinstance(name, str) or not self._is_installed(module):
            return None
        found = functools.reduce(
            lambda owner, part: getattr(owner, part, None), name.split("."), sys.modules.get(module)
        )
        compiled = isinstance(value, type) and not value.__flags__ & 1 << 9  # no class statement made it
        return f"{module}.{name}" if found is value or compiled else None

    def _module(self, module: ModuleType) -> list[Any]:
        if self._is_installed(module.__name__):
            return [module.__name__]
        if (file := vars(module).get("__file__") or "").endswith(tuple(importlib.machinery.EXTENSION_SUFFIXES)):
            return [Path(file).read_bytes()]
        return [module.__name__, _members(module)]

    def _function(self, function: FunctionType) -> list[Any]:
        closure = []
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # it is still empty
                closure.append(cell.cell_contents)
        parts = [function.__code__, function.__defaults__, function.__kwdefaults__, closure, _members(function)]
        space = function.__globals__
        if self._is_installed(space.get("__name__") or "__main__"):
            return parts
        for code in _with_inner(function.__code__):
            steps = [step for step in dis.get_instructions(code) if step.opname != "EXTENDED_ARG"]
            names = sorted({step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")})
            parts += [(name, space[name]) for name in names if name in space]
            dynamic = _DYNAMIC & {*names, *(set(code.co_names) - {"eval"})}  # an object's own eval is harmless
            if dynamic or {"sys", "modules"} <= set(code.co_names):
                self.doubt = self.doubt or f"{function.__name__} uses {min(dynamic, default='sys.modules')}"
            for level, members, step in zip(steps, steps[1:], steps[2:], strict=False):
                if step.opname == "IMPORT_NAME":
                    name = importlib.util.resolve_name("." * level.argval + step.argval, space.get("__package__"))
                    parts += self._imported(name, members.argval or ())
        return parts

    def _imported(self, name: str, members: tuple[str, ...]) -> list[Any]:
        """Follow an import statement inside a function."""
        if self._is_installed(name):
            return []
        self.imports_late = True
        for each in (name, *(f"{name}.{member}" for member in members)):
            with suppress(ImportError):
                importlib.import_module(each)
        return [sys.modules.get(name), None if members else sys.modules.get(name.partition(".")[0])]

    def _object(self, value: Any) -> list[Any]:
        """Take it apart as pickle would. A wrapper that pickle would refuse, or only name, is what it wraps."""
        if isinstance(value, property):
            return [value.fget, value.fset]
        if isinstance(value, functools.cached_property):
            return [value.func]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if type(value).__module__.startswith("numba.") and hasattr(value, "py_func"):
            return [value.py_func, getattr(value, "targetoptions", None)]
        reducer = copyreg.dispatch_table.get(type(value))
        if isinstance(reduced := reducer(value) if reducer else value.__reduce_ex__(4), str):
            module = getattr(value, "__module__", None) or type(value).__module__
            if hasattr(value, "__wrapped__"):
                return [reduced, type(value), value.__wrapped__]
            if self._is_installed(module):
                return [pickle.dumps(value)]  # this fails if the name does not lead to it, as for np.frompyfunc's
            return [reduced, type(value), sys.modules[module]]
        return [type(value), *reduced[:3], *(None if items is None else list(items) for items in reduced[3:5])]


def _sha(*parts: bytes) -> bytes:
    return hashlib.sha256(b"".join(len(part).to_bytes(8) + part for part in parts)).digest()


def _members(owner: object) -> list[tuple[str, Any]]:
    return [(name, member) for name, member in sorted(vars(owner).items()) if name not in _BOOKKEEPING]


def _with_inner(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner(constant)


def _files_in(text: str) -> Iterator[bytes]:
    """Hash each file that a path or a command names, if it is a program, such as an R script, or a method's input."""
    for word in dict.fromkeys([text, *text.split()]) if "." in text else ():
        if word.lower().endswith(_PROGRAMS + _INPUTS) and os.path.isfile(word):
            with open(word, "rb") as stream:
                yield hashlib.file_digest(stream, "sha256").digest()
