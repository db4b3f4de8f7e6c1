"""Immutable specifications, and their reduction to one numeric problem."""
