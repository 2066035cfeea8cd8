"""A file, a folder or a zip of files as a source: one table a file."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from r2eg.config.model import Config, TableConfig
from r2eg.duck import Connection
from r2eg.errors import R2egError, counted
from r2eg.sources.base import Loaded, Reading, Source, SourceTable
from r2eg.sources.statements import columns_of
from r2eg.sources.tabular.csv_table import CsvTable
from r2eg.sources.tabular.finding import PARQUET_SUFFIXES, TableFile, find_files
from r2eg.sources.tabular.layout import EmptyFileError
from r2eg.sources.tabular.parquet_table import ParquetTable
from r2eg.sources.tabular.queries import Queries

_MOST_LISTED = 10


def open_tabular(path: Path, config: Config | None) -> Source:
    return TabularSource(path, config.tables if config else {})


class TabularSource(Source):
    has_row_order = True

    def __init__(self, path: Path, settings: dict[str, TableConfig]) -> None:
        self.description = str(path)
        self.warnings = []
        self._files: dict[str, CsvTable | ParquetTable] = {}
        self._excluded: list[str] = []
        self._told: set[str] = set()
        files, others = find_files(path)
        for file in files:
            needed = len(files) == 1 and not path.is_dir()
            if reason := self._add(file, settings.get(file.table), needed):
                others.append(f"{file.member or file.path.name} ({reason})")
        more = len(others) - _MOST_LISTED
        listed = ", ".join(sorted(others)[:_MOST_LISTED]) + f" and {more} more" * (more > 0)
        if not self._files and not self._excluded:
            raise R2egError(
                f"{path} holds no table{f', only {listed}' if others else ''}. "
                "Give a CSV or Parquet file, or the folder that has such files directly in it."
            )
        if others:
            count = counted(len(others), "entry", "entries")
            self.warnings.append(f"{count} of {path} not read as a table: {listed}.")

    def _add(self, file: TableFile, settings: TableConfig | None, needed: bool) -> str | None:
        """Returns the reason if the file is passed over."""
        table: CsvTable | ParquetTable
        try:
            if file.suffix in PARQUET_SUFFIXES:
                table = ParquetTable(file)
            else:
                table = CsvTable(file, (settings or TableConfig()).csv)
                if file.suffix == ".txt" and not (needed or settings or table.layout.regular):
                    return "not a table"
        except R2egError as error:
            if settings and settings.exclude:
                self._excluded.append(file.table)
                return None
            if (
                needed
                or settings
                or not (isinstance(error, EmptyFileError) or file.suffix == ".txt")
            ):
                raise
            return "empty" if isinstance(error, EmptyFileError) else "not a table"
        for name, other in self._files.items():
            if name.casefold() == file.table.casefold():
                raise R2egError(
                    f"{other.file} and {file} would both be the table {name!r}. "
                    "Rename or move one of them."
                )
        self._files[file.table] = table
        return None

    @cached_property
    def _queries(self) -> Queries:
        return Queries(self._files)

    def tables(self) -> dict[str, SourceTable]:
        columns = {name: file.columns for name, file in self._files.items()}
        names = sorted({*columns, *self._excluded})
        return {name: SourceTable(name, columns.get(name, ())) for name in names}

    def describe_query(self, name: str, query: str) -> SourceTable:
        return self._queries.describe(name, query)

    def load(
        self, reading: Reading, db: Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        columns_of(reading)
        if reading.where or reading.table.query is not None:
            loaded = self._queries.load(reading, db, target, advance)
        else:
            loaded = self._files[reading.table.name].load(reading.columns, db, target, advance)
        # Several queries may read one file.
        fresh = [warning for warning in loaded.warnings if warning not in self._told]
        self._told.update(fresh)
        return replace(loaded, warnings=fresh)

    def close(self) -> None:
        if "_queries" in vars(self):
            self._queries.close()
