"""The one Fit type: summaries, prediction, ArviZ conversion and storage."""
