"""The frames in which summaries and predictions are returned."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.arrays import Array
from bayeslasso.errors import require_between, require_choice
from bayeslasso.posterior.distributions import Marginals
from bayeslasso.resources import blocks

COLUMNS = ["mean", "sd", "lower", "upper"]


def describe(marginals: Marginals, prob: float) -> Array:
    """Return a row of ``COLUMNS`` for each distribution. The interval has equal tails."""
    require_between("prob", prob, 0, 1)
    return np.column_stack([marginals.mean, marginals.sd, *map(marginals.quantile, ((1 - prob) / 2, (1 + prob) / 2))])


def wants_noise(kind: str) -> bool:
    """Say whether a prediction is for a new observation, or for its mean."""
    require_choice("kind", kind, ("observation", "mean"))
    return kind == "observation"


def bands(
    at: Callable[[Array], Marginals], points: Array, index: Any, width: int, prob: float, sd: bool
) -> pd.DataFrame:
    """Describe ``at(points)`` a block at a time, where each point takes ``width`` numbers of memory."""
    rows = np.vstack([describe(at(points[part]), prob) for part in blocks(len(points), width)])
    frame = pd.DataFrame(rows, columns=COLUMNS, index=index)
    return frame if sd else frame.drop(columns="sd")
