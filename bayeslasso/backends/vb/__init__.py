"""Variational Bayes in closed form: q(β, φ) q(τ) q(λ), and a fourth factor for normal-prior coefficients."""

from bayeslasso.backends.vb.climb import run

__all__ = ["run"]
