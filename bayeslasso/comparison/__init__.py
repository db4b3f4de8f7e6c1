"""Backends side by side, and their calibration."""
