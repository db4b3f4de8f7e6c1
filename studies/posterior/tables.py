"""The moments of each parameter, from its density or its draws."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayeslasso.simulation.uncertainty import Mean

_BATCHES = 20
_SYMBOLS = {"beta": "β", "phi": "φ", "tau": "τ", "lambda": "λ"}


def symbol(parameter: str) -> str:
    """Return "β1" for "beta1"."""
    stem = parameter.rstrip("0123456789")
    return _SYMBOLS[stem] + parameter.removeprefix(stem)


def moments(marginals: Mapping[str, Any]) -> pd.DataFrame:
    """Return each parameter's mean and sd. Their Monte Carlo errors come from batch means, and are zero for VB."""
    lines = {
        name: _chain_moments(each) if isinstance(each, np.ndarray) else (each.mean(), 0.0, each.std(), 0.0)
        for name, each in marginals.items()
    }
    return pd.DataFrame.from_dict(lines, orient="index", columns=["mean", "mean_mc_error", "sd", "sd_mc_error"])


def _chain_moments(chain: NDArray[np.float64]) -> tuple[float, float, float, float]:
    def error(values: NDArray[np.float64]) -> float:
        return Mean.of([batch.mean() for batch in np.array_split(values, _BATCHES)]).error

    mean, sd = float(chain.mean()), float(chain.std(ddof=1))
    return mean, error(chain), sd, error((chain - mean) ** 2) / (2 * sd)
