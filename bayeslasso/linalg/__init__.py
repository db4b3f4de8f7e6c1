"""Linear algebra: dense factors, the ridge, and the compiled routines under them."""
