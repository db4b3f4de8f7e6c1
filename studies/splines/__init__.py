"""Exercises 4 and 5: knot selection on simulated curves."""
