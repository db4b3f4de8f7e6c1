"""The backends, by name. Each is a function from a problem and its own settings to a posterior."""

import functools
import importlib
import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from bayeslasso.errors import InputError, listing, require_choice, suggestion
from bayeslasso.families.gaussian import GAUSSIAN
from bayeslasso.model.problem import Problem
from bayeslasso.posterior.results import Posterior

Backend: TypeAlias = Callable[..., Posterior]
_MOST_DENSE = 1000  # random effects, of which PyMC takes a dense factor for each gradient


def _vb_fits(problem: Problem) -> bool:
    gaussian = problem.family.name == GAUSSIAN.name
    if problem.models_noise:
        return False
    if problem.prior.selects or (problem.groups and not gaussian):
        return gaussian
    return all(own.slab.update_factors for own in problem.prior)


# Each is a module here with a function ``run``, imported on first use. It has a test of whether it fits a problem.
_BUILT_IN: dict[str, Callable[[Problem], bool]] = {
    "vb": _vb_fits,
    "gibbs": lambda problem: True,
    "pymc": lambda problem: problem.groups.effects <= _MOST_DENSE,
    "ep": lambda problem: problem.is_lasso,
}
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


def registered() -> dict[str, Backend]:
    """Return the user's backends by name."""
    return dict(_registered)


def backend_names() -> list[str]:
    """Return every backend's name."""
    return [*_BUILT_IN, *_registered]


def backends_for(problem: Problem) -> list[str]:
    """Return the names of the backends that fit this problem. The default is first: VB or Gibbs."""
    able = [name for name, fits in _BUILT_IN.items() if fits(problem)] + [*_registered] * problem.is_lasso
    if problem.likelihood is None and not problem.prior.selects:
        return able
    return sorted(able, key=lambda name: name != "gibbs")


def find_backend(name: str, problem: Problem, options: Mapping[str, Any]) -> Backend:
    """Return the named backend, after checking that it fits this problem and has these options."""
    require_choice("backend", name, backend_names())
    if name not in (able := backends_for(problem)):
        model = f"{problem.prior.name} prior" + f" with the {problem.family.name} family" * bool(problem.likelihood)
        model += f" and {problem.groups.effects:,} random effects" * bool(problem.groups)
        model += " and a model of the noise" * problem.models_noise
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
