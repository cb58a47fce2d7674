"""Lays a pattern out as steps for the kernels."""
