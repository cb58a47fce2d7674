"""Conditions between elements as ranges of sorted adjacency, and the routes through them."""
