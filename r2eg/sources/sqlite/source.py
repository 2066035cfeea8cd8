"""A SQLite file as a source."""

import re
from collections.abc import Callable, Generator
from concurrent.futures import Future
from contextlib import closing, suppress
from functools import cached_property, partial
from pathlib import Path

import pyarrow as pa

from r2eg.base.catalog import Column
from r2eg.base.duck import Connection, one_row
from r2eg.base.errors import R2egError
from r2eg.base.notices import Notice
from r2eg.base.quoting.source_sql import backticked, with_backticks
from r2eg.sources import statements
from r2eg.sources.base import Loaded, ReadRequest, Source, SourceTable
from r2eg.sources.landing import BATCH_BYTES, land, without_rows
from r2eg.sources.loose import load_equal_spellings, load_pairs
from r2eg.sources.pieces import Attempts
from r2eg.sources.sqlite import schema
from r2eg.sources.sqlite.snapshot import QueryError, Snapshot
from r2eg.sources.sqlite.storage import (
    EXACT_DOUBLES,
    NO_VALUES,
    Census,
    Selection,
    affinity,
    as_text_sql,
    take_census,
)

SAMPLE_ROWS = 500
STEP_ROWS = 2048  # few, in case later rows are far larger than the sampled ones
_TABLES_A_QUERY = 100
_STOP = "abs(-9223372036854775807 - 1)"  # raises "integer overflow"
_WRONG_GUESS = re.compile("integer overflow|Type mismatch")
_Sample = tuple[int, list[Census]]


class _WrongGuess(Exception):
    """A column holds a type that its first rows did not show."""


class SqliteSource(Source):
    dialect = "sqlite"

    def __init__(self, path: Path) -> None:
        self.description = str(path)
        self.warnings = []
        self._snapshot = Snapshot(path)
        self._mixed: set[tuple[str, str]] = set()  # tables and columns
        self._tables: dict[str, SourceTable] | None = None
        self._expected: tuple[ReadRequest, Future[_Sample]] | None = None

    def tables(self) -> dict[str, SourceTable]:
        if self._tables is None:
            self._tables = schema.read_tables(self._snapshot, self.warnings)
        return self._tables

    def is_known_to_be_empty(self, table: SourceTable) -> bool:
        return not table.query and table.name in self._empty_tables

    @cached_property
    def _empty_tables(self) -> set[str]:
        names = [t.name for t in self.tables().values() if not (t.is_view or self._is_virtual(t))]
        empty = set()
        for start in range(0, len(names), _TABLES_A_QUERY):
            part = names[start : start + _TABLES_A_QUERY]
            tests = ", ".join(f"(EXISTS (SELECT 1 FROM {backticked(name)}))" for name in part)
            with suppress(QueryError, R2egError):  # `load` says what is wrong, and with which
                filled = self._snapshot.rows(f"VALUES {tests}")
                empty |= {
                    name for name, (has_rows,) in zip(part, filled, strict=True) if not has_rows
                }
        return empty

    def types_without_rows(self, reading: ReadRequest) -> tuple[Column, ...]:
        columns = statements.columns_of(reading)
        return without_rows([Selection(column, NO_VALUES, True).arrival for column in columns])

    def describe_query(self, name: str, query: str) -> SourceTable:
        rows = statements.query_sql(name, query, "sqlite")
        try:
            self._check_names(f"FROM {rows}")
            # Only a view tells the declared types of a query's columns. It lives in memory.
            self._snapshot.rows("PRAGMA query_only = false")
            try:
                self._snapshot.rows(f"CREATE TEMP VIEW r2eg_query AS SELECT * FROM {rows}")
                found = self._snapshot.rows(
                    "SELECT name, type FROM pragma_table_info('r2eg_query')"
                )
            finally:
                self._snapshot.rows("DROP VIEW IF EXISTS temp.r2eg_query")
                self._snapshot.rows("PRAGMA query_only = true")
        except QueryError as error:
            raise statements.bad_query(name, str(error)) from error
        # SQLite renames a second `id` to `id:1`.
        names = {column for column, _ in found}
        originals = [re.sub(r":\d+$", "", column) for column, _ in found]
        columns = [
            schema.column(original if original in names else column, declared)
            for original, (column, declared) in zip(originals, found, strict=True)
        ]
        return statements.query_table(name, query, columns)

    def load(
        self, reading: ReadRequest, db: Connection, target: str, advance: Callable[[int], None]
    ) -> Loaded:
        columns = statements.columns_of(reading)
        rows = _rows_sql(reading)
        attempts = Attempts(advance)

        def attempt(selections: list[Selection]) -> Loaded:
            return self._scan(reading, selections, db, target, attempts.begin())

        try:
            if reading.where:
                self._check_names(rows)
            expected, self._expected = self._expected, None
            if expected and expected[0] == reading:
                count, sample = expected[1].result()
            else:
                count, sample = self._sample(reading)
            is_all = count < SAMPLE_ROWS
            guesses = [Selection(*pair, is_all) for pair in zip(columns, sample, strict=True)]
            if is_all:
                return attempt(guesses)
            try:
                if not any(guess.is_mixed for guess in guesses):
                    return attempt(guesses)
            except _WrongGuess:
                pass
            return attempt(self._corrected(guesses, rows))
        except (QueryError, _WrongGuess) as error:
            raise statements.unreadable(reading, str(error)) from error

    def expect(self, reading: ReadRequest) -> None:
        self._expected = reading, self._snapshot.meanwhile(partial(self._sample, reading))

    def _sample(self, reading: ReadRequest) -> _Sample:
        columns = statements.columns_of(reading)
        return take_census(self._snapshot, columns, _rows_sql(reading), SAMPLE_ROWS)

    def _check_names(self, rows: str) -> None:
        """SQLite would take a misspelt "name" for text, and keep all rows or none."""
        self._snapshot.rows(f"SELECT * {rows} LIMIT 0")
        try:
            self._snapshot.rows(f"SELECT * {with_backticks(rows)} LIMIT 0")
        except QueryError as error:
            raise QueryError(f"{error}. If that is text, put it in single quotes") from error

    def _corrected(self, guesses: list[Selection], rows: str) -> list[Selection]:
        """Find the columns that were guessed wrong in one cheap scan, and count only those."""
        tests = ", ".join(f"max({guess.surprise})" for guess in guesses)
        (surprises,) = self._snapshot.rows(f"SELECT {tests} {rows}")
        wrong = [g.column for g, surprise in zip(guesses, surprises, strict=True) if surprise]
        counted = dict(zip(wrong, take_census(self._snapshot, wrong, rows)[1], strict=True))
        return [
            Selection(guess.column, counted[guess.column], True)
            if guess.column in counted
            else guess
            for guess in guesses
        ]

    def _scan(
        self,
        reading: ReadRequest,
        selections: list[Selection],
        db: Connection,
        target: str,
        advance: Callable[[int], None],
    ) -> Loaded:
        name = reading.table.name
        with closing(self._batches(reading, selections)) as batches:
            loaded = land(
                name,
                [s.arrival for s in selections],
                batches,
                db,
                target,
                advance,
                reading.table.encoding,
            )
        # An integer among floats arrives as a float, which is exact unless it is huge.
        unsure = [
            f"max(abs(c{i}) >= {EXACT_DOUBLES})"
            for i, selection in enumerate(selections)
            if selection.may_round_integers
        ]
        if unsure and loaded.rows and any(one_row(db, f"SELECT {', '.join(unsure)} FROM {target}")):
            raise _WrongGuess("its values change from one reading to the next")
        self._mixed.update((name, s.column.name) for s in selections if s.is_mixed)
        loaded.warnings.extend(s.warning(name) for s in selections if s.is_mixed)
        return loaded

    def _batches(
        self, reading: ReadRequest, selections: list[Selection]
    ) -> Generator[pa.Table, None, None]:
        table = reading.table
        is_stored = table.query is None and not table.is_view and not self._is_virtual(table)
        values = [selection.value for selection in selections] or ["0"]
        guards = [guard for selection in selections for guard in selection.guards(is_stored)]
        if guards:
            # Not in the WHERE, where SQLite might apply it to rows that the filter drops.
            stops = " ".join(f"WHEN {guard} THEN {_STOP}" for guard in guards)
            values[0] = f"CASE {stops} ELSE {values[0]} END"
        pins = ", ".join(selection.pin for selection in selections) or "0"
        query = f"SELECT {pins} UNION ALL SELECT {', '.join(values)} {_rows_sql(reading)}"
        row_bytes = 1 + sum(8 + s.census.bytes // max(s.census.values, 1) for s in selections)
        size = max(1, min(STEP_ROWS, BATCH_BYTES // row_bytes))
        types = [selection.arrow_type for selection in selections] or [pa.int64()]
        try:
            with closing(self._snapshot.batches(query, size)) as batches:
                first = next(batches)
                if first.schema.types != types:
                    raise _WrongGuess("its values change from one reading to the next")
                yield first.slice(1)
                yield from batches
        except QueryError as error:
            if _WRONG_GUESS.search(str(error)):
                raise _WrongGuess(str(error)) from error
            raise

    def load_loose_matches(
        self, child: ReadRequest, parent: ReadRequest, db: Connection, target: str
    ) -> bool:
        pairs = list(zip(statements.columns_of(child), statements.columns_of(parent), strict=True))
        if not self._has_collations and all(_is_plain(child, parent, *pair) for pair in pairs):
            return False
        values, equal, differ = [], [], []
        for i, (column, referenced) in enumerate(pairs):
            left, right = f"c.{backticked(column.name)}", f"p.{backticked(referenced.name)}"
            values.append(f"{self._as_loaded(child, column, left)} AS child{i}")
            values.append(f"{self._as_loaded(parent, referenced, right)} AS parent{i}")
            # As a foreign key compares: with the parent's collation and the parent's affinity.
            equal.append(f"{right} = +{left}")
            differ.append(f"quote({left}) != quote({right})")
        child_keys, parent_keys = (
            f"(SELECT {', '.join(map(backticked, dict.fromkeys(r.columns)))} {_rows_sql(r)})"
            for r in (child, parent)
        )
        query = (
            f"SELECT {', '.join(values)} FROM {child_keys} c CROSS JOIN {parent_keys} p "
            f"ON {' AND '.join(equal)} WHERE {' OR '.join(differ)}"
        )
        try:
            self._snapshot.rows(f"{query} LIMIT 0")
        except QueryError as error:
            if "no such collation" not in str(error):
                raise statements.unreadable(child, str(error)) from error
            message = (
                f"Keys from {child.table.name} to {parent.table.name} are compared exactly, since "
                f"their collation belongs to the program that made the file ({error})."
            )
            self.warnings.append(Notice("unknown collation", message, child.table.name))
            return False
        return load_pairs(self, child, query, db, target)

    def load_spellings(
        self, reading: ReadRequest, texts: Callable[[], int], db: Connection, target: str
    ) -> bool:
        if not (self._has_collations or "collate" in (reading.table.query or "").lower()):
            return False
        values = f"SELECT {backticked(*reading.columns)} {_rows_sql(reading)}"
        try:
            self._snapshot.rows(f"SELECT DISTINCT * FROM ({values}) LIMIT 0")
        except QueryError:  # its collation belongs to the program that made the file
            return False
        return load_equal_spellings(self, reading, values, texts, db, target)

    def _as_loaded(self, reading: ReadRequest, column: Column, value: str) -> str:
        return as_text_sql(value) if (reading.table.name, column.name) in self._mixed else value

    @cached_property
    def _has_collations(self) -> bool:
        return bool(self._snapshot.rows("SELECT 1 FROM sqlite_schema WHERE sql LIKE '%collate%'"))

    def _is_virtual(self, table: SourceTable) -> bool:
        return table.name in self._virtual_tables

    @cached_property
    def _virtual_tables(self) -> set[str]:
        query = "SELECT name FROM sqlite_schema WHERE type = 'table' AND rootpage = 0"
        return {name for (name,) in self._snapshot.rows(query)}

    def close(self) -> None:
        self._snapshot.close()


def _is_plain(child: ReadRequest, parent: ReadRequest, column: Column, referenced: Column) -> bool:
    """Whether the parent's affinity leaves the child's values as they are."""
    is_stored = not any(r.table.query or r.table.is_view for r in (child, parent))
    return is_stored and affinity(column) == affinity(referenced)


def _rows_sql(reading: ReadRequest) -> str:
    return statements.rows_sql(reading, backticked(reading.table.name), "sqlite", backticked)
