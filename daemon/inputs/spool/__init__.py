"""A folder in which recordings appear."""
