"""Plans for a graph that is split among the workers of a cluster."""
