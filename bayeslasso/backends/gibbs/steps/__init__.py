"""The steps. Each moves a part of the position, leaves the posterior as it is, and counts its acceptances."""
