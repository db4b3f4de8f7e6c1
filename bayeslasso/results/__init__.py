"""What users hold: fits, curves and comparisons. They are thin, and hand the work to the layers below."""
