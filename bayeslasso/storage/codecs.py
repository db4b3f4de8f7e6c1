"""The few ways in which a value becomes part of a saved document, and comes back. Nothing in a file names code."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple, TypeVar

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.storage.netcdf import Node

_T = TypeVar("_T")


class Codec(NamedTuple):
    """A function to the document, and its inverse. None passes both by."""

    write: Callable[[Any], Any] = lambda value: value
    read: Callable[[Any], Any] = lambda node: node


def record(make: Callable[..., object], **keys: str | tuple[str, Codec]) -> Codec:
    """An object with these keys. Each is given the field that it holds, which is also an argument of ``make``.

    A key that an older file lacks takes that argument's default.
    """
    plan = [(key, *((held, Codec()) if isinstance(held, str) else held)) for key, held in keys.items()]
    return Codec(
        lambda value: {key: _unless_none(codec.write, getattr(value, field)) for key, field, codec in plan},
        lambda node: make(**{field: _unless_none(codec.read, node[key]) for key, field, codec in plan if key in node}),
    )


def one_of(**kinds: tuple[type, Codec]) -> Codec:
    """A record of one of several classes, which its key "kind" tells apart."""

    def write(value: object) -> Node:
        kind, codec = next((kind, codec) for kind, (cls, codec) in kinds.items() if isinstance(value, cls))
        return {"kind": kind} | codec.write(value)

    return Codec(write, lambda node: known(kinds, node["kind"])[1].read(node))


def later(codec: Callable[[], Codec]) -> Codec:
    """One that is not yet defined, as that of a value which holds another of its own kind."""
    return Codec(lambda value: codec().write(value), lambda node: codec().read(node))


def each(codec: Codec) -> Codec:
    """A list."""
    write, read = (partial(_unless_none, own) for own in codec)
    return Codec(lambda values: list(map(write, values)), lambda nodes: tuple(map(read, nodes)))


def array_or(codec: Codec) -> Codec:
    """An array as it is, or else a record."""
    return Codec(
        lambda value: value if isinstance(value, np.ndarray) else codec.write(value),
        lambda node: node if isinstance(node, np.ndarray) else codec.read(node),
    )


def compressed_columns(data: Array, indices: Array, indptr: Array, shape: tuple[int, int]) -> object:
    """Return SciPy's sparse array, checked in full, since kernels will trust its indices."""
    from scipy.sparse import csc_array

    (matrix := csc_array((data, indices, indptr), shape=shape)).check_format()
    return matrix


def known(choices: Mapping[str, _T], name: str) -> _T:
    """Return what a name in a file stands for."""
    if name not in choices:
        raise InputError(f"This saved fit uses {name!r}, from a newer bayeslasso. Upgrade bayeslasso to open it.")
    return choices[name]


def _unless_none(convert: Callable[[object], object], value: object) -> object:
    return None if value is None else convert(value)
