"""The terms of a model, which turn the user's columns into the columns of a design."""
