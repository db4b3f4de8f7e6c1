"""All inference: the engines that turn a problem into a posterior, and the knot searches."""
