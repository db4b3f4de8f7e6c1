"""The knot searches: a random walk over sets of knots, weighted by their evidence, and the paper's."""
