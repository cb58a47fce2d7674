"""From text to a syntax tree to a bound query, and from a bound query back to Cypher."""
