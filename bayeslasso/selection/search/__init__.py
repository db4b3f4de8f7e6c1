"""The default knot search: a random walk over sets of knots, weighted by their evidence."""
