"""Sending a recipe to another process, so that it runs the very code that the user's process holds."""

import functools
import io
import pickle
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import cloudpickle

from bayeslasso.backends.registry import register_backend
from bayeslasso.simulation.fingerprint import Fingerprint
from bayeslasso.simulation.generators import global_generator, name_if_global
from bayeslasso.simulation.task import Recipe, Row, perform


@dataclass(frozen=True)
class Parcel:
    """A recipe pickled twice: with the user's modules ``by_name``, and if they allow it with their code ``whole``.

    Importing a module is the more faithful, as it repeats whatever the module sets up. But a worker may lack the
    module, or find it edited since the user imported it, or without what the user has set in it since. A module
    that a function imports as it runs can go by name only.
    """

    digest: str | None
    by_name: bytes
    whole: bytes | None


def pack(recipe: Recipe, found: Fingerprint) -> Parcel | None:
    """Return the parcel, or None if the recipe cannot be pickled."""
    if (by_name := _pickled(recipe)) is None:
        return None
    if found.imports_late:
        return Parcel(found.digest, by_name, None)
    names = found.own - {"__main__", *cloudpickle.list_registry_pickle_by_value()}
    modules = [sys.modules[name] for name in names if getattr(sys.modules.get(name), "__name__", None) == name]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        whole = _pickled(recipe) if modules else by_name
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return Parcel(found.digest, by_name, whole)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: object) -> Any:
        name = name_if_global(value)
        return super().reducer_override(value) if name is None else (global_generator, (name,))


def _pickled(recipe: Recipe) -> bytes | None:
    try:
        _Pickler(stream := io.BytesIO()).dump(recipe)
    except Exception:  # an object's own reduction can raise anything
        return None
    return stream.getvalue()


def perform_parcel(parcel: Parcel, index: int) -> Row | None:
    """Run one task in a worker. Return None if the worker cannot have the code as the user's process holds it."""
    if (recipe := _unpack(parcel)) is None:
        return None
    for name, backend in recipe.backends.items():
        register_backend(name, backend)
    return perform(recipe, index)


@functools.lru_cache(maxsize=2)
def _unpack(parcel: Parcel) -> Recipe | None:
    if parcel.whole != parcel.by_name:
        with suppress(Exception):
            recipe: Recipe = pickle.loads(parcel.by_name)
            if (parcel.digest or not parcel.whole) and Fingerprint(recipe).digest == parcel.digest:
                return recipe
    with suppress(Exception):
        return None if parcel.whole is None else pickle.loads(parcel.whole)
    return None
