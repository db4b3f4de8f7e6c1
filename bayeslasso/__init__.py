"""The Bayesian Lasso, for sparse linear regression and for knot selection in regression splines.

Names load on first use, so that importing the package, and the command line's help, cost almost nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayeslasso.errors import BayesLassoWarning, ConvergenceWarning, InputError
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from bayeslasso.backends import register_backend
    from bayeslasso.backends.results import Draws
    from bayeslasso.comparison.calibration import calibrate
    from bayeslasso.comparison.compare import Comparison, compare
    from bayeslasso.estimators import BayesianLasso, BayesianLassoSpline
    from bayeslasso.model.linear import LinearModel
    from bayeslasso.model.prior import Prior
    from bayeslasso.model.problem import Problem
    from bayeslasso.model.spline import SplineModel
    from bayeslasso.posterior.fit import Fit
    from bayeslasso.posterior.fitting import fit
    from bayeslasso.pymc_model import to_pymc
    from bayeslasso.selection.curve import Curve
    from bayeslasso.selection.knots import select_knots
    from bayeslasso.storage import load

_HOMES = {
    "BayesianLasso": "estimators",
    "BayesianLassoSpline": "estimators",
    "Comparison": "comparison.compare",
    "Curve": "selection.curve",
    "Draws": "backends.results",
    "Fit": "posterior.fit",
    "LinearModel": "model.linear",
    "Prior": "model.prior",
    "Problem": "model.problem",
    "SplineModel": "model.spline",
    "calibrate": "comparison.calibration",
    "compare": "comparison.compare",
    "fit": "posterior.fitting",
    "load": "storage",
    "register_backend": "backends",
    "select_knots": "selection.knots",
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
