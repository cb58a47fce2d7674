"""Graph formats that are lines of words."""
