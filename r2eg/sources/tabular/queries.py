"""The config's `where` and `sql`, in a DuckDB of their own that can reach no file."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb
import pyarrow as pa

from r2eg import duck
from r2eg.quoting.sql import name as quoted
from r2eg.sources import statements
from r2eg.sources.base import Loaded, Reading, SourceTable
from r2eg.sources.tabular.csv_table import CsvTable
from r2eg.sources.tabular.parquet_table import ParquetTable
from r2eg.sources.tabular.typed import BATCH_ROWS, declared_column, land_typed, with_value_types

_DIALECT = "postgresql"  # DuckDB quotes text and writes comments the same way
_POSITION = "r2eg_position"
_KEEPS_ORDER = re.compile(r".*SCAN|PROJECTION|FILTER|UNNEST|UNION|.*LIMIT|STREAMING_WINDOW")


class Queries:
    def __init__(self, files: Mapping[str, CsvTable | ParquetTable]) -> None:
        self.files = files
        self.loaded: dict[str, Loaded] = {}
        self.scratch = tempfile.TemporaryDirectory(prefix="r2eg-")
        self.db = duck.connect(spill_to=Path(self.scratch.name))
        self.db.execute("SET enable_external_access = false; SET lock_configuration = true")

    def close(self) -> None:
        self.db.close()
        self.scratch.cleanup()

    def describe(self, name: str, query: str) -> SourceTable:
        enclosed = statements.query_sql(name, query, _DIALECT)
        self._provide(query)
        try:
            with self._read_only():
                schema = self._result(f"FROM {enclosed} LIMIT 0").read_all().schema
                # As a subquery, it would have its repeated names changed.
                names = [row[0] for row in self.db.execute(f"DESCRIBE {enclosed}").fetchall()]
        except duckdb.Error as error:
            raise statements.bad_query(name, _cause(error)) from None
        return statements.query_table(name, query, list(map(declared_column, names, schema.types)))

    def load(
        self, reading: Reading, db: duck.Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        table = reading.table
        used = self._provide(f"{table.query or quoted(table.name)} {reading.where or ''}")
        known = [column.name for column in table.columns]
        # By position, since DuckDB renames columns that differ only in letter case.
        wanted = [f"#{known.index(name) + 2}" for name in reading.columns] or ["1"]
        try:
            with self._read_only():
                rows = quoted(table.name)
                if table.query is not None:
                    rows = statements.query_sql(table.name, table.query, _DIALECT)
                    if not self._has_order(rows):
                        rows = f"(FROM {rows} ORDER BY ALL)"
                numbered = f"(SELECT row_number() OVER () AS {_POSITION}, * FROM {rows})"
                plain = Reading(SourceTable(table.name, ()), (), reading.where)
                relation = f"{numbered} {quoted(table.name)}"
                source = statements.rows_sql(plain, relation, _DIALECT, quoted)
                result = self._result(f"SELECT {', '.join(wanted)} {source} ORDER BY {_POSITION}")
                picks = range(len(reading.columns))
                schema = pa.schema(zip(reading.columns, result.schema.types, strict=False))
                batches = (batch.select(picks) for batch in result)
                landed = land_typed(table.name, schema, batches, db, target, advance)
        except (duckdb.Error, pa.ArrowException, OSError) as error:
            raise statements.unreadable(reading, _cause(error)) from None
        landed.warnings[:0] = [warning for name in used for warning in self.loaded[name].warnings]
        return with_value_types(table.name, landed, db, target)

    def _result(self, query: str) -> pa.RecordBatchReader:
        return self.db.sql(query).to_arrow_reader(BATCH_ROWS)

    def _provide(self, text: str) -> list[str]:
        """Load the files that a text may name."""
        used = [
            name
            for name in self.files
            if re.search(rf"(?<!\w){re.escape(quoted(name)[1:-1])}(?!\w)", text, re.IGNORECASE)
        ]
        for name in used:
            if name not in self.loaded:
                file, target = self.files[name], f"r2eg_file{len(self.loaded)}"
                names = [column.name for column in file.columns]
                loaded = file.load_for_query(names, self.db, target, lambda rows: None)
                columns = ", ".join(f"{c.sql} AS {quoted(c.name)}" for c in loaded.columns)
                self.db.execute(
                    f"CREATE TEMP VIEW {quoted(name)} AS SELECT {columns} FROM {target}"
                )
                self.loaded[name] = loaded
        return used

    @contextmanager
    def _read_only(self) -> Iterator[None]:
        self.db.execute("BEGIN TRANSACTION READ ONLY")
        try:
            yield
        finally:
            self.db.execute("ROLLBACK")

    def _has_order(self, query: str) -> bool:
        """Joins and groups give their rows in an order that changes from run to run."""

        def ordered(step: dict[str, Any]) -> bool:
            kind = step["name"].strip().upper().replace(" ", "_")
            if kind in ("ORDER_BY", "TOP_N"):
                return True
            return bool(_KEEPS_ORDER.fullmatch(kind)) and all(map(ordered, step["children"]))

        plan = duck.one_row(self.db, f"EXPLAIN (FORMAT json) FROM {query}")[1]
        return all(map(ordered, json.loads(plan)))


def _cause(error: Exception) -> str:
    return " ".join(str(error).split("\n\nLINE")[0].split())
