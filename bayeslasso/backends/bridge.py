"""Lets kernels call the priors' updates, which are plain Python. A kernel is compiled for each prior apart."""

from collections.abc import Callable

from numba.extending import overload, register_jitable

import bayeslasso.priors.choice  # noqa: F401  (imports every prior, and so completes HELPERS)
from bayeslasso.compiled import INNER_OPTIONS
from bayeslasso.priors.conditionals import HELPERS, Conditionals, SpikedConditionals


def _by_class(method: Callable[..., float]) -> Callable[..., float]:
    """Make a protocol's method a function for kernels, whose body comes from the class of its first argument."""
    define = overload(method, jit_options=INNER_OPTIONS, strict=False)
    define(lambda prior, *_: getattr(prior.instance_class, method.__name__))
    return method


for _function in HELPERS:
    register_jitable(**INNER_OPTIONS)(_function)
log_global = _by_class(Conditionals.log_global)
update_scales = _by_class(Conditionals.update_scales)
update_local = _by_class(SpikedConditionals.update_local)
