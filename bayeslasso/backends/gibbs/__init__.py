"""The Gibbs sampler. A plan lists the steps of a sweep, which move a position towards a target, until it has mixed."""

from bayeslasso.backends.gibbs.driver import run

__all__ = ["run"]
