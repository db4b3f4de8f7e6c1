"""The pages that a run writes: one for each study, and the front page."""
