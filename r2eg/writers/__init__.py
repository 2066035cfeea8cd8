"""Writers of node and relationship tables. They know nothing about events."""
