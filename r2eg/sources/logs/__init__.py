"""Event logs in files (OCEL 2.0 and XES), streamed into DuckDB as text."""
