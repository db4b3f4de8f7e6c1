"""The claims of exercise 1. A table has each parameter's mean and sd, with their Monte Carlo errors."""

from collections.abc import Mapping

import pandas as pd

from bayeslasso.simulation.uncertainty import Mean
from studies.posterior.experiment import LITERAL
from studies.posterior.tables import symbol
from studies.reporting.verdicts import Finding, exactly, over

_CLOSE = 0.1  # of a posterior sd: what an approximation may miss by and still be called close
_RECOVERED = 3  # posterior sds between an estimate and the truth


def close(vb: pd.DataFrame, exact: pd.DataFrame, moment: str) -> Finding:
    """VB's "mean" or "sd" of every parameter is close to the sampler's."""
    gap, error = (vb[moment] - exact[moment]) / exact["sd"], exact[f"{moment}_mc_error"] / exact["sd"]
    gaps = {symbol(name): Mean(gap[name], error[name]) for name in gap.index}
    return over(gaps, f"VB's {moment} less MCMC's, in posterior sds", "+.3f", _CLOSE)


def near_truth(tables: Mapping[str, pd.DataFrame], truth: pd.Series) -> Finding:
    """Every method's mean of every parameter in ``truth`` is near it."""
    misses = {name: ((table["mean"] - truth) / table["sd"]).abs().max() for name, table in tables.items()}
    found = ", ".join(f"{miss:.1f} ({name})" for name, miss in misses.items())
    reason = f"The worst miss in posterior sds, against a limit of {_RECOVERED}: {found}"
    return Finding(exactly(max(misses.values()) <= _RECOVERED), reason)


def faster(seconds: pd.Series, claimed: float) -> Finding:
    """VB is faster than the paper's scan by the claimed factor."""
    ratio = seconds / seconds["VB"]
    return Finding(
        exactly(ratio[LITERAL] >= claimed),
        f"It is {ratio[LITERAL]:.0f} times as fast as the paper's scan, and {ratio['Gibbs']:.0f} times as fast as "
        "ours. The ratio depends on the implementation and the machine",
    )
