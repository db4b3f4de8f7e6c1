"""Expectation propagation at fixed λ, with λ integrated out by quadrature."""

from bayeslasso.backends.ep.quadrature import run

__all__ = ["run"]
