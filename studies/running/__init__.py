"""Handing the paper's studies to ``bl.study``."""
