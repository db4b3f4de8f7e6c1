"""The Bayesian Lasso, for sparse linear regression and for knot selection in regression splines.

Names load on first use, so that importing the package, and the command line's help, cost almost nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

from bayeslasso.errors import BayesLassoWarning, ConvergenceWarning, InputError
from bayeslasso.version import __version__

if TYPE_CHECKING:
    from bayeslasso.backends.registry import register_backend
    from bayeslasso.comparison.calibration import calibrate
    from bayeslasso.estimators.linear import BayesianLasso, BayesianLassoClassifier
    from bayeslasso.estimators.smooth import BayesianAdditiveRegressor, BayesianLassoSpline
    from bayeslasso.model.models import AdditiveModel, LinearModel, SplineModel
    from bayeslasso.model.problem import Problem
    from bayeslasso.posterior.results import Draws
    from bayeslasso.priors.choice import Prior
    from bayeslasso.pymc_model import to_pymc
    from bayeslasso.results.comparison import Comparison, compare
    from bayeslasso.results.curve import Curve
    from bayeslasso.results.fit import Fit, fit
    from bayeslasso.results.knots import select_knots
    from bayeslasso.results.loading import load
    from bayeslasso.results.outside import from_arviz
    from bayeslasso.simulation.cases import Case, Estimate
    from bayeslasso.simulation.exercises import exercise
    from bayeslasso.simulation.study import study

_HOMES = {
    "AdditiveModel": "model.models",
    "BayesianAdditiveRegressor": "estimators.smooth",
    "BayesianLasso": "estimators.linear",
    "BayesianLassoClassifier": "estimators.linear",
    "BayesianLassoSpline": "estimators.smooth",
    "Case": "simulation.cases",
    "Comparison": "results.comparison",
    "Curve": "results.curve",
    "Draws": "posterior.results",
    "Estimate": "simulation.cases",
    "Fit": "results.fit",
    "LinearModel": "model.models",
    "Prior": "priors.choice",
    "Problem": "model.problem",
    "SplineModel": "model.models",
    "calibrate": "comparison.calibration",
    "compare": "results.comparison",
    "exercise": "simulation.exercises",
    "fit": "results.fit",
    "from_arviz": "results.outside",
    "load": "results.loading",
    "register_backend": "backends.registry",
    "select_knots": "results.knots",
    "study": "simulation.study",
    "to_pymc": "pymc_model",
}

__all__ = [
    "AdditiveModel",
    "BayesLassoWarning",
    "BayesianAdditiveRegressor",
    "BayesianLasso",
    "BayesianLassoClassifier",
    "BayesianLassoSpline",
    "Case",
    "Comparison",
    "ConvergenceWarning",
    "Curve",
    "Draws",
    "Estimate",
    "Fit",
    "InputError",
    "LinearModel",
    "Prior",
    "Problem",
    "SplineModel",
    "__version__",
    "calibrate",
    "compare",
    "exercise",
    "fit",
    "from_arviz",
    "load",
    "register_backend",
    "select_knots",
    "study",
    "to_pymc",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = value = getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return __all__
