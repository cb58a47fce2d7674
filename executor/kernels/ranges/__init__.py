"""Kernels that bind relationships from ranges of sorted adjacency."""
