"""Runs plans of plain arrays: kernels, stopping, threads and clusters."""
