"""The Gibbs sampler: a driver, a choice of scans, and their compiled kernels."""

from bayeslasso.backends.gibbs.driver import run

__all__ = ["run"]
