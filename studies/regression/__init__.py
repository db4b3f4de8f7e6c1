"""Exercises 2 and 3: prediction and variable selection in linear regression."""
