"""What the reports share: Monte Carlo errors, claims, figure style, the printed values and the results page."""
