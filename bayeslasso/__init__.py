"""The Bayesian Lasso."""
