"""Running replicates: seeds, workers and the cache."""
