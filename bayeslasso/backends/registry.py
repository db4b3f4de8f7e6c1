"""The backends, by name. Each is a function from a problem and its own settings to a posterior."""

import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from bayeslasso.errors import InputError, listing, require_choice, suggestion
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Posterior
from bayeslasso.priors.choice import SHRINKAGES

Backend: TypeAlias = Callable[..., Posterior]

# Each is a module here with a function ``run``, imported on first use. It has the priors that it fits when y is
# Gaussian, and those that it fits under the other families.
_BUILT_IN: dict[str, tuple[set[str], set[str]]] = {
    "vb": ({"lasso", "additive lasso", "sparse"}, {"lasso", "additive lasso"}),
    "gibbs": (set(SHRINKAGES),) * 2,
    "pymc": (set(SHRINKAGES) - {"additive sparse"},) * 2,
    "ep": ({"lasso"}, set()),
}
_VB_FIRST = {"lasso", "additive lasso"}  # when y is Gaussian
_registered: dict[str, Backend] = {}


def register_backend(name: str, backend: Backend) -> None:
    """Make ``backend`` available to ``fit`` and ``compare`` under ``name``.

    It is called as ``backend(problem, rng, **options)``, with a ``Problem`` and a NumPy generator, and returns
    ``Draws``. Its options are its further named parameters. It is given the Gaussian lasso only.
    """
    if not isinstance(name, str) or not name or name in _BUILT_IN:
        raise InputError(f"A backend needs a name other than {listing(_BUILT_IN)}, not {name!r}.")
    if not callable(backend) or len(inspect.signature(backend).parameters) < 2:
        raise InputError("A backend must be a function of (problem, rng), followed by any options.")
    _registered[name] = backend


def backends_for(problem: Problem) -> list[str]:
    """Return the names of the backends that fit this problem. The default is first: VB or Gibbs."""
    fitted = _BUILT_IN | {name: ({"lasso"}, set[str]()) for name in _registered}
    prior, gaussian = problem.prior.name, problem.likelihood is None
    able = [name for name, priors in fitted.items() if prior in priors[not gaussian]]
    return able if gaussian and prior in _VB_FIRST else sorted(able, key=lambda name: name != "gibbs")


def find_backend(name: str, problem: Problem, options: Mapping[str, Any]) -> Backend:
    """Return the named backend, after checking that it fits this problem and has these options."""
    require_choice("backend", name, [*_BUILT_IN, *_registered])
    if name not in (able := backends_for(problem)):
        model = f"{problem.prior.name} prior" + f" with the {problem.family.name} family" * bool(problem.likelihood)
        raise InputError(f"The {name!r} backend does not fit the {model}. Use {listing(able)}.")
    backend: Backend = _registered.get(name) or importlib.import_module(f"{__package__}.{name}").run
    if options and (unknown := [option for option in options if option not in options_of(backend)]):
        known = ["random_seed", *options_of(backend)]
        raise InputError(
            f"The {name!r} backend has no option {listing(unknown)}. Its options are {listing(known, 20)}."
            + suggestion(unknown[0], known)
        )
    return backend


@functools.cache
def options_of(backend: Backend) -> tuple[str, ...]:
    """Return the names of a backend's options."""
    parameters = list(inspect.signature(backend).parameters.values())[2:]
    return tuple(p.name for p in parameters if p.kind in (p.KEYWORD_ONLY, p.POSITIONAL_OR_KEYWORD))
