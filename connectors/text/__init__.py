"""Delimited text as people save it: bytes, then rows, then typed columns with roles."""
