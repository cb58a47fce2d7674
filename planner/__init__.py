"""From a bound query and a graph to an answer: subgraphs, a scheme, an order, and the run."""
