"""A file, a folder or a zip of files as a source: one table a file."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from pathlib import Path

from r2eg.base.duck import Connection
from r2eg.base.errors import R2egError, counted
from r2eg.base.notices import Notice
from r2eg.config.model import Config, Log, TableConfig
from r2eg.sources.base import Loaded, ReadRequest, Source, SourceTable
from r2eg.sources.key_columns import key_columns, label_columns
from r2eg.sources.statements import columns_of
from r2eg.sources.tabular.csv_table import CsvTable
from r2eg.sources.tabular.finding import PARQUET_SUFFIXES, WORKBOOK_SUFFIXES, TableFile, find_files
from r2eg.sources.tabular.layout import EmptyFileError
from r2eg.sources.tabular.mentions import mentions
from r2eg.sources.tabular.numbers import NumberRules
from r2eg.sources.tabular.parquet_table import ParquetTable
from r2eg.sources.tabular.queries import FileTable, Queries
from r2eg.sources.tabular.sheet_table import SheetTable
from r2eg.sources.tabular.workbook import Workbook

_MOST_LISTED = 10
_MOST_COMPARED = 20


class TabularSource(Source):
    dialect = "postgresql"  # DuckDB quotes in the same way
    has_row_order = True

    def __init__(self, path: Path, config: Config | None, refuses_doubt: bool = True) -> None:
        self._config, self._refuses_doubt = config or Config(Log("")), refuses_doubt
        settings = self._config.tables
        self.description = str(path)
        self.warnings = []
        self.files: dict[str, FileTable] = {}
        self._excluded: list[str] = []
        self._told: set[str] = set()
        files, others = find_files(path, self._may_join)
        needed = len(files) == 1 and (not path.is_dir() or files[0].path == path)
        # Workbooks and folders come last, since one beside a file of its name is mostly a copy.
        for file in sorted(files, key=lambda f: (bool(f.parts), f.suffix in WORKBOOK_SUFFIXES)):
            if file.parts and file.table.casefold() in map(str.casefold, self.files):
                reasons: list[str | None] = [f"a file is the table {file.table!r}"]
            elif file.parts and file.suffix not in PARQUET_SUFFIXES and not self._are_alike(file):
                reasons = ["its files have different columns"]
            elif file.suffix in WORKBOOK_SUFFIXES:
                reasons = self._add_workbook(file, settings, needed)
            else:
                reasons = [self._add(file, None, settings.get(file.table), needed)]
            others += [f"{file.member or file.path.name} ({why})" for why in reasons if why]
        listed = ", ".join(sorted(others)[:_MOST_LISTED])
        if len(others) > _MOST_LISTED:
            listed += f" and {len(others) - _MOST_LISTED} more"
        if not self.files and not self._excluded:
            raise R2egError(
                f"{path} holds no table{f', only {listed}' if others else ''}. "
                "Give a CSV, Excel or Parquet file, or the folder that has such files in it."
            )
        if others:
            count = counted(len(others), "entry", "entries")
            message = f"{count} of {path} not read as a table: {listed}."
            self.warnings.append(Notice("unread file", message))

    def _may_join(self, folder: TableFile) -> bool:
        """Not if the config takes one of its files for a table."""
        config = self._config
        named = {*config.tables, *(each.from_table or each.table for each in config.entity)}
        own_names = {part.table for part in folder.parts} - {folder.table}
        return not named & own_names and self._are_alike(folder)

    def _are_alike(self, folder: TableFile) -> bool:
        """Whether its first parts share most of their columns. Faults are told in the reading."""
        options, found = self._config.table(folder.table).csv, []
        for part in folder.parts[:_MOST_COMPARED]:
            with suppress(R2egError):
                if folder.suffix in PARQUET_SUFFIXES:
                    found.append(set(ParquetTable(part).names))
                elif (layout := CsvTable(part, options, NumberRules()).layout).has_header:
                    found.append(set(layout.names))
        return all(len(a & b) * 2 > max(len(a), len(b)) for a, b in pairwise(found))

    def _add_workbook(
        self, file: TableFile, settings: dict[str, TableConfig], needed: bool
    ) -> list[str | None]:
        """Among other files, one that cannot be used is passed over, unless the config names it."""
        try:
            book = Workbook(file) if file.is_workbook() else None
            parts = book.sheets(is_the_source=needed) if book else [file]
            self.warnings += book.warnings if book else []
            texts = {
                name.casefold()
                for name, table in self.files.items()
                if table.file.suffix not in WORKBOOK_SUFFIXES
            }
            return [
                f"another file is the table {part.table!r}"
                if part.table.casefold() in texts
                else self._add(part, book, settings.get(part.table), needed)
                for part in parts
            ] or ["empty"]
        except R2egError as error:
            if needed or (file.table in settings and not settings[file.table].exclude):
                raise
            if file.table in settings:
                self._excluded.append(file.table)
            return [str(error).rstrip(".")]

    def _add(
        self, file: TableFile, book: Workbook | None, settings: TableConfig | None, needed: bool
    ) -> str | None:
        """Returns the reason if the file is passed over."""
        table: FileTable
        options, rules = (settings or TableConfig()).csv, self._number_rules(file.table)
        try:
            if book:
                table = SheetTable(book, file, options, rules)
            elif file.suffix in PARQUET_SUFFIXES:
                table = ParquetTable(file)
            else:
                table = CsvTable(file, options, rules)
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
        for name, other in self.files.items():
            if name.casefold() == file.table.casefold():
                raise R2egError(
                    f"{other.file} and {file} would both be the table {name!r}. "
                    "Rename or move one of them."
                )
        self.files[file.table] = table
        if book and book.is_hidden(file.sheet or "") and not (settings and settings.exclude):
            message = (
                f"{file.table}: {file} is hidden, and is read like any other. To leave it out, "
                f"set tables.{file.table}.exclude."
            )
            self.warnings.append(Notice("hidden sheet", message, file.table))
        return None

    def _number_rules(self, table: str) -> NumberRules:
        config = self._config
        keys = key_columns(config, table)
        for name, settings in config.tables.items():
            if settings.sql and mentions(settings.sql, table):
                keys |= key_columns(config, name)
        types = config.table(table).types
        return NumberRules(
            keys=frozenset(keys),
            labels=frozenset(label_columns(config, table)),
            floats=frozenset(name for name, fixed in types.items() if fixed == "float"),
            texts=frozenset(name for name, fixed in types.items() if fixed == "text"),
            doubts=None if self._refuses_doubt else self.warnings,
        )

    @cached_property
    def _queries(self) -> Queries:
        return Queries(self.files)

    def tables(self) -> dict[str, SourceTable]:
        columns = {name: file.columns for name, file in self.files.items()}
        names = sorted({*columns, *self._excluded})
        return {
            name: SourceTable(name, columns.get(name, ()), stored_name=(name,)) for name in names
        }

    def describe_query(self, name: str, query: str) -> SourceTable:
        return self._queries.describe(name, query)

    def load(
        self, reading: ReadRequest, db: Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        columns_of(reading)
        if reading.where or reading.table.query is not None:
            loaded = self._queries.load(reading, db, target, advance)
        else:
            loaded = self.files[reading.table.name].load(reading.columns, db, target, advance)
        # Several queries may read one file.
        fresh = [warning for warning in loaded.warnings if warning not in self._told]
        self._told.update(fresh)
        return replace(loaded, warnings=fresh)

    def close(self) -> None:
        if "_queries" in vars(self):
            self._queries.close()
