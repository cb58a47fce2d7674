"""Reads files, Neo4j and Python objects into one columnar property graph, and stores it."""
