"""The Bayesian Lasso, for sparse linear regression and for knot selection in regression splines.

Names load on first use, so that importing the package, and the command line's help, cost almost nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayeslasso.errors import BayesLassoWarning, ConvergenceWarning, InputError
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from bayeslasso.backends import register_backend
    from bayeslasso.backends.running import fit
    from bayeslasso.comparison.calibration import calibrate
    from bayeslasso.estimators import BayesianLasso, BayesianLassoSpline
    from bayeslasso.model.linear import LinearModel
    from bayeslasso.model.prior import Prior
    from bayeslasso.model.problem import Problem
    from bayeslasso.model.spline import SplineModel
    from bayeslasso.posterior.results import Draws
    from bayeslasso.pymc_model import to_pymc
    from bayeslasso.results.comparison import Comparison, compare
    from bayeslasso.results.curve import Curve
    from bayeslasso.results.fit import Fit
    from bayeslasso.results.knots import select_knots
    from bayeslasso.storage import load

_HOMES = {
    "BayesianLasso": "estimators",
    "BayesianLassoSpline": "estimators",
    "Comparison": "results.comparison",
    "Curve": "results.curve",
    "Draws": "posterior.results",
    "Fit": "results.fit",
    "LinearModel": "model.linear",
    "Prior": "model.prior",
    "Problem": "model.problem",
    "SplineModel": "model.spline",
    "calibrate": "comparison.calibration",
    "compare": "results.comparison",
    "fit": "backends.running",
    "load": "storage",
    "register_backend": "backends",
    "select_knots": "results.knots",
    "to_pymc": "pymc_model",
}

__all__ = [
    "BayesLassoWarning",
    "BayesianLasso",
    "BayesianLassoSpline",
    "Comparison",
    "ConvergenceWarning",
    "Curve",
    "Draws",
    "Fit",
    "InputError",
    "LinearModel",
    "Prior",
    "Problem",
    "SplineModel",
    "__version__",
    "calibrate",
    "compare",
    "fit",
    "load",
    "register_backend",
    "select_knots",
    "to_pymc",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
