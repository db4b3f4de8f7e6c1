"""A model is terms, a prior and a family. It is checked once, and reduced to one numeric problem."""
