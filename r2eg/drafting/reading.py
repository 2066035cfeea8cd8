"""Reading each table once, and counting its columns' values."""

import re
import zlib
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from r2eg import progress
from r2eg.drafting import names
from r2eg.drafting.profile import SHUFFLED, ColumnProfile, Profile, TableProfile, is_placeholder
from r2eg.drafting.row_keys import choose_key
from r2eg.drafting.secrets import hide_secret_values, is_secret
from r2eg.drafting.time_columns import find_times, settle_day_and_month
from r2eg.duck import Connection
from r2eg.errors import R2egError, counted
from r2eg.quoting import sql
from r2eg.sources.base import Reading, Source
from r2eg.values import ValueType

SAMPLE_ROWS = 20_000
MOST_VALUES = 200
_LONGEST_KEY = 140
_BULKY = re.compile(r"(?i)blob|image")
_KEY_TYPES = (ValueType.INTEGER, ValueType.TEXT, ValueType.FLOAT, ValueType.BYTES)


def read_tables(db: Connection, source: Source, wanted_views: Sequence[str] = ()) -> Profile:
    found = source.tables()
    views = [name for name, table in found.items() if table.is_view and name not in wanted_views]
    spelled = names.without_shared_prefix(sorted(found.keys() - set(views)))
    tables = {name: TableProfile(found[name], spelled[name]) for name in found if name in spelled}
    if not tables:
        raise R2egError(f"{source.description} has no tables. Check its name, and --schema.")
    profile = Profile(source.description, tables, views, list(source.warnings))
    with progress.step("Reading tables", len(tables)) as advance:
        for place, table in enumerate(tables.values()):
            table.sql = f"profiled{place}"
            try:
                _read(db, source, table)
            except R2egError as error:
                if len(tables) == 1:
                    raise
                table.error, table.rows, table.columns = str(error), 0, {}
                profile.warnings.append(f"{table.name} is left out: {error}")
            advance(1)
    settle_day_and_month(db, list(tables.values()))
    return profile


def _read(db: Connection, source: Source, table: TableProfile) -> None:
    origin = table.origin
    table.secrets = tuple(c.name for c in origin.columns if is_secret(c.name))
    keyed = {*origin.primary_key, *(name for key in origin.foreign_keys for name in key.columns)}
    # SQLite calls any untyped column of a view a BLOB.
    wanted = tuple(
        column.name
        for column in origin.columns
        if column.name not in table.secrets
        and (column.name in keyed or origin.is_view or not _BULKY.search(column.declared))
    )
    with progress.step(table.name) as advance:
        loaded = source.load(Reading(origin, wanted, table.where), db, table.sql, advance)
    words = names.column_words(wanted)
    table.columns = {c.name: ColumnProfile(c, words[c.name]) for c in loaded.columns}
    table.rows = table.sampled = loaded.rows
    table.sample_sql = table.sql
    if table.rows > SAMPLE_ROWS:
        share = f"{SHUFFLED} < {2**32 * SAMPLE_ROWS // table.rows}"
        table.sample_sql = f"{table.sql}_sample"
        db.execute(
            f"CREATE OR REPLACE TEMP TABLE {table.sample_sql} AS FROM {table.sql} WHERE {share}"
        )
    if table.rows and table.columns:
        _count_values(db, table)
        hide_secret_values(db, table)
    if nulls := choose_key(db, table):
        # Only SQLite lets a primary key be NULL, and it quotes names as DuckDB does.
        table.where = " AND ".join(f"{sql.name(name)} IS NOT NULL" for name in origin.primary_key)
        _read(db, source, table)
        table.rows_without_key = nulls
        table.key_problem = f"is NULL in {counted(nulls, 'row')}, which `where` leaves out"
    elif table.rows:
        find_times(db, table)


def _count_values(db: Connection, table: TableProfile) -> None:
    columns = list(table.columns.values())
    cells = ", ".join(f"left({column.text}, {_LONGEST_KEY + 1})" for column in columns)
    sample = db.sql(f"SELECT {cells} FROM {table.sample_sql}").to_arrow_table()
    table.sampled = sample.num_rows
    for column, texts in zip(columns, sample.columns, strict=True):
        column.filled = len(texts) - texts.null_count
        column.could_be_key = column.column.type in _KEY_TYPES and not column.column.declared_time
        if column.filled:
            _describe(column, pc.value_counts(texts.drop_null()))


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
