"""The compiled samplers of this process. One serves every problem of its form whose coefficients fit its width."""

from collections.abc import Mapping

from bayeslasso.arrays import Array
from bayeslasso.backends.pymc.model import SPREAD, Form, Template
from bayeslasso.backends.pymc.samplers import PYTENSOR_LOCK, SAMPLERS, Nutpie, PymcNuts
from bayeslasso.backends.pymc.symbols import pytensor

_compiled: dict[tuple[str, Form, int], Nutpie | PymcNuts] = {}


def width_for(size: int) -> int:
    """Return the room for ``size`` coefficients: 16, 64, or a multiple of 256.

    A wider sampler that happens to be compiled already is never used, since it would give other draws from one seed.
    """
    return 16 if size <= 16 else 64 if size <= 64 else -(-size // 256) * 256


def compiled_sampler(name: str, form: Form, numbers: Mapping[str, Array]) -> Nutpie | PymcNuts:
    """Return the named sampler for a problem's form and numbers, compiling it if this is its first use.

    With fast maths, what PyTensor compiles afresh rounds otherwise than what it builds from its cache on disk, and one
    seed would give other draws on a machine's first run than on its second.
    """
    width = width_for(int(max(numbers["size"], numbers["flat"], numbers.get(f"{SPREAD}size", 0))))
    if (key := (name, form, width)) not in _compiled:
        with PYTENSOR_LOCK, pytensor.config.change_flags(numba__fastmath=False, floatX="float64"):
            if key not in _compiled:
                _compiled[key] = SAMPLERS[name](Template(form, width, numbers))
    return _compiled[key]
