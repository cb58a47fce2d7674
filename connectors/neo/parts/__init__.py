"""A database is read in parts, each of which is checked and cached on its own."""
