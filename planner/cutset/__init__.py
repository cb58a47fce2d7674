"""Exact counts without listing: homomorphisms by cutting sets, less the shrunken shapes."""
