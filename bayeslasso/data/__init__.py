"""The user's data: checked, converted to numbers, and reduced."""
