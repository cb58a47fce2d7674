"""Builds a snapshot through temporary files, in memory that grows only with the nodes."""
