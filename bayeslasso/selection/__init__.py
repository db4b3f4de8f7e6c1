"""The selection rules, and the searches for knots."""
