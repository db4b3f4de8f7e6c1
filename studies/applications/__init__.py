"""The applications: age and income, and Covid-19 cases."""
