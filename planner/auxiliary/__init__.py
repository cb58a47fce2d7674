"""What is built from a graph for its queries: masks, views, and the figures about them."""
