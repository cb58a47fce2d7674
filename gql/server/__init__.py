"""`gql serve`: a Bolt server, over files or in front of Neo4j."""
