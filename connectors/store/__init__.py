"""Snapshots on disk, and the cache that holds them."""
