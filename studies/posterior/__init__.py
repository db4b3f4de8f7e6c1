"""Exercise 1: one simulated posterior, by every backend."""
