"""Saved fits. ``docs/saved-fits.md`` has the format, which these modules alone know."""
