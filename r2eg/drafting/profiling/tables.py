"""Reading each table once, and counting its columns' values."""

import re
import zlib
from collections.abc import Sequence
from functools import partial
from itertools import pairwise

import pyarrow as pa
import pyarrow.compute as pc

from r2eg.base import progress
from r2eg.base.catalog import Column
from r2eg.base.duck import Connection
from r2eg.base.errors import R2egError, counted
from r2eg.base.notices import Notice
from r2eg.base.values import ValueType, text_sql
from r2eg.base.wide_rows import read_each
from r2eg.drafting import names
from r2eg.drafting.profiling.coded_references import split_references
from r2eg.drafting.profiling.first_times import find_first_times
from r2eg.drafting.profiling.json_columns import read_json_columns
from r2eg.drafting.profiling.loaders import latest_copies, mark_loader_columns
from r2eg.drafting.profiling.profile import (
    SHUFFLED,
    ColumnProfile,
    Profile,
    TableProfile,
    is_placeholder,
)
from r2eg.drafting.profiling.row_keys import choose_key
from r2eg.drafting.profiling.secrets import hide_secret_values, possible_secrets
from r2eg.drafting.profiling.time_columns import find_times, settle_day_and_month
from r2eg.review.cells import code_sql
from r2eg.sources.base import Loaded, ReadRequest, Source, tables_to_read
from r2eg.sources.statements import columns_of, withheld
from r2eg.staging.reading import load_discreetly

SAMPLE_ROWS = 20_000
MOST_VALUES = 200
_LONGEST_KEY = 140
_BULKY = re.compile(r"(?i)blob|image")
_KEY_TYPES = (ValueType.INTEGER, ValueType.TEXT, ValueType.FLOAT, ValueType.BYTES)


def read_tables(db: Connection, source: Source, wanted_views: Sequence[str] = ()) -> Profile:
    found = source.tables()
    read = tables_to_read(found, ()) | (found.keys() & wanted_views)
    views = [name for name, table in found.items() if table.is_view and name not in read]
    spelled = names.without_shared_ends(sorted(read))
    tables = {
        name: TableProfile(origin, spelled[name], secrets=possible_secrets(origin))
        for name, origin in found.items()
        if name in spelled
    }
    if not tables:
        raise R2egError(f"{source.description} has no tables. Check its name, and --schema.")
    profile = Profile(source.description, tables, views, [], local_zone=source.local_zone())
    filled = [table for table in tables.values() if not source.is_known_to_be_empty(table.origin)]
    following = {table.name: after for table, after in pairwise(filled)}
    with progress.step("Reading tables", len(tables)) as advance:
        for position, table in enumerate(tables.values()):
            table.sql = f"profiled{position}"
            profile.warnings += withheld(table.origin)
            try:
                _load(db, source, table)
                if table.name in following:
                    source.expect(_reading(following[table.name]))
                _profile(db, source, table, is_alone=len(tables) == 1)
            except R2egError as error:
                if len(tables) == 1:
                    raise
                table.error, table.rows, table.columns = str(error), 0, {}
                message = f"{table.name} is left out: {error}"
                profile.warnings.append(Notice("unreadable table", message, table.name))
            advance(1)
    profile.warnings[:0] = source.warnings  # reading adds to them
    settle_day_and_month(db, list(tables.values()))
    find_first_times(list(tables.values()))
    return profile


def _reading(table: TableProfile) -> ReadRequest:
    origin, secrets = table.origin, table.secrets
    keyed = {*origin.primary_key, *(name for key in origin.foreign_keys for name in key.columns)}
    # SQLite calls any untyped column of a view a BLOB.
    wanted = tuple(
        column.name
        for column in origin.columns
        if column.name not in secrets
        and (column.name in keyed or origin.is_view or not _BULKY.search(column.declared))
    )
    return ReadRequest(origin, wanted, table.where)


def _load(db: Connection, source: Source, table: TableProfile) -> None:
    origin, reading = table.origin, _reading(table)
    table.made, table.coded_references = {}, {}
    load = partial(load_discreetly, source) if table.secrets else source.load
    if source.is_known_to_be_empty(origin):
        loaded = Loaded(tuple(columns_of(reading)), 0)
    else:
        with progress.step(table.name) as advance:
            loaded = load(reading, db, table.sql, advance)
    words = names.column_words(reading.columns, origin.column_comments)
    table.columns = {c.name: ColumnProfile(c, words[c.name]) for c in loaded.columns}
    table.rows = table.sampled = loaded.rows


def _profile(db: Connection, source: Source, table: TableProfile, *, is_alone: bool) -> None:
    _sample(db, table)
    if table.rows and table.columns:
        _count_values(db, table, list(table.columns.values()))
        hide_secret_values(db, table)
        if cells := split_references(table) | read_json_columns(db, table):
            made = ", ".join(f"{value} AS {name}" for name, value in cells.items())
            rows_with_made = f"SELECT *, {made} FROM {table.sql} ORDER BY rowid"
            db.execute(f"CREATE OR REPLACE TEMP TABLE {table.sql} AS {rows_with_made}")
            _sample(db, table)
            _count_values(db, table, [table.columns[name] for name in table.made])
    if _needs_a_where(db, source, table, is_alone=is_alone):
        rows, problem = table.rows, table.key_problem or ""
        table.secrets = possible_secrets(table.origin)
        _load(db, source, table)
        _profile(db, source, table, is_alone=is_alone)
        table.rows_without_key = rows - table.rows
        table.key_problem = problem.format(rows=counted(table.rows_without_key, "row"))
    elif table.rows:
        find_times(db, table)


def _needs_a_where(db: Connection, source: Source, table: TableProfile, *, is_alone: bool) -> bool:
    """Sets the table's key, or else a `where` that leaves out the rows that are in its way."""
    stamp = mark_loader_columns(table)
    if (
        stamp
        and not (table.where or table.origin.primary_key)
        and (where := latest_copies(db, source, table, stamp))
    ):
        table.where, table.key_problem = (
            where,
            "repeats in {rows} that were copied again. `where` keeps the last",
        )
    elif blank := choose_key(db, table, is_alone=is_alone):
        quoted = (table.origin.column_sql(name, source.dialect) for name in blank)
        table.where = " AND ".join(f"{name} IS NOT NULL" for name in quoted)
        table.key_problem = "is NULL in {rows}, which `where` leaves out"
    else:
        return False
    return True


def _sample(db: Connection, table: TableProfile) -> None:
    table.sample_sql = table.sql
    if table.rows > SAMPLE_ROWS:
        share = f"{SHUFFLED} < {2**32 * SAMPLE_ROWS // table.rows}"
        table.sample_sql = f"{table.sql}_sample"
        db.execute(
            f"CREATE OR REPLACE TEMP TABLE {table.sample_sql} AS FROM {table.sql} WHERE {share}"
        )


def _count_values(db: Connection, table: TableProfile, columns: list[ColumnProfile]) -> None:
    values = [_start_sql, code_sql] if table.sample_sql == table.sql else [_start_sql]
    sample, *codes = read_each(db, [each.column for each in columns], table.sample_sql, *values)
    table.sampled = len(sample[0])
    for position, (column, texts) in enumerate(zip(columns, sample, strict=True)):
        column.filled = len(texts) - texts.null_count
        column.could_be_key = column.column.type in _KEY_TYPES and not column.column.declared_time
        if column.filled:
            _describe(column, pc.value_counts(texts.drop_null()))
            column.codes = codes[0][position].to_numpy() if codes else None


def _start_sql(column: Column) -> str:
    return f"left({text_sql(column.sql, column.type)}, {_LONGEST_KEY + 1})"


def _describe(column: ColumnProfile, tally: pa.StructArray) -> None:
    column.distinct = len(tally)
    if len(tally) > MOST_VALUES:
        # Spread over the sorted values, so that the order of the rows decides nothing.
        commonest = pc.select_k_unstable(tally.field(1), 1, [("", "descending")])
        order = pc.sort_indices(tally.field(0))
        stride = len(tally) // MOST_VALUES
        spread = [i * len(tally) // MOST_VALUES + _jitter(i) % stride for i in range(MOST_VALUES)]
        picked = order.take(spread)
        if tally.field(1)[commonest[0].as_py()].as_py() > 1:
            picked = pa.concat_arrays([picked, commonest])
        tally = tally.take(picked)
    column.values = dict(sorted(zip(*(part.to_pylist() for part in tally.flatten()), strict=True)))
    real = (rows for value, rows in column.values.items() if not is_placeholder(value))
    column.busiest = max(real, default=0)
    if column.column.type is ValueType.FLOAT:
        column.could_be_key &= all(value.lstrip("-").isdecimal() for value in column.values)
    column.could_be_key &= max(map(len, column.values)) <= _LONGEST_KEY


def _jitter(number: int) -> int:
    return zlib.crc32(number.to_bytes(2))
