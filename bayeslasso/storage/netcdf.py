"""The container: one netCDF file, with ArviZ's groups and a group of ours that holds a JSON document and its arrays."""

import hashlib
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError
from bayeslasso.files import replacing
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from xarray import Dataset

Node: TypeAlias = dict[str, Any]
"""An object of the document. Its values are JSON's, with tuples for lists, or arrays."""

FORMAT_VERSION = 3
_GROUP = "bayeslasso"
_REFERENCE = {"array", "shape", "dtype", "order"}
_PACKED = {"zlib": True, "complevel": 1, "shuffle": False}


def write(path: str | os.PathLike[str], document: Node, groups: Mapping[str, "Dataset"]) -> None:
    """Write the file. An old one survives a failure."""
    import h5netcdf
    import xarray as xr

    arrays: list[Array] = []
    text = json.dumps(_with_references(document, arrays))
    arrays = [(each.view(np.uint8) if each.dtype == bool else each).ravel(_order(each)) for each in arrays]
    arrays.append(np.frombuffer(text.encode(), dtype=np.uint8))
    names = [*(f"array_{k}" for k in range(len(arrays) - 1)), "document"]
    ours = xr.Dataset({name: (f"{name}_index", values) for name, values in zip(names, arrays, strict=True)})
    ours.attrs["sha256"] = _digest(arrays)
    root = xr.Dataset(attrs={"bayeslasso_format_version": FORMAT_VERSION, "bayeslasso_version": __version__})
    image = io.BytesIO()  # HDF5 crashes the process if a write of its own fails, so it never sees the disk
    with h5netcdf.File(image, "w") as file:
        for group, dataset in [(None, root), *groups.items(), (_GROUP, ours)]:
            encoding = {name: _PACKED for name, values in dataset.items() if _packs(values.to_numpy())}
            dataset.dump_to_store(xr.backends.H5NetCDFStore(file, group=group, mode="w"), encoding=encoding)
    with replacing(path) as temporary:
        temporary.write_bytes(image.getvalue())


def read(path: str | os.PathLike[str]) -> tuple[int, Node]:
    """Return a file's format version and its document. Damage raises whatever it happens to."""
    import h5py

    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"Cannot load {path}: there is no such file.")
    if not h5py.is_hdf5(file):
        raise InputError(f"{path} is not a saved bayeslasso fit: it is not a netCDF-4 file, or it is empty.")
    with h5py.File(file, "r") as stored:
        if "bayeslasso_format_version" not in stored.attrs:
            raise InputError(f"{path} is not a saved bayeslasso fit. Write one with fit.save, not through ArviZ.")
        if (version := int(np.ravel(stored.attrs["bayeslasso_format_version"])[0])) > FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, from a newer bayeslasso. This release reads up to version "
                f"{FORMAT_VERSION}. Upgrade bayeslasso to open it."
            )
        group = stored[_GROUP]
        count = sum(name.removeprefix("array_").isdigit() for name in group)
        arrays, text = [group[f"array_{k}"][:] for k in range(count)], group["document"][:]
        digest = np.ravel(group.attrs["sha256"])[0]
    if _digest([*arrays, text]) != (digest.decode() if isinstance(digest, bytes) else digest):
        raise OSError("its checksum does not match")

    def resolved(value: object) -> object:
        if isinstance(value, list):
            return tuple(map(resolved, value))
        if not isinstance(value, dict):
            return value
        if value.keys() != _REFERENCE:
            return {key: resolved(item) for key, item in value.items()}
        flat = np.zeros(0) if value["array"] is None else arrays[value["array"]]
        return flat.astype(value["dtype"], copy=False).reshape(value["shape"], order=value["order"])

    return version, {key: resolved(item) for key, item in json.loads(text.tobytes()).items()}


def _with_references(value: object, arrays: list[Array]) -> object:
    """Return a value in JSON's own types, having moved its arrays to ``arrays``."""
    if isinstance(value, np.ndarray) and value.dtype.kind in "biuf":
        if value.size and not any(value is other for other in arrays):
            arrays.append(value)
        number = next((k for k, other in enumerate(arrays) if other is value), None)
        return {"array": number, "shape": value.shape, "dtype": value.dtype.name, "order": _order(value)}
    if isinstance(value, Mapping):
        return {str(key): _with_references(item, arrays) for key, item in value.items()}
    if isinstance(value, tuple | list):
        return [_with_references(item, arrays) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"Cannot save a backend's option or info of type {type(value).__name__}. Use numbers and text.")


def _packs(values: Array) -> bool:
    """Say whether compression is worth its time: for whole numbers, and for reals of which many are zero."""
    kind = values.dtype.kind
    return values.size > 1000 and (kind in "biu" or (kind == "f" and int(np.count_nonzero(values)) < 0.7 * values.size))


def _order(values: Array) -> Literal["C", "F"]:
    """The layout in memory is kept, so that sums round the same way after loading."""
    return "F" if values.flags.f_contiguous and values.ndim > 1 else "C"


def _digest(arrays: list[Array]) -> str:
    digest = hashlib.sha256()
    for values in arrays:
        digest.update(np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
