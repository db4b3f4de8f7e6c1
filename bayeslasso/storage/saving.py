"""Saving and loading: the schema, the container, and the migration of older files, put together."""

import os
from dataclasses import replace

from bayeslasso.errors import InputError
from bayeslasso.posterior import export
from bayeslasso.posterior.analytic import DEFAULT_DRAWS
from bayeslasso.posterior.inference import Inference
from bayeslasso.posterior.sampled import Sampled
from bayeslasso.posterior.searched import Searched
from bayeslasso.storage import format1, netcdf
from bayeslasso.storage.schema import DOCUMENT

_MOST_CELLS = 4_000_000  # of an approximation's draws, which are there only for ArviZ
_MOST_SPARSE = 200  # coefficients whose sparse draws are written out for it


def save(path: str | os.PathLike[str], result: Inference | Searched) -> None:
    """Write a fit, or a curve that has its ``refit``."""
    if isinstance(result, Searched):
        result = replace(result, posterior=result.posterior and _with_noise(result.posterior))
        inference = result.posterior or result.refit
    else:
        result = inference = _with_noise(result)
    assert inference is not None
    draws = min(DEFAULT_DRAWS, max(_MOST_CELLS // max(inference.spec.problem.size, 1), 100))
    groups = export.groups(inference, None if isinstance(inference.view, Sampled) else draws, most=_MOST_SPARSE)
    netcdf.write(path, DOCUMENT.write(result), groups)


def load(path: str | os.PathLike[str]) -> Inference | Searched:
    """Return what was saved, in this format or an earlier one."""
    try:
        version, document = netcdf.read(path)
        return DOCUMENT.read(format1.migrate(document) if version == 1 else document)
    except InputError:
        raise
    except (OSError, KeyError, ValueError, TypeError, RuntimeError, IndexError, AttributeError) as error:
        raise InputError(f"Cannot load {path}: it is truncated, damaged or unreadable ({error}).") from error


def _with_noise(inference: Inference) -> Inference:
    return replace(inference, noise=inference.view.noise) if isinstance(inference.view, Sampled) else inference
