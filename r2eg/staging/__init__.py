"""All cleaning: a source becomes typed tables and resolved links in DuckDB."""
