"""A smooth's gentle part: waves of rising frequency along its grid, in bands that are each a Gaussian block."""

from functools import cache

import numpy as np

from bayeslasso.arrays import Array

BANDS = ("slow", "quick", "rapid")
CHANCES = (0.4, 0.2, 0.05)  # that a curve uses each band, before the data are seen
SIZES = (0.4, 0.15, 0.15)  # the median of its root mean square, over the noise's sd
EDGES = np.array([0, 8, 24, 60])  # of the bands, as numbers of waves
_MOST = 1 / 3  # of n. With more, a curve could pass through every point of a table whose rows are repeated
_LEAST = 4  # waves; fewer join the band before
_TILT = 2.0  # the sd of the wave that rises evenly, over that of the first arch


@cache
def waves_of(count: int, most: int) -> tuple[Array, Array]:
    """Return each wave's coefficients on so many B-splines, times its prior sd within its band; and that band.

    They are the principal components of a second-order random walk, after one that rises evenly along the grid.
    There are at ``most`` so many.
    """
    differences, kept = np.diff(np.eye(count), 2, axis=0), min(count - 1, most, EDGES[-1])
    roughness, modes = np.linalg.eigh(differences.T @ differences)
    tilt = np.linspace(1, -1, count)
    waves = np.column_stack([tilt / np.linalg.norm(tilt), modes[:, 2:] * np.sign(modes[0, 2:])])[:, :kept]
    sds = np.append(_TILT / np.sqrt(roughness[2]), 1 / np.sqrt(roughness[2:]))[:kept]
    bands = bands_of(kept)
    return waves * np.sqrt(count) * sds / sds[EDGES[bands]], bands


def most_waves(n: float) -> int:
    """Return how many n rows may have."""
    return max(int(_MOST * n), 2)


def bands_of(count: int) -> Array:
    """Return the band of each of so many waves."""
    return np.searchsorted(EDGES[1:], np.minimum(np.arange(count), count - _LEAST), side="right")


def expected(bands: Array, smooths: int) -> Array:
    """Return ``Term.expected`` for waves in these bands. A lone smooth has half the chances."""
    chances, sizes = np.array([CHANCES, SIZES])[:, bands]
    return np.array([chances * min(smooths / 2, 1), 0 * sizes, sizes])
