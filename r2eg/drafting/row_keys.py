"""Which columns identify a table's rows."""

import re
from collections.abc import Iterator
from itertools import combinations

from r2eg.drafting import names
from r2eg.drafting import vocabulary as v
from r2eg.drafting.profile import ColumnProfile, TableProfile
from r2eg.duck import Connection, one_row
from r2eg.quoting import sql
from r2eg.staging.keys import key_text_sql

_LEADING_COLUMNS = 5
_DATE = re.compile(r"\d{1,4}([-/.])\d\d?\1\d{1,4}(\Z|[ T])")
_FAILS = "is NULL or repeats"


def choose_key(db: Connection, table: TableProfile) -> int:
    """Set `table.key`. If NULLs are all that is wrong with the declared one, count them."""
    declared = table.origin.primary_key
    if set(declared) & set(table.secrets):
        table.key_problem = "looks like a secret"
    elif declared:
        filled, different = _count(db, table, declared, table.sql) if table.rows else (0, 0)
        if different == table.rows:
            table.key = declared
            return 0
        if 0 < different == filled and not table.where:
            return table.rows - filled
        table.key_problem = _FAILS
    if not table.rows:
        own = [c.name for c in table.columns.values() if _preference(table, c) < 2]
        table.key = tuple(own[:1])
        return 0
    for key in _candidates(table):
        if _count(db, table, key, table.sample_sql)[1] == table.sampled and (
            table.sampled == table.rows or _count(db, table, key, table.sql)[1] == table.rows
        ):
            table.key = key
            return 0
    if table.key_problem == _FAILS:
        # Only SQLite allows this, and it quotes names as DuckDB does.
        table.query = f"SELECT * FROM {sql.name(table.name)}"
    return 0


def is_own_id(table: TableProfile, column: ColumnProfile) -> bool:
    """`id`, or `order_no` in a table of orders."""
    return _preference(table, column) < 2


def _candidates(table: TableProfile) -> Iterator[tuple[str, ...]]:
    usable = [
        column
        for column in table.columns.values()
        if column.could_be_key
        and column.filled == table.sampled
        and not (v.TIME.among(column.words) or v.MEASURE.among(column.words))
        and not all(map(_DATE.match, column.values))
    ]
    unique = [column for column in usable if column.distinct == table.sampled]
    for column in sorted(unique, key=lambda column: _preference(table, column)):
        if _preference(table, column) < 2:
            yield (column.name,)
    yield from (
        key for key in table.origin.unique_keys if table.columns.keys() - {*table.secrets} >= {*key}
    )
    # Whoever declares no key still writes it first, after any column that never varies.
    varying = [c for c in table.columns.values() if c.distinct > 1 or table.rows == 1]
    leading = [column for column in varying[:_LEADING_COLUMNS] if column in usable]
    if not leading or leading[0] is not varying[0]:
        return
    if leading[0] in unique:
        yield (leading[0].name,)
    parts = [c for c in leading if not (v.ACTIVITY.among(c.words) or v.LABEL.among(c.words))]
    for size in (2, 3):
        for rest in combinations(parts[1:], size - 1):
            if all(c in varying[:size] or v.KEY.among(c.words) for c in rest):
                yield (parts[0].name, *(column.name for column in rest))


def _preference(table: TableProfile, column: ColumnProfile) -> int:
    if not v.KEY.among(column.words):
        return 2
    about = "".join(names.core(column.words))
    if not about:
        return 0 if column.words[-1].endswith("id") else 1
    noun = "".join(table.noun_words)
    abbreviates = len(table.noun_words) == 1 and len(about) > 2 and noun.startswith(about)
    if about in (noun, table.head) or abbreviates:
        return 0 if column.words[-1] in ("id", "key") else 1
    return 2


def _count(db: Connection, table: TableProfile, key: tuple[str, ...], rows: str) -> tuple[int, int]:
    first = table.columns[key[0]]
    if len(key) == 1 and rows == table.sample_sql and first.could_be_key:
        return first.filled, first.distinct
    text = key_text_sql(table.columns[name].column for name in key)
    return one_row(db, f"SELECT count(k), count(DISTINCT k) FROM (SELECT {text} AS k FROM {rows})")
