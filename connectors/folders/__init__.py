"""Graphs that are several files, in a folder or an archive."""
