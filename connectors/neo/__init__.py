"""Reads a Neo4j database through the official driver, and never writes to it."""
