"""Priors on the coefficients. Each is one module, registered in ``choice``."""
