"""Simulation studies: scenarios × methods × replicates."""
