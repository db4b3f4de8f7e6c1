"""Builds the browsable manual from ``docs/``, ``results/`` and the docstrings."""
