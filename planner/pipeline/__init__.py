"""Runs a pipeline on frames of variables. Its matches are counted by the kernels."""
