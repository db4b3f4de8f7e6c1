"""The reference backend: the model stated as a density, and sampled by NUTS. It uses no code of the other backends."""

from bayeslasso.backends.pymc.driver import run
from bayeslasso.backends.pymc.model import declare_prior

__all__ = ["declare_prior", "run"]
