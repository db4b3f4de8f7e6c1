"""The prior: a list of blocks, each with a slab and perhaps a selection, and the noise. ``choice`` registers them."""
