"""Refusing data on which a flat prior would leave the posterior without a finite integral."""

from collections.abc import Sequence

import numpy as np

from bayeslasso.arrays import Array
from bayeslasso.errors import InputError, listing
from bayeslasso.model.likelihood import Likelihood

_ROUNDING = 1e-7
_BATCH = 2000  # rows that join the linear program at a time


class SeparationError(InputError):
    """The unpenalised columns can fit some rows ever better, at no cost to the others."""


def require_overlap(rows: Likelihood, root: Array, names: Sequence[str], remedy: str) -> None:
    """Refuse one class alone, and separation by the flat-prior coefficients: ``root`` α, with these ``names``."""
    side = rows.family.open_side(rows.y, rows.size)
    if side[0] and (side == side[0]).all():
        found = "is 0" if side[0] < 0 else "has no failure"
        classes = "has one class only: it " * (rows.family.sized_by == "trials")
        raise InputError(f"y {classes}{found} in every row that counts, so there is nothing to explain.")
    if not side.any() or set(names) <= {"intercept"}:
        return
    unit = np.abs(rows.F).max()
    if (direction := _open_direction(rows.F / unit, side)) is not None:
        shares = np.abs(root @ direction) / np.sqrt(np.square(root).sum(axis=1))
        found = listing(
            name
            for name, share in zip(names, shares / shares.max(), strict=True)
            if share > 1e-6 and name != "intercept"
        )
        raise SeparationError(
            f"y is separated by the unpenalised column {found}: the larger its coefficient, the better some rows fit, "
            f"without end. Under a flat prior there is then no posterior. {remedy}"
        )


def _open_direction(F: Array, side: Array) -> Array | None:
    """Return a d ≠ 0 for which each row of Fd is zero or has its ``side``. The rows that object join in batches."""
    closed = F[side == 0]
    values, vectors = np.linalg.eigh(closed.T @ closed)
    if not (free := vectors[:, values <= _ROUNDING**2 * max(values[-1], 1)]).size:
        return None
    from scipy.optimize import linprog

    signed = (side[:, None] * F)[side != 0] @ free
    chosen = signed[:: len(signed) // _BATCH + 1]
    while True:
        best = linprog(-signed.sum(axis=0), -chosen, np.zeros(len(chosen)), bounds=(-1, 1)).x
        if best is None or (gains := signed @ best).max() < 100 * _ROUNDING:
            return None
        if not (against := np.flatnonzero(gains < -2 * _ROUNDING)).size:
            return np.asarray(free @ best)
        chosen = np.vstack([chosen, signed[against[:: len(against) // _BATCH + 1]]])
