"""Kernels for candidate spaces."""
