"""SQL over one staged row, which is always called `r`."""

from collections.abc import Iterable, Sequence

from r2eg.catalog import Column
from r2eg.stages.plan.model import Definition, EntityPlan
from r2eg.staging.conditions import condition_sql
from r2eg.values import text_sql


def has_event_sql(definitions: Iterable[Definition]) -> str:
    return " OR ".join(
        f"(r.{d.start.sql} IS NOT NULL AND {condition_sql(d.owner.table, d.when, 'r')})"
        for d in definitions
    )


def column_text_sql(column: Column) -> str:
    return text_sql(f"r.{column.sql}", column.type)


def log_sql(entry: EntityPlan) -> str:
    """The `n` of the row's log."""
    if entry.log_column is None:
        return "0::BIGINT"
    return f"(SELECT l.n FROM core.log AS l WHERE l.id = {column_text_sql(entry.log_column)})"


def cells_sql(columns: Iterable[Column]) -> str:
    return "".join(f", r.{column.sql}" for column in columns)


def union_sql(selects: Sequence[str], columns: str) -> str:
    """All the rows of some queries. `columns` types the result when there are none."""
    if not selects:
        typed = (f"NULL::{kind} AS {name}" for name, kind in map(str.split, columns.split(",")))
        return f"SELECT {', '.join(typed)} WHERE false"
    if len(selects) == 1:
        return selects[0]
    # Balanced, because DuckDB limits how deep a query may nest.
    half = len(selects) // 2
    return (
        f"({union_sql(selects[:half], columns)}) UNION ALL ({union_sql(selects[half:], columns)})"
    )
