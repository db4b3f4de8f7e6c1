"""The simulated regressions: the paper's, and one of ours."""

from typing import Any

import bayeslasso as bl
from bayeslasso.simulation.exercises import Regression


def Data(X: Any, y: Any, X_new: Any, y_new: Any, beta: Any) -> bl.Case:
    """Return the case of these training rows, validation rows and true coefficients."""
    return bl.Case(X, y, beta=beta, X_new=X_new, y_new=y_new)


NEGATIVE = Regression("Negative", 100, (3, -1.5, 0, 0, -2, 0, 0, 0))  # S2.2 with two signs turned
EXERCISE2 = (*bl.exercise(2).values(), NEGATIVE)
EXERCISE3 = (*bl.exercise(3).values(),)
