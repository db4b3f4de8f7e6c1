"""Saved fits: one netCDF file, with ArviZ's groups and a group of ours from which the object is rebuilt.

Our group holds a JSON document of tagged records, and the arrays that it refers to. Nothing in a file is executed:
only the classes in ``_CLASSES`` can be made. The tags and field names are the format. To change one, raise
``FORMAT_VERSION``, convert older documents in ``load``, and add a file to the tests' fixtures.
"""

import dataclasses
import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from bayeslasso.arrays import Array, Record
from bayeslasso.data.axis import Axis
from bayeslasso.data.reduction import Reduction
from bayeslasso.errors import InputError
from bayeslasso.files import replacing
from bayeslasso.model.base import Observations
from bayeslasso.model.encoding import Encoding
from bayeslasso.model.layout import Layout
from bayeslasso.model.linear import LinearModel
from bayeslasso.model.prior import Prior
from bayeslasso.model.problem import Problem
from bayeslasso.model.spline import SplineModel
from bayeslasso.posterior import export
from bayeslasso.posterior.analytic import DEFAULT_DRAWS
from bayeslasso.posterior.band import Band
from bayeslasso.posterior.results import Draws, Mixture
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.results.curve import Curve
from bayeslasso.results.fit import Fit
from bayeslasso.version import __version__

FORMAT_VERSION = 1
_GROUP = "bayeslasso"
_CLASSES: dict[str, Any] = {
    "axis": Axis,
    "band": Band,
    "curve": Curve,
    "draws": Draws,
    "encoding": Encoding,
    "fit": Fit,
    "layout": Layout,
    "linear_model": LinearModel,
    "mixture": Mixture,
    "observations": Observations,
    "prior": Prior,
    "problem": Problem,
    "reduction": Reduction,
    "spline_model": SplineModel,
}
_TAGS = {kind: tag for tag, kind in _CLASSES.items()}
_MOST_CELLS = 4_000_000  # of an approximation's draws, which are there only for ArviZ


def save(result: Fit | Curve, path: str | os.PathLike[str]) -> None:
    """Write a fit or a curve."""
    import xarray as xr

    fit = result.fit if isinstance(result, Curve) else result
    draws = None
    if isinstance(fit._view, Sampled):
        fit = dataclasses.replace(fit, _noise=fit._view.noise)
    else:
        draws = min(DEFAULT_DRAWS, max(_MOST_CELLS // max(fit.model.problem.size, 1), 100))
    arrays: list[Array] = []
    document = _encode(dataclasses.replace(result, _fit=fit) if isinstance(result, Curve) else fit, arrays, {})
    arrays.append(np.frombuffer(json.dumps(document).encode(), dtype=np.uint8))
    names = [*(f"array_{k}" for k in range(len(arrays) - 1)), "document"]
    ours = xr.Dataset({name: (f"{name}_index", values) for name, values in zip(names, arrays, strict=True)})
    ours.attrs["sha256"] = _digest(arrays)
    root = xr.Dataset(attrs={"bayeslasso_format_version": FORMAT_VERSION, "bayeslasso_version": __version__})
    tree = xr.DataTree.from_dict({"/": root, **export.groups(fit, False, False, draws), _GROUP: ours})
    with replacing(path) as temporary:
        try:
            tree.to_netcdf(temporary, engine="h5netcdf")
        except RuntimeError as error:  # how HDF5 reports a full disk on closing
            raise OSError(str(error)) from error


def load(path: str | os.PathLike[str]) -> Fit | Curve:
    """Return the ``Fit`` or ``Curve`` that was saved at ``path``."""
    import h5py

    file = Path(path).expanduser()
    if not file.is_file():
        raise InputError(f"Cannot load {path}: there is no such file.")
    try:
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
            document = json.loads(group["document"][:].tobytes())
            arrays = [
                group[f"array_{k}"][:] for k in range(sum(name.removeprefix("array_").isdigit() for name in group))
            ]
            digest = np.ravel(group.attrs["sha256"])[0]
            if _digest([*arrays, group["document"][:]]) != (digest.decode() if isinstance(digest, bytes) else digest):
                raise OSError("its checksum does not match")
        result: Fit | Curve = _decode(document, arrays)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError) as error:
        raise InputError(f"Cannot load {path}: it is truncated, damaged or unreadable ({error}).") from error
    return result


def _encode(value: Any, arrays: list[Array], seen: dict[int, int]) -> Any:
    if isinstance(value, np.ndarray):
        order = "F" if value.flags.f_contiguous and value.ndim > 1 else "C"  # kept, so that sums round the same way
        if value.size and id(value) not in seen:
            seen[id(value)] = len(arrays)
            flat = value.ravel("F" if order == "F" else "C")
            arrays.append(flat.view(np.uint8) if flat.dtype == bool else flat)
        return {"array": seen.get(id(value)), "shape": value.shape, "dtype": value.dtype.name, "order": order}
    if tag := next((_TAGS[kind] for kind in type(value).__mro__ if kind in _TAGS), None):
        fields = dataclasses.fields(_CLASSES[tag])
        return {"record": tag, "fields": {f.name: _encode(getattr(value, f.name), arrays, seen) for f in fields}}
    if isinstance(value, Mapping):
        return {"mapping": {str(key): _encode(item, arrays, seen) for key, item in value.items()}}
    if isinstance(value, tuple | list):
        return [_encode(item, arrays, seen) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if value is None or isinstance(value, str | int | float):
        return value
    raise InputError(f"Cannot save a backend's option or info of type {type(value).__name__}. Use numbers and text.")


def _decode(node: Any, arrays: list[Array]) -> Any:
    if isinstance(node, list):
        return tuple(_decode(item, arrays) for item in node)
    if not isinstance(node, dict):
        return node
    if "array" in node:
        flat = np.zeros(0) if node["array"] is None else arrays[node["array"]]
        return flat.astype(node["dtype"], copy=False).reshape(node["shape"], order=node["order"])
    if "mapping" in node:
        return {key: _decode(item, arrays) for key, item in node["mapping"].items()}
    record = object.__new__(_CLASSES[node["record"]])
    vars(record).update(
        {field.name: _decode(node["fields"][field.name], arrays) for field in dataclasses.fields(record)}
    )
    Record.__post_init__(record)
    return record


def _digest(arrays: list[Array]) -> str:
    digest = hashlib.sha256()
    for values in arrays:
        digest.update(np.ascontiguousarray(values, dtype=values.dtype.newbyteorder("<")).data)
    return digest.hexdigest()
