"""Arrow batches into a DuckDB table, and each column's last step to its ValueType."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace

import pyarrow as pa

from r2eg.base.catalog import Column
from r2eg.base.duck import Connection, one_row
from r2eg.base.errors import counted
from r2eg.base.notices import KEPT_AS_TEXT, Notice
from r2eg.base.values import ValueType
from r2eg.sources.base import Loaded
from r2eg.sources.column_text import ColumnDecoder

BATCH_BYTES = 16 << 20
ARROW_TYPES = {
    ValueType.INTEGER: pa.int64(),
    ValueType.FLOAT: pa.float64(),
    ValueType.BOOLEAN: pa.bool_(),
    ValueType.TEXT: pa.string(),
    ValueType.BYTES: pa.binary(),
}
_LARGE_BYTES = 1 << 20
_ROWS_PER_ALTER = 1000


@dataclass(frozen=True)
class Conversion:
    """A type that a column gets if all its values fit. In the SQL, `{0}` is the column."""

    type: ValueType
    fits: str
    value: str = "{0}"
    misfit: str | None = None  # to warn that values are, say, "too long", if nothing later fits
    is_decimal: bool = False  # see Column


@dataclass(frozen=True)
class Arrival:
    """A column with the type that it arrives in, and the types to try next, best first."""

    column: Column
    conversions: tuple[Conversion, ...] = ()


def land(
    table: str,
    arrivals: Sequence[Arrival],
    batches: Iterable[pa.Table],
    db: Connection,
    target: str,
    advance: Callable[[int], None],
    encoding: str | None = None,
) -> Loaded:
    """Create `target`. With no columns asked for, batches have one, which only counts the rows."""
    columns = [replace(arrival.column, sql=f"c{i}") for i, arrival in enumerate(arrivals)]
    rows = 0
    decoders = [ColumnDecoder(table, encoding) for _ in range(max(len(columns), 1))]
    with ExitStack() as stack:
        for batch in filter(len, batches):
            if not rows:
                _create(columns, db, target)
                if batch.get_total_buffer_size() > _LARGE_BYTES:
                    stack.enter_context(_transaction(db))
            arrays = [decoders[i].text(array) for i, array in enumerate(batch.columns)]
            names = [f"c{i}" for i in range(len(arrays))]
            db.from_arrow(pa.table(arrays, names=names)).insert_into(target)
            rows += batch.num_rows
            advance(batch.num_rows)
    warnings = [
        warning.about(f"{table}.{column.name}")
        for i, column in enumerate(columns)
        for warning in decoders[i].warnings()
    ]
    if not rows:
        _create(empty := without_rows(arrivals), db, target)
        return Loaded(empty, 0)
    conversions = [arrival.conversions for arrival in arrivals]
    return convert(table, Loaded(tuple(columns), rows, warnings), conversions, db, target)


def without_rows(arrivals: Sequence[Arrival]) -> tuple[Column, ...]:
    """With no values, the first conversion fits."""
    return tuple(
        replace(each.column, sql=f"c{i}", type=(each.conversions or [each.column])[0].type)
        for i, each in enumerate(arrivals)
    )


def _create(columns: Sequence[Column], db: Connection, target: str) -> None:
    layout = ", ".join(f"{column.sql} {column.type.duckdb}" for column in columns)
    db.execute(f"CREATE OR REPLACE TEMP TABLE {target} ({layout or 'unused BIGINT'})")


@contextmanager
def _transaction(db: Connection) -> Iterator[None]:
    """DuckDB copies a batch a second time when it is committed alone."""
    if one_row(db, "SELECT txid_current()") == one_row(db, "SELECT txid_current()"):
        yield  # the caller has one open
        return
    db.begin()
    try:
        yield
    except BaseException:
        db.rollback()
        raise
    db.commit()


def misfit_warning(column: str, count: int, misfit: str) -> Notice:
    message = f"{column} is kept as text: {counted(count, 'value')} {misfit}."
    return Notice(KEPT_AS_TEXT, message, column)


def convert(
    table: str,
    loaded: Loaded,
    conversions: Sequence[Sequence[Conversion]],
    db: Connection,
    target: str,
) -> Loaded:
    """Give each column the first of its conversions that every value fits."""
    columns, warnings, rows = list(loaded.columns), list(loaded.warnings), loaded.rows
    misfits = _count_misfits(conversions, db, target)
    changes = {}
    for i, column in enumerate(loaded.columns):
        tried = [(step, misfits[i, j]) for j, step in enumerate(conversions[i])]
        if chosen := next((step for step, count in tried if not count), None):
            value = f"({chosen.value.format(column.sql)})::{chosen.type.duckdb}"
            changes[i] = f"CASE WHEN c{i} IS NOT NULL THEN {value} END"
            is_decimal = column.is_decimal or chosen.is_decimal
            columns[i] = replace(column, type=chosen.type, is_decimal=is_decimal)
        elif not column.is_decimal:
            warnings += [
                misfit_warning(f"{table}.{column.name}", count, step.misfit)
                for step, count in tried
                if step.misfit
            ]
    rewrite(columns, changes, rows, db, target)
    return Loaded(tuple(columns), rows, warnings)


def rewrite(
    columns: Sequence[Column], changes: Mapping[int, str], rows: int, db: Connection, target: str
) -> None:
    """`changes` has SQL for the new values of some columns, by their positions."""
    # ALTER leaves the other columns untouched, but has a price of its own for each of them.
    if len(changes) * len(columns) * _ROWS_PER_ALTER < rows * (len(columns) - len(changes)):
        for i, value in changes.items():
            db.execute(
                f"ALTER TABLE {target} ALTER c{i} TYPE {columns[i].type.duckdb} USING {value}"
            )
    elif changes:
        cells = ", ".join(f"{changes.get(i, f'c{i}')} AS c{i}" for i in range(len(columns)))
        db.execute(f"CREATE OR REPLACE TEMP TABLE {target} AS SELECT {cells} FROM {target}")


def _count_misfits(
    conversions: Sequence[Sequence[Conversion]], db: Connection, target: str
) -> Counter[tuple[int, int]]:
    counts = {
        (i, j): f"count(CASE WHEN c{i} IS NULL THEN NULL WHEN {step.fits.format(f'c{i}')} "
        "THEN NULL ELSE 1 END)"
        for i, steps in enumerate(conversions)
        for j, step in enumerate(steps)
    }
    if not counts:
        return Counter()
    found = one_row(db, f"SELECT {', '.join(counts.values())} FROM {target}")
    return Counter(dict(zip(counts, found, strict=True)))
