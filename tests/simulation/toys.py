"""Scenarios and methods that take no time."""

import numpy as np
import pandas as pd

import bayeslasso as bl

BETA = np.array([2.0, -1.0, 0.0])


def linear(rng):
    X = rng.standard_normal((60, 3))
    y = X @ BETA + rng.standard_normal(60)
    return bl.Case(X[:40], y[:40], beta=BETA, X_new=X[40:], y_new=y[40:], mean_new=X[40:] @ BETA)


def least_squares(case, seed):
    beta = np.linalg.lstsq(case.X, case.y)[0]
    return bl.Estimate(beta=beta, prediction=case.X_new @ beta)


def guess(case, seed):
    return bl.Estimate(beta=np.random.default_rng(seed).standard_normal(3))


def run(methods, scenarios=None, **options):
    """Run in this process, on 3 replicates of ``linear``, unless told otherwise. One method needs no name."""
    methods = methods if isinstance(methods, dict) else {"m": methods}
    return bl.study(scenarios or {"s": linear}, methods, **{"replicates": 3, "cores": 1, **options})


def assert_same(first, second):
    first, second = (rows.drop(columns="seconds").reset_index(drop=True) for rows in (first, second))
    pd.testing.assert_frame_equal(first, second, check_exact=True)
