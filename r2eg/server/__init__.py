"""Neo4j: the local server, connections, and the ledger that a database keeps."""
