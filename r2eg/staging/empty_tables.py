"""Most tables of an ERP are empty. They share one staged table, and so cost no statement."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace

from r2eg.base.catalog import NO_ROWS, Column, Table
from r2eg.base.duck import Connection


def no_rows_sql(columns: Sequence[Column]) -> str:
    """A FROM clause with these columns."""
    cells = "".join(f", NULL::{column.type.duckdb} AS {column.sql}" for column in columns)
    return f"(SELECT 0 AS rowid{cells} LIMIT 0)"


def in_shared_table(table: Table, columns: Sequence[Column]) -> Table:
    """A table's third text column is the shared table's third text column, and so on."""
    seen: Counter[str] = Counter()
    shared = []
    for column in columns:
        kind = column.type.name.lower()
        shared.append(replace(column, sql=f"{kind}{seen[kind]}"))
        seen[kind] += 1
    return replace(table, columns=tuple(shared), sql=NO_ROWS)


def create_shared_table(db: Connection, tables: Iterable[Table]) -> None:
    if sharing := [table for table in tables if table.sql == NO_ROWS]:
        types = {column.sql: column.type for table in sharing for column in table.columns}
        layout = "".join(f", {name} {kind.duckdb}" for name, kind in types.items())
        db.execute(f"CREATE TABLE {NO_ROWS} (n BIGINT, hash VARCHAR{layout})")
