"""The shapes of JSON that hold a graph."""
