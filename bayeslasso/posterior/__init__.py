"""What a backend returns, and all that is read from it: summaries, predictions, selection and the ArviZ groups."""
