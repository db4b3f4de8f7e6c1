"""Results as people see them: plots, formatted tables and the HTML report."""
