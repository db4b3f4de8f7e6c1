"""The three kinds of method, and the estimate in what each returns."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from bayeslasso.backends.registry import Backend, backend_names, find_backend, options_of, registered
from bayeslasso.errors import InputError, require_choice
from bayeslasso.model.models import LinearModel, Model, SplineModel
from bayeslasso.results.curve import Curve
from bayeslasso.results.fit import Fit, fit
from bayeslasso.simulation.cases import Case, Estimate


def require_method(name: str, method: Any) -> None:
    """Refuse what is not a backend's name, an estimator or a function of (case, seed)."""
    if isinstance(method, str):
        require_choice(f"The backend of the method {name!r}", method, backend_names())
    elif isinstance(method, type) and hasattr(method, "fit"):
        raise InputError(f"The method {name!r} is a class. Give an estimator, such as {method.__name__}().")
    elif not _is_estimator(method):
        require_function(f"The method {name!r}", method, ("case", "seed"), ", a backend's name or an estimator")


def require_function(what: str, function: Any, arguments: tuple[str, ...], others: str = "") -> None:
    """Refuse what cannot be called with these arguments."""
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError as error:
        raise InputError(f"{what} must be a function of ({', '.join(arguments)}){others}: {error}.") from None
    except ValueError:  # a compiled function need not tell its signature
        pass


def backends_within_reach(method: Any) -> Mapping[str, Backend]:
    """Return the registered backends that a method may use. A function could ask for any of them."""
    return {name: run for name, run in registered().items() if not isinstance(method, str) or name == method}


def alone_and_quiet(model: Model, backend: str) -> dict[str, Any]:
    """Return the options that keep a backend on one core and without a progress bar, of those that it has."""
    known = options_of(find_backend(backend, model.problem, {}))
    return {name: value for name, value in {"cores": 1, "progressbar": False}.items() if name in known}


def apply(method: Any, case: Case, seed: int) -> Any:
    """Run a method. This is what a study times."""
    if isinstance(method, str):
        curve = case.beta is None and np.shape(case.X)[1:] in ((), (1,))
        model = SplineModel(case.X, case.y) if curve else LinearModel(case.X, case.y)
        return fit(model, method, random_seed=seed, **alone_and_quiet(model, method))
    if not _is_estimator(method):
        return method(case, seed)
    from sklearn.base import clone

    estimator = clone(method, safe=False)
    settings = estimator.get_params() if hasattr(estimator, "get_params") else {}
    if unseeded := [key for key, value in settings.items() if key.endswith("random_state") and value is None]:
        estimator.set_params(**dict.fromkeys(unseeded, seed))
    estimator.fit(_table(case.X), case.y)
    return estimator


def estimate_of(result: Any, case: Case) -> Estimate:
    """Read what a method returned."""
    if isinstance(result, Estimate):
        return result
    if isinstance(result, Fit | Curve):
        prediction = _predicted(case, lambda X: result.predict(X, kind="mean")["mean"])
        return Estimate(prediction=prediction, **_coefficients(result, case))
    if not _is_estimator(result):
        raise InputError(f"A method must return a Fit, a Curve or an Estimate, not {type(result).__name__}.")
    prediction = _predicted(case, lambda X: _mean_of(result, _table(X)))
    result = getattr(result, "best_estimator_", result)
    if isinstance(ours := behind(result), Fit | Curve):
        found = _coefficients(ours, case) | {"selected": getattr(result, "support_", None)}
        return Estimate(prediction=prediction, **found)
    beta = getattr(result, "coef_", None)  # a pipeline has none, and its last step's are of other columns
    return Estimate(prediction=prediction, beta=beta, selected=None if beta is None else np.not_equal(beta, 0))


def behind(result: Any) -> Any:
    """Return the fit or the curve inside one of our estimators, and anything else as it is."""
    return result.curve_ if hasattr(result, "curve_") else getattr(result, "fit_", result)


def _is_estimator(method: Any) -> bool:
    return callable(getattr(method, "fit", None)) and hasattr(method, "predict")


def _mean_of(estimator: Any, X: Any) -> Any:
    """The mean of a yes or no is its probability."""
    if len(getattr(estimator, "classes_", ())) == 2 and hasattr(estimator, "predict_proba"):
        return estimator.predict_proba(X)[:, 1]
    return estimator.predict(X)


def _table(X: Any) -> Any:
    return np.asarray(X)[:, None] if np.ndim(X) == 1 else X


def _predicted(case: Case, predict: Callable[[Any], Any]) -> Any:
    return None if case.X_new is None else predict(case.X_new)


def _coefficients(result: Fit | Curve, case: Case) -> dict[str, Any]:
    """Return a fit's coefficients by the case's columns, with 95% intervals. One that a refit left out is zero."""
    if isinstance(result, Curve) or not isinstance(result.model, LinearModel):
        return {}
    table = result.summary().iloc[: len(result.model.names)].assign(selected=result.select().to_numpy(float))
    table.index = pd.Index(result.model.names)
    columns = list(map(str, getattr(case.X, "columns", [f"x{j}" for j in range(np.shape(_table(case.X))[1])])))
    # Columns without labels are named by position, which tells nothing if the method itself left some out.
    design = result.model.spec.design
    if set(table.index) <= set(columns) and (design.labels is not None or len(design.sources) == len(columns)):
        table = table.reindex(columns, fill_value=0.0)
    return {"beta": table["mean"], **table[["lower", "upper", "selected"]]}
