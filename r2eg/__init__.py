"""Turn a relational database into an event graph in Neo4j."""
