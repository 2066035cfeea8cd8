"""CSV and Parquet files as a source. The rules are in docs/files.md."""

from r2eg.sources.tabular.finding import is_tabular
from r2eg.sources.tabular.source import open_tabular

__all__ = ["is_tabular", "open_tabular"]
