"""The paper's two test curves, on [0, 1]."""

from bayeslasso.simulation.exercises import bump, two_bumps

__all__ = ["bump", "two_bumps"]
