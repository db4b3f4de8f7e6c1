"""The simulated curves. The first of each pair has the noise that the paper states, and decides the verdicts."""

from typing import Any

import bayeslasso as bl
from bayeslasso.simulation.exercises import CurveCase, NoisyCurve

__all__ = ["EXERCISE4", "EXERCISE5", "CurveCase", "Data", "NoisyCurve"]


def Data(x: Any, y: Any, truth: Any) -> CurveCase:
    """Return the case of these noisy points, and the true curve at each."""
    return CurveCase(x, y, X_new=x, mean_new=truth)


EXERCISE4 = (*bl.exercise(4).values(),)
EXERCISE5 = (*bl.exercise(5).values(),)
