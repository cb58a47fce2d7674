"""Readers for everything that is not delimited text or a server."""
